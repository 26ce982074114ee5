"""Hermitian Toeplitz systems, many at once. Each is given by its top row, in one row of `top`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import fastest_length

Array = NDArray[Any]
SETTLED = 1e-6  # the squared gradient at which SU stops, whatever the scale of the data


def multiplier(top: Array) -> Callable[[Array], Array]:
    """A function that multiplies each row by its matrix, which is a convolution."""
    count = top.shape[1]
    n = fastest_length(2 * count)
    column = np.zeros((len(top), n), top.dtype)
    column[:, :count], column[:, n - count + 1 :] = top.conj(), top[:, :0:-1]
    response = np.fft.fft(column).real * n

    def times(vectors: Array) -> Array:
        return np.fft.ifft(np.fft.fft(vectors, n, norm="forward") * response)[:, :count]

    return times


def levinson(top: Array, known: Array) -> Array:
    """The exact solutions, by Levinson's recursion."""
    left, known = top.T.conj().copy(), known.T  # lags run down the columns
    x, spiker = np.zeros((2, *left.shape), left.dtype)
    power, spiker[0] = left[0].real, 1
    for i in range(len(x)):
        reflection = (spiker[:i] * left[i:0:-1]).sum(axis=0) / power
        spiker[: i + 1] -= reflection * spiker[i::-1].conj()
        power = power * (1 - abs(reflection) ** 2)
        miss = known[i] - (x[:i] * left[i:0:-1]).sum(axis=0)
        x[: i + 1] += miss / power * spiker[i::-1].conj()
    return np.asarray(x.T)


def conjugate_gradients(top: Array, known: Array, steps: int) -> Array:
    """Rough solutions, from a few steps on the normal equations."""
    times = multiplier(top.astype(complex))  # in single precision, squares of loud data overflow

    def power(vectors: Array) -> Array:
        return np.asarray((abs(vectors) ** 2).sum(axis=1, keepdims=True))

    x, miss = np.zeros(known.shape, complex), known.astype(complex)
    direction = times(miss)
    slope = power(direction)
    going, close_enough = slope > 0, 1e-12 * known.shape[1] * power(miss)
    for step in range(steps):
        change = times(direction)
        length = np.where(going, slope / power(change), 0)
        x += length * direction
        miss -= length * change
        gradient = times(miss)
        before, slope = slope, power(gradient)
        going &= slope >= SETTLED
        if step:
            going &= power(miss) >= close_enough
        direction = gradient + np.where(going, slope / before, 0) * direction
    return x
