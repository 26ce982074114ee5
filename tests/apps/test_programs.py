"""What the built-in programs compute, checked without SU."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import Failed, decode, encode, gathers, run
from tkdsu.apps.builtin import records
from tkdsu.flow.jobs import Command
from tkdsu.plan.steps import Resolver
from tkdsu.traces.stream import Reader

STREAMING = [
    "sushw key=cdp b=1 c=5 j=4",
    "sushw key=d2 a=3",
    "suchw key1=ep key2=offset b=2",
    "sugethw key=cdp",
    "surange",
    "suascii bare=5",
    "suascii bare=4 ntr=9",
    "suwind skip=4 count=9 j=2 tmin=.2",
    "suwind key=offset min=0 nt=200",
    "susort -offset",
    "sugain tpow=2 gpow=.3 agc=1 gagc=1 wagc=.1 qclip=.9 pbal=1 mbal=1",
    "sugain panel=1 pbal=1",
    "sumute xmute=-400,400 tmute=.2,.3 ntaper=5",
    "sustack",
    "sustack key=trid",
    "suaddnoise seed=3 f=10,20,40,50",
]


@pytest.mark.parametrize("command", STREAMING)
@pytest.mark.parametrize("traces_per_block", [1, 3, 7])
def test_results_do_not_depend_on_where_blocks_are_cut(monkeypatch, command, traces_per_block):
    whole = run(command, gathers())
    monkeypatch.setattr(Reader.chunks, "__defaults__", (traces_per_block * (240 + 4 * 131),))
    assert run(command, gathers()) == whole


@pytest.mark.parametrize("command", STREAMING)
def test_scope_is_trace_exactly_when_the_halves_give_the_whole(command):
    name, *args = command.split()
    step = Resolver("builtin").step(Command(1, -1, name, args=tuple(args)), "")
    delay = 0 if "delrt" in step.program.first_trace else np.arange(60) // 20 * 8
    data = gathers(delrt=delay, f2=0)
    halves = run(command, data[: len(data) // 2]) + run(command, data[len(data) // 2 :])
    independent = step.scope == "trace"
    assert (halves == run(command, data)) == independent


@pytest.mark.parametrize("command", STREAMING)
def test_the_answer_is_in_the_order_given(command):
    little, big = (run(command, gathers(order=order)) for order in ("little", "big"))
    if records.PROGRAMS[command.split()[0]].writes == "traces":
        little, big = (
            [array.tobytes() for array in decode(data, order)]
            for data, order in ((little, "little"), (big, "big"))
        )
    assert little == big


def test_spikes_are_where_they_were_asked_for():
    headers, samples = decode(run("suspike nt=9 ntr=8 nspk=2 ix1=1 it1=9 dt=.002"))
    assert np.argwhere(samples).tolist() == [[0, 8], [1, 5]]
    assert headers[7][["tracl", "dt", "offset"]].item() == (8, 2000, 400)


def test_a_plane_has_its_dip():
    samples = decode(run("suplane npl=1 dip1=3 len1=8")).samples
    assert np.flatnonzero(samples.any(axis=1)).tolist() == list(range(11, 20))
    np.testing.assert_allclose(samples[11:20] @ np.arange(64), 31 + 0.75 * np.arange(-4, 5))


@pytest.mark.parametrize("options", ["", "noise=flat", "f=10,20,30,40"])
def test_noise_has_the_level_asked_for(options):
    clean = run("suplane nt=500 ntr=600")
    noise = decode(run(f"suaddnoise sn=5 {options}", clean)).samples - decode(clean).samples
    assert np.sqrt(np.mean(noise**2)) == pytest.approx(3 / (5 * np.sqrt(2)), rel=1e-3)


def test_noise_keeps_to_its_band_and_its_seed():
    zeros = run("sunull nt=500 ntr=50")
    noise = run("suaddnoise f=10,20,30,40 seed=-7", zeros)
    power = (abs(np.fft.rfft(decode(noise).samples)) ** 2).sum(axis=0)  # 0.5 Hz apart
    assert power[20:81].sum() > 0.99 * power.sum()
    assert noise == run("suaddnoise f=10,20,30,40 seed=-7", zeros)
    assert run("suaddnoise", zeros) != run("suaddnoise", zeros)


def test_geometry_is_set_and_read_back():
    data = run("sushw key=sx,offset a=100,-20 b=0,20 c=50,0 j=2,2", run("sunull nt=3 ntr=3"))
    data = run("suchw key1=gx,cdp key2=offset,gx key3=sx,sx c=1,1 d=1,2", data)
    assert run("sugethw gx cdp output=geom", data) == b"80 90 \n100 100 \n130 140 \n"
    assert (
        run("surange key=gx,ns,ep", data) == b"3 traces:\ngx       80 130 (80 - 130)\nns       3\n"
    )


def test_the_length_of_a_line_is_the_sum_of_its_scaled_steps():
    data = encode(np.ones((3, 4)), sx=[0, 1000, 4000], gx=[0, 1000, 4000], scalco=-10)
    text = run("surange dim=2", data).decode()
    assert "Min CMP interval = 100 m\nMax CMP interval = 300 m\nLine length = 0.4 km" in text


def test_a_window_past_the_end_is_filled_with_zeros_and_moves_delrt():
    headers, samples = decode(run("suwind itmin=2 nt=4", encode([1, 2, 3, 4], delrt=-4)))
    assert (samples.tolist(), headers["delrt"].tolist()) == ([[3, 4, 0, 0]], [4])


def test_sorting_is_stable_and_keeps_samples_with_their_headers():
    data = encode(np.arange(5)[:, None] * np.ones(8), cdp=[2, 1, 2, 1, 1], offset=[5, 0, 5, -9, 7])
    headers, samples = decode(run("susort cdp -offset", data))
    assert samples[:, 0].tolist() == [4, 1, 3, 0, 2]
    assert headers["tracl"].tolist() == headers["tracr"].tolist() == [1, 2, 3, 4, 5]


def test_tpow_undoes_spreading_from_each_traces_own_delay():
    t = np.array([[0.1], [0.5]]) + 0.004 * np.arange(50)
    samples = decode(run("sugain tpow=2", encode(t**-2, delrt=[100, 500]))).samples
    np.testing.assert_allclose(samples, 1, rtol=1e-5)


def test_agc_levels_weak_samples_that_follow_very_strong_ones():
    trace = np.repeat([1e15, 1e-15], 100) * (-1.0) ** np.arange(200)
    samples = decode(run("sugain agc=1 wagc=.08", encode(trace))).samples
    np.testing.assert_allclose(abs(samples[0, np.r_[0:90, 110:190]]), 1, rtol=1e-5)


def test_a_mute_follows_its_curve():
    data = encode(np.ones((3, 100)), offset=[0, 50, 900])
    headers, samples = decode(run("sumute xmute=0,100 tmute=.04,.2", data))
    assert (samples == 0).sum(axis=1).tolist() == [10, 30, 50]
    assert headers["muts"].tolist() == [40, 120, 200]


@pytest.mark.parametrize("options", ["tmute=9 mode=0", "tmute=-9 mode=1", "tmute=9 mode=2"])
def test_a_mute_beyond_the_trace_takes_all_of_it(options):
    assert not decode(run(f"sumute xmute=-999 ntaper=9 {options}", gathers())).samples.any()


def test_a_stack_averages_only_live_samples():
    data = encode([[1, 0, 0], [3, 4, 0], [5, 5, 5]], cdp=[1, 1, 2], offset=7)
    headers, samples = decode(run("sustack", data))
    assert samples.tolist() == [[2, 4, 0], [5, 5, 5]]
    assert headers[["nhs", "offset"]].tolist() == [(2, 0), (1, 0)]


@pytest.mark.parametrize(
    "command, fields, message",
    [
        ("sushw key=dt a=70000", {}, "dt cannot hold 70000 .trace 1.: its range is 0 to 65535"),
        ("sushw key=trid a=32766 b=1", {}, "trid cannot hold 32768 .trace 3."),
        ("sushw key=cdp a=2147483648", {}, "-2147483648 to 2147483647"),
        ("sushw key=ns a=5", {}, "suwind nt="),
        ("sushw key=sx,gx a=1", {}, "a= needs 2 values"),
        ("sushw key=sx,gx infile=short", {}, "values for only 2 traces"),
        ("suchw key2=offset e=.5", {}, "cdp cannot hold nan"),
        ("suchw d=0", {}, "cannot be 0"),
        ("sugethw", {}, "name the fields"),
        ("susort key=offset", {}, "bare words"),
        ("susort cpd", {}, "did you mean cdp"),
        ("sunull nt=70000", {}, "65,535"),
        ("suspike dt=4", {}, "in seconds"),
        ("suwind tmax=0", {}, "ends before the traces start"),
        ("suwind tmin=.3 tmax=.2", {}, "is empty"),
        ("suwind skip=60", {}, "all the traces"),
        ("suwind itmin=100", {"delrt": 32700}, "delrt cannot hold 33100"),
        ("sugain tpow=.5", {"delrt": -8}, "negative times"),
        ("sugain agc=1 wagc=3", {}, "from 0.008 to 0.524 s"),
        ("sumute xmute=0,9,5 tmute=1,2,3", {}, "in order"),
        ("sumute xmute=0,9 tmute=1", {}, "for each xmute"),
        ("sumute xfile=short tfile=short nmute=9", {}, "has 4 floats"),
        ("suaddnoise sn=0", {}, "more than 0"),
        *[
            (command, {"dt": 0}, "sushw key=dt a=4000")
            for command in ("sugain tpow=1", "suwind tmax=1", "sumute xmute=0 tmute=1")
        ],
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(command, fields, message):
    Path("short").write_bytes(bytes(16))
    with pytest.raises(Failed, match=message):
        run(command, gathers(**fields))


@pytest.mark.parametrize("command", ["sugain scale=2", "suwind itmax=5", "suascii", "sustack"])
def test_dt_of_zero_stops_only_what_needs_it(command):
    assert run(command, gathers(dt=0))
