"""The sum of several files or sections."""

from __future__ import annotations

from collections.abc import Iterator

from tkdsu.datasets.source import READ_AHEAD, TraceSource
from tkdsu.traces.block import BLOCK_BYTES, Block, to_block
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.stack import Stack, check_shape


def add_up(sources: list[TraceSource]) -> Iterator[Block]:
    """The sum of every file and every section, a few traces at a time."""
    parts = [(source, part) for source in sources for part in source.parts]
    first = (parts[0][1].traces, sources[0].ns, sources[0].dt)
    for source, part in parts:
        check_shape(part.name, (part.traces, source.ns, source.dt), first)
    for source in sources:
        source.check()
    step = max(1, min(BLOCK_BYTES, READ_AHEAD // len(parts)) // trace_bytes(sources[0].ns))
    for pieces in zip(*(source.stream(part, step) for source, part in parts), strict=True):
        stack = Stack()
        for (source, part), rows in zip(parts, pieces, strict=True):
            stack.add([to_block(rows, source.order)], part.name)
        yield stack.result()
