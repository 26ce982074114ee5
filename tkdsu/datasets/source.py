"""A file of traces in any format, a line of records or a sectioned data set, read in one way."""

from __future__ import annotations

import functools
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, chain
from typing import IO, Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tkdsu.datasets.concat import joined
from tkdsu.datasets.dff import LOCALHOST, Section, folder_of, is_dff, read_dff
from tkdsu.datasets.disks import Disks
from tkdsu.datasets.held import HeldFile
from tkdsu.datasets.line import RecordFile, RecordLine, is_line, open_line
from tkdsu.disk.commit import blaming
from tkdsu.disk.lock import settle
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.traces import segy
from tkdsu.traces.block import BLOCK_BYTES, Rows, column, reorder
from tkdsu.traces.gathers import interleave
from tkdsu.traces.header import HEADER_BYTES, NATIVE, SEGY_KEYS, trace_bytes, working_order
from tkdsu.traces.layout import FileFormat, Layout
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.probe import probe
from tkdsu.traces.stream import first_fault, write_rows

T = TypeVar("T")
Positions = NDArray[np.int64]  # traces, counted from 0 through the parts laid end to end
READ_AHEAD = 16 << 20  # bytes, shared among the parts


class SourcePart(NamedTuple):
    """A section, or the whole of a plain file."""

    name: str  # for messages
    host: str
    path: str
    layout: Layout
    traces: int
    section: Section | None = None


def as_su(raw: Rows, layout: Layout, order: str) -> Rows:
    """Stored traces as SU rows in `order`."""
    raw = raw.reshape(-1, layout.size)
    if layout.format == "segy":
        return segy.decode(raw, layout, order)
    return reorder(raw, layout.order, order)


