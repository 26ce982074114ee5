"""Samples between samples, by 8-point sincs. Traces are zero beyond their ends."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, sinc_weights

BITS = 9
FRACTIONS = 2**BITS  # of a sample, for which weights are tabulated
_table = functools.cache(sinc_weights)


def taps(positions: NDArray[Any]) -> tuple[NDArray[np.intp], Floats]:
    """For positions in samples: the first of the eight that give each, and their weights."""
    whole, fraction = np.divmod(np.rint(positions * FRACTIONS).astype(np.intp), FRACTIONS)
    return whole - 3, np.asarray(_table(FRACTIONS).take(fraction, axis=0))


def resampler(positions: NDArray[Any], ns: int) -> Callable[[Floats], Floats]:
    """A function that takes every trace of `ns` samples at the same positions."""
    first, weights = taps(positions.clip(-5, ns + 4))
    rows = first[:, None] + np.arange(8, 16)

    def resample(samples: Floats) -> Floats:
        # With the traces side by side, each tap is a whole row. Sixteen at least, so that numpy
        # sums in the same order however few there are.
        padded = np.zeros((ns + 17, len(samples) + -len(samples) % 16), np.float32)
        padded[8:-9, : len(samples)] = samples.T
        result = np.empty((len(rows), padded.shape[1]), np.float32)
        step = 1 + (1 << 14) // padded.shape[1]  # few enough for the cache
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            np.einsum("ot,otx->ox", weights[part], padded.take(rows[part], 0), out=result[part])
        return result.T[: len(samples)]

    return resample


@functools.cache
def _weights_in_fours() -> NDArray[np.complex128]:
    """The early taps and the late ones for each fraction, with every second weight negated."""
    return _table(FRACTIONS).view(np.complex64).conj().view(np.complex128).T.copy()


def each_at(rows: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """Each row, real or complex, at the positions in its own row, which may be broadcast.

    Fetching a complex128 costs little more than fetching a float, so taps are fetched in fours.
    They are multiplied in pairs: with conjugate weights, the real part is the sum of two products.
    """
    if np.iscomplexobj(rows):
        real, imaginary = each_at(np.stack([rows.real, rows.imag]), positions)
        return np.asarray(real + np.complex64(1j) * imaginary)
    *shape, ns = rows.shape
    steps = positions.clip(-4, ns + 3)
    steps *= FRACTIONS
    whole = np.rint(steps, out=steps).astype(np.intp)
    fraction = whole & (FRACTIONS - 1)
    whole >>= BITS
    padded = np.zeros((*shape, ns + 15), np.float32)
    padded[..., 7:-8] = rows
    fours: NDArray[Any] = np.ndarray(padded.size - 3, np.complex128, padded, strides=4).copy()
    first = whole + np.arange(4, padded.size, ns + 15).reshape(*shape, 1)
    terms, late = (fours[i:].take(first, mode="clip").view(np.complex64) for i in (0, 4))
    for part, weights in zip((terms, late), _weights_in_fours(), strict=True):
        part *= weights.take(fraction, mode="clip").view(np.complex64)
    terms += late
    return np.asarray(terms.real[..., ::2] + terms.real[..., 1::2])


def shift(samples: Floats, lags: NDArray[Any]) -> None:
    """Move each trace earlier by its own number of samples, in place."""
    ns = samples.shape[1]
    firsts, weights = taps(lags.clip(-ns - 5, ns + 4))
    padded = np.zeros(3 * ns + 17, np.float32)
    middle = padded[ns + 8 : 2 * ns + 8]
    for trace, first, sinc in zip(samples, (firsts + ns + 8).tolist(), weights, strict=True):
        middle[:] = trace
        trace[:] = np.correlate(padded[first : first + ns + 7], sinc)
