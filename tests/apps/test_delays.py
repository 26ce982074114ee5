"""Every built-in program honours each trace's delay, or says that it cannot."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import Failed, decode, encode, run
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.parallel import say_once
from tkdsu.errors import UserError
from tkdsu.traces.stack import Stack
from tkdsu.traces.timing import delays, intervals

DT, NS, N = 0.004, 200, np.arange(24)
LATE = np.where(N % 3 == 1, 80, 0)  # ms
OFFSET = 20 * (N % 6 + 1)
GEOMETRY = {"cdp": 1 + N // 6, "offset": OFFSET, "fldr": 1 + N // 6, "tracf": 1 + N % 6, "trid": 1}
GEOMETRY |= {"sx": 50 * (N // 6), "gx": 50 * (N // 6) + OFFSET, "tstat": 8, "d2": 10}


def record(delrt):
    """The same waves, whenever the recording starts."""
    t = np.broadcast_to(delrt, 24)[:, None] / 1000 + DT * np.arange(NS)
    square = (np.pi * 20 * (t - np.hypot(0.4, OFFSET / 1000)[:, None])) ** 2
    return encode((1 - 2 * square) * np.exp(-square), delrt=delrt, **GEOMETRY)


# Words that make a program depend on time. A program that needs some must be listed.
WORDS = {
    "suascii": "bare=4 index=1",
    "suconv": "filter=1,2,1",
    "sudiff": "in other",
    "sudipfilt": "slopes=-1,1 amps=1,1",
    "sufilter": "f=5,10,30,40",
    "sugain": "tpow=2 epow=1",
    "sumax": "mode=thd threshamp=0.5 threshtime=0.38 verbose=1 outpar=/dev/stdout",
    "sumaxpower": "maxshift=0.008",
    "sumidbin": "dx=10",
    "sumute": "xmute=0,120 tmute=0.38,0.42",
    "sunmo": "vnmo=1000",
    "suop2": "in other op=sum",
    "suprod": "in other",
    "supstm": "dx=10 cdpmin=1 cdpmax=4 vnmo=1000",
    "suresamp": "rf=2",
    "sustatic": "hdrs=1",
    "sustolt": "cdpmin=1 cdpmax=4 dxcdp=10",
    "susum": "in other",
    "suttoz": "v=2000 fz=200 nz=100",
    "suvelan": "nv=3 fv=900 dv=100",
    "suvelpick": "nv=30 fv=700 dv=25",
    "suwind": "tmin=0.3 tmax=0.5",
    "suxcor": "filter=1,2,1",
}
NOT_TRIED = {
    "it passes on, or prints, each trace with its own header": """forkmerge segywrite suascii
        sugethw sukeycount surange suchart sutable susps""",
    "it works on spectra, which keep delrt": "sufft suifft suamp",
    "its own tests give it delays, with the files that it needs": "sufdshot suredatum surtm",
    "it counts samples, and not times": "suzero",
    "its noise is drawn sample by sample": "suaddnoise",
    "it needs a table of picks, and only sets statics in the headers": "surefstat",
}
EXCUSED = " ".join(NOT_TRIED.values()).split()
READERS = [
    name
    for name, program in PROGRAMS.items()
    if (program.reads == "traces" or program.bare == "file") and program.category != "Plots"
]
COMMANDS = [
    f"{name} {WORDS.get(name, '')}" for name in READERS if name in WORDS or name not in EXCUSED
]
COMMANDS += [
    "sugain panel=1 tpow=1",
    "sumute mode=1 xmute=0,120 tmute=0.38,0.42",
    "sumute mode=2 xmute=0 tmute=0.04 tm0=0.38 linvel=2000",
    "sumute mode=3 xmute=0 tmute=0.04 tm0=0.4 linvel=1000",
    "sumute mode=4 xmute=0 tmute=0.4 twindow=0.04",
    "suwind tmin=0.3 nt=50",
    "suwind tmin=0.3 itmax=150",
]


def on_one_axis(block):
    """The samples from 0.3 to 0.5 s, or all of them if they are not in time."""
    if block.headers["trid"][0] > 17 or block.headers["f1"][0] < 0:
        return block.samples
    steps = zip(delays(block.headers), intervals(block.headers), block.samples, strict=True)
    wanted = np.arange(0.3, 0.49, DT)
    return np.array([np.interp(wanted, t + dt * np.arange(len(x)), x) for t, dt, x in steps])


def output(command, delrt):
    Path("in").write_bytes(record(delrt))
    Path("other").write_bytes(record(0))
    say_once.cache_clear()
    return run(command, record(delrt))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_result_does_not_depend_on_when_each_recording_starts(command, capsys):
    try:
        found = output(command, LATE)
    except Failed as error:
        assert "sushift" in str(error), "give the program the words that it needs in WORDS"
        return
    if command.startswith("sustrip"):
        assert "sushift" in capsys.readouterr().err
    elif PROGRAMS[shlex.split(command)[0]].writes == "traces":
        expected = on_one_axis(decode(output(command, 0)))
        limit = 0.01 * abs(expected).max()
        np.testing.assert_allclose(on_one_axis(decode(found)), expected, rtol=0, atol=limit)
    else:
        assert numbers(found) == pytest.approx(numbers(output(command, 0)), rel=0.02, abs=1e-3)


def numbers(text):
    """Those with a fraction, since a count of samples rightly depends on the delay."""
    words = text.decode().replace(",", " ").replace("=", " ").split()
    return [float(word) for word in words if "." in word and word.strip("-")[0].isdigit()]


def test_a_sum_of_images_that_start_at_different_times_is_refused():
    stack = Stack()
    stack.add([decode(record(0))], "a.su")
    with pytest.raises(UserError, match="b.su .* start at different times.*sushift"):
        stack.add([decode(record(LATE))], "b.su")
    assert np.array_equal(stack.result().samples, decode(record(0)).samples)


def test_a_window_in_time_has_one_delay_and_zeros_where_a_trace_has_no_samples():
    data = encode([[1, 2, 3], [4, 5, 6]], delrt=[0, 8])
    headers, samples = decode(run("suwind tmin=0.004 tmax=0.012", data))
    assert headers["delrt"].tolist() == [4, 4] and samples.tolist() == [[2, 3, 0], [0, 4, 5]]


@pytest.mark.parametrize("command", ["suwind tmin=0.1", "sushift tmin=0", "sustack", "suttoz"])
def test_samples_lost_beyond_the_first_traces_times_are_warned_of(command, capsys):
    output(command, LATE)
    assert capsys.readouterr().err.count("warning") == 1


def test_sushift_interpolates_where_a_delay_is_no_whole_number_of_samples():
    headers, samples = decode(run("sushift", record(LATE // 80 * 10)))
    assert not headers["delrt"].any() and samples.shape == (24, NS + 3)
    np.testing.assert_allclose(samples[:, :NS], decode(record(0)).samples, atol=0.01)


def test_a_window_keeps_a_delay_that_is_no_whole_millisecond():
    headers = decode(run("suwind itmin=3", encode(np.ones((2, 9)), dt=100, delrt=200))).headers
    assert delays(headers) == pytest.approx(0.2003) and (headers["delrt"] == 200).all()


@pytest.mark.parametrize("source", ["sunull", "suspike", "suplane", "susynlv nxm=2 v00=1e5"])
def test_new_traces_keep_an_interval_that_dt_cannot_hold(source):
    assert intervals(decode(run(f"{source} nt=20 dt=6.25e-5")).headers) == pytest.approx(6.25e-5)


def test_traces_with_no_time_axis_can_be_subtracted_from_any():
    Path("a").write_bytes(encode([[5, 6]], delrt=100))
    Path("b").write_bytes(encode([[1, 1]], dt=0))
    assert decode(run("sudiff a b")).samples.tolist() == [[4, 5]]


def test_one_taper_scales_traces_of_any_delay_with_a_warning(capsys):
    Path("a").write_bytes(encode([[5, 6], [7, 8]], delrt=[100, 200]))
    Path("b").write_bytes(encode([[0, 2]]))
    assert decode(run("suop2 a b op=ptprod")).samples.tolist() == [[0, 12], [0, 16]]
    assert "paired by number" in capsys.readouterr().err


@pytest.mark.parametrize("dt", ["0", "4000"])
@pytest.mark.parametrize("command", ["sufilter f=5,10,30,40", "supef", "sugain tpow=1"])
def test_a_dt_of_0_or_the_headers_microseconds_leaves_the_headers_interval(command, dt):
    assert run(f"{command} dt={dt}", record(0)) == run(command, record(0))
