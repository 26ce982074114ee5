"""Normal moveout, t^2 = t0^2 + (offset/v)^2: correcting for it."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics, sinc
from tkdsu.apps.builtin.numerics import Floats, positive
from tkdsu.apps.header_values import delay, interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.disk import replacing
from tkdsu.traces.block import Block, headers_of
from tkdsu.traces.gathers import Boundaries

CACHED = 31_000  # samples at once: few enough for the cache


def timing(header: np.void) -> tuple[np.float32, np.float32]:
    """The sample interval and the first sample's time, in seconds."""
    return np.float32(interval(header)), np.float32(delay(header))


class VelocityField:
    """The stacking velocity at every cdp and time, from sunmo's cdp=, tnmo= and vnmo=."""

    def __init__(self, p: Values) -> None:
        cdps, times = p.get("cdp", [0]), p.tnmo or [[0]]
        need(
            len(cdps) == len(times) == len(p.vnmo),
            "give one vnmo= and one tnmo= for each value in cdp=, or one pair with no cdp=",
        )
        need(len(set(cdps)) == len(cdps), "a value is repeated in cdp=")
        in_order = sorted(zip(cdps, times, p.vnmo, strict=True))
        self.cdps, self.times, self.velocities = zip(*in_order, strict=True)
        for picks in zip(self.times, self.velocities, strict=True):
            numerics.check_picks("nmo", *picks)

    def sloths(self, cdp: NDArray[Any], t0: NDArray[Any]) -> Floats:
        """1/v^2 at these times, with a row for each of these cdps."""
        at = np.interp(cdp, self.cdps, range(len(self.cdps)))
        used, row = np.unique(np.append(np.floor(at), np.ceil(at)), return_inverse=True)
        v = [np.interp(t0, self.times[i], self.velocities[i]) for i in used.astype(int)]
        left, right = (1 / np.array(v, np.float32) ** 2)[row.reshape(2, -1)]
        return np.asarray(left + (at % 1).astype(np.float32)[:, None] * (right - left))


def sunmo(p: Values, traces: Traces) -> Output:
    positive(p, "smute")
    need(traces.ns > 1, "traces of one sample have no moveout")
    field = VelocityField(p)
    cdps, sample = field.cdps, np.arange(traces.ns, dtype=np.float32)

    def sloths(cdp: NDArray[Any], dt: np.float32, ft: np.float32) -> Floats:
        return field.sloths(cdp, ft + dt * sample)

    def corrected(block: Block) -> Block:
        headers, samples = block
        places, cdp = np.unique(np.clip(headers["cdp"], cdps[0], cdps[-1]), return_inverse=True)
        offset, (dt, ft) = headers["offset"], timing(headers[0])
        table, t0 = sloths(places, dt, ft), ft / dt + sample
        squares = offset.astype(np.float32) ** 2 / dt**2
        for twins in _equals(cdp + 1j * offset, 1 + CACHED // traces.ns):  # a row shares a mapping
            lag2 = table[cdp[twins[:, 0]]]
            lag2 *= squares[twins[:, :1]]
            position, weight = _mapping(p, t0, lag2)
            for rows in numerics.cuts(len(twins), 1 + CACHED // (traces.ns * twins.shape[1])):
                moved = sinc.each_at(samples[twins[rows]], position[rows, None])
                samples[twins[rows]] = np.multiply(moved, weight[rows, None], out=moved)
        return block

    boundaries = Boundaries()
    with replacing(p.voutfile) if p.voutfile else contextlib.nullcontext() as file:
        # In larger blocks, more traces share a mapping.
        for rows in traces.by_block(corrected, "dt", "delrt", batch=3):
            if file:
                headers = headers_of(np.asarray(rows), traces.order)
                for i in boundaries.starts(headers["cdp"] * (len(cdps) > 1)):
                    file.write((sloths(headers["cdp"][[i]], *timing(headers[i])) ** -0.5).data)
            yield rows


def _equals(keys: NDArray[Any], most: int) -> Iterator[NDArray[np.intp]]:
    """Every index once, in tables of up to `most` rows and columns. A row's keys are equal."""
    order = np.argsort(keys)
    rank = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    starts = np.flatnonzero(rank % most == 0)
    counts = np.diff(starts, append=len(keys))
    for count in set(counts.tolist()):
        table = order[starts[counts == count, None] + np.arange(count)]
        yield from (table[rows] for rows in numerics.cuts(len(table), most))


def _mapping(p: Values, t0: Floats, lag2: Floats) -> tuple[Floats, Floats]:
    """Each output sample's position in the input, and its weight. Times are in samples."""
    t, ns = np.sqrt(np.add(lag2, t0**2, out=lag2), out=lag2), len(t0)
    scale = _slope(t)  # one over the stretch
    muted = scale < np.float32(1 / p.smute)
    muted[:, 0 if p.upward else -1] = p.upward  # where the search ends if it finds nothing
    first = ns - 1 - muted[:, ::-1].argmax(axis=1) if p.upward else muted.argmin(axis=1)
    if p.invert:
        for row, i in enumerate(first):
            arrival = np.maximum.accumulate(t[row, i:])
            t[row] = np.interp(t0, arrival, t0[i:], t0[0] - 4, t0[0] + ns)
            first[row] = i = int(min(ns - 2, 1 + arrival[0] - t0[0]))
            scale[row, i:] = _slope(t[row, i:])
    weight = _ramps(ns, 1 if p.invert else max(p.lmute, 1))[ns - first]
    if p.sscale:
        weight *= scale
    t -= t0[0]
    return t, weight


@functools.cache
def _ramps(ns: int, length: int) -> Floats:
    """Row ns - i is 0 before sample i, and then rises to 1."""
    ramp = np.clip(np.arange(1 - ns, ns + 1) / length, 0, 1)
    return sliding_window_view(ramp.astype(np.float32), ns)


def _slope(t: Floats) -> Floats:
    steps = np.empty_like(t)
    np.subtract(t.ravel()[1:], t.ravel()[:-1], out=steps.ravel()[1:])
    steps[..., 0] = steps[..., 1]
    return steps
