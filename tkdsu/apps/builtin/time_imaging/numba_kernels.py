"""The sum of numpy_kernels.py as loops, which numba compiles once and keeps on disk."""

from __future__ import annotations

import numpy as np

from tkdsu.apps.builtin.numba_cache import compiled
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.time_imaging.numpy_kernels import Operator, Sources


@compiled
def add(tile: Floats, slowness: Floats, operator: Operator, sources: Sources) -> None:
    half_times, per_aperture, per_offset, per_taper, antialias, widest = operator
    integrals, starts, half_offsets, distances, firsts, ends = sources
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    latest = np.float32(integrals.shape[1] - 1) - widest
    places, steps = np.empty(tile.shape[1], np.int32), np.empty(tile.shape[1], np.int32)
    weights = np.empty(tile.shape[1], np.float32)
    per_depths = slowness / half_times
    for trace in range(len(integrals)):
        integral, half_offset, shift = integrals[trace], half_offsets[trace], half - starts[trace]
        for cdp in range(len(tile)):
            distance, first, end = distances[trace, cdp], firsts[trace, cdp], ends[trace, cdp]
            limit = max(abs(distance) * per_aperture, half_offset * per_offset) * per_taper
            s, per_depth = slowness[cdp, first:end], per_depths[cdp, first:end]
            vertical, image = half_times[first:end], tile[cdp, first:end]
            # The square roots have a loop of their own, which can then be made of vectors.
            # The test for 0 in a plain / would prevent that.
            for i in range(end - first):
                to_source = s[i] * (distance - half_offset)
                to_receiver = s[i] * (distance + half_offset)
                down = np.sqrt(to_source * to_source + vertical[i] * vertical[i])
                up = np.sqrt(to_receiver * to_receiver + vertical[i] * vertical[i])
                sines = np.divide(abs(to_source * up + to_receiver * down), down * up)
                width = np.ceil(min(max(sines * s[i] * antialias, one), widest))
                places[i] = np.int32(min(max(down + up + shift, widest), latest))
                steps[i] = np.int32(width)
                taper = min(max(per_taper - per_depth[i] * limit, zero), one)
                weights[i] = np.divide(taper, width * width)
            for i in range(end - first):
                at, step = np.uint32(places[i]), np.uint32(steps[i])
                total = integral[at - step] + integral[at + step] - 2 * integral[at]
                image[i] += weights[i] * np.float32(total)
