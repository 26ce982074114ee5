"""A program's input: its traces as blocks, as gathers, or as one panel."""

from __future__ import annotations

import functools
import itertools
import os
import stat
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps import time_axis
from tkdsu.apps.memory import free_memory, need_memory
from tkdsu.apps.parallel import map_in_pipeline, parallel_map
from tkdsu.errors import WorkError
from tkdsu.text import warn
from tkdsu.traces import timing
from tkdsu.traces.block import (
    BLOCK_BYTES,
    Block,
    Rows,
    column,
    headers_of,
    reorder,
    to_block,
    to_rows,
)
from tkdsu.traces.gathers import Boundaries, whole_gathers
from tkdsu.traces.header import HEADER_BYTES, NATIVE, trace_bytes, word
from tkdsu.traces.stream import Reader, warn_if_not_finite

Formula = Callable[[Block], Block]  # it may change its block, and return it
Output = Iterator[memoryview]  # whole traces in the input's byte order, one to a row
GATHER_BATCH_BYTES = 1 << 16  # smaller gathers go to a worker several at a time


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
        self.chunks: Iterator[Rows] = itertools.chain([rows], chunks)
        # The count of traces, if the input is a file; and where they lie, if they can be reread.
        self.count = reader.layout.traces
        if not self.count and start is not None:
            self.count = (status.st_size - start) // reader.layout.size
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

    def by_block(
        self, formula: Formula, *keys: str, width: int = 0, batch: int = 1, parallel: bool = True
    ) -> Output:
        """The output of `formula` for every block, whose traces agree in the header words `keys`.

        Blocks are cut to stay small with `width` samples a trace, and are `batch` times the usual
        size. Turn `parallel` off if it carries something over, or takes no longer than a copy.
        """

        def parts() -> Iterator[Rows]:
            most = 1 + BLOCK_BYTES // (4 * width + 1)
            while some := list(itertools.islice(self.chunks, batch)):
                rows = np.concatenate(some) if len(some) > 1 else some[0]
                yield from (rows[first : first + most] for first in range(0, len(rows), most))

        spread = parallel_map if self.count else map_in_pipeline
        return self._apply(formula, parts(), lambda b: alike(b, *keys), spread if parallel else map)

    def by_gather(
        self, formula: Formula, key: str, parallel: bool = True, any_times: bool = False
    ) -> Output:
        """The output of `formula` for every run of traces that agree in the header word `key`.

        A gather's traces must have one delay and interval, unless the formula takes `any_times`.
        """

        def starts(headers: NDArray[np.void]) -> list[int]:
            return list(Boundaries().starts(column(headers, key)).tolist())

        def parts() -> Iterator[Rows]:
            for rows in whole_gathers(self.chunks, key, self.order):
                first = 0
                for end in starts(headers_of(rows, self.order)):
                    if rows[first:end].nbytes >= GATHER_BATCH_BYTES:
                        yield rows[first:end]
                        first = end
                yield rows[first:]

        def gathers(block: Block) -> Iterator[Block]:
            firsts = starts(block.headers)
            if not any_times:
                need_aligned_gathers(block.headers, firsts, key)
            return _cut(block, firsts[1:])

        return self._apply(formula, parts(), gathers, parallel_map if parallel else map)

    def _apply(
        self,
        formula: Formula,
        parts: Iterator[Rows],
        split: Callable[[Block], Iterator[Block]],
        mapping: Callable[[Callable[[Rows], list[Rows]], Iterator[Rows]], Iterator[list[Rows]]],
    ) -> Output:
        """The cuts do not depend on the number of cores, so neither do the bytes."""

        def work(rows: Rows) -> list[Rows]:
            native = reorder(rows, self.order, NATIVE)
            whole, made = to_block(native, NATIVE), []
            for result in map(formula, split(whole)):
                if result is whole:  # changed in place, so it need not be copied
                    whole.headers["ns"] = self.ns
                    made.append(reorder(native, NATIVE, self.order))
                elif len(result.headers):
                    made.append(to_rows(result, self.order))
            return made

        for made in mapping(work, parts):
            yield from (rows.data for rows in made)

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
        if self.repeated_words and rows.size:
            ns = word(rows.flat[:HEADER_BYTES].tobytes(), "ns", self.order)
            rows = rows.reshape(-1, trace_bytes(ns)).copy()
            time_axis.follow(headers_of(rows, self.order), self.first, self.repeated_words)
        return rows

    @functools.cached_property
    def repeated_words(self) -> set[str]:
        """Those of d1 and f1 that follow dt and delrt in the output. A program may empty it."""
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

    def same_times(self) -> None:
        """Refuse any trace whose delay or interval is not the first's. Call it before reading."""

        def checked(chunks: Iterator[Rows]) -> Iterator[Rows]:
            for rows in chunks:
                headers = to_block(rows[:, :HEADER_BYTES].copy(), self.order).headers
                timing.need_same_times(headers, timing.as_array(self.first))
                yield rows

        self.chunks = checked(self.chunks)

    def panel(self, bytes_per_sample: float = 0, any_times: bool = False) -> Block:
        """All the traces, if they fit beside `bytes_per_sample` of working space per sample.

        They must have one delay and interval, unless the program takes `any_times`.
        """
        if not any_times:
            self.same_times()
        each, free = trace_bytes(self.ns) + bytes_per_sample * self.ns, free_memory()
        need_memory(self.count * each, f"{self.count:,} traces of {self.ns:,} samples", free)
        held = bytearray()  # grows in place, where joining arrays would need twice the room
        self.warn_of_nan()
        for rows in self.chunks:
            count = len(held) // rows.shape[1] + len(rows)
            need_memory(count * each, f"too much input: its first {count:,} traces alone", free)
            held += np.ascontiguousarray(reorder(rows, self.order, NATIVE)).data
        return to_block(np.frombuffer(held, np.uint8).reshape(-1, trace_bytes(self.ns)), NATIVE)


def need_aligned_gathers(headers: NDArray[np.void], firsts: list[int], key: str) -> None:
    """Refuse a gather whose traces differ in delay or interval. `firsts` are where they start."""
    leaders = np.repeat(firsts, np.diff([*firsts, len(headers)]))
    others = headers.view("V240")[leaders].view(headers.dtype)  # not field by field
    timing.need_same_times(headers, others, f"traces with the same {key}")


def alike(block: Block, *keys: str) -> Iterator[Block]:
    """Views of the block's runs of traces that agree in these fields; usually the block itself.

    "dt" and "delrt" stand for the exact interval and delay.
    """
    exact, headers = {"dt": timing.intervals, "delrt": timing.delays}, block.headers
    columns = [exact[key](headers) if key in exact else column(headers, key) for key in keys]
    changes = np.any([values[1:] != values[:-1] for values in columns], axis=0)
    return _cut(block, (np.flatnonzero(changes) + 1).tolist())


def _cut(block: Block, cuts: list[int]) -> Iterator[Block]:
    for a, b in itertools.pairwise([0, *cuts, len(block.headers)]):
        yield Block(block.headers[a:b], block.samples[a:b]) if cuts else block
