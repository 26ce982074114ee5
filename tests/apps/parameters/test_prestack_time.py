"""supstm."""

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_close,
    cases,
    covers,
    encode,
    noise,
    run,
    traces,
)
from tests.support import missing
from tkdsu.apps.builtin.kernels import load_kernels
from tkdsu.apps.parallel import say_once
from tkdsu.flow.load import parse
from tkdsu.plan.check import check
from tkdsu.plan.options import Options

DT, DX, V = 0.004, 12.5, 2000
T, CDPS = DT * np.arange(251), 1 + np.arange(121)
X = DX * CDPS
LINE = f"supstm kernel=numpy dx={DX} cdpmin=1 cdpmax=121"
PSTM = f"{LINE} vnmo={V}"


def ricker(arrivals, times=T):
    u = (np.pi * 20 * (times - np.reshape(arrivals, (-1, 1)))) ** 2
    return (1 - 2 * u) * np.exp(-u)


def flat(offset, t0=0.5):
    return encode(ricker(np.full(len(X), np.hypot(t0, offset / V))), cdp=CDPS, offset=offset)


def spike(offset=0):
    return encode(ricker(0.8), cdp=61, offset=offset)


def scattered(count=110):
    random = np.random.RandomState(2)
    places = {"cdp": random.randint(-9, 130, count), "offset": random.randint(-600, 600, count)}
    return noise(count, 120), places


@pytest.mark.parametrize("offset", [0, -700])
def test_a_flat_reflector_keeps_its_wavelet_and_amplitude(offset):
    assert_close(
        traces(PSTM, flat(offset)).samples[60],
        ricker(np.hypot(0.5, offset / V), np.hypot(T, offset / V))[0],
        0.04,
    )


def test_a_dipping_reflector_moves_up_dip_and_keeps_its_amplitude():
    dip = np.radians(25)
    data = encode(ricker(0.3 + 2 * X * np.sin(dip) / V), cdp=CDPS)
    image = traces(f"{PSTM} antialias=0", data).samples[30]
    assert_close(image, ricker(0.3 + 2 * X[30] * np.sin(dip) / V, T * np.cos(dip))[0], 0.05)


@covers("supstm", "dx cdpmin cdpmax cdp tnmo vnmo")
def test_diffractors_under_a_lateral_gradient_focus_within_a_trace_and_two_samples():
    gradient, points, data = 0.05, [(35, 350), (85, 700)], b""

    def speed(x):
        return 1900 + gradient * (x - DX)

    def one_way(x, at, z):  # along a circular ray
        far = gradient**2 * ((x - at) ** 2 + z**2) / (2 * speed(x) * speed(at))
        return np.arccosh(1 + far) / gradient

    for offset in (0, 400):
        times = [
            sum(one_way(X + h, DX * c, z) for h in (-offset / 2, offset / 2)) for c, z in points
        ]
        data += encode(sum(map(ricker, times)), cdp=CDPS, offset=offset)
    picks = f"cdp=1,121 tnmo=0 vnmo={speed(X[0])} tnmo=0 vnmo={speed(X[-1])}"
    headers, image = traces(f"supstm dx={DX} cdpmin=21 cdpmax=100 kernel=numpy {picks}", data)
    assert list(headers["cdp"]) == list(range(21, 101)) and headers["d2"][0] == DX
    for (cdp, z), half in zip(points, (slice(0, 40), slice(40, 80)), strict=True):
        row, sample = np.unravel_index(abs(image[half]).argmax(), (40, len(T)))
        assert abs(headers["cdp"][half][row] - cdp) <= 1
        assert abs(sample - 2 * z / speed(DX * cdp) / DT) <= 2


@covers("supstm", "offsets")
def test_gathers_are_flat_with_the_right_velocity_and_add_up_to_the_image():
    data = flat(90) + flat(-380) + flat(700)
    near = f"supstm kernel=numpy dx={DX} cdpmin=60 cdpmax=61"
    headers, gathers = traces(f"{near} vnmo={V} offsets=100,400,600", data)
    assert list(headers["cdp"]) == [60] * 3 + [61] * 3
    assert list(headers["offset"]) == [100, 400, 600] * 2
    assert list(gathers.argmax(axis=1)) == [125] * 6
    assert_close(gathers.reshape(2, 3, -1).sum(axis=1), traces(f"{near} vnmo={V}", data).samples)
    assert traces(f"{near} vnmo=2200 offsets=100,400,600", data).samples[2].argmax() > 129
    signed = traces(f"{near} vnmo={V} offsets=-400,400", data).samples
    assert signed[:2].max(axis=1) == pytest.approx([1, 2], rel=0.05)


def test_any_order_any_parts_and_any_cores_give_one_image(monkeypatch):
    monkeypatch.setattr("tkdsu.apps.builtin.time_imaging.kirchhoff.SORTED_BYTES", 50_000)
    samples, places = scattered()

    def image(rows):
        return run(PSTM, encode(samples[rows], **{key: at[rows] for key, at in places.items()}))

    def decoded(rows):
        return np.frombuffer(image(rows), "f4").reshape(121, -1)[:, 60:]

    whole = decoded(slice(None))
    assert_close(decoded(np.argsort(places["offset"])), whole)
    assert_close(decoded(slice(30)) + decoded(slice(30, None)), whole)
    monkeypatch.setattr("tkdsu.apps.harness.cores", lambda: 3)
    assert (decoded(slice(None)) == whole).all()


