"""The propagator's arithmetic in numpy: flat pieces that stay in the cache, with no temporaries."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, cuts
from tkdsu.apps.builtin.waves.grid import REACH, aligned

Indices = NDArray[np.intp]
PIECE = 48 << 10  # cells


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
    """A step for each row of `series`. Each overwrites the older of the two fields.

    The arguments after those are a Medium, Taps, the series and a ColumnRange.
    """
    # Horner's rule, from the outside in: add the neighbours of one weight, and scale the sum by
    # that weight over the next. With square cells, x and z share a weight and so a scaling.
    shifts = [shift for k in range(REACH, 0, -1) for shift in (k * height, k)]
    shares = np.column_stack([along_x, along_z])[:0:-1].ravel()
    scales = [
        None if ratio == 1 else np.array(ratio, "f4") for ratio in shares / np.r_[shares[1:], 1]
    ]
    (farthest, first_scale), *others = zip(shifts, scales, strict=True)
    room = aligned(PIECE)
    for values in series:
        for a in range(first * height, end * height, PIECE):
            b = min(a + PIECE, end * height)
            total, middle, older = room[: b - a], now[a:b], before[a:b]
            np.add(now[a - farthest : b - farthest], now[a + farthest : b + farthest], total)
            if first_scale is not None:
                total *= first_scale
            for shift, scale in others:
                total += now[a - shift : b - shift]
                total += now[a + shift : b + shift]
                if scale is not None:
                    total *= scale
            total += middle
            total *= stiffness[a:b]
            total += middle
            total -= older
            total *= keep[a:b]
            older += total
        taps = slice(starts[first], starts[end])
        np.add.at(before, cells[taps], weights[taps] * values[points[taps]])
        now, before = before, now
        first, end = first + first_moves, end + end_moves


def correlate(total: Floats, one: Floats, other: Floats, top: int) -> None:
    """Add the product of two fields to `total`. Of `other`, rows from `top` on are used."""
    rows = slice(top, top + total.shape[1])
    for part in cuts(len(total), 1 + PIECE // total.shape[1]):
        total[part] += one[part] * other[part, rows]
