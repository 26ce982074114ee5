"""The physics of the modelling, filtering, moveout and migration programs, and their manners."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import Failed, decode, encode, gathers, run
from tests.support import tkdsu
from tkdsu.apps import parallel
from tkdsu.traces.header import trace_bytes

DT = 0.004
MIGRATIONS = ["sugazmig", "sumigps"]
TRACE_BY_TRACE = [
    "sufilter",
    "suspecfx",
    "suacor",
    "supef minlag=.02 maxlag=.1",
    "sunmo cdp=10,12 tnmo=0,1 vnmo=1500,2500 tnmo=0 vnmo=2000",
    "sunmo invert=1",
]


@pytest.fixture(autouse=True)
def warnings_not_yet_given():
    parallel.say_once.cache_clear()


def samples(command, data=b""):
    return decode(run(command, data)).samples


def ricker(times, ns, start=0.0):
    """A trace for each of `times`, with a 25 Hz wavelet there."""
    x = (np.pi * 25 * (start + DT * np.arange(ns) - np.reshape(times, (-1, 1)))) ** 2
    return (1 - 2 * x) * np.exp(-x)


def peaks(traces):
    """The sample at which each trace's envelope is greatest, whatever the wavelet's phase."""
    ns = traces.shape[1]
    return abs(np.fft.ifft(np.fft.rfft(traces, 2 * ns), 2 * ns)[:, :ns]).argmax(axis=1)


@pytest.mark.parametrize("name", MIGRATIONS)
def test_a_spike_migrates_to_its_semicircle(name):
    section = np.zeros((201, 250))
    section[100] = ricker(0.6, 250)
    image = samples(f"{name} vmig=2000", encode(section, d2=5))
    x = 5 * np.arange(-80, 81)
    np.testing.assert_allclose(peaks(image[20:181]), np.sqrt(0.6**2 - (x / 1000) ** 2) / DT, atol=1)


@pytest.mark.parametrize("name", MIGRATIONS)
def test_a_diffraction_in_a_velocity_gradient_collapses_to_its_apex(name):
    tau, x = np.linspace(0, 1.2, 13), 10 * np.arange(-100, 101)
    v = 1500 * np.exp(1.0 * tau / 2)  # v = 1500 + z, by vertical time
    v_there = 1500 * np.exp(0.3)
    times = 2 * np.arccosh(1 + (x**2 + (v_there - 1500) ** 2) / (2 * 1500 * v_there))
    data = encode(ricker(times, 400), d2=10)

    def focus(velocities):
        picks = f"tmig={','.join(map(str, tau))} vmig={','.join(map(str, velocities))}"
        energy = samples(f"{name} {picks}", data) ** 2
        return energy[97:104, 140:161].sum() / energy.sum()

    assert focus(v) > 0.9
    assert focus(1.15 * v) < 0.3


def test_q_raises_each_frequency_by_its_own_factor():
    flat = encode(np.tile(np.cos(2 * np.pi * 25 * DT * np.arange(240)), (8, 1)), d2=10)
    image = samples("sugazmig Q=40", flat)
    assert image[3, 200] == pytest.approx(np.exp(2 * np.pi * 25 * 200 * DT / (4 * 40)), rel=1e-3)


def test_a_modelled_reflection_arrives_on_its_hyperbola_and_spreads_as_a_sphere():
    model = 'susynlv nt=400 dt=.004 fpeak=25 nxm=1 fxm=3 xo=-1.2,0,.6 ref="{}:0,{z};6,{z}"'
    headers, traces = decode(run(model.format(1, z=0.5)))
    assert list(headers["gx"] - headers["sx"]) == list(headers["offset"]) == [-1200, 0, 600]
    np.testing.assert_allclose(peaks(traces), np.hypot(1, [1.2, 0, 0.6]) / 2 / DT, atol=0.6)
    deeper = samples(model.format(-1, z=1))
    assert deeper[1, 250] == pytest.approx(-traces[1, 125] / 2, rel=0.02)


def test_a_velocity_gradient_sets_the_time_of_a_modelled_reflection():
    trace = samples('susynlv nt=400 dt=.004 nxm=1 fxm=3 v00=1.5 dvdz=.8 ref="0,1;6,1"')
    assert peaks(trace)[0] == round(2 / 0.8 * np.log(2.3 / 1.5) / DT)


OFFSETS = np.arange(-1000, 1001, 100)


def event(delrt=0, **fields):
    """A gather with a reflection at 1 s and 2000 m/s."""
    traces = ricker(np.hypot(1, OFFSETS / 2000), 351, delrt / 1000)
    return encode(traces, offset=OFFSETS, delrt=delrt, **fields)


@pytest.mark.parametrize("delrt", [0, 200, -100])
def test_nmo_flattens_an_event_and_its_inverse_bends_it_back(delrt):
    flat = run("sunmo vnmo=2000", event(delrt))
    assert set(peaks(decode(flat).samples)) == {(1000 - delrt) // 4}
    back = samples("sunmo vnmo=2000 invert=1", flat)
    np.testing.assert_allclose(back, decode(event(delrt)).samples, atol=0.01)


def test_nmo_interpolates_sloth_between_cdps():
    fast, slow = (2000 / np.sqrt(part) for part in (0.75, 1.75))
    command = f"sunmo cdp=50,10 tnmo=0 vnmo={slow} tnmo=0 vnmo={fast} voutfile=v"
    assert set(peaks(samples(command, event(cdp=20)))) == {250}
    np.testing.assert_allclose(np.fromfile("v", np.float32), np.full(351, 2000), rtol=1e-6)


def test_nmo_mutes_what_it_would_stretch_too_much():
    trace = samples("sunmo vnmo=2000 smute=1.25", encode(np.ones(500), offset=1500))[0]
    assert np.flatnonzero(trace)[0] in (250, 251)  # t/t0 = 1.25 at t0 = 1 s


@pytest.mark.parametrize("delrt", [0, 200])
def test_semblance_peaks_at_the_true_velocity_of_each_gather(delrt):
    other = encode(ricker(np.hypot(1, OFFSETS / 2400), 351), offset=OFFSETS, cdp=8)
    headers, panels = decode(run("suvelan nv=30", event(delrt, cdp=7) + other))
    assert list(headers["cdp"]) == [7] * 30 + [8] * 30
    for panel, sample, v in (panels[:30], 50 - delrt // 20, 2000), (panels[30:], 50, 2400):
        assert 1500 + 50 * panel[:, sample].argmax() == v
        assert 0.95 < panel[:, sample].max() <= 1


def test_a_gather_longer_than_a_block_is_scanned_as_one():
    once, often = samples("suvelan nv=4", event()), samples("suvelan nv=4", event() * 70)
    np.testing.assert_allclose(often[:, 45:56], once[:, 45:56], rtol=1e-3)


def test_a_filter_has_its_response_and_no_phase():
    spike = np.arange(1008) == 504
    spectrum = np.fft.rfft(
        np.roll(samples("sufilter f=10,20,40,60 amps=0,1,1,.5", encode(spike)), 504)
    )
    response = np.interp([5, 15, 30, 50, 100], np.fft.rfftfreq(1008, DT), spectrum[0].real)
    np.testing.assert_allclose(response, [0, 0.5, 1, 0.75, 0.5], atol=0.02)
    assert abs(spectrum.imag).max() < 1e-5


def test_a_sine_has_one_line_in_its_spectrum():
    headers, spectrum = decode(
        run("suspecfx", encode(np.sin(2 * np.pi * 25 * DT * np.arange(240))))
    )
    assert spectrum.argmax() * headers["d1"][0] == pytest.approx(25)
    assert spectrum.max() == pytest.approx(120) == spectrum.sum()


def test_an_autocorrelation_is_the_sum_of_lagged_products():
    assert samples("suacor ntout=7 norm=0", encode([1, 2, 3])).tolist() == [[0, 3, 8, 14, 8, 3, 0]]
    assert samples("suacor ntout=2 sym=0", encode([[2, 2], [0, 0]])).tolist() == [[1, 0.5], [0, 0]]


def test_deconvolution_removes_a_reverberation_and_keeps_the_mute():
    primary = ricker(0.2, 1000).round(6)
    ringing = sum((-0.6) ** n * np.roll(primary, 50 * n) for n in range(18))
    clean = samples("supef minlag=.16 maxlag=.24 pnoise=1e-5", encode(ringing))
    np.testing.assert_allclose(clean, primary, atol=0.01)
    assert not clean[0, :30].any()


def test_the_spiking_filter_of_a_decay_is_its_inverse():
    command = "supef maxlag=.012 pnoise=0 wienerout=1 outpar=filter.txt"
    shown = samples(command, encode(0.5 ** np.arange(40)))
    np.testing.assert_allclose(shown[0], np.r_[1, -0.5, np.zeros(38)], atol=1e-6)
    np.testing.assert_allclose(np.loadtxt("filter.txt"), [0.5, 0, 0], atol=1e-6)


def test_mixed_autocorrelations_carry_over_from_block_to_block():
    data = gathers(count=700, ns=501)  # more than a block
    tail = -200 * trace_bytes(501)
    shorter = run("supef mix=1,1,1", data[tail - 20 * trace_bytes(501) :])
    assert run("supef mix=1,1,1", data)[tail:] == shorter[tail:] != run("supef", data)[tail:]


@pytest.mark.parametrize("command", TRACE_BY_TRACE)
@pytest.mark.parametrize("ns", [131, 9001])
def test_the_bytes_do_not_depend_on_where_the_input_is_cut(command, ns):
    i = np.arange(29)
    data = gathers(29, ns, delrt=100 * (i > 20), dt=np.where(i > 25, 2000, 4000))
    edges = trace_bytes(ns) * np.array([0, 1, 3, 5, 6, 17, 23, 29])
    parts = [run(command, data[a:b]) for a, b in zip(edges, edges[1:], strict=False)]
    assert b"".join(parts) == run(command, data)


@pytest.mark.parametrize("command", [*MIGRATIONS, "suvelan nv=5", "supef"])
def test_the_bytes_do_not_depend_on_the_number_of_blas_threads(command):
    data = gathers(count=500, ns=601, d2=10)
    alone = run(command, data)
    threaded_blas = os.environ | {"OPENBLAS_NUM_THREADS": "4"}
    assert tkdsu("app", *command.split(), input=data, text=False, env=threaded_blas).stdout == alone


@pytest.mark.parametrize("command", [*TRACE_BY_TRACE, *MIGRATIONS, "suvelan"])
def test_the_answer_comes_in_the_byte_order_of_the_input(command):
    little, big = (decode(run(command, gathers(order=o)), o) for o in ("little", "big"))
    assert little.headers.tobytes() == big.headers.tobytes()
    assert little.samples.tobytes() == big.samples.tobytes()


@pytest.mark.parametrize("name", ["sufilter", "supef", "sunmo", "suvelan"])
def test_a_program_that_needs_dt_says_how_to_set_it(name):
    with pytest.raises(Failed, match="dt is 0.*sushw key=dt"):
        run(name, gathers(dt=0))


@pytest.mark.parametrize(
    "command, fields, warning",
    [
        *[(name, {"dt": 0}, "0.004 s is assumed; set it") for name in (*MIGRATIONS, "suspecfx")],
        ("sumigps", {"d2": 0}, "give dx="),
        ("sumigps", {}, "delrt"),
        ("sugazmig", {}, "delrt"),
        ("sufilter f=130,140,150,160", {}, "nothing passes"),
        ("supef mincorr=.1", {}, "whatever mincorr is"),
        ("sugazmig ft=2", {}, "right only if"),
        ("sugazmig tmig=0,1 vmig=1,2 dtau=.008", {}, "velocity of time"),
    ],
)
def test_a_guess_or_an_oddity_kept_from_su_is_announced(capsys, command, fields, warning):
    run(command, gathers(**fields))
    assert capsys.readouterr().err.count(warning) == 1


REFUSALS = """
susynlv ref=1,2 | two or more points
susynlv ref=1,2;3,x | two or more points
susynlv nxs=2 dxm=.1 | not both
susynlv dvdz=-1 | velocity falls to 0
susynlv v00=0 dvdz=1 | at every source
susynlv dt=.1 | dt= is in seconds
susynlv nt=70000 | 65,535
susynlv ndpfz=0 | ndpfz=0 must be more than 0
susynlv ref=0,1;1e13,1 | MB of memory
sugazmig tmig=0,1 vmig=2 | a time for each velocity
sugazmig tmig=1,0 vmig=1,2 | must increase
sugazmig vmig=0 | more than 0
sugazmig vfile=absent | vfile: absent: No such file
sugazmig vfile=short | has 3 of 131 velocities
sugazmig vfile=swapped | native byte order
sugazmig dtau=.1 | dtau= is in seconds
sumigps ffil=1,2,3 | four rising
sumigps ntflag=3 | no ntflag=
sumigps nxpad=9000000 | too wide
sumigps np=1000000000000 | MB of memory
sufilter f=20,10,30,40 | must rise
sufilter f=10,20 | at least one
sufilter f=1,2,3 amps=0,1 | one for each
sunmo vnmo=1500,2000 | a time for each velocity
sunmo vnmo=1500 vnmo=2000 | for each value in cdp=
sunmo cdp=1,1 tnmo=0 vnmo=1 tnmo=0 vnmo=2 | repeated
sunmo voutfile=absent/v | absent/v: No such file
suvelan dv=-100 | last velocity
suvelan dtratio=20 | lower dtratio
suvelan anis1=-1 | moveout negative
suvelan nv=1000000000000 | MB of memory
supef minlag=.2 maxlag=.1 | minlag <= maxlag
supef maxcorr=9 | maxcorr <= 0.524
supef cdp=1,2 minlag=.1,.1 | no cdp=
suacor ntout=0 | from 1 to 65,535
"""


@pytest.mark.parametrize("line", REFUSALS.strip().split("\n"))
def test_nonsense_is_refused_with_the_reason(line):
    command, reason = line.split(" | ")
    Path("short").write_bytes(np.ones(3, np.float32).tobytes())
    Path("swapped").write_bytes(np.full(131, 1500, np.float32).byteswap().tobytes())
    with pytest.raises(Failed, match=reason):
        run(command, gathers(order=sys.byteorder))


@pytest.mark.parametrize("name", MIGRATIONS)
def test_one_nan_is_an_error_and_not_an_image_of_nans(name):
    with pytest.raises(Failed, match="input holds NaN"):
        run(name, encode([[0, 1, 2], [3, np.nan, 5]], d2=10))
