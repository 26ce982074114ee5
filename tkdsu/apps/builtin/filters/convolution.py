"""Correlation and convolution of each trace with its own short series, as matrix products.

A trace is cut into rows of STEP samples, each with the neighbours that it needs. BLAS multiplies
those several times as fast as numpy sums lag by lag, and zeros stay exactly zero.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from tkdsu.apps.builtin.numerics import Floats, cuts

STEP = 16
CACHED = 150_000  # numbers in the rows of the traces that are worked on at once


def _rows(samples: Floats, before: int, after: int) -> Floats:
    """Indexed by trace, row and sample."""
    count, ns = samples.shape
    padded = np.zeros((count, before + ns + -ns % STEP + after), np.float32)
    padded[:, before : before + ns] = samples
    return sliding_window_view(padded, before + STEP + after, axis=1)[:, ::STEP].copy()


def _few_at_a_time(samples: Floats, lags: int) -> list[slice]:
    count, ns = samples.shape
    return cuts(count, 1 + CACHED // ((ns // STEP + STEP) * (lags + STEP)))


def autocorrelation(samples: Floats, lags: int) -> Floats:
    """r[lag] = sum over t of x[t] x[t + lag]."""
    r, used = np.zeros((len(samples), lags), np.float32), min(lags, samples.shape[1])
    for some in _few_at_a_time(samples, used):
        rows = _rows(samples[some], 0, used - 1)
        products = rows[:, :, :STEP].transpose(0, 2, 1) @ rows
        trace, down, along = products.strides
        diagonals = as_strided(products, (STEP, len(rows), used), (down + along, trace, along))
        r[some, :used] = np.add.reduce(diagonals)
    return r


def convolved(samples: Floats, filters: Floats) -> Floats:
    """y[t] = sum over lag of f[lag] x[t - lag], as long as x."""
    ns = samples.shape[1]
    result, lags = np.empty_like(samples), min(filters.shape[1], ns)
    padded = np.zeros((len(filters), lags + 2 * (STEP - 1)), np.float32)
    padded[:, STEP - 1 : STEP - 1 + lags] = filters[:, :lags]
    toeplitz = sliding_window_view(padded, STEP, axis=1)[:, ::-1]
    for some in _few_at_a_time(samples, lags):
        products = _rows(samples[some], lags - 1, 0) @ toeplitz[some].copy()
        result[some] = products.reshape(len(products), -1)[:, :ns]
    return result
