"""suvelpick."""

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, cases, covers, encode, noise, run, text, traces
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS

T, X = 0.004 * np.arange(400), 100 + 50 * np.arange(32)
EVENTS = {0.5: 1720, 0.9: 2090, 1.3: 2480}  # time, and velocity


def gather(events=EVENTS, level=0.0, cdp=1):
    """Ricker wavelets of 25 Hz and either sign on hyperbolas, and white noise of this rms."""
    samples = level * noise(len(X), len(T), seed=cdp)
    for at, (t0, v) in enumerate(events.items()):
        u = (np.pi * 25 * (T - np.hypot(t0, X / v)[:, None])) ** 2
        samples += (-0.9) ** at * (1 - 2 * u) * np.exp(-u)
    return encode(samples, offset=X, cdp=cdp)


def picks(command, data):
    return params.parse(PROGRAMS["sunmo"], text(command, data).split())


@pytest.mark.parametrize("level", [0, 0.3, 0.6])
def test_each_reflector_is_picked_within_three_percent(level):
    lines = {cdp: {t: v * (1 + cdp / 100) for t, v in EVENTS.items()} for cdp in (7, 2, 11)}
    p = picks("suvelpick", b"".join(gather(events, level, cdp) for cdp, events in lines.items()))
    assert p.cdp == [2, 7, 11]
    for cdp, times, velocities in zip(p.cdp, p.tnmo, p.vnmo, strict=True):
        assert times == pytest.approx(list(EVENTS), abs=0.013)
        assert velocities == pytest.approx(list(lines[cdp].values()), rel=0.03)


def test_modelled_reflections_give_their_rms_velocities():
    depths = np.array([0.4, 0.9])
    model = "nt=301 dt=.004 fpeak=20 nxm=1 fxm=1 nxo=24 dxo=.05 v00=1.5 dvdz=.6"
    data = run(f"susynlv {model} " + " ".join(f"ref='-1,{z};3,{z}'" for z in depths))
    p = picks("suvelpick", run("suaddnoise sn=4 seed=1", run("sugain tpow=1", data)))
    two_way = 2 * np.log(1 + 0.6 * depths / 1.5) / 0.6
    assert p.tnmo[0] == pytest.approx(two_way, abs=0.013)
    assert p.vnmo[0] == pytest.approx(1500 * np.sqrt(np.expm1(0.6 * two_way) / 0.6 / two_way), 0.03)


@cases(
    "suvelpick",
    {
        "nv=16": [0.5, 0.9],
        "fv=1900": [0.9, 1.3],
        "dv=8": [0.5],
        "tgap=0.5": [0.9],
        "smute=1.02": [1.3],
    },
)
def test_only_peaks_that_are_in_the_scan_and_far_enough_apart_are_picked(command, expected):
    assert picks(command, gather(level=0.1)).tnmo == [pytest.approx(expected, abs=0.013)]


@covers("suvelpick", "smin")
def test_smin_leaves_out_events_that_are_less_coherent():
    data = gather(level=0.1) + gather(level=0.5, cdp=2)
    assert picks("suvelpick", data).cdp == [1, 2]
    assert picks("suvelpick smin=0.7", data).cdp == [1]


def test_a_slow_event_under_a_fast_one_is_taken_for_a_multiple():
    assert picks("suvelpick", gather({0.8: 2500, 1.1: 1700}, 0.1)).tnmo == [[0.8]]


def test_a_gather_of_noise_is_named_and_left_to_sunmo(capsys):
    data = gather() + gather({}, 1, cdp=2) + gather(cdp=3)
    with open("picks.par", "w") as file:
        file.write(text("suvelpick", data))
    assert "no clear event at cdp 2;" in capsys.readouterr().err
    flat = traces("sunmo par=picks.par", data).samples[-len(X) :]
    assert set(flat[:, 300:].argmax(axis=1) + 300) == {325}


def test_gathers_of_under_half_the_usual_fold_are_left_to_sunmo(capsys):
    thin, half = (run(f"suwind count={fold}", gather(cdp=fold)) for fold in (15, 16))
    assert picks("suvelpick", thin).cdp == [15]  # where that is the usual fold
    line = thin + half + gather(cdp=17) + gather(cdp=18)
    assert picks("suvelpick", line).cdp == [16, 17, 18]
    assert "low fold or no clear event at cdp 15;" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command, data, message",
    [
        ("suvelpick", gather() + gather(cdp=2) + gather(), "cdp 1 comes twice; sort"),
        ("suvelpick", gather({}, 1), "no gather has a clear event between 1500 and 3950"),
        ("suvelpick", encode(noise(8, 1)), "no gather has a clear event"),
        ("suvelpick", gather(level=np.nan), "cdp 1 has NaN"),
        ("suvelpick nv=2", gather(), "at least 3"),
        ("suvelpick tgap=0", gather(), "must be more than 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_input_that_cannot_be_picked_is_refused(command, data, message):
    with pytest.raises(Failed, match=message):
        run(command, data)


def test_an_event_with_too_little_moveout_to_fix_its_velocity_is_left_out():
    headers, samples = traces("suwind key=offset max=450", gather(level=0.15))
    p = picks("suvelpick", encode(samples, offset=headers["offset"], cdp=1))
    assert p.tnmo == [[0.5]] and p.vnmo[0] == pytest.approx([EVENTS[0.5]], rel=0.03)


def test_a_slightly_slower_event_is_picked_and_a_much_slower_one_is_not():
    assert picks("suvelpick", gather({0.5: 2000, 1.2: 1880}, 0.1)).tnmo == [[0.5, 1.2]]
    assert picks("suvelpick", gather({0.5: 2000, 1.2: 1650}, 0.1)).tnmo == [[0.5]]