@covers("supstm", "kernel")
def test_numba_gives_what_numpy_gives():
    if "numba" not in load_kernels("tkdsu.apps.builtin.time_imaging").__name__:
        missing("numba")
    samples, places = scattered()
    data = run("sufilter f=0,0,30,50 amps=1,1,1,0", encode(samples, **places))
    command = f"{LINE} cdp=1,99 tnmo=0,0.3 vnmo=1500,2500 tnmo=0,0.1,0.2 vnmo=3000,1800,2000"
    assert_close(
        traces(f"{command} kernel=numba", data).samples, traces(command, data).samples, 0.01
    )


@cases(PSTM, {"angmax=20 taper=0": 20, "angmax=45 taper=0": 45})
def test_the_aperture_ends_at_its_angle(command, expected):
    strength = abs(traces(command, spike()).samples).max(axis=1)
    reach = V * 0.4 * np.sin(np.radians(expected)) / DX
    assert abs(CDPS[strength > 0.2 * strength.max()] - 61).max() == pytest.approx(reach, abs=1.5)


@covers("supstm", "taper smute")
def test_the_aperture_and_the_stretch_mute_are_tapered():
    hard, soft = (traces(f"{PSTM} angmax=45 taper={t}", spike()).samples for t in (0, 0.5))
    at = abs(hard[60 + 38]).argmax()
    tangent = 38 * DX / (V * T[at] / 2)
    assert soft[98, at] / hard[98, at] == pytest.approx((1 - tangent) / 0.5, rel=0.01)
    assert_close(soft[50:70, 150:], hard[50:70, 150:])
    stretched = flat(1000, 0.4)  # by 1.6
    assert abs(traces(PSTM, stretched).samples[60, 95:105]).max() < 0.01
    assert traces(f"{PSTM} smute=3", stretched).samples[60, 100] == pytest.approx(1, abs=0.05)


@covers("supstm", "antialias")
def test_antialiasing_removes_the_noise_above_a_coarsely_sampled_reflector():
    data = encode(ricker(np.full(31, 0.8)), cdp=CDPS[::4])
    raw, clean = (traces(f"{PSTM} antialias={a}", data).samples[50:70, 90:180] for a in (0, 4))
    assert clean.std() < 0.15 * raw.std()


@covers("supstm", "tmin nt")
def test_each_traces_delay_counts_and_the_image_may_be_a_window(capsys):
    delays = 4 * (CDPS % 5 * 10 - 10)
    samples = np.concatenate([ricker(0.5, T + ms / 1000) for ms in delays])
    data = encode(samples, cdp=CDPS, delrt=delays)
    headers, image = traces(f"{PSTM} tmin=0.4 nt=50", data)
    assert_close(image, traces(PSTM, flat(0)).samples[:, 100:150], 0.01)
    assert headers["delrt"][0] == 400 and not capsys.readouterr().err
    run(PSTM, data)
    assert "others end later" in capsys.readouterr().err


def test_input_that_is_out_of_reach_gives_an_empty_image_and_a_warning(capsys):
    assert not traces(PSTM, encode(ricker(0.5), cdp=900)).samples.any()
    assert "the image is empty" in capsys.readouterr().err
    run(f"{LINE} vnmo=2", spike())
    assert "one unit of length" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words, data, message",
    [
        ("dx=0", spike(), "more than 0"),
        ("cdpmax=0", spike(), "less than cdpmin"),
        ("angmax=91", spike(), "at most 90"),
        ("smute=1", spike(), "more than 1"),
        ("taper=2", spike(), "from 0 to 1"),
        ("offsets=200,100", spike(), "must increase"),
        ("tmin=5", spike(), "after the end"),
        ("tnmo=0,1", spike(), "a time for each velocity"),
        ("", spike() + encode(ricker(0.5) * np.nan), "trace 2 has NaN"),
        ("", spike() + encode(ricker(0.5), dt=2000), "trace 2 has another dt"),
        ("", encode(ricker(0.5), trid=130), "must be in time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_parameters_and_input_are_refused(words, data, message):
    with pytest.raises(Failed, match=message):
        run(f"{PSTM} {words}", data)


@pytest.mark.parametrize(
    ("changed", "warning"),
    [
        ({}, ""),
        ({"scalco": -1000}, ""),
        ({"sx": 0, "gx": 0}, ""),
        ({"cdp": 1 + np.arange(40) // 2}, "about 25 apart"),
        ({"cdp": 0}, "have cdp 0"),
        ({"cdp": 1 + np.arange(40) // 2, "offset": 0}, "offset 0"),
        ({"offset": 0}, ""),
    ],
)
def test_headers_that_misplace_the_traces_give_a_warning(changed, warning, capsys):
    say_once.cache_clear()
    x = 125 * np.arange(40)
    words = {"cdp": CDPS[:40], "offset": 200, "sx": x - 1000, "gx": x + 1000, "scalco": -10}
    run(PSTM, encode(noise(40, 60), **words | changed))
    said = capsys.readouterr().err
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("before", "is_warned"),
    [("sunmo | sugain", True), ("sunmo | sunmo invert=1", False), ("sunmo | sustack", False)],
)
def test_a_flow_that_corrects_for_moveout_twice_gets_a_warning(before, is_warned):
    flow = parse(f"suplane | {before} | {PSTM} > out.su")
    messages = [problem.message for problem in check(flow, Options(apps="builtin")).problems]
    assert ["before sunmo" in message for message in messages] == [True] * is_warned
