"""Reading and writing traces in order, on files and pipes alike."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from tkdsu.errors import WorkError
from tkdsu.text import warn
from tkdsu.traces import field_decode, segy
from tkdsu.traces.block import BLOCK_BYTES, Block, Rows, headers_of, to_block, to_rows
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX, word, working_order
from tkdsu.traces.layout import Damaged, Layout
from tkdsu.traces.recognise import find_layout
from tkdsu.traces.segy_lengths import may_vary, varying_layout

MOST_HELD = 32 << 20  # bytes of a pipe; to look further ahead, the rest goes to a temporary file


class Lookahead:
    """A stream whose start can be examined before it is read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file: Any = file  # typing's IO lacks readinto
        self._held = bytearray()
        self._ended = False

    def peek(self, offset: int, count: int) -> bytes:
        end = offset + count
        is_far = end > max(BLOCK_BYTES, len(self._held)) and not self._ended
        if is_far and (self._file.seekable() or end > MOST_HELD):
            return self._peek_far(offset, count)
        while not self._ended and (lack := offset + count - len(self._held)) > 0:
            data = self._file.read(min(lack, BLOCK_BYTES))
            self._held += data
            self._ended = not data
        return bytes(self._held[offset : offset + count])

    def _peek_far(self, offset: int, count: int) -> bytes:
        if not self._file.seekable():
            pipe, self._file = self._file, tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            shutil.copyfileobj(pipe, self._file)
            self._file.seek(0)
        start, place = bytes(self._held[offset:]), self._file.tell()
        self._file.seek(place + max(0, offset - len(self._held)))
        rest: bytes = self._file.read(count - len(start))
        self._file.seek(place)
        return start + rest

    def known_size(self) -> int:
        """The bytes that are left in a file; or those at the start of a pipe."""
        if not self._file.seekable():
            return len(self.peek(0, BLOCK_BYTES))
        place = self._file.tell()
        left: int = self._file.seek(0, os.SEEK_END) - place
        self._file.seek(place)
        return len(self._held) + left

    def take(self, count: int) -> Rows:
        """The next `count` bytes in a new array; fewer only at the end."""
        data = np.empty(count, np.uint8)
        done = min(count, len(self._held))
        data.data[:done] = self._held[:done]
        del self._held[:done]
        while done < count and not self._ended:
            got = self._file.readinto(data.data[done:])
            done += got
            self._ended = not got
        return data[:done]


def stream_layout(
    source: Lookahead, name: str, code: int | None = None, ns: int | None = None
) -> Layout:
    """On a pipe, SEG-Y's traces are found to vary in length only if the first ones do."""
    layout = find_layout(source.peek, name, code, ns)
    if layout.format == "segy" and may_vary(source.peek, layout, source.known_size()):
        return varying_layout(source.peek, name, layout) or layout
    return layout


