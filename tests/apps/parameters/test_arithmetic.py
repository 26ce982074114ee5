"""suop, suop2, sudiff, susum and suprod."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import (
    Failed,
    assert_close,
    cases,
    decode,
    encode,
    noise,
    run,
    traces,
)
from tkdsu.apps.builtin.arithmetic import records, unary

X = np.array([1, 4, -2, -8, 0, 3, -1, 0.5, -4, 2])
SIGN, SIZE = np.where(X < 0, -1, 1), np.where(X == 0, 1, abs(X))
WINDOWS = np.array([X[i - 1 : i + 2] for i in range(2, 9)])
RESULTS = {
    "nop": X,
    "abs": abs(X),
    "neg": -X,
    "sgn": SIGN,
    "sqr": X**2,
    "ssqr": SIGN * X**2,
    "ssqrt": SIGN * abs(X) ** 0.5,
    "inv": np.sign(X) / SIZE,
    "posonly": X * (X > 0),
    "negonly": X * (X < 0),
    "sexp": SIGN * np.exp(abs(X)),
    "slog": SIGN * np.log(SIZE),
    "slog2": SIGN * np.log2(SIZE),
    "slog10": SIGN * np.log10(SIZE),
    "db": 20 * SIGN * np.log10(SIZE),
    **{name: getattr(np, name)(X) for name in ("exp", "cos", "sin", "tan", "cosh", "sinh", "tanh")},
    "mod2pi": X % (2 * np.pi),
    "d2m": 1000 * X,
    "avg": X + 0.45,
    "norm": X / 8,
    "cnorm": X / np.hypot(X[::2], X[1::2]).repeat(2),
    "rmsamp": [np.mean(X**2) ** 0.5] + [0] * 9,
    "sum": X.cumsum(),
    "integ": X.cumsum(),
    "diff": np.array([3, -1.5, -6, 1, 5.5, -0.5, -1.25, -1.5, 0.75, 6]) / 0.004,
    "drv2": [1, *(X[:-2] - X[1:-1]) / 0.008, 2],
    "drv4": [1, 4, *np.correlate(X, [-1, 8, 0, -8, 1]) / 0.048, -4, 2],
    "refl": [0, *np.diff(X) / (X[1:] + X[:-1])],
    "spike": [0, 4, 0, -8, 0, 3, -1, 0.5, -4, 0],
    "saf": [0, 4, 4, -8, -8, 3, -1, 0.5, -4, 0],
    "freq": [250 / 6] * 6 + [125, 125, 0, 0],
    "lnza": [0, -2, -2, 0, 0, -1, -1, 0.5, -4, 2],
    "mean nw=3": [0, 0, *WINDOWS.mean(1), 0],
    "var nw=2": [0, 0, *WINDOWS.var(1), 0],
    "std nw=3": [0, 0, *WINDOWS.std(1), 0],
    "despike nw=3": [1, 1, *np.median(WINDOWS, 1), 0.5],
}


@cases("suop", {f"op={words}": result for words, result in RESULTS.items()})
def test_each_function_follows_its_formula(command, expected):
    assert_close(traces(command, encode([X, X])).samples, [expected, expected])


@cases("suop", {"op=s2v": 10_000, "op=s2vm": 3048})
def test_slowness_becomes_velocity(command, expected):
    assert_close(traces(command, encode([100])).samples, [[expected]])


def test_the_record_offers_exactly_the_functions_that_there_are():
    assert set(records.UNARY.split()) == {*unary.PLAIN, *unary.TIMED, *unary.WINDOWED}


A, B = noise(3, 6), noise(3, 6, seed=2)


def write(**files):
    for name, data in files.items():
        Path(name).write_bytes(data)


def interleaved(z):
    return z.astype(np.complex64).view(np.float32)


@cases(
    "suop2 a b",
    {
        "": A - B,
        "op=sum w1=2 w2=-3": 2 * A - 3 * B,
        "op=sum w2=3": A + 3 * B,
        "op=prod": A * B,
        "op=quo": A / B,
        "op=quo w2=0 w1=2": 0 * A,
        "op=ptsum": A + B[0],
        "op=ptdiff w2=2": A - 2 * B[0],
        "op=ptprod": A * B[0],
        "op=ptquo": A / B[0],
        "op=zipper": interleaved(A + 1j * B),
        "op=zippol trid=5": interleaved(A * np.exp(1j * B)),
    },
)
def test_two_files_are_combined_under_the_firsts_headers(command, expected):
    write(a=encode(A, cdp=7, trid=5), b=encode(B, cdp=8))
    headers, samples = traces(command)
    assert_close(samples, expected)
    assert set(headers["cdp"]) == {7}
    assert set(headers["trid"]) == {111 if "zipper" in command else 5}


@pytest.mark.parametrize("op, function", [("prod", np.multiply), ("quo", np.divide)])
def test_spectra_are_complex_numbers(op, function):
    write(a=encode(A, trid=111), b=encode(B, trid=111))
    expected = interleaved(function(A.view(np.complex64), B.view(np.complex64)))
    assert_close(traces(f"suop2 a b op={op}").samples, expected)


@pytest.mark.parametrize(
    "name, function", [("sudiff", np.subtract), ("susum", np.add), ("suprod", np.multiply)]
)
def test_long_files_of_either_byte_order_stay_in_step(name, function):
    a, b = noise(300, 1000), noise(300, 1000, seed=2)
    write(a=encode(a, "big"), b=encode(b, "little"))
    assert_close(decode(run(f"{name} a b"), "big").samples, function(a, b))


@pytest.mark.parametrize(
    "command, message",
    [
        ("susum a fewer", "fewer ends after 2 traces, and a has more"),
        ("susum fewer a", "fewer ends after 2 traces, and a has more"),
        ("susum a cut", "cut.*2 whole traces"),
        ("susum a shorter", "a has 6 samples in a trace and shorter has 5"),
        ("susum a empty", "empty has no traces"),
        ("susum a", "name two files"),
        ("suop op=mean nw=7", "nw=7 is more than a trace's 6 samples"),
    ],
)
def test_traces_that_do_not_pair_off_are_an_error(command, message):
    write(a=encode(A), fewer=encode(A[:2]), cut=encode(A)[:-4], shorter=encode(A[:, 1:]), empty=b"")
    with pytest.raises(Failed, match=message):
        run(command, encode(A))


def test_a_running_sum_keeps_each_trace_to_itself():
    samples = noise(5, 40)
    samples[0, 7], samples[3, 2] = np.nan, np.inf
    summed = traces("suop op=sum", encode(samples)).samples
    np.testing.assert_array_equal(summed, samples.cumsum(axis=1))
