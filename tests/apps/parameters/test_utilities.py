"""The small programs that scripts call."""

import sys
from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_changes_nothing,
    assert_close,
    cases,
    covers,
    encode,
    floats_file,
    noise,
    run,
    text,
    traces,
)
from tkdsu.apps.parallel import say_once


@pytest.fixture(autouse=True)
def nothing_said_yet():
    say_once.cache_clear()


X, N = noise(8, 41), np.arange(8)
DATA = encode(X, offset=16 * N - 32, fldr=N // 3)
MANY = noise(700, 500)  # more than one block
OTHER = "big" if sys.byteorder == "little" else "little"


def earlier(shifts):
    return [np.pad(x[n:], (0, min(n, 41))) for x, n in zip(X, shifts, strict=True)]


@cases("sureduce", {"rv=2": earlier(abs(2 * N - 4)), "rv=0.2": earlier(abs(20 * N - 40))})
def test_sureduce_moves_traces_by_offset_over_velocity(command, expected):
    assert_close(traces(command, DATA).samples, expected)


@cases(["sureduce rv=2", "sunormalize t1=0.1"], ["dt=0.004"])
def test_dt_stands_in_for_a_header_without_one(command):
    expected = traces(command.rpartition(" ")[0], DATA).samples
    assert_close(traces(command, encode(X, offset=16 * N - 32, dt=0)).samples, expected)


def rms(x):
    return np.sqrt((x**2).mean(axis=1, keepdims=True))


@cases(
    "sunormalize",
    {
        "": X / rms(X),
        "norm=max": X / abs(X).max(axis=1, keepdims=True),
        "norm=med": X / np.median(X, axis=1, keepdims=True),
        "norm=balmed t0=0.041 t1=0.081": X - np.median(X[:, 10:20], axis=1, keepdims=True),
    },
)
def test_sunormalize_follows_its_formulas(command, expected):
    assert_close(traces(command, DATA).samples, expected)


def test_sunormalize_honours_each_delay_and_leaves_dead_traces():
    found = traces("sunormalize t0=0.081", encode([X[0], X[1], 0 * X[0]], delrt=[0, 40, 0])).samples
    assert_close(found, [X[0] / rms(X[:1, 20:])[0], X[1] / rms(X[1:2, 10:])[0], 0 * X[0]])


def across(*weights):
    return X * np.array(weights)[:, None]


@cases(
    "sutaper",
    {
        "tr1=2": across(0, 0.5, 1, 1, 1, 1, 0.5, 0),
        "tr1=1 tr2=4 min=0.2": across(0.2, 1, 1, 1, 0.8, 0.6, 0.4, 0.2),
        "tr1=3 tr2=0 taper=3": across(0, 0.25, 0.75, 1, 1, 1, 1, 1),
        "tr2=3 taper=2": across(1, 1, 1, 1, 1, 0.75**0.5, 0.5, 0),
        "tr1=2 tr2=0 taper=5": across(np.exp(-4), np.exp(-1), 1, 1, 1, 1, 1, 1),
        "tr1=1 ntr=4": across(0, 1, 1, 0, 0, 1, 1, 0),
        "tr2=1 n2=4": across(1, 1, 1, 0, 1, 1, 1, 0),
        "tbeg=12 tend=16 verbose=1": X * np.r_[np.arange(4) / 4, [1] * 33, 0.8, 0.6, 0.4, 0.2],
    },
)
def test_sutaper_fades_the_edges(command, expected):
    assert_close(traces(command, DATA).samples, expected)


def test_sutaper_warns_if_ntr_is_stale(capsys):
    run("sutaper tr1=2", encode(X, ntr=32))
    assert "ntr is 32, but 8 traces came" in capsys.readouterr().err


@covers("suzero", "itmin itmax value")
def test_suzero_sets_both_ends_of_its_range():
    expected = np.where((np.arange(41) >= 3) & (np.arange(41) <= 9), 2, X)
    assert_close(traces("suzero itmin=3 itmax=9 value=2", DATA).samples, expected)


@cases(
    "sunan",
    {
        "": [0, 1, 0, 5, 0, 0, 2],
        "value=9 verbose=0": [9, 1, 9, 5, 9, 9, 2],
        "interp=1 value=9": [1, 1, 3, 5, 9, 9, 2],
    },
)
def test_sunan_replaces_and_reports(command, expected, capsys):
    bad = encode([np.nan, 1, np.inf, 5, np.nan, -np.inf, 2])
    assert list(traces(command, bad).samples[0]) == expected
    assert ("trace 1, sample 2" in capsys.readouterr().err) == ("verbose=0" not in command)


@covers("sumix", "mix")
def test_sumix_mixes_with_earlier_traces_across_blocks():
    expected = np.vstack([MANY[:2], (MANY[2:] + 2 * MANY[1:-1] + 4 * MANY[:-2]) / 3])
    assert_close(traces("sumix mix=1,2,4", encode(MANY)).samples, expected)
    assert_close(traces("sumix", encode(X[:3])).samples, X[:3])


F = noise(8, 70, seed=2)


def each(formula, filters):
    return np.array([formula(x, f) for x, f in zip(X, filters, strict=False)])


def correlation(x, f):
    return np.correlate(x, f, "full")


def windowed(starts):
    return [correlation(x[n : n + 9], f[n : n + 9]) for x, f, n in zip(X, F, starts, strict=True)]


@cases(
    "suconv",
    {
        "filter=1,2,-3": each(np.convolve, [[1, 2, -3]] * 8),
        "sufile=f.su": each(np.convolve, [F[0]] * 8),
        "sufile=f.su panel=1": each(np.convolve, F),
    },
)
def test_suconv_convolves_and_adds_the_delays(command, expected):
    Path("f.su").write_bytes(encode(F, OTHER, delrt=-20))
    found = traces(command, encode(X, delrt=100))
    assert_close(found.samples, expected)
    assert set(found.headers["delrt"]) == {80 if "sufile" in command else 100}


@cases(
    "suxcor",
    {
        "filter=1,2,-3": each(correlation, [[1, 2, -3]] * 8),
        "sufile=f.su first=0": each(lambda x, f: correlation(f, x), [F[0]] * 8),
        "sufile=f.su vibroseis=20": each(correlation, [F[0]] * 8)[:, 69:89],
        "sufile=f.su panel=1": each(correlation, F[:, :41]),
        "sufile=f.su panel=1 ntwin=9 ftwin=2 ltwin=14 ntrc=4": windowed([5, 8, 11, 14] * 2),
    },
)
def test_suxcor_correlates(command, expected):
    Path("f.su").write_bytes(encode(F))
    assert_close(traces(command, DATA).samples, expected)


def test_panels_stay_paired_across_blocks_and_a_mute_stays_zero():
    Path("f.su").write_bytes(encode(np.arange(700)[:, None] * np.eye(1, 900)))
    muted = np.where(np.arange(500) < 50, 0, MANY)
    found = traces("suconv sufile=f.su panel=1", encode(muted)).samples
    assert_close(found[:, :500], np.arange(700)[:, None] * muted)
    assert not found[:, :50].any()


def test_a_filter_of_another_interval_draws_a_warning(capsys):
    Path("f.su").write_bytes(encode(F, dt=2000))
    run("suconv sufile=f.su", DATA)
    assert "suresamp" in capsys.readouterr().err


@cases(
    "sumean",
    {
        "outpar=m": [rms(X).mean()],
        "outpar=m power=1": [X.mean()],
        "outpar=m power=1 abs=1 verbose=1": [*abs(X).mean(axis=1), abs(X).mean()],
    },
)
def test_sumean_reports_means(command, expected):
    run(command, DATA)
    lines = Path("m").read_text().splitlines()
    assert lines[-1].startswith("global mean: ")
    assert_close([float(line.split()[-1]) for line in lines], expected)


@covers("sukeycount", "key verbose")
def test_sukeycount_counts_runs_across_blocks():
    data = encode(MANY, fldr=np.repeat([4, 2, 4], [100, 599, 1]))
    counts = [line.split() for line in text("sukeycount key=fldr", data).splitlines() if line]
    assert [(w[2], w[4]) for w in counts[:-1]] == [("4", "100"), ("2", "599"), ("4", "1")]
    assert counts[-1][0] == "700" and text("sukeycount fldr", data).count("fldr = ") == 3
    assert_changes_nothing("sukeycount key=fldr verbose=1", DATA)


@covers("suswapbytes", "format swaphdr swapdata ns")
def test_suswapbytes_swaps_what_it_is_told_to(capsys):
    ours, theirs = encode(X[0], cdp=7), encode(X[0], OTHER, cdp=7)
    assert run("suswapbytes format=1", ours) == theirs and run("suswapbytes", theirs) == ours
    assert run("suswapbytes swapdata=0", theirs) == ours[:240] + theirs[240:]
    assert run("suswapbytes swaphdr=0", ours[:240] + theirs[240:]) == ours
    assert run("suswapbytes ns=41", bytes(240) + theirs[240:]) == bytes(240) + ours[240:]
    assert not capsys.readouterr().err
    assert run("suswapbytes", ours) == ours and "already" in capsys.readouterr().err


def floats(command, values):
    return np.frombuffer(run(command, np.asarray(values, np.float32).tobytes()), np.float32)


def plane(x1, x2):
    return (3 + np.array(x1) * (1 + 2 * np.array(x2)[:, None])).ravel()


@cases(
    "unisam2",
    {
        "x1=0,1,4 x2=3,1 n1=5 n2=3": ([0, 1, 4], [3, 1], range(5), [1, 2, 3]),
        "nx1=3 dx1=2 fx1=1 nx2=2 dx2=4 fx2=-1 n1=2 d1=3 f1=2 n2=2 d2=0.5 f2=0": (
            [1, 3, 5],
            [-1, 3],
            [2, 5],
            [0, 0.5],
        ),
    },
)
def test_unisam2_interpolates_along_both_axes(command, expected):
    assert_close(floats(command, plane(*expected[:2])), plane(*expected[2:]))


@covers("unisam2", "method1 method2")
@pytest.mark.parametrize("method", ["mono", "akima", "spline"])
def test_each_row_follows_the_curve_that_unisam_gives_it(method):
    grid, start = X[:3, :5], f"unisam xin=0,1,2,3,4 nout=9 dxout=0.5 method={method} yin="
    expected = np.array([floats(start + ",".join(map(str, row)), []) for row in grid])
    assert_close(floats(f"unisam2 nx1=5 nx2=3 n1=9 n2=3 method2={method}", grid), expected.ravel())
    found = floats(f"unisam2 nx1=3 nx2=5 n1=3 n2=9 method1={method}", grid.T)
    assert_close(found, expected.T.ravel())


# 1000 m/s for the first second, which is 500 m, and 2000 m/s below.
GRIDS = "nt=4 dt=0.5 nz=6 dz=250"
LAYERS = {
    "vintt": [1000, 1000, 2000, 2000],
    "vrmst": [1000, 1000, 1000, 2e6**0.5],
    "zt": [0, 250, 500, 1000],
    "vintz": [1000, 1000, 2000, 2000, 2000, 2000],
    "tz": [0, 0.5, 1, 1.25, 1.5, 1.75],
}


@covers("velconv", "intype outtype nt dt nz dz")
@pytest.mark.parametrize("source", LAYERS)
def test_velconv_turns_each_type_into_every_other(source):
    for target, expected in LAYERS.items():
        found = floats(f"velconv intype={source} outtype={target} {GRIDS}", LAYERS[source] * 2)
        assert_close(found, expected * 2)


@cases(
    "velconv intype=vintt outtype=tz",
    {
        "": [0, 0.002, 0.004, 0.006],
        "nt=2 nx=1 ft=1 fz=250 dz=500 verbose=1": [0.5, 1.5],
    },
)
def test_velconv_takes_its_grids_and_count(command, expected):
    assert_close(floats(command, [1000] * 4), expected)


@covers("velconv", "otherfile")
def test_another_property_is_carried_from_time_to_depth():
    floats_file("rho", [1, 2, 3, 5])
    found = floats(f"velconv intype=othert outtype=otherz otherfile=rho {GRIDS}", LAYERS["vintt"])
    assert_close(found, [1, 2, 3, 4, 5, 5])


@pytest.mark.parametrize(
    "command, data, message",
    [
        ("sureduce rv=0", DATA, "more than 0"),
        ("sunormalize t0=9", DATA, "no samples from t0"),
        ("sutaper tbeg=100 tend=100", DATA, "more than the trace's 160 ms"),
        ("suzero itmax=42", DATA, "count samples from 0"),
        ("sumix", encode(X, delrt=N), "sushift"),
        ("suconv", DATA, "give a filter"),
        ("suxcor sufile=f.su panel=1", DATA, "f.su ends after 3 traces"),
        ("sumean power=0", DATA, "cannot be 0"),
        ("sukeycount", DATA, "name one header word"),
        ("suswapbytes ns=40", DATA, "not whole traces"),
        ("unisam2 nx1=3 nx2=2", bytes(28), "7 floats"),
        ("unisam2 x1=0,2,1", bytes(12), "in order"),
        ("velconv intype=vintt outtype=zt", bytes(28), "more than 0"),
        ("velconv intype=zt outtype=tz", bytes(28), "must increase"),
        ("velconv intype=vintt outtype=zt nt=4 nx=2", np.ones(4, "f4").tobytes(), "fewer traces"),
        ("velconv intype=othert outtype=zt", bytes(28), "otherfile="),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_work_is_refused(command, data, message):
    Path("f.su").write_bytes(encode(F[:3]))
    with pytest.raises(Failed, match=message):
        run(command, data)
