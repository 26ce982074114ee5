"""The propagator's arithmetic in numpy: flat pieces that stay in the cache, with no temporaries."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, cuts
from tkdsu.apps.builtin.waves.grid import Tilt, aligned
from tkdsu.apps.builtin.waves.stencil import REACH

Indices = NDArray[np.intp]
PIECE = 48 << 10  # cells
GAINS_FROM_THREADS = False  # each call is so short that threads mostly wait for Python's lock


def advance(
    now: Floats,
    before: Floats,
    stiffness: Floats,
    keep: Floats,
    height: int,
    along_x: Floats,
    along_z: Floats,
    tilt: tuple[Floats, ...] | None,
    cells: Indices,
    points: Indices,
    weights: Floats,
    starts: Indices,
    series: Floats,
    rows: int,
    first: int,
    end: int,
    first_moves: int,
    end_moves: int,
) -> None:
    """A step for each row of `series`. Each overwrites the older of the two fields.

    The arguments after those are a Medium, a Tilt, Taps, the series, the rows that matter and a
    ColumnRange. Whole columns are one flat piece, so here it is quicker to update all their rows.
    """
    shifts = [shift for k in range(REACH, 0, -1) for shift in (k * height, k)]
    laplacian = _Difference(shifts, np.column_stack([along_x, along_z])[:0:-1].ravel(), np.add)
    tilted = _Tilted(Tilt(*tilt), laplacian, height) if tilt else None
    room, size = aligned(PIECE), len(keep)
    for values in series:
        for a in range(first * height, end * height, PIECE):
            b = min(a + PIECE, end * height)
            if tilted:
                forces = tilted.forces(now[:size], now[size:], a, b)
            else:
                forces = [laplacian(now, a, b, room)]
                forces[0] += now[a:b]
            for field, total in enumerate(forces):
                part = slice(field * size + a, field * size + b)
                older = before[part]
                total *= stiffness[a:b]
                total += now[part]
                total -= older
                total *= keep[a:b]
                older += total
        taps = slice(starts[first], starts[end])
        np.add.at(before, cells[taps], weights[taps] * values[points[taps]])
        now, before = before, now
        first, end = first + first_moves, end + end_moves


class _Difference:
    """The weighted sum of the cells at these distances ahead, plus or minus those behind.

    It uses Horner's rule: add the neighbours of one weight, and scale the sum by that weight over
    the next. With square cells, x and z share a weight and so a scaling.
    """

    def __init__(self, shifts: list[int], weights: Floats, behind: np.ufunc) -> None:
        ratios = weights / np.r_[weights[1:], 1]
        self._scales = [None if ratio == 1 else np.array(ratio, "f4") for ratio in ratios]
        self._shifts, self._behind = shifts, behind

    def __call__(self, u: Floats, a: int, b: int, room: Floats) -> Floats:
        total = room[: b - a]
        for shift, scale in zip(self._shifts, self._scales, strict=True):
            ahead, behind = u[a + shift : b + shift], u[a - shift : b - shift]
            if shift == self._shifts[0]:
                self._behind(ahead, behind, total)
            else:
                total += ahead
                self._behind(total, behind, total)
            if scale is not None:
                total *= scale
        return total


class _Tilted:
    """The operators of anisotropy.py, over the Laplacian's central weight."""

    def __init__(self, tilt: Tilt, laplacian: _Difference, height: int) -> None:
        self._tilt, self._laplacian, self._halo = tilt, laplacian, REACH * height
        distances = range(REACH, 0, -1)
        self._dx = _Difference([k * height for k in distances], tilt.slope_x[:0:-1], np.subtract)
        self._dz = _Difference(list(distances), tilt.slope_z[:0:-1], np.subtract)
        self._rooms = [aligned(PIECE + 4 * self._halo) for _ in range(7)]

    def forces(self, u: Floats, r: Floats, a: int, b: int) -> list[Floats]:
        """What takes the Laplacian's place for u and for r, in the cells from a to b."""
        tilt, wide = self._tilt, slice(a - 2 * self._halo, b + 2 * self._halo)
        p = np.multiply(tilt.s[wide], u[wide], self._rooms[0][: wide.stop - wide.start])
        p += r[wide]
        across = self._half(p, a, b, np.add, self._rooms[1])
        along = self._half(u[wide], a, b, np.subtract, self._rooms[2])
        along += np.multiply(across, tilt.s[a:b], p[: b - a])
        across *= tilt.anellipticity[a:b]
        return [along, across]

    def _half(self, u: Floats, a: int, b: int, sign: np.ufunc, room: Floats) -> Floats:
        """H u if `sign` adds, and V u if it subtracts. `u` begins two halos before cell a."""
        halo, count, rooms = self._halo, b - a, self._rooms[3:]
        cos, sin = self._tilt.cos_2t[a - halo : b + halo], self._tilt.sin_2t[a - halo : b + halo]
        ux = self._dx(u, halo, count + 3 * halo, rooms[0])
        uz = self._dz(u, halo, count + 3 * halo, rooms[1])
        flux_x = np.multiply(sin, uz, rooms[2][: len(ux)])
        flux_x -= np.multiply(cos, ux, rooms[3][: len(ux)])
        ux *= sin
        flux_z = np.add(np.multiply(cos, uz, uz), ux, uz)
        total = self._laplacian(u, 2 * halo, 2 * halo + count, room)
        total += u[2 * halo : 2 * halo + count]
        sign(total, self._dx(flux_x, halo, halo + count, rooms[0]), total)
        sign(total, self._dz(flux_z, halo, halo + count, rooms[0]), total)
        total *= np.float32(0.5)
        return total


def correlate(total: Floats, one: Floats, other: Floats, top: int) -> None:
    """Add the product of two fields to the top of `total`. `other` begins at its row `top`."""
    rows = one.shape[1]
    for part in cuts(len(one), 1 + PIECE // rows):
        total[part, :rows] += one[part] * other[part, top : top + rows]
