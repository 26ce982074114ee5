"""The functions of numpy_kernels.py as loops, which numba compiles once and keeps on disk."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numba_cache import compiled
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.grid import LINE

Indices = NDArray[np.intp]
Weights = tuple[np.float32, ...]
ONE = np.uint64(1)
GAINS_FROM_THREADS = True
REACH = 4  # the loops below are written out for it
BAND = 16  # columns that are updated at a time
RESTART = 64  # cells that could be updated in the time that it takes to begin a run of them
TILTED_BAND = 32  # more, since each band works out fluxes beyond its ends


@compiled
def _four(weights: Floats) -> Weights:
    """As numbers, which stay in registers while an array would be read again for each cell."""
    return weights[1], weights[2], weights[3], weights[4]


@compiled
def _neighbours(u: Floats, i: np.uint64, step: np.uint64, weights: Weights) -> np.float32:
    """The weighted sum of the cells on both sides of cell i."""
    # Unsigned indices cannot count from the end, which lets the loops be made of vectors.
    two, three, four = np.uint64(2) * step, np.uint64(3) * step, np.uint64(4) * step
    return np.float32(
        weights[0] * (u[i - step] + u[i + step])
        + weights[1] * (u[i - two] + u[i + two])
        + weights[2] * (u[i - three] + u[i + three])
        + weights[3] * (u[i - four] + u[i + four])
    )


@compiled
def _slope(u: Floats, i: np.uint64, step: np.uint64, weights: Weights) -> np.float32:
    two, three, four = np.uint64(2) * step, np.uint64(3) * step, np.uint64(4) * step
    return np.float32(
        weights[0] * (u[i + step] - u[i - step])
        + weights[1] * (u[i + two] - u[i - two])
        + weights[2] * (u[i + three] - u[i - three])
        + weights[3] * (u[i + four] - u[i - four])
    )


@compiled
def _update(
    now: Floats,
    before: Floats,
    stiffness: Floats,
    keep: Floats,
    height: int,
    along_x: Floats,
    along_z: Floats,
    rows: int,
    first: int,
    end: int,
) -> None:
    h, x, z = np.uint64(height), _four(along_x), _four(along_z)
    stride = height
    if rows + RESTART >= height:  # whole columns are one run
        stride = rows = (end - first) * height
    for top in range(first * height, end * height, stride):
        for n in range(np.uint64(rows)):
            i = n + np.uint64(top)
            laplacian = now[i] + _neighbours(now, i, h, x) + _neighbours(now, i, ONE, z)
            before[i] += keep[i] * (now[i] - before[i] + stiffness[i] * laplacian)


@compiled
def _fluxes(
    u: Floats,
    cos: Floats,
    sin: Floats,
    flux_x: Floats,
    flux_z: Floats,
    height: int,
    slope_x: Floats,
    slope_z: Floats,
) -> None:
    """The two brackets of anisotropy.py's M. `u` begins REACH columns before the others."""
    h, x, z = np.uint64(height), _four(slope_x), _four(slope_z)
    for n in range(np.uint64(len(cos))):
        i = n + np.uint64(REACH) * h
        ux, uz = _slope(u, i, h, x), _slope(u, i, ONE, z)
        c, s = cos[n], sin[n]
        flux_x[n] = s * uz - c * ux
        flux_z[n] = c * uz + s * ux


@compiled
def _divergence(
    flux_x: Floats, flux_z: Floats, total: Floats, height: int, slope_x: Floats, slope_z: Floats
) -> None:
    """The fluxes begin REACH columns before `total`."""
    h, x, z = np.uint64(height), _four(slope_x), _four(slope_z)
    for n in range(np.uint64(len(total))):
        i = n + np.uint64(REACH) * h
        total[n] = _slope(flux_x, i, h, x) + _slope(flux_z, i, ONE, z)


@compiled
def _mean_with_laplacian(
    u: Floats, total: Floats, sign: np.float32, height: int, along_x: Floats, along_z: Floats
) -> None:
    """Makes H u or V u of a divergence. `u` begins REACH columns before `total`."""
    h, x, z = np.uint64(height), _four(along_x), _four(along_z)
    for n in range(np.uint64(len(total))):
        i = n + np.uint64(REACH) * h
        laplacian = u[i] + _neighbours(u, i, h, x) + _neighbours(u, i, ONE, z)
        total[n] = np.float32(0.5) * (laplacian + sign * total[n])


@compiled
def _update_tilted(
    now: Floats,
    before: Floats,
    stiffness: Floats,
    keep: Floats,
    height: int,
    along_x: Floats,
    along_z: Floats,
    tilt: tuple[Floats, ...],
    rooms: Floats,
    first: int,
    end: int,
) -> None:
    cos, sin, s, anellipticity, slope_x, slope_z = tilt
    a, b, halo, size = first * height, end * height, REACH * height, len(keep)
    wide, near, inner = slice(a - 2 * halo, b + 2 * halo), slice(a - halo, b + halo), slice(a, b)
    p, flux_x, flux_z = rooms[0], rooms[1], rooms[2]
    across, along = rooms[3][: b - a], rooms[4][: b - a]
    u, r, factor = now[wide], now[size:][wide], s[wide]
    for i in range(len(u)):
        p[i] = factor[i] * u[i] + r[i]
    for field, total, sign in ((p, across, np.float32(1)), (u, along, np.float32(-1))):
        _fluxes(field, cos[near], sin[near], flux_x, flux_z, height, slope_x, slope_z)
        _divergence(flux_x, flux_z, total, height, slope_x, slope_z)
        _mean_with_laplacian(field[halo:], total, sign, height, along_x, along_z)
    keep, stiffness = keep[inner], stiffness[inner]
    u, older, factor = now[inner], before[inner], s[inner]
    for i in range(len(u)):
        older[i] += keep[i] * (u[i] - older[i] + stiffness[i] * (factor[i] * across[i] + along[i]))
    r, older, factor = now[size:][inner], before[size:][inner], anellipticity[inner]
    for i in range(len(r)):
        older[i] += keep[i] * (r[i] - older[i] + stiffness[i] * (factor[i] * across[i]))


@compiled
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
    """All the steps cross the grid together, each as far behind the one before as it looks, so
    that a column is fetched from memory once for all of them."""
    steps, reach, band = len(series), REACH, BAND
    if tilt is not None:
        reach, band = 2 * REACH, TILTED_BAND
        room = np.empty(5 * (band + 2 * reach) * height + LINE, np.float32)
        rooms = room[-(np.int64(room.ctypes.data) // 4) % LINE :][: len(room) - LINE].reshape(5, -1)
    for front in range(first, end + 2 * reach * steps, band):
        for step in range(steps):
            a = max(front - step * reach, first + step * first_moves)
            b = min(front - step * reach + band, end + step * end_moves)
            if a < b:
                newer, older = (before, now) if step % 2 else (now, before)
                if tilt is None:
                    _update(newer, older, stiffness, keep, height, along_x, along_z, rows, a, b)
                else:
                    _update_tilted(
                        newer, older, stiffness, keep, height, along_x, along_z, tilt, rooms, a, b
                    )
                for tap in range(starts[a], starts[b]):
                    older[cells[tap]] += weights[tap] * series[step, points[tap]]


@compiled
def correlate(total: Floats, one: Floats, other: Floats, top: int) -> None:
    for x in range(len(one)):
        sums, ones, others = total[x], one[x], other[x, top:]
        for z in range(len(ones)):
            sums[z] += ones[z] * others[z]
