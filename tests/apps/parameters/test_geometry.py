from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, covers, encode, noise, traces
from tkdsu.traces.lengths import scaled

X = noise(4, 5)
SHOTS = encode(X, fldr=[1, 1, 2, 2], tracf=[1, 2, 1, 2])


def lengths(block, *keys):
    return [scaled(block.headers, key).round(6).tolist() for key in keys]


def table(text, words, data=SHOTS):
    Path("t.csv").write_text(text)
    return traces(f"sutable file=t.csv {words}", data)


@covers("sutable", "file match")
def test_a_spreadsheets_rows_are_joined_in_any_order_and_stay_exact(capsys):
    text = "\ufeffLine 7\r\nFLDR;Sx;SY;selev;Note\r\n2;566245,87;7632624,45;-6,125;wet\r\n"
    out = table(text + "1;566240,1;7632620;7;\r\n1;566240,1;7632620;7;again\r\n", "match=fldr")
    assert out.headers["sy"].tolist() == [763262000] * 2 + [763262445] * 2
    assert lengths(out, "sx", "selev") == [[566240.1] * 2 + [566245.87] * 2, [7, 7, -6.125, -6.125]]
    assert (set(out.headers["scalco"]), set(out.headers["scalel"])) == ({-100}, {-1000})
    assert (out.samples == X).all()
    assert "column 5 of t.csv is skipped" in capsys.readouterr().err


@covers("sutable", "columns")
def test_columns_names_them_and_the_words_already_there_are_rescaled():
    data = encode(X, fldr=[1, 1, 2, 2], tracf=[1, 2, 1, 2], sx=[0, 0, 15, 15], scalco=-10, d1=0.004)
    text = "2 2 9 4.125\n1 1 9 1\n2 1 9 3\n1 2 9 2\n"
    out = table(text, "match=fldr,tracf columns=fldr,tracf,-,GX", data)
    assert lengths(out, "sx", "gx") == [[0, 0, 1.5, 1.5], [1, 2, 3, 4.125]]
    assert set(out.headers["scalco"]) == {-1000}
    assert set(out.headers["d1"]) == {np.float32(0.004)}


def test_a_stale_scalar_goes_with_the_coordinates_that_it_described():
    data = encode(X, fldr=[1, 1, 2, 2], sx=7, gx=9, scalco=[-10000, -1000, -1000, 0])
    assert set(table("fldr,sx,gx\n1,0,220\n2,440,0\n", "match=fldr", data).headers["scalco"]) == {1}


def test_digits_that_no_header_can_hold_are_rounded_with_a_warning(capsys):
    out = table("fldr,sy\n1,7632624.454\n2,10.001\n", "match=fldr")
    assert lengths(out, "sy") == [[7632624.45] * 2 + [10] * 2]
    assert "sy had to be rounded, by up to 0.004" in capsys.readouterr().err


@covers("sutable", "missing")
def test_a_trace_with_no_row_is_an_error_unless_missing_says_otherwise(capsys):
    data = encode(X, fldr=[1, 2, 3, 4], sx=8)
    with pytest.raises(Failed, match="trace 2: t.csv has no row with fldr=2"):
        table("fldr,sx\n1,10.5\n3,20\n", "match=fldr", data)
    for missing, expected in [
        ("keep", [10.5, 8, 20, 8]),
        ("drop", [10.5, 20]),
        ("interpolate", [10.5, 15.25, 20, 24.75]),
    ]:
        out = traces(f"sutable file=t.csv match=fldr missing={missing}", data)
        assert lengths(out, "sx") == [expected]
        assert "warning" in capsys.readouterr().err


def test_a_word_can_be_matched_and_then_replaced():
    data = encode(X[:2], gx=[2500, 5000], scalco=-1000)
    text = "2.5 500000.1 7000000.25\n5 500002.1 7000001\n"
    out = table(text, "match=gx columns=gx,gx,gy", data)
    assert lengths(out, "gx", "gy") == [[500000.1, 500002.1], [7000000.25, 7000001]]


@pytest.mark.parametrize(
    "text, words, message",
    [
        ("fldr,sx\n1,5\n2,6\n1,7\n", "", "t.csv:4: this row and line 2 both have fldr=1"),
        ("1,5,3\n2,6,3\n", "", "no heading row"),
        ("shot,sx\n1,5\n", "", "no column of t.csv is named fldr"),
        ("fldr,x\n1,5\n", "", "sets a header word"),
        ("fldr,sx\n1,5\n", "columns=fldr", "has 2 columns"),
        ("fldr,sx\n1,5\n", "columns=fldr,gelv", "gelev"),
        ("fldr,sx,sy\n1,5,6\n2,n/a,6\n", "", "t.csv:3: column 2 has 'n/a'"),
        ("fldr,sx,scalco\n1,5,-10\n", "", "sutable chooses it"),
        ("fldr,sut\n1,40000\n", "", "sut cannot hold 40000"),
        ("fldr,sx\n1,4e12\n", "", "sx cannot hold"),
        ("fldr,sx\n9,4\n", "missing=drop", "no trace is left"),
    ],
)
def test_a_bad_table_is_refused_by_its_cause(text, words, message):
    with pytest.raises(Failed, match=message):
        table(text, f"match=fldr {words}")


