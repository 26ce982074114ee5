"""sunull, suspike, suplane and suaddnoise."""

import os

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    noise,
    run,
    run_apart,
    traces,
)


@covers(["sunull", "suspike", "suplane"], "nt ntr dt")
def test_a_section_has_the_size_and_interval_asked_for(program):
    headers, samples = traces(f"{program} nt=24 ntr=12 dt=0.002")
    assert samples.shape == (12, 24)
    assert set(headers["dt"]) == {2000}


@covers(["suspike", "suplane"], "offset")
def test_every_trace_has_the_offset(program):
    assert set(traces(f"{program} offset=-75").headers["offset"]) == {-75}


@cases(
    "suspike",
    {
        "": [(8, 16), (8, 48), (24, 16), (24, 48)],
        "nspk=2": [(8, 16), (8, 48)],
        "ix1=1 it1=2 ix2=3 it2=4 ix3=5 it3=6 ix4=7 it4=9": [(1, 2), (3, 4), (5, 6), (7, 9)],
    },
)
def test_spikes_are_at_their_traces_and_samples(command, expected):
    section = np.zeros((32, 64))
    for trace, sample in expected:
        section[trace - 1, sample - 1] = 1
    assert_close(traces(command).samples, section)


def plane(dip, length=24, ct=32, cx=16, ntr=32, ms=4):
    """A unit spike on each trace near cx, shared between two samples. Both count from 1."""
    x, t = np.ogrid[1 : ntr + 1, 1:65]
    return np.maximum(1 - abs(t - ct - (x - cx) * dip / ms), 0) * (abs(x - cx) <= length // 2)


@cases(
    "suplane",
    {
        "": plane(0) + plane(4) + plane(8),
        "npl=2": plane(0) + plane(4),
        "npl=2 dt=0.008": plane(0) + plane(4, ms=8),
        "dip1=-3 len1=10 ct1=20 cx1=9": plane(-3, 10, 20, 9) + plane(4) + plane(8),
        "dip2=1 len2=6 ct2=50 cx2=22": plane(0) + plane(1, 6, 50, 22) + plane(8),
        "dip3=5 len3=14 ct3=15 cx3=12": plane(0) + plane(4) + plane(5, 14, 15, 12),
        "npl=1 taper=1": plane(0) / np.c_[[1] * 3 + [6, 3] + [1] * 21 + [3, 6] + [1] * 4],
        "liner=1": sum(plane(dip, 16, 32, cx, 64) for dip, cx in ((0, 48), (4, 32), (8, 16))),
    },
)
def test_planes_have_their_dips_lengths_and_centres(command, expected):
    assert_close(traces(command).samples, expected)


X = noise(16, 250)
DATA = encode(X)


def added(words, data=DATA):
    return traces(f"suaddnoise {words}", data).samples - X


@covers("suaddnoise", "sn")
def test_the_rms_of_the_noise_is_the_peak_over_sn_root_two():
    rms = np.sqrt(np.mean(added("seed=1 sn=5") ** 2))
    assert rms == pytest.approx(abs(X).max() / (5 * np.sqrt(2)), rel=1e-3)


@cases("suaddnoise seed=1", {"noise=gauss": 3, "noise=flat": 1.8})
def test_the_noise_has_the_kurtosis_of_its_distribution(command, expected):
    values = traces(command, DATA).samples - X
    assert np.mean(values**4) / np.mean(values**2) ** 2 == pytest.approx(expected, abs=0.3)
    assert abs(values.mean()) < 0.1 * values.std()


@covers("suaddnoise", "seed")
def test_the_same_seed_gives_the_same_noise_and_another_does_not():
    first, again, other = (run(f"suaddnoise seed={seed}", DATA) for seed in (7, 7, 8))
    assert first == again != other


def share_between(values, low, high, dt):
    power, f = (abs(np.fft.rfft(values)) ** 2).sum(axis=0), np.fft.rfftfreq(250, dt)
    return power[(low <= f) & (f <= high)].sum() / power.sum()


@covers("suaddnoise", "f amps dt")
def test_the_noise_lies_in_the_band_of_the_filter():
    words = "seed=1 f=70,75,95,100"
    assert share_between(added(words), 70, 100, 0.004) > 0.97
    assert share_between(added(f"{words} amps=1,0,0,1"), 76, 94, 0.004) < 0.01
    assert share_between(added(f"{words} dt=0.002", encode(X, dt=0)), 70, 100, 0.002) > 0.95


@covers("suaddnoise", "tmpdir")
def test_piped_input_is_kept_in_tmpdir(monkeypatch):
    os.mkdir("scratch")
    monkeypatch.setenv("CWP_TMPDIR", "absent")
    assert run_apart("suaddnoise seed=1 tmpdir=scratch", DATA) == run("suaddnoise seed=1", DATA)
    monkeypatch.setenv("CWP_TMPDIR", "scratch")
    with pytest.raises(Failed, match="absent"):
        run_apart("suaddnoise tmpdir=absent", DATA)


@cases("suaddnoise seed=1", ["verbose=1"])
def test_suaddnoise_only_accepts(command):
    assert_changes_nothing(command, DATA)


def test_a_seed_from_the_clock_gives_new_noise_each_time():
    first, second = (traces("suaddnoise seed=from_clock", encode([1, 0, 0])) for _ in range(2))
    assert (first.samples != second.samples).all()
