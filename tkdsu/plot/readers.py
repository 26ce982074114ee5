"""Where a plot's traces come from: a file of any format, memory, or a choice from either."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.params import need
from tkdsu.datasets.held import HeldFile
from tkdsu.datasets.index import read_spans
from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.lexer.floats import refuse_text
from tkdsu.traces.block import Block, column, headers_of, new_headers, to_block
from tkdsu.traces.header import DATA_KEYS, NATIVE, SEGY_KEYS, check_key
from tkdsu.traces.layout import FileWord
from tkdsu.traces.segy_words import su_floats
from tkdsu.traces.stream import first_fault

Numbers = NDArray[np.intp]  # of traces, counted from 0
Headers = NDArray[np.void]
Progress = Callable[[float], object]  # hears the share that is done, and raises to cancel
ORDERED_SAMPLES = 50_000_000  # a larger data set is not read through just to find its order
BLOCK_SAMPLES = 1 << 19


class RandomAccess(Protocol):
    traces: int
    ns: int
    from_segy: bool

    def read(self, numbers: Numbers) -> Block: ...


def spread(count: int, most: int) -> Numbers:
    """At most `most` of `count` indices, evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, max(most, 2))).round().astype(np.intp)


def blocks(reader: RandomAccess, numbers: Numbers) -> Iterator[Block]:
    """These traces, a few megabytes at a time."""
    step = max(1, BLOCK_SAMPLES // (reader.ns + 60))
    return (reader.read(numbers[i : i + step]) for i in range(0, len(numbers), step))


def headers(reader: RandomAccess, numbers: Numbers) -> Headers:
    return np.concatenate([block.headers.copy() for block in blocks(reader, numbers)])


class InMemory:
    def __init__(self, block: Block, from_segy: bool = False) -> None:
        self.block, self.from_segy = block, from_segy
        self.traces, self.ns = block.samples.shape

    def read(self, numbers: Numbers) -> Block:
        return Block(self.block.headers[numbers], self.block.samples[numbers])


class Chosen:
    """Some of another reader's traces, read when they are asked for."""

    def __init__(self, reader: RandomAccess, numbers: Numbers) -> None:
        self._reader, self._numbers = reader, numbers
        self.traces, self.ns, self.from_segy = len(numbers), reader.ns, reader.from_segy

    def read(self, numbers: Numbers) -> Block:
        return self._reader.read(self._numbers[numbers])


class BareFloats:
    """A file of floats with no headers, `ns` to a trace."""

    from_segy = False

    def __init__(self, path: str, ns: int) -> None:
        size = os.path.getsize(path)
        need(ns > 0, "n1= must be 1 or more")
        need(size, "there is nothing to plot: the input is empty")
        with open(path, "rb") as file:
            refuse_text("the input", file.read(1024))
        bare.check_whole(size, 4 * ns, f"n1={ns}")
        self.traces, self.ns = size // (4 * ns), ns
        self._file = HeldFile(path)
        weakref.finalize(self, self._file.close)

    def read(self, numbers: Numbers) -> Block:
        size = 4 * self.ns
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        spans = [(int(run[0]) * size, len(run) * size) for run in runs]
        raw = self._file.read(spans)
        return Block(new_headers(len(numbers)), raw.view(np.float32).reshape(-1, self.ns))


class TraceFile:
    """Any file that `datasets.TraceSource` opens, read out of order and from any thread.

    Opening reads a few headers, and raises UserError if the file is damaged or is not traces.
    It is closed when the last plot of it is gone.
    """

    def __init__(self, path: str, hosts_file: str | None = None) -> None:
        self.source = source = TraceSource(path, hosts_file)
        weakref.finalize(self, source.__exit__)
        source.check()
        source.hold_open()
        self.path, self.traces, self.ns = path, source.traces, source.ns
        if not self.traces:
            raise UserError(f"{path} has no traces")
        self.format, self.from_segy = source.format, source.format == "segy"
        # Its gathers were dealt out to the sections, and only the headers give their order.
        self.shuffled = source.pattern == "spread"
        self._positions: NDArray[np.int64] | None = None
        if self.shuffled and self.traces * self.ns <= ORDERED_SAMPLES:
            self._positions = np.concatenate([at.copy() for _, at in source.headers()])
            self.shuffled = False
        self._reversed: list[str] = []
        if source.reversed:
            floats = su_floats(headers_of(source.first_headers(), NATIVE))
            self._reversed = [key for key, word in SEGY_KEYS.items() if word not in floats]
        measurement = source.stored.measurement
        if self.from_segy:
            at = source.stored.label + FileWord.MEASUREMENT
            word = read_spans(source.first_file, [(at, 2)])
            measurement = int(word.sum())  # in either byte order
        self.length_unit = {1: "m", 2: "ft"}.get(measurement, "")
        self._columns: dict[str, NDArray[Any]] = {}

    def read(self, numbers: Numbers) -> Block:
        source = self.source
        positions = (
            numbers.astype(np.int64) if self._positions is None else self._positions[numbers]
        )
        rows = np.concatenate(list(source.fetch([positions])))
        if source.format == "su":  # opening it checked only a few of the traces
            layout = source.parts[0].layout
            good = first_fault(rows, layout, self.path, 0)[0]
            for number in numbers[good:][:1].tolist():
                if fault := first_fault(rows[good:], layout, self.path, number)[1]:
                    raise fault
        block = to_block(rows, source.order)
        return Block(self._straightened(block.headers), block.samples)

    def _straightened(self, some: Headers) -> Headers:
        """With iline and the like as SEG-Y has them, where SU's segyread reversed their bytes."""
        if not self._reversed:
            return some
        some = some.copy()
        for key in self._reversed:
            column(some, key)[:] = column(some, key).byteswap()
        return some

    def has_column(self, key: str) -> bool:
        return key in self._columns

    def columns(self, keys: Sequence[str], progress: Progress | None = None) -> list[NDArray[Any]]:
        """Each key's value in every trace. The first time, every header is read for it."""
        wanted = {check_key(key, DATA_KEYS) for key in keys} - self._columns.keys()
        found: dict[str, NDArray[Any]] = {}
        done = 0
        for some, numbers in self._every_header() if wanted else ():
            for key in wanted:
                if key not in found:
                    found[key] = np.empty(self.traces, column(some, key).dtype.newbyteorder("="))
                found[key][numbers] = column(some, key)
            done += len(numbers)
            if progress:
                progress(done / self.traces)
        self._columns |= found
        return [self._columns[key] for key in keys]

    def _every_header(self) -> Iterator[tuple[Headers, NDArray[Any]]]:
        # From the source, an index can be used, and no samples are converted.
        if self._positions is None and self.source.is_in_place():
            for rows, positions in self.source.headers():
                yield self._straightened(headers_of(rows, "little")), positions
            return
        first = 0
        for block in blocks(self, np.arange(self.traces)):
            yield block.headers, first + np.arange(len(block.headers))
            first += len(block.headers)
