"""Stacking: the mean of each gather."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import sinc
from tkdsu.apps.builtin.numerics import Floats, warn
from tkdsu.apps.header_values import delays, intervals, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces import timing
from tkdsu.traces.block import Block, column
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import RANGES
from tkdsu.traces.timing import Headers


def sustack(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.nrepeat > 0 or not p.repeat, f"nrepeat={p.nrepeat} must be 1 or more")
    done = 0
    for headers, total, live, count in _sums(traces, p.key):
        # The first trace may be a stack already; SU counts its fold, and 1 for each other trace.
        fold = np.where(headers["nhs"], headers["nhs"], 1) + count - 1
        headers["nhs"] = fold.clip(*RANGES["nhs"])
        headers["tracl"] = done + 1 + np.arange(len(headers))
        done += len(headers)
        if p.key != "offset":
            headers["offset"] = 0
        if p.normpow:
            total /= np.maximum(live, 1, dtype=np.float32) ** p.normpow
        if not p.repeat:
            yield Block(headers, total)
        else:
            for i in range(len(headers)):
                yield from itertools.repeat(Block(headers[i : i + 1], total[i : i + 1]), p.nrepeat)


class Sums(NamedTuple):
    """Some gathers, a row for each."""

    headers: NDArray[np.void]  # of the first trace
    total: Floats
    live: NDArray[np.int32]  # how many of the samples added were not zero
    traces: NDArray[np.intp]


def _add(x: Floats) -> Floats:
    """The rows added in order, so that a sum is the same wherever its gather was cut."""
    if x.shape[1] == 1:  # numpy would add a single column in pairs
        return x.cumsum()[-1:]
    return np.asarray(np.add.reduce(x, initial=-0.0))


def _align(block: Block, firsts: Headers, counts: NDArray[np.intp], key: str) -> None:
    """Move each trace's samples to the times of its gather's first trace."""
    headers, samples = block
    axes = (timing.starts, timing.intervals)
    if all((along(headers) == along(firsts).repeat(counts)).all() for along in axes):
        return
    leaders = firsts.view("V240").repeat(counts).view(headers.dtype)
    what = f"traces with the same {key}"
    if not is_seismic(headers[0]):
        timing.need_same_times(headers, leaders, what)
        return
    timing.need_same_interval(headers, leaders, what)
    early = delays(leaders) - delays(headers)
    if early.any():
        lags = early / intervals(headers)
        moved = abs(lags) > timing.SAME_TIME
        shifted = samples[moved]
        sinc.shift(shifted, lags[moved])
        samples[moved] = shifted
        if moved.any():
            warn(
                "sustack",
                f"{what} start at different times (delrt), so each stack has only the times of "
                "its first trace; to keep all times, put sushift before it",
            )


def _sums(traces: Traces, key: str) -> Iterator[Sums]:
    """The sums of all gathers. One of any size passes through a block at a time."""
    boundaries, held = Boundaries(), None
    for headers, samples in traces:
        starts = boundaries.starts(column(headers, key)).tolist()
        if held and starts[:1] == [0]:
            yield held
            held = None
        if held:
            starts.insert(0, 0)
        counts = np.diff([*starts, len(headers)])
        firsts = headers.view("V240")[starts].view(headers.dtype)  # not field by field
        if held:
            firsts.view("V240")[0] = held.headers.view("V240")[0]
        _align(Block(headers, samples), firsts, counts, key)
        nonzero = (samples != 0).view(np.uint8)
        if held:
            samples[0] += held.total[0]
        sums = Sums(firsts, samples[starts], nonzero[starts].astype(np.int32), counts)
        for i in np.flatnonzero(counts > 1).tolist():
            gather = slice(starts[i], starts[i] + counts[i])
            sums.total[i] = _add(samples[gather])
            sums.live[i] = np.add.reduce(nonzero[gather], dtype=np.min_scalar_type(counts[i]))
        if held:
            sums.live[0] += held.live[0]
            sums.traces[0] += held.traces[0]
        held = Sums._make(array[-1:] for array in sums)  # it may go on in the next block
        yield Sums._make(array[:-1] for array in sums)
    if held:
        yield held
