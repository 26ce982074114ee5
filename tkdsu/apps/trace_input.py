"""A program's input: its traces as blocks, or as one panel."""

from __future__ import annotations

import functools
import itertools
import os
import stat
from collections.abc import Iterator
from typing import IO

import numpy as np

from tkdsu.apps import time_axis
from tkdsu.apps.memory import free_memory, need_memory
from tkdsu.errors import WorkError
from tkdsu.text import warn
from tkdsu.traces.block import Block, Rows, headers_of, reorder, to_block, to_rows
from tkdsu.traces.header import HEADER_BYTES, NATIVE, trace_bytes, word
from tkdsu.traces.stream import Reader, warn_if_not_finite


def _read_ahead(chunks: Iterator[Rows]) -> Iterator[Rows]:
    """The same chunks, read on another core while the last is worked on."""
    import queue
    import threading

    asked, ready = queue.SimpleQueue[bool](), queue.SimpleQueue[Rows | Exception | None]()

    def read() -> None:
        while asked.get():
            try:
                ready.put(next(chunks, None))
            except Exception as error:
                ready.put(error)

    threading.Thread(target=read, daemon=True).start()
    try:
        for _ in range(3):
            asked.put(True)
        while (rows := ready.get()) is not None:
            if isinstance(rows, Exception):
                raise rows
            asked.put(True)
            yield rows
    finally:
        asked.put(False)


class Traces:
    """A program's input, to be read once: as Blocks (by iterating), or through one method.

    There is at least one trace. `first` is its header, and every trace has `ns` samples.
    """

    def __init__(self, file: IO[bytes], program: str = "tkdsu") -> None:
        status = os.fstat(file.fileno())
        start = file.tell() if stat.S_ISREG(status.st_mode) else None
        reader = Reader(file)
        chunks = reader.chunks()
        if (rows := next(chunks, None)) is None:
            raise WorkError("the input has no traces")
        self.order, self.ns, self._program = reader.order, reader.ns, program
        for doubt in reader.layout.warnings:
            warn(program, doubt)
        self.first: np.void = to_block(rows[:1].copy(), self.order).headers[0]
        if start is not None and status.st_size > 32 << 20:
            chunks = _read_ahead(chunks)
        self.chunks: Iterator[Rows] = itertools.chain([rows], chunks)
        # The count of traces, if the input is a file; and where they lie, if they can be reread.
        self.count = 0 if start is None else (status.st_size - start) // reader.layout.size
        self.count = reader.layout.traces or self.count
        self.place = (file, start) if start is not None and reader.layout.format == "su" else None
        self._latest: tuple[Block, Rows] | None = None

    @classmethod
    def of(cls, block: Block) -> Traces:
        """A copy of traces that are in memory, as one chunk."""
        traces, rows = cls.__new__(cls), to_rows(block, NATIVE)
        traces.order, traces.ns, traces.count = NATIVE, block.samples.shape[1], len(rows)
        traces.first, traces.chunks = block.headers[:1].copy()[0], iter([rows])
        traces.place = traces._latest = None
        traces._program = "tkdsu"
        return traces

    def __iter__(self) -> Iterator[Block]:
        for rows in self.chunks:
            native = reorder(rows, self.order, NATIVE)
            self._latest = to_block(native, NATIVE), native
            yield self._latest[0]

    def encode(self, result: Block | memoryview) -> Rows:
        """Whole traces that a program gives, as bytes in the input's order.

        A block that was changed in place is not copied.
        """
        if not isinstance(result, Block):
            rows = np.asarray(result).view(np.uint8)
        elif self._latest and result is self._latest[0]:
            result.headers["ns"] = self.ns
            rows = reorder(self._latest[1], NATIVE, self.order)
        else:
            rows = to_rows(result, self.order)
        if self._repeated and rows.size:
            ns = word(rows.flat[:HEADER_BYTES].tobytes(), "ns", self.order)
            rows = rows.reshape(-1, trace_bytes(ns)).copy()
            time_axis.follow(headers_of(rows, self.order), self.first, self._repeated)
        return rows

    @functools.cached_property
    def _repeated(self) -> set[str]:
        return time_axis.repeated_words(self.first)

    def numbered(self) -> Iterator[tuple[int, Block]]:
        """Each block, with the number of traces before it."""
        first = 0
        for block in self:
            yield first, block
            first += len(block.headers)

    def warn_of_nan(self) -> None:
        """For a program that would spread one over other traces. Call it before reading."""

        def watched(chunks: Iterator[Rows]) -> Iterator[Rows]:
            before = 0
            for rows in chunks:
                warned = warn_if_not_finite(self._program, rows, self.order, before)
                before += len(rows)
                yield rows
                if warned:
                    yield from chunks

        self.chunks = watched(self.chunks)

    def panel(self, bytes_per_sample: float = 0) -> Block:
        """All the traces, if they fit beside `bytes_per_sample` of working space per sample."""
        each, free = trace_bytes(self.ns) + bytes_per_sample * self.ns, free_memory()
        need_memory(self.count * each, f"{self.count:,} traces of {self.ns:,} samples", free)
        held = bytearray()  # grows in place, where joining arrays would need twice the room
        self.warn_of_nan()
        for rows in self.chunks:
            count = len(held) // rows.shape[1] + len(rows)
            need_memory(count * each, f"too much input: its first {count:,} traces alone", free)
            held += np.ascontiguousarray(reorder(rows, self.order, NATIVE)).data
        return to_block(np.frombuffer(held, np.uint8).reshape(-1, trace_bytes(self.ns)), NATIVE)


def alike(block: Block, *keys: str) -> Iterator[Block]:
    """Views of the block's runs of traces that agree in these fields; usually the block itself."""
    changes = np.any([block.headers[key][1:] != block.headers[key][:-1] for key in keys], axis=0)
    cuts = (np.flatnonzero(changes) + 1).tolist()
    for a, b in itertools.pairwise([0, *cuts, len(block.headers)]):
        yield Block(block.headers[a:b], block.samples[a:b]) if cuts else block
