"""Adding images sample by sample, in double precision."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.datasets.source import READ_AHEAD, Source
from tkdsu.errors import UserError
from tkdsu.traces.block import BLOCK_BYTES, HEADER, Block, new_headers, to_block
from tkdsu.traces.header import trace_bytes


def check_shape(name: str, shape: tuple[int, ...], first: tuple[int, ...]) -> None:
    """A shape is the trace count, ns and dt."""
    if shape != first:
        words = "{} traces of {} samples with dt={}"
        raise UserError(
            f"{name} has {words.format(*shape)}, so it cannot be added to {words.format(*first)}"
        )


class Stack:
    """A running sum, which has the first image's headers. Its two arrays are its whole state."""

    def __init__(self) -> None:
        self.headers = new_headers(0)
        self.total: NDArray[np.float64] = np.zeros((0, 0))

    def add(self, image: Iterable[Block], name: str) -> None:
        """An image without traces adds nothing. If this raises, the sum is unchanged."""
        blocks = list(image)
        if not blocks:
            return
        headers, samples = blocks[0]
        if len(blocks) > 1:
            samples = np.concatenate([block.samples for block in blocks])
        if not len(self.headers):
            self.headers = np.concatenate([each.headers.view("V240") for each in blocks]).view(
                HEADER
            )
            self.total = samples.astype(np.float64)
            return
        first = (*self.total.shape, self.headers["dt"][0])
        check_shape(name, (*samples.shape, headers["dt"][0]), first)
        with np.errstate(invalid="ignore"):
            self.total += samples

    def result(self) -> Block:
        with np.errstate(over="ignore"):
            return Block(self.headers, self.total.astype(np.float32))


def add_up(sources: list[Source]) -> Iterator[Block]:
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
