"""A SEG-2 record as SU traces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import WorkError
from tkdsu.traces import seg2
from tkdsu.traces.block import Block, new_headers, to_rows
from tkdsu.traces.header import PREFIX
from tkdsu.traces.order import Read


def as_su(read: Read, name: str, order: str, salvage: bool = False) -> Iterator[bytes]:
    """Each trace in that byte order, with its samples descaled."""
    record = seg2.describe(read, name, salvage)
    for trace, words, scale in zip(record.traces, record.headers, record.scales, strict=True):
        data = read(trace.start, trace.size)
        if len(data) < trace.size:
            raise WorkError(f"{name} became shorter while it was being read")
        block = Block(new_headers(1), np.zeros((1, record.layout.ns), np.float32))
        for key, value in words.items():
            block.headers[key] = value
        stored = np.frombuffer(data, PREFIX[record.layout.order] + seg2.KINDS[trace.code])
        values = _unpacked(stored) if trace.code == seg2.PACKED else stored
        with np.errstate(all="ignore"):  # what a float cannot hold becomes infinite
            block.samples[0, : trace.ns] = values[: trace.ns].astype(float) * scale
        yield to_rows(block, order).tobytes()


def _unpacked(words: NDArray[Any]) -> NDArray[Any]:
    """A word of four exponents, the first lowest; then four fractions in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    exponents = groups[:, :1] >> np.array([0, 4, 8, 12]) & 15
    fractions = groups[:, 1:] + (groups[:, 1:] < 0)
    return np.ravel(fractions << exponents)
