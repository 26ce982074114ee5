"""Zeroing traces, and turning a section round."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.numerics import blocks_of, positive
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces.block import Block, column
from tkdsu.traces.header import MAX_NS


def sukill(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "count")
    need(p.min >= 0, f"min={p.min} is a trace's number, from 1")
    seen, last = 0, p.min + p.count - 1
    for block in traces:
        if p.min:
            block.samples[max(0, p.min - 1 - seen) : max(0, last - seen)] = 0
        else:
            block.samples[column(block.headers, p.key) == p.a] = 0
        seen += len(block.headers)
        yield block
    if p.min and seen < last:
        raise WorkError(f"min= and count= reach trace {last}, but there are only {seen}")


def suflip(p: Values, traces: Traces) -> Iterator[Block]:
    if p.flip == 3:
        for first, block in traces.numbered():
            block.samples[:] = block.samples[:, ::-1]
            block.headers["tracl"] = first + 1 + np.arange(len(block.headers))
            yield block
        return
    headers, x = traces.panel()
    need(p.flip == 2 or len(x) <= MAX_NS, f"{len(x):,} traces cannot be one's {MAX_NS:,} samples")
    turned = {-1: x[::-1].T, 0: x.T, 1: x.T[::-1], 2: x[::-1]}[p.flip]
    headers = headers[np.minimum(np.arange(len(turned)), len(headers) - 1)]
    headers["tracl"] = 1 + np.arange(len(headers))
    for some, samples in blocks_of(headers, turned):
        yield Block(some, samples.copy("K"))  # gathered in the input's layout, which is quicker