def write_sps(version, relations):
    def point(letter, number, x):
        place = f"{x:9.1f}{5540693.4:10.1f}{number / 10:6.1f}121235959"
        if version == "2.1":
            return f"{letter}{100:10.2f}{number:10.2f}  1E1  -312.5  5018{'':6}{place}"
        return f"{letter}{'L-100':16}{number:8}1E1  -312.5  5018{'':4}{place}"

    def relation(record, source, first, last, start, end):
        if version == "2.1":
            shot = f"X{7:6}{record:8}11{100:10.2f}{source:10.2f}1"
            return f"{shot}{first:5}{last:5}1{100:10.2f}{start:10.2f}{end:10.2f}1"
        shot = f"X{7:6}{record:4}11{'L-100':16}{source:8}1"
        return f"{shot}{first:4}{last:4}1{'L-100':16}{start:8}{end:8}1"

    for name, lines in {
        "s": [point("S", n, 338000.5 + n) for n in (11, 12)],
        "r": [point("R", n, 339000.1 + n) for n in (101, 102, 104)],
        "x": [relation(*each) for each in relations],
    }.items():
        Path(name).write_text("\r\n".join(["H26 a remark", *lines, ""]))


SPS = "susps sfile=s rfile=r xfile=x"


@pytest.mark.parametrize("version", ["1990", "2.1"])
@covers("susps", "sfile rfile xfile")
def test_sps_files_place_each_channel(version):
    write_sps(version, [(1, 11, 1, 3, 101, 104), (2, 12, 1, 2, 102, 101)])
    out = traces(SPS, SHOTS)
    assert lengths(out, "sx", "gx", "gy", "gelev") == [
        [338011.5, 338011.5, 338012.5, 338012.5],
        [339101.1, 339102.1, 339102.1, 339101.1],
        [5540693.4] * 4,
        [10.1, 10.2, 10.2, 10.1],
    ]
    first = [each[0] for each in lengths(out, "ep", "sdepth", "sdel", "sut", "sstat", "swdep")]
    assert first == [11, 12.5, 50, 18, -3, 0]


@covers("susps", "missing")
def test_what_the_sps_files_lack_is_named():
    for relations, message in [
        ([(1, 11, 1, 2, 101, 102)], "trace 3: x has no record for fldr=2 tracf=1"),
        ([(1, 13, 1, 2, 101, 102)], "s lacks line 100 point 13"),
        ([(1, 11, 1, 2, 101, 102), (1, 12, 1, 2, 101, 102)], "x:3: an earlier record"),
        ([(1, 11, 1, 2, 102, 103)], "r lacks line 100 point 103"),
    ]:
        write_sps("2.1", relations)
        with pytest.raises(Failed, match=message):
            traces(SPS, SHOTS)
    assert lengths(traces(f"{SPS} missing=drop", SHOTS), "gx") == [[339102.1]]
    Path("r").write_text(Path("r").read_text().replace("339102.1", "339l02.1"))
    with pytest.raises(Failed, match="r:3: columns 47 to 55 have '339l02.1'"):
        traces(SPS, SHOTS)


SHOT, CHANNEL = np.divmod(np.arange(60 * 12), 12)
SOURCE, RECEIVER = SHOT + 6, SHOT + CHANNEL  # stations
CDP = SOURCE + RECEIVER - 5
STATIONS = 25.0 * np.arange(72)
ORIGIN = 566000 + 7632000j


def line(stations, **changes):
    s, g = (100 * (ORIGIN + stations[each]) for each in (SOURCE, RECEIVER))
    words = {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag}
    words = {key: values.round() for key, values in words.items()}
    words |= {"fldr": SHOT + 1, "tracf": CHANNEL + 1, "scalco": -100}
    return encode(np.zeros((len(SHOT), 2)), **words | changes)


@pytest.mark.parametrize("degrees", [0, 37, 90, 180, 250])
@covers("sumidbin", "dx")
def test_a_straight_line_is_binned_in_any_direction(degrees, capsys):
    direction = np.exp(1j * np.radians(degrees))
    out = traces("sumidbin dx=12.5", line(STATIONS * direction))
    assert out.headers["cdp"].tolist() == CDP.tolist()
    assert out.headers["offset"].tolist() == (25 * (RECEIVER - SOURCE)).tolist()
    centres = scaled(out.headers, "cdpx") + 1j * scaled(out.headers, "cdpy")
    assert abs(centres - ORIGIN - 12.5 * (SOURCE + RECEIVER) * direction).max() < 0.02
    assert capsys.readouterr().err == (
        "sumidbin: 720 traces in cdp 1 to 130, along a straight line; "
        "fold 1 to 6, mean 5.5; empty bins: 0\n"
    )