class TraceSource:
    """A context manager. Hosts are contacted only when their sections are needed.

    `code`, `ns` and `salvage` are probe's. `order` is that of the SU file or the first section;
    for SEG-Y it is the working order. It may be set, and is then the order of what is read.
    """

    def __init__(
        self,
        path: str,
        hosts_file: str | None = None,
        code: int | None = None,
        ns: int | None = None,
        salvage: bool = False,
    ) -> None:
        self.path, self.disks = path, Disks(hosts_file)
        self.warnings: list[str] = []
        self._decoded: IO[bytes] | None = None
        self._held: dict[str, HeldFile] = {}  # by the part's name
        self.line = open_line(path, code, ns, salvage) if is_line(path) else None
        if is_dff(path) and not self.line:
            self.pattern, self.key, self.ns, self.dt, sections = read_dff(path)
            self.format: FileFormat | Literal["dff"] = "dff"
            self.parts = [self._part(number, each) for number, each in enumerate(sections, 1)]
        else:
            settle(path)
            info = self.line.files[0].info if self.line else probe(path, code, ns, salvage)
            self.format, self.ns, self.dt = info.format, info.ns, info.dt
            self.pattern, self.key = "block", ""
            whole = os.path.join(os.getcwd(), path)
            self.parts = [SourcePart(path, LOCALHOST, whole, info.layout, info.traces)]
            self.warnings += self.line.warnings if self.line else info.warnings
        if (code or ns) and self.format != "segy":
            raise UserError(f"{path} is not SEG-Y, so its format and ns cannot be overridden")
        self.stored = self.parts[0].layout  # as the file has it
        self.first_file = self.line.files[0].path if self.line else path
        if self.line or not self.stored.is_even:
            self.parts = [self._decode(self.line or RecordLine([RecordFile(path, info, {})], ()))]
        self.order = working_order() if self.format == "segy" else self.parts[0].layout.order
        nearest = min(self.parts, key=lambda part: part.host != LOCALHOST)
        self.content = [nearest] if self.pattern == "copy" else self.parts  # each trace once
        self.firsts = [0, *accumulate(part.traces for part in self.content)]
        self.traces = self.firsts[-1]
        self._bytes = min(BLOCK_BYTES, READ_AHEAD // len(self.parts))
        self.pool = ThreadPoolExecutor(8)

    @property
    def is_decoded(self) -> bool:
        """Whether a temporary SU file stands for traces that do not lie evenly in one file."""
        return self._decoded is not None

    def _decode(self, line: RecordLine) -> SourcePart:
        layout = Layout("su", working_order(), self.ns, self.dt)
        self._decoded = copy = tempfile.NamedTemporaryFile(prefix="tkdsu-", suffix=".su")  # noqa: SIM115
        with blaming(copy.name):
            for rows in joined(line, layout.order, self.warnings.append):
                write_rows(copy, rows)
            copy.flush()
        return SourcePart(self.path, LOCALHOST, copy.name, layout, line.traces)

    def _part(self, number: int, section: Section) -> SourcePart:
        host, path = section.host, section.path
        name = f"{self.path}: section {number} ({path}{'' if host == LOCALHOST else ' on ' + host})"
        if host == LOCALHOST:
            path = os.path.join(folder_of(self.path), path)
        layout = Layout("su", section.byte_order, self.ns, self.dt)
        return SourcePart(name, host, path, layout, section.traces, section)

    def file_headers(self) -> SegyFileHeaders | None:
        """If it is SEG-Y, or states its unit: those for an output of any number of its traces."""
        if self.format != "segy" and not self.stored.measurement:
            return None
        traces = self.line.files[0].info.traces if self.line else self.traces
        return SegyFileHeaders.of_file(self.first_file, self.stored, traces).uncounted()

    def __enter__(self) -> TraceSource:
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)
        self.disks.close()
        if self._decoded:
            self._decoded.close()
        for file in self._held.values():
            file.close()

    def hold_open(self) -> None:
        """For random access: local traces stay readable if their file is removed or replaced."""
        local = (part for part in self.content if part.host == LOCALHOST)
        self._held = {part.name: HeldFile(part.path) for part in local}

    def is_in_place(self) -> bool:
        """Whether no file that is held open has been removed or replaced."""
        return all(file.is_in_place() for file in self._held.values())

    def read(self, part: SourcePart, spans: Sequence[tuple[int, int]]) -> Rows:
        """The bytes of some (offset, length) spans of a part, end to end."""
        if part.name in self._held:
            return self._held[part.name].read(spans)
        raw: Rows = self.disks.call(part.host, "read", part.path, spans)
        return raw

    def first_headers(self) -> Rows:
        """Of the first few traces, in native order."""
        part = self.content[0]
        raw = self.read(part, [(part.layout.start, min(part.traces, 64) * part.layout.size)])
        return np.ascontiguousarray(as_su(raw, part.layout, NATIVE)[:, :HEADER_BYTES])

    @functools.cached_property
    def reversed(self) -> bool:
        """Whether iline and the like have their bytes reversed, as SU's segyread leaves them."""
        from tkdsu.traces.segy_words import seems_reversed

        return self.format in ("su", "dff") and bool(seems_reversed(self.first_headers()))

    def column(self, headers: NDArray[np.void], key: str) -> NDArray[Any]:
        """One word of each of some of its headers."""
        values = column(headers, key)
        return values.byteswap() if key in SEGY_KEYS and self.reversed else values

    def check_size(self, part: SourcePart) -> None:
        if part.section is None:
            return
        try:
            size, wanted = self.disks.call(part.host, "size", part.path), part.section.bytes
        except (UserError, OSError) as error:
            raise UserError(f"{part.name} is out of reach: {explain(error)}") from None
        if size is None:
            raise UserError(f"{part.name} is missing; put it back, or split the data again")
        if size != wanted:
            raise UserError(
                f"{part.name} is {'short' if size < wanted else 'altered'}: it has {size} bytes, "
                f"not {wanted}; restore it, or split the data again"
            )

    def check_sum(self, part: SourcePart, crc32: int) -> None:
        if part.section and crc32 != part.section.crc32:
            raise WorkError(
                f"{part.name} is altered: its checksum is {crc32:08x}, not "
                f"{part.section.crc32:08x}; restore it, or split the data again"
            )

    def check(self, traces: bool = True) -> None:
        """Every section is there, at its full size. Its checksum is checked as it is read."""
        if traces and not self.ns:
            raise UserError(f"{self.path} holds copies of a file that is not traces")
        list(self.pool.map(self.check_size, self.parts))

    def chunks(self) -> Iterator[Rows]:
        """Every trace, in the original order."""
        self.check(traces=False)
        return self._merge([self.stream(part) for part in self.content], self.order)

    def stream(self, part: SourcePart, step: int = 0) -> Iterator[Rows]:
        """A part's traces, `step` at a time; or its bytes, if it is not traces."""
        layout, crc32 = part.layout, 0
        size = layout.size if self.ns else 1
        total = part.section.bytes // size if part.section else part.traces
        step = step or max(1, self._bytes // size)
        for first in range(0, total, step):
            span = (layout.start + first * size, min(step, total - first) * size)
            raw = self.read(part, [span]).reshape(-1, size)
            if part.section:
                crc32 = zlib.crc32(raw.data, crc32)
            elif fault := first_fault(raw, layout, part.name, first)[1]:
                raise fault
            if first + step >= total:
                self.check_sum(part, crc32)
            yield as_su(raw, layout, self.order) if self.ns else raw

    def headers(self) -> Iterator[tuple[Rows, Positions]]:
        """Every header, little-endian and in the original order, with its trace's position."""

        def located(part: SourcePart, first: int) -> Iterator[Rows]:
            for rows in self.part_headers(part):
                positions = np.arange(first, first + len(rows), dtype=np.int64)
                first += len(rows)
                yield np.hstack([rows, positions[:, None].view(np.uint8)])

        self.check()
        for rows in self._merge(list(map(located, self.content, self.firsts)), "little"):
            yield rows[:, :HEADER_BYTES], rows[:, HEADER_BYTES:].view(np.int64)[:, 0]

    def part_headers(self, part: SourcePart, use_index: bool = True) -> Iterator[Rows]:
        """From the part's index if that is fresh; otherwise its host reads all of it."""
        call, (_, host, path, layout, traces, _) = self.disks.call, part
        exists, recorded = call(host, "index_state", path, layout) if use_index else (False, None)
        if exists and recorded is None:
            self.warnings.append(
                f"the index of {part.name} is stale and was not used; renew it with "
                "tkdsu data index"
            )
        crc32 = recorded or 0
        step = max(1, self._bytes // (layout.size if recorded is None else HEADER_BYTES))
        for first in range(0, traces, step):
            count = min(step, traces - first)
            if recorded is None:
                crc32, rows = call(host, "scan", path, layout, first, count, crc32)
            else:
                rows = call(host, "lookup", path, first, count)
            yield rows
        self.check_sum(part, crc32)

    def extents(
        self, positions: Positions, cuts: Sequence[int] = ()
    ) -> Iterator[tuple[int, SourcePart, int, int]]:
        """Runs of neighbours in one part: index in `positions`, part, byte offset, trace count.

        A run also starts at each index in `cuts`.
        """
        owners = np.searchsorted(self.firsts, positions, side="right") - 1
        new = (np.diff(positions, prepend=-2) != 1) | (np.diff(owners, prepend=-1) != 0)
        new[list(cuts)] = True
        starts = np.flatnonzero(new)
        columns = (starts, owners[starts], positions[starts], np.diff(starts, append=len(new)))
        for at, owner, position, count in np.transpose(columns).tolist():
            part = self.content[owner]
            offset = part.layout.start + (position - self.firsts[owner]) * part.layout.size
            yield at, part, offset, count

    def fetch(self, batches: Iterable[Positions]) -> Iterator[Rows]:
        """The traces at these positions, and no others."""
        step = max(1, 4 * BLOCK_BYTES // trace_bytes(self.ns))
        steps = (batch[at : at + step] for batch in batches for at in range(0, len(batch), step))
        return self._ahead(map(self._fetch, steps))

    def _fetch(self, positions: Positions) -> Rows:
        rows = np.empty((len(positions), trace_bytes(self.ns)), np.uint8)
        by_place = np.argsort(positions)
        spans: dict[str, tuple[SourcePart, list[tuple[int, int]]]] = {}
        for _, part, offset, count in self.extents(positions[by_place]):
            spans.setdefault(part.name, (part, []))[1].append((offset, count * part.layout.size))
        for part, wanted in spans.values():
            raw = self.read(part, wanted)
            traces = as_su(raw, part.layout, self.order)
            rows[by_place[: len(traces)]] = traces
            by_place = by_place[len(traces) :]
        return rows

    def _merge(self, streams: list[Iterator[Rows]], order: str) -> Iterator[Rows]:
        streams = [self._ahead(stream) for stream in streams]
        if self.pattern != "spread":
            return chain(*streams)
        cuts = [chain(*part.section.cuts) for part in self.parts if part.section]
        return interleave(streams, cuts, self.key, order)

    def _ahead(self, items: Iterator[T]) -> Iterator[T]:
        """Keeps one item in the making, from now on, while the one before it is used."""
        coming = [self.pool.submit(next, items, None)]

        def follow() -> Iterator[T]:
            while (item := coming.pop().result()) is not None:
                coming.append(self.pool.submit(next, items, None))
                yield item

        return follow()
