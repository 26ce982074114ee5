import io
import json
import struct
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.support import tkdsu
from tests.traces.made import ORDERS, column, noise, put, samples_of, seg2, su
from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.plot.readers import TraceFile
from tkdsu.traces.axes import axes
from tkdsu.traces.header import PREFIX
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import Reader

WHOLE = np.arange(-12, 12).reshape(3, 8)
MILLISECOND = "SAMPLE_INTERVAL 0.001"


def read(data):
    (block,) = Reader(io.BytesIO(data))
    return block


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_each_format_is_read_and_descaled(order, code):
    data = seg2(WHOLE, order, code, strings=[MILLISECOND, "DESCALING_FACTOR {}.5"])
    assert np.array_equal(read(data).samples, WHOLE * [[1.5], [2.5], [3.5]])
    assert probe(put("a.dat", data))[:6] == ("seg2", order, 3, 8, 1000, ())


@pytest.mark.parametrize("order", ORDERS)
def test_twenty_bit_floats_are_in_ones_complement(order):
    stored = struct.pack(PREFIX[order] + "10H", 0xF210, 5, 0xFFFA, 0x7FFF, 0x8000, 3, 1, 0, 0, 0)
    found = read(seg2([(5, stored)], order, 3)).samples
    assert found.tolist() == [[5, -10, 32767 * 4, -32767 * 2**15, 8]]


def test_strings_become_sus_words():
    strings = ["SAMPLE_INTERVAL 0,00025", "DELAY -0.02", "CHANNEL_NUMBER 1{}", "STACK 3"]
    strings += ["RECEIVER_LOCATION {}.25 4 120.5"]
    common = ["SOURCE_LOCATION 4.25", "ACQUISITION_DATE 2/Feb/2020", "ACQUISITION_TIME 9:05:07"]
    header = read(seg2(WHOLE, strings=strings, common=common)).headers[0]
    assert {key: header[key] for key in header.dtype.names[:-1] if header[key]} == {
        **{"tracl": 1, "tracr": 1, "fldr": 1, "tracf": 11, "trid": 1, "nvs": 3, "offset": -5},
        **{"gelev": 120500, "scalel": -1000, "scalco": -1000, "counit": 1},
        **{"sx": 4250, "gx": 1250, "gy": 4000, "delrt": -20, "ns": 8, "dt": 250},
        **{"year": 2020, "day": 33, "hour": 9, "minute": 5, "sec": 7},
    }


def test_map_coordinates_get_a_scalar_that_holds_them():
    data = seg2(WHOLE, strings=[MILLISECOND, "RECEIVER_LOCATION 450000.25 6700000.5"])
    assert read(data).headers[["scalco", "gx", "gy"]][0].item() == (-100, 45000025, 670000050)


def test_times_that_su_must_round_are_warned_of_and_plotted_exactly():
    put("a.sg2", seg2(WHOLE, strings=["SAMPLE_INTERVAL 0.0000625", "DELAY -0.0105"]))
    interval, delay = probe("a.sg2").warnings
    assert "from 62.5 to 62" in interval and "from -10.5 to -10" in delay
    header = TraceFile("a.sg2").read(np.array([2])).headers[0]
    assert axes(header) == (6.25e-5, -0.0105, 0, 0, "time")


def test_shorter_traces_are_filled_with_zeros():
    data = seg2([[1, 2, 3], [4, 5]])
    assert read(data).samples.tolist() == [[1, 2, 3], [4, 5, 0]]
    assert "2 to 3 samples" in probe(put("a.sg2", data)).warnings[0]


def test_a_cut_record_is_refused_and_can_be_salvaged():
    put("a.sg2", seg2(WHOLE)[:-5])
    with pytest.raises(UserError, match="cut short.* trace 3 of 3, after 2 whole.*--salvage"):
        probe("a.sg2")
    with TraceSource("a.sg2", salvage=True) as source:
        assert np.array_equal(samples_of(b"".join(source.chunks()), 8), WHOLE[:2])


def test_traces_that_share_their_bytes_are_refused():
    data = seg2(WHOLE)
    with pytest.raises(UserError, match="overlaps trace 2"):
        probe(put("a.sg2", data[:36] + data[32:36] + data[40:]))


def test_an_su_file_that_starts_with_the_mark_is_still_su():
    assert probe(put("a.su", su(tracl=0x13A55, fldr=1))).format == "su"


def test_the_decoded_copy_is_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with TraceSource(put("a.sg2", seg2(WHOLE))):
        assert len(list(tmp_path.iterdir())) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["a.sg2"]


def test_cat_numbers_records_in_the_order_given():
    names = [
        put(f"{n}.dat", seg2(WHOLE * n, order)) for n, order in zip((7, 3), ORDERS, strict=True)
    ]
    data = tkdsu("data", "cat", *names, text=False).stdout
    assert np.array_equal(samples_of(data, 8), np.vstack([WHOLE * 7, WHOLE * 3]))
    assert column(data, 8, "fldr") == [1, 1, 1, 2, 2, 2]
    data = tkdsu(
        "data", "cat", *names, "--where", "tracf=2:3", "--sort", "tracf", text=False
    ).stdout
    assert column(data, 8, "tracl") == [2, 5, 3, 6]
    done = tkdsu("data", "cat", *names, put("long.dat", seg2(noise(2, 9))))
    assert (done.returncode, done.stdout) == (2, "") and "long.dat has ns=9" in done.stderr


def test_a_flow_and_info_read_a_record():
    put("a.sg2", seg2(WHOLE, "big", 1, common=["NOTE windy \x1b[2J"]))
    Path("a.dsu").write_text("sugain < a.sg2 scale=2 > a.su\n")
    assert tkdsu("run", "a.dsu").returncode == 0
    assert np.array_equal(samples_of(Path("a.su").read_bytes(), 8), 2 * WHOLE)
    report = json.loads(tkdsu("data", "info", "a.sg2", "--json", "--text").stdout)
    assert (report["format"], report["byte_order"], report["sample_format"]) == ("seg2", "big", 1)
    assert report["text"] == f"NOTE windy  [2J\n{MILLISECOND}"