def test_midpoints_are_kept_clear_of_the_edges_of_long_bins():
    out = traces("sumidbin dx=25", line(STATIONS + 0.5 * noise(72)))
    assert out.headers["cdp"].tolist() == ((CDP + 1) // 2).tolist()


@covers("sumidbin", "smooth")
def test_a_crooked_line_is_followed_even_where_it_turns_back(capsys):
    horseshoe = line(400 * np.exp(1j * STATIONS / 400))
    headers = traces("sumidbin dx=12.5", horseshoe).headers
    assert "crooked" in capsys.readouterr().err
    assert abs(headers["cdp"] - CDP).max() <= 2  # midpoints lie inside the bend
    assert (np.sign(headers["offset"]) == np.sign(RECEIVER - SOURCE)).all()
    _, firsts = np.unique(headers["cdp"], return_index=True)
    centres = (scaled(headers, "cdpx") + 1j * scaled(headers, "cdpy"))[firsts]
    np.testing.assert_allclose(abs(np.diff(centres)), 12.5, atol=0.05)
    wavy = line(STATIONS + 20j * np.sin(STATIONS / 60))
    for smooth, shape in ((50, "crooked"), (2000, "straight")):
        traces(f"sumidbin dx=12.5 smooth={smooth}", wavy)
        assert shape in capsys.readouterr().err


@covers("sumidbin", "line reverse cdpmin cdpxy unit")
def test_the_user_can_choose_the_line_and_its_numbers():
    Path("l.txt").write_text("565900 7632010\n566500 7632010\n568000 7632010\n")
    out = traces("sumidbin dx=12.5 line=l.txt cdpmin=101", line(STATIONS))
    assert out.headers["cdp"].tolist() == (109 + SOURCE + RECEIVER).tolist()
    assert set(lengths(out, "cdpy")[0]) == {7632010}
    out = traces("sumidbin dx=12.5 reverse=1 cdpxy=0 unit=m", line(STATIONS))
    assert out.headers["cdp"].tolist() == (131 - CDP).tolist()
    assert out.headers["offset"].tolist() == (25 * (SOURCE - RECEIVER)).tolist()
    assert not out.headers["d1"].any()


@pytest.mark.parametrize("error", [600j, -ORIGIN, 90000])
@covers("sumidbin", "maxdist far")
def test_a_mistyped_station_is_reported_and_does_not_bend_the_line(error, capsys):
    data = line(STATIONS + error * (np.arange(72) == 30))
    good = (SOURCE != 30) & (RECEIVER != 30)
    assert traces("sumidbin dx=12.5", data).headers["cdp"][good].tolist() == CDP[good].tolist()
    assert "23 of 720 traces have their midpoint more than 125" in capsys.readouterr().err
    assert traces("sumidbin dx=12.5 far=drop", data).headers["cdp"].tolist() == CDP[good].tolist()
    assert len(traces("sumidbin dx=12.5 far=drop maxdist=1e8", data).headers) == 720


def test_binning_needs_lengths_and_spares_an_exact_interval(capsys):
    with pytest.raises(Failed, match="0 in every trace"):
        traces("sumidbin dx=1", SHOTS)
    with pytest.raises(Failed, match="angles"):
        traces("sumidbin dx=1", line(STATIONS, counit=2))
    out = traces("sumidbin dx=12.5", line(STATIONS, dt=62, d1=62.5e-6))
    assert set(out.headers["d1"]) == {np.float32(62.5e-6)}
    assert "cdpx and cdpy are not set" in capsys.readouterr().err
    assert traces("sumidbin dx=1", encode(X[0], sx=4, gx=8)).headers["offset"].tolist() == [4]


def test_a_table_is_not_extended_far_beyond_its_rows():
    with pytest.raises(Failed, match="gx=566245, which is too far outside the table's gx=0 to 5"):
        words = "match=gx columns=gx,gx missing=interpolate"
        table("0 566245\n5 566249\n", words, encode(X, gx=566245))


def test_sources_that_are_not_on_the_receivers_map_are_refused():
    with pytest.raises(Failed, match="first trace has sx=150 and gx=566000; give both in the same"):
        traces("sumidbin dx=12.5", line(STATIONS, sx=2500 * SOURCE, sy=0))


@pytest.mark.parametrize(
    "words, warning",
    [
        ({"sx": 0}, "sx and sy are 0 in every record"),
        ({"gx": 0}, "gx and gy are 0 in every record"),
        ({"scalco": [1, 1, 1, -10]}, "traces 3 and 4 both have fldr=2, but their sources are"),
        ({"scalco": -1000}, "all traces are in one bin"),
    ],
)
def test_positions_that_are_likely_wrong_draw_a_warning(words, warning, capsys):
    good = {"fldr": [1, 1, 2, 2], "sx": [10, 10, 20, 20], "gx": [30, 40, 40, 50]}
    traces("sumidbin dx=5", encode(X, **good | words))
    assert warning in capsys.readouterr().err
