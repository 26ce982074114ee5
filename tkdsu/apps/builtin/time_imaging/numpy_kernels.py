"""The sum along diffraction curves. A change to the arithmetic goes in numba_kernels.py too.

Distances are in cdps, and times in samples of the integrated traces.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats


class Operator(NamedTuple):
    """What is the same for all traces."""

    half_times: Floats  # the one-way vertical time of each output sample
    per_aperture: np.float32  # 1 / (the greatest distance to a midpoint, over depth)
    per_offset: np.float32  # 1 / (the greatest half offset, over depth)
    per_taper: np.float32  # 1 / (the share of those limits in which weights fall to 0)
    antialias: np.float32
    widest: np.float32  # the greatest half width of a triangle filter


class Sources(NamedTuple):
    """The traces that add to a tile of the image."""

    integrals: NDArray[np.float64]  # each trace summed twice, and padded by twice `widest`
    starts: Floats  # the time of each row's first value
    half_offsets: Floats
    distances: Floats  # (traces, cdps): from the trace's midpoint to each of the tile's cdps
    firsts: NDArray[np.intp]  # (traces, cdps): the first output sample that it can reach there
    ends: NDArray[np.intp]  # and the one after the last


def add(tile: Floats, slowness: Floats, operator: Operator, sources: Sources) -> None:
    """`tile` and `slowness` have a row for each cdp."""
    widest = operator.widest
    per_depth = slowness / operator.half_times
    for integral, start, half_offset, distances, firsts, ends in zip(*sources, strict=True):
        if not len(reached := np.flatnonzero(firsts < ends)):
            continue
        cdps = slice(reached[0], reached[-1] + 1)
        samples = slice(firsts[cdps].min(), ends[cdps].max())
        s, distance = slowness[cdps, samples].copy(), distances[cdps, None]
        vertical2 = operator.half_times[samples] ** 2

        # In place where that is as clear, since new arrays cost as much as the arithmetic.
        to_source, to_receiver = s * (distance - half_offset), s * (distance + half_offset)
        down, up = np.square(to_source), np.square(to_receiver)
        for time, sine in ((down, to_source), (up, to_receiver)):
            time += vertical2
            sine /= np.sqrt(time, out=time)
        arrival = np.add(down, up, out=down)
        arrival += np.float32(0.5) - start
        np.clip(arrival, widest, len(integral) - 1 - widest, out=arrival)

        # The triangle's half width is the step in time from one trace to the next.
        width = np.abs(np.add(to_source, to_receiver, out=up), out=up)
        width *= np.multiply(s, operator.antialias, out=s)
        np.ceil(np.clip(width, 1, widest, out=width), out=width)

        limit = np.maximum(abs(distance) * operator.per_aperture, half_offset * operator.per_offset)
        weight = per_depth[cdps, samples] * (-limit * operator.per_taper)
        weight += operator.per_taper
        np.clip(weight, 0, 1, out=weight)
        at, step = arrival.astype(np.intp), width.astype(np.intp)
        weight /= np.square(width, out=width)

        centre = integral.take(at, mode="wrap")  # the quickest mode; nothing lies outside
        total = integral.take(at - step, mode="wrap")
        total += integral.take(np.add(at, step, out=at), mode="wrap")
        total -= np.add(centre, centre, out=centre)
        weight *= total.astype(np.float32)
        tile[cdps, samples] += weight
