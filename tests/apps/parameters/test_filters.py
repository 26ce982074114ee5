"""sufilter, suspecfx, suacor and supef."""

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

X = noise(3, 80)
DATA = encode(X)
SPIKE = np.eye(1, 1001, 500)


def response(command, frequencies, dt=0.004, **fields):
    """What a filter does to cosines, which is its amplitude if it has zero phase."""
    (pulse,) = traces(command, encode(SPIKE, **{"dt": round(dt * 1e6)} | fields)).samples
    return np.cos(2 * np.pi * np.outer(frequencies, dt * np.arange(-500, 501))) @ pulse


@cases(
    "sufilter",
    {
        "": [0, 0.5, 1, 1, 0, 0],
        "f=20,40,60,80": [0, 0, 0.146, 1, 0.5, 0],
        "f=20,40,60,80 amps=1,0,0,1": [1, 1, 0.854, 0, 0.5, 1],
        "f=20,40,60,80 amps=0,2,2,0.5": [0, 0, 0.293, 2, 1.25, 0.5],
    },
)
def test_the_response_joins_the_corners_by_squared_sines(command, expected):
    assert_close(response(command, [5, 15.6, 25, 50, 70, 100]), expected, 0.03)


@covers("sufilter", "dt")
def test_dt_sets_the_frequencies_of_traces_without_one():
    given = traces("sufilter f=20,40,60,80 dt=0.002", encode(X, dt=0))
    assert_close(given.samples, traces("sufilter f=40,80,120,160", encode(X, dt=1000)).samples)


@cases("sufilter", ["verbose=1"])
def test_sufilter_only_accepts(command):
    assert_changes_nothing(command, DATA)


@cases("suspecfx", {"": 0.004, "dt=0.001": 0.001})
def test_dt_sets_the_step_between_frequencies(command, expected):
    headers, samples = traces(command, DATA)
    assert_close(headers["d1"], [1 / (80 * expected)] * 3)
    assert_close(samples[:, 1:], abs(np.fft.rfft(X))[:, 1:])


def autocorrelation(x, lags):
    ns = x.shape[1]
    return np.transpose([np.sum(x[:, lag:] * x[:, : ns - lag], 1) for lag in map(abs, lags)])


@cases(
    "suacor",
    {
        "ntout=7": autocorrelation(X, range(-3, 4)) / autocorrelation(X, [0]),
        "ntout=6 norm=0": autocorrelation(X, range(-2, 4)),
        "ntout=9 norm=0": autocorrelation(X, range(-4, 5)),
        "ntout=7 sym=0": autocorrelation(X, range(7)) / autocorrelation(X, [0]),
    },
)
def test_suacor_gives_the_lags_asked_for(command, expected):
    assert_close(traces(command, DATA).samples, expected)


def error_filters(gap=1, last=4, pnoise=0.001, window=80, mix=(1,)):
    """Each trace's prediction-error filter, from the normal equations. Lags are in samples."""
    own = autocorrelation(X[:, :window].astype(float), range(last + 1))
    own[:, 0] *= 1 + pnoise
    mixed = np.transpose([np.convolve(column, mix)[: len(X)] for column in own.T])
    lags = np.arange(gap, last + 1)
    filters = np.eye(1, 80).repeat(len(X), axis=0)
    for row, r in zip(filters, mixed, strict=True):
        row[lags] = -np.linalg.solve(r[abs(lags - lags[:, None])], r[lags])
    return filters


def deconvolved(**design):
    pairs = zip(X, error_filters(**design), strict=True)
    return [np.convolve(trace, taps)[:80] for trace, taps in pairs]


@cases(
    "supef",
    {
        "": deconvolved(),
        "maxlag=0.04": deconvolved(last=10),
        "minlag=0.012": deconvolved(gap=3),
        "pnoise=0.5": deconvolved(pnoise=0.5),
        "maxcorr=0.2": deconvolved(window=51),
        "mincorr=0.08 maxcorr=0.2": deconvolved(window=31),  # as in SU, from the first sample
        "mix=3,2,1": deconvolved(mix=(3, 2, 1)),
        "wienerout=1": error_filters(),
    },
)
def test_supef_applies_the_solution_of_the_normal_equations(command, expected):
    assert_close(traces(command, DATA).samples, expected, 1e-4)


@covers("supef", "dt")
def test_dt_turns_lags_into_samples_for_traces_without_one():
    found = traces("supef maxlag=0.02 dt=0.002", encode(X, dt=0)).samples
    assert_close(found, deconvolved(last=10), 1e-4)


@covers("supef", "outpar")
def test_outpar_receives_the_prediction_coefficients():
    traces("supef wienerout=1 outpar=taps", DATA)
    assert_close(np.loadtxt("taps"), -error_filters()[:, 1:5], 1e-4)
