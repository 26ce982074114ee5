import os

import numpy as np
import pytest

from tests.plot.made import numbers_in, read_png, shots, spike, traces
from tests.traces import made
from tkdsu.cli.main import main
from tkdsu.errors import UserError, WorkError
from tkdsu.plot import explore, keys, layout, raster
from tkdsu.plot.data import TRACE, Data, Display, GatherChoice
from tkdsu.plot.gain import Gain
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.readers import TraceFile


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr("tkdsu.plot.gathers.SMALL_BYTES", 0)


def cube():
    """SEG-Y in feet: 3 inlines of 4 crosslines, in depth."""
    lines = [(7 + np.arange(12) // 4), (100 + np.arange(12) % 4)]
    iline, xline = (values.astype("i4").view("f4") for values in lines)
    head = bytearray(made.segy_head(64, 5))
    head[3255] = 2
    body = made.su(made.noise(12), "big", d2=iline, f2=xline, trid=25)
    return made.put("cube.sgy", bytes(head) + body)


@pytest.mark.parametrize("seed", range(6))
def test_every_trace_is_in_the_gather_of_its_value_however_the_file_is_sorted(seed):
    random = np.random.default_rng(seed)
    cdps = random.integers(-5, 9, 60)
    cdps = (cdps, np.sort(cdps), np.sort(cdps)[::-1])[seed % 3]
    gathers = Gathers(TraceFile(traces(spike(60), cdp=cdps)), "cdp")
    assert sorted(gathers.values) == sorted(set(cdps))
    for value, fold in zip(gathers.values, gathers.folds, strict=True):
        found = gathers.read(value).headers["tracl"] - 1
        assert found.tolist() == np.flatnonzero(cdps == value).tolist() and len(found) == fold


def test_a_large_file_is_stepped_through_before_it_is_indexed(all_large):
    cdps = np.repeat([3, 4, 9, 10, 3], [7, 1, 30, 12, 9])
    gathers = Gathers(TraceFile(traces(spike(59), cdp=cdps)), "cdp")
    assert [gathers.step(gathers.first(), count) for count in (-1, 1, 2)] == [3, 4, 9]
    assert gathers.numbers(9).tolist() == list(range(8, 38)) and not gathers.indexed
    gathers.index()
    assert len(gathers.numbers(3)) == 16


def test_indexing_reports_its_progress_and_can_be_cancelled(all_large):
    def cancel(share):
        raise WorkError("cancelled")

    gathers, shares = Gathers(TraceFile(shots()), "cdp"), []
    with pytest.raises(WorkError):
        gathers.index(cancel)
    assert not gathers.indexed
    assert gathers.index(shares.append).folds.sum() == 30 and shares[-1] == 1


@pytest.mark.parametrize(
    ("fields", "key"),
    [
        ({}, "fldr"),
        ({"cdp": np.arange(30) // 6}, "cdp"),
        ({"offset": 0, "cdp": 0}, "fldr"),  # field records with no geometry
        ({"offset": 0, "cdp": np.arange(30)}, ""),  # a stack keeps fldr
        ({"offset": np.arange(30) // 15, "cdp": np.arange(30) % 15}, "offset"),
        ({"fldr": 1, "sx": 0}, ""),
    ],
)
def test_prestack_data_open_on_the_key_that_they_are_sorted_by(fields, key):
    assert Data(shots(**fields)).first_key() == key


def test_a_plot_program_shows_all_its_traces_unless_they_would_be_squeezed():
    assert Data(shots(), "suximage").first_key() == ""
    many = shots(count=200, ns=2)
    assert Data(many, "suximage").first_key() == "fldr"
    assert Data(many, "suximage", ["x2end=50"]).first_key() == ""
    assert not Data(many, "suxmovie", ["n2=6"]).has_gathers


def test_a_gather_of_another_sort_is_placed_by_offset_and_names_the_traces_of_the_file():
    plot = Data(shots()).plot(Display(), GatherChoice("cdp", 5))
    assert numbers_in(plot) == [13, 9, 5] and plot.section.x2.tolist() == [100, 300, 500]
    assert layout.label(plot, 2) == "offset"
    assert "Header of trace 9:" in explore.describe(plot, 0, 300)
    assert Data(shots()).plot(Display(), GatherChoice("cdp", 500)) is None


def test_inlines_and_crosslines_are_keys_and_depth_has_its_unit():
    data = Data(cube())
    assert data.first_key() == "iline"
    plot = data.plot(Display(), GatherChoice("xline", 102))
    assert (layout.label(plot, 1), layout.label(plot, 2)) == ("Depth (ft)", "iline")
    assert plot.section.x2.tolist() == [7, 8, 9] and "iline=8" in explore.describe(plot, 0, 8)
    assert layout.label(data.plot(Display(unit="km")), 1) == "Depth (km)"
    assert {"iline", "xline"} <= set(keys.keys_in_use(data.file.read(np.arange(2)).headers, True))


def test_line_numbers_that_sus_segyread_reversed_are_read_as_they_were(all_large):
    lines = [(7 + np.arange(12) // 4), (100 + np.arange(12) % 4)]
    iline, xline = (values.astype(">i4").view("<f4") for values in lines)
    data = Data(traces(spike(12), d2=iline, f2=xline))
    gathers = data.gathers(data.first_key())
    assert (gathers.key, gathers.first(), gathers.values.tolist()) == ("iline", 7, [7, 8, 9])
    assert data.plot(Display(), GatherChoice("iline", 8)).section.x2.tolist() == [
        100,
        101,
        102,
        103,
    ]


@pytest.mark.parametrize("app", ["", "suximage"])
def test_a_stale_d2_gives_way_to_an_axis_that_is_true(app):
    plot = Data(shots(), app).plot(Display())
    assert layout.label(plot, 2) == "Trace" and plot.section.x2.tolist() == list(range(1, 31))
    one_shot = Data(shots(count=1), app).plot(Display())
    assert layout.label(one_shot, 2) == "offset"


@pytest.mark.parametrize(("d2", "label"), [(0.05, "cdp"), (0.025, "Position"), (25, "Position")])
def test_a_stack_is_placed_by_d2_only_if_that_is_the_step_of_its_midpoints(d2, label):
    cdp = np.arange(1, 21)
    path = traces(spike(), cdp=cdp, sx=25 * cdp - 50, gx=25 * cdp + 50, nhs=12, d2=d2)
    assert layout.label(Data(path, "supsimage").plot(Display()), 2).startswith(label)


@pytest.mark.parametrize(
    ("app", "label"), [("", "cdp"), ("suximage", "cdp"), ("supswigb", "Trace")]
)
def test_on_the_screen_a_stack_is_placed_by_its_cmp_number(app, label):
    path = traces(spike(), cdp=np.arange(201, 221), offset=np.arange(20), nhs=12)
    assert layout.label(Data(path, app).plot(Display()), 2) == label


def test_a_png_of_semblance_has_the_velocities_of_its_suvelan():
    shots(count=1, cdp=1)
    for name, axis in (("scan", ""), ("told", "f2=1400 d2=25 label2=Velocity")):
        with open(f"{name}.dsu", "w") as file:
            file.write(f"suvelan nv=9 fv=1400 dv=25 < shots.su | suximage {axis}\n")
        assert main(["run", f"{name}.dsu", "--images", "."]) == 0
    assert np.array_equal(read_png("scan-2-suximage.png"), read_png("told-2-suximage.png"))


def test_a_stale_d2_shapes_neither_a_lone_trace_nor_a_graph():
    assert Data(shots()).plot(Display(kind="image"), GatherChoice("cdp", 1)).view[1] == (
        99.5,
        100.5,
    )
    assert layout.label(Data(shots(), "suxgraph").plot(Display()), 2) == "Amplitude"


def test_a_plot_of_wiggles_can_be_turned_into_an_image_in_colour():
    plot = Data(shots(), "suxwigb").plot(Display(kind="image", cmap="rgb1"))
    assert np.ptp(raster.draw(plot, 40, 60), axis=2).max() > 100


def test_a_data_set_has_the_gathers_of_the_file_that_was_split(monkeypatch):
    words = ["--sections=3", "--key=fldr", "--pattern=spread"]
    assert main(["data", "split", shots(), "set.dff", *words]) == 0
    data = Data("set.dff")
    assert numbers_in(data.plot(Display(), GatherChoice("cdp", 5))) == [13, 9, 5]
    assert data.gathers("fldr").values.tolist() == [11, 12, 13, 14, 15]
    assert numbers_in(data.plot(Display())) == list(range(1, 31))
    monkeypatch.setattr("tkdsu.plot.readers.ORDERED_SAMPLES", 0)
    monkeypatch.setattr("tkdsu.plot.gathers.SMALL_BYTES", 0)
    large = Data("set.dff")
    assert large.gathers("fldr").step(11, 1) == 12
    assert "order of the data set's sections" in large.complaints(large.plot(Display()))[0]


def test_a_seg2_record_opens_with_its_own_sampling():
    strings = ("SAMPLE_INTERVAL 0.001", "CHANNEL_NUMBER {}")
    plot = Data(made.put("1.dat", made.seg2(made.noise(), strings=strings))).plot(Display())
    assert (plot.section.d1, layout.label(plot, 2)) == (0.001, "tracf")
    assert (plot.survey() == made.noise()).all()


def test_the_d2_of_a_section_is_used_and_named():
    plot = Data(traces(spike(), d2=25), "suximage").plot(Display())
    assert "d2" in layout.label(plot, 2) and plot.section.x2[2] == 50


def test_the_axis_key_can_be_chosen_and_one_that_repeats_is_refused():
    data, gather = Data(shots(), "suximage", ["d2=7", "label2=Mine"]), GatherChoice("fldr", 12)
    for key, label, last in (("gx", "gx", 700), (TRACE, "Trace in gather", 6)):
        plot = data.plot(Display(key=key), gather)
        assert (layout.label(plot, 2), plot.section.x2[-1]) == (label, last)
    plot = data.plot(Display(key="sx"), gather)
    assert "share a value of sx" in data.complaints(plot)[0]
    assert layout.label(plot, 2) == "Trace in gather"


def test_semblance_has_a_velocity_axis_only_where_that_is_true():
    path = traces(spike(12), cdp=np.repeat([1, 2, 3], 4), d2=0.05)
    scan = ("suvelan", "nv=4", "fv=1400", "dv=100")
    data = Data(path, "suximage", lineage=(scan, ("sugain",)))
    plot = data.plot(Display(), GatherChoice(data.first_key(), 2))
    assert layout.label(plot, 2) == "Velocity"
    assert plot.section.x2.tolist() == [1400, 1500, 1600, 1700]
    assert layout.label(data.plot(Display()), 2) == "Trace"
    flipped = Data(path, "suximage", lineage=(scan, ("susort", "-tracl")))
    assert layout.label(flipped.plot(Display(), GatherChoice("cdp", 2)), 2) != "Velocity"


def test_display_gain_follows_its_formulas_and_leaves_the_amplitude_that_is_read():
    ones = np.ones((1, 9), np.float32)
    assert Gain(tpow=2, reversed=True).apply(ones, 0, 0.5)[0, :4].tolist() == [0, -0.25, -1, -2.25]
    fading = np.float32([[1e6, -1e6] * 20 + [1e-6, -1e-6] * 20 + [0] * 20 + [np.nan]])
    even = Gain(agc=0.02).apply(fading, 0, 0.004)[0]
    assert even[[0, 20, 60, 90]] == pytest.approx([1, 1, 1, 0]) and np.isnan(even).sum() == 1
    plot = Data(shots(), "suximage", ["clip=500"]).plot(Display(gain=Gain(agc=0.1)))
    assert plot.limits == pytest.approx((-1, 1)) and "Amplitude: 7\n" in explore.describe(
        plot, 0, 7
    )


def test_damage_that_opening_did_not_meet_is_named_when_its_gather_is_read(all_large):
    path = shots(count=40)
    with open(path, "r+b") as file:
        file.seek(9 * os.path.getsize(path) // 240 + 114)
        file.write(b"\x07\x00")
    data = Data(path)
    with pytest.raises(UserError, match="trace 10 has 7 samples"):
        gathers = data.gathers("fldr")
        data.plot(Display(), GatherChoice("fldr", gathers.step(gathers.first(), 1)))
