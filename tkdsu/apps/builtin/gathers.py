"""Programs that form gathers and stack them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.params import Values
from tkdsu.apps.tools import Spool, Traces, need
from tkdsu.traces.block import BLOCK_BYTES, Block, headers_of
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import RANGES, trace_bytes


def susort(p: Values, traces: Traces) -> Iterator[memoryview]:
    """Only the keys are held in memory; the traces are fetched from disk in their new order."""
    words, spool = p.words or ["cdp"], Spool(traces)
    columns = [bytearray() for _ in words]
    for rows in spool.scan():
        for word, column in zip(words, columns, strict=True):
            values = headers_of(rows, traces.order)[word.lstrip("+-")].astype(float)
            column += (-values if word[0] == "-" else values).data
    order = np.lexsort([np.frombuffer(column) for column in reversed(columns)])
    step = BLOCK_BYTES // trace_bytes(traces.ns)
    for first in range(0, len(order), step):
        rows = spool.take(order[first : first + step])
        headers = headers_of(rows, traces.order)
        headers["tracl"] = headers["tracr"] = first + 1 + np.arange(len(rows))
        yield rows.data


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


def _sums(traces: Traces, key: str) -> Iterator[tuple[NDArray[Any], ...]]:
    """For some gathers at a time: first headers, sums, counts of non-zero samples, trace counts.

    A gather of any size passes a block at a time, and is added in trace order wherever it is cut.
    """
    boundaries, held = Boundaries(), None
    for headers, samples in traces:
        starts = boundaries.starts(headers[key]).tolist()
        if held and starts[:1] == [0]:
            yield held
            held = None
        edges = [*([0] if held else []), *starts, len(headers)]
        firsts, count = headers[edges[:-1]], np.diff(edges)
        nonzero = (samples != 0).view(np.uint8)
        if held:
            samples[0] += held[1][0]
        total, live = samples[edges[:-1]], nonzero[edges[:-1]].astype(np.int32)
        for i in np.flatnonzero(count > 1).tolist():
            gather = slice(edges[i], edges[i + 1])
            total[i] = (
                np.add.reduce(samples[gather]) if traces.ns > 1 else samples[gather].cumsum()[-1]
            )
            live[i] = np.add.reduce(nonzero[gather], dtype=np.uint16)  # a block has fewer traces
        if held:
            firsts[0] = held[0][0]
            live[0] += held[2][0]
            count[0] += held[3][0]
        sums = firsts, total, live, count
        held = tuple(array[-1:] for array in sums)  # it may go on in the next block
        yield tuple(array[:-1] for array in sums)
    if held:
        yield held
