"""Curves through given points, and smoothing by damped least squares."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.params import need

Array = NDArray[Any]


def curve(method: str, xs: ArrayLike, ys: ArrayLike, at: ArrayLike, name: str) -> Array:
    """y at these places. Beyond the ends a linear curve is flat, and a cubic one carries on.

    `method` is linear, mono, akima or spline; `name` says what the xs are, for an error.
    `ys` may have a column for each of several curves.
    """
    x, y, places = (np.asarray(each, float) for each in (xs, ys, at))
    if x[0] > x[-1]:
        x, y = x[::-1], y[::-1]
    widths = np.diff(x)
    need((widths >= 0).all(), f"{name} must be in order")
    if method == "linear" or len(x) == 1:
        return np.asarray(np.apply_along_axis(lambda one: np.interp(places, x, one), 0, y))
    need(widths.all(), f"{name} must all differ, for a cubic curve")
    i = np.clip(np.searchsorted(x, places, "right") - 1, 0, len(x) - 2)
    if y.ndim == 2:
        x, places, widths = x[:, None], places[:, None], widths[:, None]
    chords = np.diff(y, axis=0) / widths
    slopes = _SLOPES[method](widths, chords) if len(x) > 2 else chords.repeat(2, axis=0)
    part = (places - x[i]) / widths[i]
    left, right = slopes[i] - chords[i], slopes[i + 1] - chords[i]
    bend = (1 - part) * (left * (1 - part) - right * part)
    return np.asarray(y[i] + (places - x[i]) * (chords[i] + bend))


def _end_slopes(widths: Array, chords: Array) -> list[Array]:
    """Those of parabolas through the three outer points, limited so as not to overshoot."""
    ends = []
    for outer, inner in ((0, 1), (-1, -2)):
        share = widths[outer] / (widths[outer] + widths[inner])
        slope = chords[outer] + share * (chords[outer] - chords[inner])
        limit = 3 * chords[outer]
        ends.append(np.clip(slope, np.minimum(limit, 0), np.maximum(limit, 0)))
    return ends


def _monotonic(widths: Array, chords: Array) -> Array:
    """Fritsch and Butland's weighted harmonic mean of the chords, and 0 where the data turn."""
    before, after = chords[:-1], chords[1:]
    weight = (1 + widths[:-1] / (widths[:-1] + widths[1:])) / 3
    means = before * after / (weight * before + (1 - weight) * after)
    first, last = _end_slopes(widths, chords)
    return np.array([first, *np.where(before * after > 0, means, 0), last])


def _akima(widths: Array, chords: Array) -> Array:
    """Each chord counts by how sharply the data turn on the point's other side."""
    columns = [(0, 0)] * (chords.ndim - 1)
    turns = np.pad(abs(np.diff(chords, axis=0)), [(2, 2), *columns], "edge")
    chords = np.pad(chords, [(1, 1), *columns], "reflect", reflect_type="odd")
    total = turns[:-2] + turns[2:]
    weight = np.where(total > 0, turns[2:] / total, 0.5)
    return np.asarray(weight * chords[:-1] + (1 - weight) * chords[1:])


def _spline(widths: Array, chords: Array) -> Array:
    """The slopes that make the curvature continuous."""
    share = widths[1:] / (widths[:-1] + widths[1:])
    first, last = _end_slopes(widths, chords)
    known = np.array([2 * first, *3 * (share * chords[:-1] + (1 - share) * chords[1:]), 2 * last])
    return _solve(np.append(share, 0), np.full(len(known), 2.0), np.append(0, 1 - share), known)


_SLOPES = {"mono": _monotonic, "akima": _akima, "spline": _spline}


def _solve(below: Array, diagonal: Array, above: Array, x: Array) -> Array:
    """Solve tridiagonal systems along the first axis, overwriting `diagonal` and `x`."""
    for i in range(1, len(x)):
        factor = below[i - 1] / diagonal[i - 1]
        diagonal[i] -= factor * above[i - 1]
        x[i] -= factor * x[i - 1]
    x[-1] /= diagonal[-1]
    for i in reversed(range(len(x) - 1)):
        x[i] = (x[i] - above[i] * x[i + 1]) / diagonal[i]
    return x


def damped(values: Array, stiffness: ArrayLike, keep_first: bool = False) -> Array:
    """The u that minimises the sum of (u - values)^2 + stiffness * diff(u)^2 along the first axis.

    `stiffness` is one number, or one for each difference.
    """
    links = np.asarray(stiffness, values.dtype)
    if not links.ndim:
        links = np.full(len(values) - 1, links)
    diagonal = np.ones((len(values), *links.shape[1:]), values.dtype)
    diagonal[:-1] += links
    diagonal[1:] += links
    below = above = -links
    if keep_first:
        above = above.copy()
        diagonal[0], above[:1] = 1, 0
    return _solve(below, diagonal, above, values.copy())


def smoothed(values: Array, length: float) -> Array:
    """SU's smooth=1: two damped passes along the first axis, with `length` in samples."""
    stiffness = (length / 5.19) ** 2 / 2
    return damped(damped(values, stiffness), stiffness)
