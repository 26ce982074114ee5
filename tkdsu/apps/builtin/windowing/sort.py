"""Sorting traces by their headers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.params import Values
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import BLOCK_BYTES, column, headers_of
from tkdsu.traces.header import trace_bytes


def susort(p: Values, traces: Traces) -> Iterator[memoryview]:
    """Only the keys are held in memory; the traces are fetched from disk in their new order."""
    words, spool = p.words or ["cdp"], RereadableInput(traces)
    columns = [bytearray() for _ in words]
    for rows in spool.scan():
        for word, held in zip(words, columns, strict=True):
            values = column(headers_of(rows, traces.order), word.lstrip("+-")).astype(float)
            held += (-values if word[0] == "-" else values).data
    order = np.lexsort([np.frombuffer(held) for held in reversed(columns)])
    step = BLOCK_BYTES // trace_bytes(traces.ns)
    for first in range(0, len(order), step):
        rows = spool.take(order[first : first + step])
        headers = headers_of(rows, traces.order)
        headers["tracl"] = headers["tracr"] = first + 1 + np.arange(len(rows))
        yield rows.data