class Reader:
    """A stream of traces in any format, as Blocks (by iterating) or as SU bytes (`chunks`).

    Empty input has no traces. Anything else that is not traces raises NotTraces at once. Damage
    raises Damaged when it is reached, after every whole trace before it has been delivered.
    Each block has its own memory, which the caller may keep and change.
    """

    def __init__(
        self, file: IO[bytes] | Lookahead, name: str = "the input", layout: Layout | None = None
    ) -> None:
        self._source = file if isinstance(file, Lookahead) else Lookahead(file)
        if layout is None and self._source.peek(0, 1):
            layout = stream_layout(self._source, name)
        self.layout = layout or Layout("su", working_order(), 0, 0)
        self.name, self.ns = name, self.layout.ns
        self.order = self.layout.order if self.layout.format == "su" else working_order()
        self.count = 0  # traces delivered so far
        self.file_header = self._source.take(self.layout.start).tobytes()[self.layout.label :]

    def __iter__(self) -> Iterator[Block]:
        return (to_block(rows, self.order) for rows in self.chunks())

    def chunks(self, size: int = BLOCK_BYTES) -> Iterator[Rows]:
        """Whole SU traces in `self.order`, about `size` bytes at a time, one trace to a row."""
        for raw in self.stored(size):
            yield segy.decode(raw, self.layout, self.order) if self.layout.format == "segy" else raw

    def stored(self, size: int = BLOCK_BYTES) -> Iterator[Rows]:
        """Whole traces just as the stream has them, but of one length; records as SU traces."""
        if self.layout.is_even:
            yield from self._even(size)
            return
        if self.layout.varies:
            chunks = self._padded(size)
        else:
            chunks = field_decode.as_su(self._source.peek, self.name, self.layout, self.order, size)
        for rows in chunks:
            self.count += len(rows)
            yield rows

    def _padded(self, size: int) -> Iterator[Rows]:
        layout, step = self.layout, max(1, size // self.layout.size)
        for first in range(0, layout.traces, step):
            rows = np.zeros((min(step, layout.traces - first), layout.size), np.uint8)
            for row in rows:
                header = self._source.peek(0, HEADER_BYTES).ljust(HEADER_BYTES, b"\0")
                length = layout.size_of(word(header, "ns", layout.order))
                if length > layout.size or len(data := self._source.take(length)) < length:
                    raise WorkError(f"{self.name} changed while it was being read; try again")
                row[:length] = data
            yield rows

    def _even(self, size: int) -> Iterator[Rows]:
        layout, width = self.layout, self.layout.size
        step, last = max(1, size // width), layout.traces or 1 << 62
        while len(data := self._source.take(min(step, last - self.count) * width)):
            whole, extra = divmod(len(data), width)
            rows = data[: whole * width].reshape(whole, width)
            good, error = first_fault(rows, layout, self.name, self.count)
            tail = data[whole * width :].tobytes()
            if extra and not error and not layout.is_padding(tail):
                error = layout.tail_fault(self.name, self.count + whole, tail)
            self.count += good
            if good:
                yield rows[:good]
            if error:
                raise error


def first_fault(rows: Rows, layout: Layout, name: str, before: int) -> tuple[int, Damaged | None]:
    """How many rows agree with the layout, and what is wrong with the next one."""
    headers = headers_of(rows, layout.order)
    bad = np.full(len(rows), bool(layout.stated_ns))
    for ns in layout.stated_ns:
        bad &= headers["ns"] != ns
    if layout.ns % 257 == 0 and layout.dt % 257 and layout.format == "su":
        # This ns reads the same in both orders, so only dt shows two files of different orders.
        bad |= headers["dt"].byteswap() == layout.dt
    if not bad.any():
        return len(rows), None
    good = int(bad.argmax())
    return good, layout.changed(name, before + good, int(headers["ns"][good]))


def first_not_finite(rows: Rows, order: str) -> int | None:
    """The first of these traces that has a NaN or an infinite sample, if any has."""
    finite = np.isfinite(rows[:, HEADER_BYTES:].view(PREFIX[order] + "f4"))
    return None if finite.all() else int(finite.all(axis=1).argmin())


def warn_if_not_finite(program: str, rows: Rows, order: str, before: int = 0) -> bool:
    """For a program that works on a whole panel. Whether there was cause."""
    if (at := first_not_finite(rows, order)) is None:
        return False
    cause = f"trace {before + at + 1} has NaN or infinite samples"
    warn(program, f"{cause}, which can spread over the whole panel; SU's sunan replaces them")
    return True


def write_rows(file: IO[bytes], rows: Rows) -> None:
    """Write all of the bytes, even to an unbuffered file."""
    data = np.ascontiguousarray(rows).reshape(-1).data
    while data:
        data = data[file.write(data) :]


def write_block(file: IO[bytes], block: Block, order: str = NATIVE) -> None:
    if len(block.headers) or len(block.samples):
        write_rows(file, to_rows(block, order))
