"""sugain and sustack."""

import numpy as np

from tests.apps.parameters.kit import (
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    noise,
    traces,
)

X = noise(4, 50)
OFFSET = np.array([-300, 0, 100, 400])
DATA = encode(X, delrt=100, offset=OFFSET)
T = 0.1 + 0.004 * np.arange(50)


def signed_power(x, power):
    return np.sign(x) * abs(x) ** power


def quantile(x, rank):
    """Each trace's magnitude of this rank, counted from 1 at the least."""
    return np.sort(abs(x))[:, [rank - 1]]


def quantile_clipped(x, rank):
    return np.clip(x, -quantile(x, rank), quantile(x, rank))


@cases(
    "sugain",
    {
        "bias=0.5": X + 0.5,
        "tpow=1.5": X * T**1.5,
        "epow=3": X * np.exp(3 * T),
        "epow=-4 etpow=2": X * np.exp(-4 * T**2),
        "gpow=0.3": signed_power(X, 0.3),
        "gpow=2": signed_power(X, 2),
        "trap=0.8": np.where(abs(X) > 0.8, 0, X),
        "clip=0.8": np.clip(X, -0.8, 0.8),
        "pclip=0.6": np.minimum(X, 0.6),
        "nclip=-0.4": np.maximum(X, -0.4),
        "pclip=0": np.minimum(X, 0),
        "nclip=0": np.maximum(X, 0),
        "qclip=0.8": quantile_clipped(X, 40),
        "qbal=1 qclip=0.8": quantile_clipped(X, 40) / quantile(X, 40),
        "pbal=1": X / np.sqrt(np.mean(X**2, axis=1, keepdims=True)),
        "pbal=1 panel=1": X / np.sqrt(np.mean(X**2)),
        "mbal=1": X - X.mean(axis=1, keepdims=True),
        "maxbal=1": X - X.max(axis=1, keepdims=True),
        "scale=-3": -3 * X,
        "norm=4": X / 4,
        "jon=1": quantile_clipped(signed_power(X * T**2, 0.5), 48),
        "scale=2 clip=0.5 tpow=1 bias=1": 2 * np.clip((X + 1) * T, -0.5, 0.5),
    },
)
def test_gains_follow_their_formulas(command, expected):
    assert_close(traces(command, DATA).samples, expected)


@covers("sugain", "trap")
def test_trap_spares_a_sample_at_its_level():
    assert_close(traces("sugain trap=2", encode([-3, -2, 2, 3])).samples, [[0, -2, 2, 0]])


@covers("sugain", "vred")
def test_vred_adds_the_time_to_travel_the_offset():
    expected = X * (T + abs(OFFSET[:, None]) / 2000) ** 2
    assert_close(traces("sugain tpow=2 vred=2000", DATA).samples[:, 1:], expected[:, 1:])


@cases("sugain", {"agc=1 wagc=0.04": 5, "agc=1 wagc=0.08": 10})
def test_agc_divides_by_the_rms_of_a_window(command, expected):
    half, inside = expected, range(expected, 50 - expected)
    rms = np.transpose([np.sqrt(np.mean(X[:, i - half : i + half] ** 2, axis=1)) for i in inside])
    assert_close(traces(command, DATA).samples[:, inside], X[:, inside] / rms)


@covers("sugain", "gagc wagc")
def test_gagc_divides_by_the_root_of_the_energy_under_a_gaussian():
    lags = np.subtract.outer(range(50), range(50))
    weights = 5e-7 ** ((lags / 10) ** 2)  # the window ends 10 samples away
    assert_close(traces("sugain gagc=1 wagc=0.08", DATA).samples, X / np.sqrt(X**2 @ weights), 1e-4)


@cases("sugain scale=2", {"mark=0": [2, 1, 1, 2], "mark=1": [1, 2, 2, 1]})
def test_mark_chooses_the_traces_to_change(command, expected):
    assert_close(traces(command, encode(X, mark=[0, 1, 1, 0])).samples, X * np.c_[expected])


@covers("sugain", "dt")
def test_dt_wins_over_the_header():
    assert_close(traces("sugain tpow=1 dt=0.01", encode(X, dt=0)).samples, X * 0.01 * range(50))
    assert_close(traces("sugain tpow=1 dt=0.01", encode(X)).samples, X * 0.01 * range(50))


@cases("sugain pbal=1 panel=1", ["verbose=1", "tmpdir=."])
def test_sugain_only_accepts(command):
    assert_changes_nothing(command, DATA)


GATHERS = encode([[1, 2], [3, 0], [5, 6], [7, 8]], cdp=[1, 1, 2, 2], fldr=[1, 1, 1, 2])


@cases(
    "sustack",
    {
        "": [[2, 2], [6, 7]],
        "key=fldr": [[3, 4], [7, 8]],
        "normpow=0": [[4, 2], [12, 14]],
        "normpow=0.5": [[4 / 2**0.5, 2], [12 / 2**0.5, 14 / 2**0.5]],
        "repeat=1": [[2, 2]] * 10 + [[6, 7]] * 10,
        "repeat=1 nrepeat=3": [[2, 2]] * 3 + [[6, 7]] * 3,
        "nrepeat=3": [[2, 2], [6, 7]],
    },
)
def test_a_stack_is_the_sum_over_a_power_of_the_live_count(command, expected):
    assert_close(traces(command, GATHERS).samples, expected)


@cases("sustack", ["verbose=1"])
def test_sustack_only_accepts(command):
    assert_changes_nothing(command, GATHERS)
