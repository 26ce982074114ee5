"""Intervals, delays and units that SU's header cannot hold, into a flow and out again."""

import io
import struct

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tests.traces.made import noise, patched, put, seg2, segy
from tkdsu.plan.examine import examine
from tkdsu.traces.axes import axes
from tkdsu.traces.convert import Heading, write_segy
from tkdsu.traces.layout import IEEE
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.stream import Reader
from tkdsu.traces.timing import delays, intervals

X = noise(4, 300)


def revised(data, revision, interval=4000, extended=0):
    data = patched(patched(data, 3501, "B", revision), 3217, "H", interval)
    return patched(data, 3273, "d", extended)


def headers(data):
    return next(iter(Reader(io.BytesIO(data)))).headers


def through(command, data):
    """What `command < in > out.sgy` writes."""
    origin, out = examine(put("in", data), "traces").origin, io.BytesIO()
    heading = Heading(SegyFileHeaders.from_text(origin) if origin else None)
    write_segy(out, [decode(run(command, data))], IEEE, heading)
    return out.getvalue()


def stored(data, at, kind):
    return struct.unpack_from(">" + kind, data, at - 1)[0]


RADAR = revised(segy(np.sin(2 * np.pi * 0.06 * np.arange(300))[None], dt=1), 2, 1, 0.0002)


@pytest.mark.parametrize("given", ["", "dt=2e-10"])
def test_a_filter_keeps_a_radar_signal_in_its_band(given):
    samples = decode(run(f"sufilter f=5e7,1e8,6e8,8e8 {given}", RADAR)).samples
    assert abs(samples[0, 100:200]).max() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("command, ratio", [("sugain tpow=1", 1), ("suresamp rf=2", 0.5)])
@pytest.mark.parametrize(
    "data, microseconds",
    [(RADAR, 0.0002), (seg2(X, strings=["SAMPLE_INTERVAL 0.0000625"]), 62.5)],
    ids=["radar", "SEG-2"],
)
def test_an_exact_interval_reaches_a_segy_output(command, ratio, data, microseconds):
    out = through(command, data)
    assert stored(out, 3501, "B") == 2 and stored(out, 3600 + 181, "i") == 0
    assert stored(out, 3273, "d") == pytest.approx(microseconds * ratio, rel=1e-6)
    assert intervals(headers(out)) * 1e6 == pytest.approx(microseconds * ratio, rel=1e-6)


def test_an_exact_interval_does_not_overwrite_a_coordinate(capsys):
    data = patched(RADAR, 3600 + 181, "i", 457500)
    assert stored(through("sugain", data), 3600 + 181, "i") == 457500
    assert "give programs dt=2e-10" in capsys.readouterr().err


@pytest.mark.parametrize("numbers", [[99, 100, 101, 1000], [10] * 4])
def test_revision_0_has_no_time_scalar_and_keeps_what_it_has_there(numbers):
    data = segy(X, words=[(215, "h", numbers)], delrt=200)
    out = through("sugain tpow=1", data)
    for each in (data, out):
        assert delays(headers(each)).tolist() == [0.2] * 4
        assert headers(each)["unass"][:, 1].tolist() == numbers


@pytest.mark.parametrize(
    "scalar, delrt, seconds", [(-10, 0, 0), (-10, 15, 0.0015), (10, 5000, 50), (-10, 10000, 1)]
)
def test_a_scaled_delay_is_exact_in_programs_and_in_the_output(scalar, delrt, seconds):
    data = revised(segy(X, words=[(215, "h", scalar)], delrt=delrt), 1)
    assert delays(headers(data)) == pytest.approx(seconds)
    assert delays(headers(through("suwind itmin=5", data))) == pytest.approx(seconds + 0.02)


@pytest.mark.parametrize(
    "revision, interval, extended, step",
    [(2, 5, 0, 5), (2, 12, 12.5, 12.5), (2, 5000, 0, 5), (1, 5000, 0, 5), (1, 250, 0, 0.25)],
)
def test_revision_2_gives_a_depth_step_in_whole_units(revision, interval, extended, step):
    data = revised(segy(X, dt=interval, trid=25), revision, interval, extended)
    out = through("suop op=neg", data)
    assert axes(headers(data)[0]).d1 == axes(headers(out)[0]).d1 == step
    assert stored(out, 3217, "H") == (round(step) if revision == 2 else interval)


def test_a_delay_that_segy_must_round_is_warned_of(capsys):
    assert stored(through("suwind itmin=5", encode(X, dt=250)), 3600 + 109, "h") == 1
    assert "a delay of 1.25 ms is written as delrt=1" in capsys.readouterr().err


@pytest.mark.parametrize("unit, code", [("FEET", 2), ("METERS", 1), ("NONE", 0)])
def test_a_field_records_unit_reaches_a_segy_output(unit, code):
    out = through("sugain", seg2(X, common=[f"UNITS {unit}"]))
    assert stored(out, 3255, "H") == code and "TKDSU" in out[:80].decode("cp037")
