"""The quick forms of some sums give what the plain forms give."""

import os

import numpy as np
import pytest

from tkdsu.apps import parallel
from tkdsu.apps.builtin.amplitudes.gain import _agc
from tkdsu.apps.builtin.filters.convolution import autocorrelation, convolved
from tkdsu.apps.builtin.floats.printing import scientific
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.su.equivalents import NEAREST
from tkdsu.apps.su.names import SU_PROGRAMS

RANDOM = np.random.default_rng(5)


@pytest.mark.parametrize(("ns", "lags"), [(1, 1), (5, 9), (16, 16), (100, 17), (1001, 300)])
def test_correlation_and_convolution(ns, lags):
    x = RANDOM.standard_normal((30, ns), np.float32)
    x[:, : ns // 3] = 0
    filters = RANDOM.standard_normal((30, lags), np.float32)
    plain = [np.pad(np.correlate(row, row, "full")[ns - 1 :], (0, lags))[:lags] for row in x]
    assert np.allclose(autocorrelation(x, lags), plain, atol=1e-3)
    result = convolved(x, filters)
    assert np.allclose(result, np.array([*map(np.convolve, x, filters)])[:, :ns], atol=1e-4)
    assert not result[:, : ns // 3].any()
    assert np.array_equal(convolved(x[7:8], filters[7:8]), result[7:8])
    assert np.array_equal(autocorrelation(x[7:8], lags), autocorrelation(x, lags)[7:8])


def test_floats_are_printed_as_printf_prints_them():
    anything = RANDOM.integers(0, 2**32, 60_000, np.uint32).view(np.float32)
    tens = np.float32(10.0 ** np.arange(-45, 39))
    ties = np.arange(1, 9001, 2) / 2048
    edges = [tens, np.nextafter(tens, 0), -np.nextafter(tens, np.inf), ties, [0, -0.0]]
    for values in (anything[np.isfinite(anything)], *edges, [np.nan, -np.inf]):
        rows = np.float32(values)[: len(values) // 2 * 2].reshape(-1, 2)
        assert scientific(rows) == "".join(f"{a:15.10e} {b:15.10e} \n" for a, b in rows.tolist())


@pytest.mark.parametrize(("share", "processes"), [(0, 3), (99, 1)])
def test_workers_join_in_a_pipeline_only_once_the_program_is_busy(share, processes, monkeypatch):
    monkeypatch.setattr(parallel, "TRIAL_SECONDS", 0)
    monkeypatch.setattr(parallel, "BUSY_SHARE", share)
    with parallel.using(2):
        results = list(parallel.map_in_pipeline(lambda n: [n, os.getpid()], range(9)))
    assert [n for n, _ in results] == list(range(9))
    assert len({pid for _, pid in results}) == processes


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_agc_does_not_depend_on_the_size_of_the_numbers(scale):
    x = RANDOM.standard_normal((1, 200), np.float32) * np.float32([[1], [scale]])
    _agc(x, 10)
    assert np.allclose(x[1], x[0], atol=1e-5) and 0.9 < x[0].std() < 1.1


def test_each_nearest_program_is_ours_and_stands_for_one_that_we_lack():
    assert set(NEAREST) <= SU_PROGRAMS - set(PROGRAMS)
    assert {words.split()[0] for words in NEAREST.values()} <= {*PROGRAMS, "tkdsu"}
