"""The propagator's arithmetic in numpy: flat pieces that stay in the cache, with no temporaries."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.grid import REACH, aligned

Indices = NDArray[np.intp]
PIECE = 1 << 15  # cells


def advance(
    now: Floats,
    before: Floats,
    courant: Floats,
    keep: Floats,
    height: int,
    along_x: Floats,
    along_z: Floats,
    cells: Indices,
    points: Indices,
    weights: Floats,
    starts: Indices,
    series: Floats,
    first: int,
    end: int,
    first_moves: int,
    end_moves: int,
) -> None:
    """A step for each row of `series`. Each overwrites the older of the two fields.

    The arguments after those are a Medium, Taps, the series and a Span.
    """
    room, square = aligned(2 * PIECE).reshape(2, -1), along_x[1] == along_z[1]
    for values in series:
        for a in range(first * height, end * height, PIECE):
            b = min(a + PIECE, end * height)
            total, term = room[:, : b - a]
            np.multiply(now[a:b], along_x[0] + along_z[0], total)
            for k in range(1, REACH + 1):
                far = k * height
                np.add(now[a - far : b - far], now[a + far : b + far], term)
                if not square:
                    term *= along_x[k] / along_z[k]
                term += now[a - k : b - k]
                term += now[a + k : b + k]
                term *= along_z[k]
                total += term
            total *= courant[a:b]
            np.subtract(now[a:b], before[a:b], term)
            total += term
            total += term
            total *= keep[a:b]
            before[a:b] += total
        taps = slice(starts[first], starts[end])
        np.add.at(before, cells[taps], weights[taps] * values[points[taps]])
        now, before = before, now
        first, end = first + first_moves, end + end_moves


def correlate(total: Floats, one: Floats, other: Floats) -> None:
    """Add the product of two flat fields to `total`."""
    for a in range(0, len(total), PIECE):
        total[a : a + PIECE] += one[a : a + PIECE] * other[a : a + PIECE]
