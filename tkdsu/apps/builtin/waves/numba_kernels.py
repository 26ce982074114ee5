"""The functions of numpy_kernels.py as loops, which numba compiles once and keeps on disk."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numba_cache import compiled
from tkdsu.apps.builtin.numerics import Floats

Indices = NDArray[np.intp]
REACH = 4  # the loop below is written out for it
BAND = 16  # columns that are updated at a time


@compiled
def _update(
    now: Floats,
    before: Floats,
    stiffness: Floats,
    keep: Floats,
    height: int,
    along_x: Floats,
    along_z: Floats,
    first: int,
    end: int,
) -> None:
    # Unsigned indices cannot count from the end, which lets the loop be made of vectors.
    i1, i2, i3, i4 = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    h = np.uint64(height)
    x1, x2, x3, x4 = along_x[1], along_x[2], along_x[3], along_x[4]
    z1, z2, z3, z4 = along_z[1], along_z[2], along_z[3], along_z[4]
    for i in range(np.uint64(first * height), np.uint64(end * height)):
        across = (
            now[i]
            + x1 * (now[i - h] + now[i + h])
            + x2 * (now[i - i2 * h] + now[i + i2 * h])
            + x3 * (now[i - i3 * h] + now[i + i3 * h])
            + x4 * (now[i - i4 * h] + now[i + i4 * h])
        )
        down = (
            z1 * (now[i - i1] + now[i + i1])
            + z2 * (now[i - i2] + now[i + i2])
            + z3 * (now[i - i3] + now[i + i3])
            + z4 * (now[i - i4] + now[i + i4])
        )
        before[i] += keep[i] * (now[i] - before[i] + stiffness[i] * (across + down))


@compiled
def advance(
    now: Floats,
    before: Floats,
    stiffness: Floats,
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
    """All the steps cross the grid together, each REACH columns behind the one before, so that
    a column is fetched from memory once for all of them."""
    steps = len(series)
    for front in range(first, end + 2 * REACH * steps, BAND):
        for step in range(steps):
            a = max(front - step * REACH, first + step * first_moves)
            b = min(front - step * REACH + BAND, end + step * end_moves)
            if a < b:
                newer, older = (before, now) if step % 2 else (now, before)
                _update(newer, older, stiffness, keep, height, along_x, along_z, a, b)
                for tap in range(starts[a], starts[b]):
                    older[cells[tap]] += weights[tap] * series[step, points[tap]]


@compiled
def correlate(total: Floats, one: Floats, other: Floats, top: int) -> None:
    for x in range(len(total)):
        sums, ones, others = total[x], one[x], other[x, top:]
        for z in range(len(sums)):
            sums[z] += ones[z] * others[z]
