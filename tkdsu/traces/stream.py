"""Reading and writing traces in order, on files and pipes alike."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from tkdsu.text import warn
from tkdsu.traces import seg2_decode, segy
from tkdsu.traces.block import BLOCK_BYTES, Block, Rows, headers_of, to_block, to_rows
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX, working_order
from tkdsu.traces.layout import IEEE, Damaged, Layout
from tkdsu.traces.recognise import find_layout


class Lookahead:
    """A stream whose start can be examined before it is read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file: Any = file  # typing's IO lacks readinto
        self._held = bytearray()
        self._ended = False

    def peek(self, offset: int, count: int) -> bytes:
        while not self._ended and (lack := offset + count - len(self._held)) > 0:
            data = self._file.read(min(lack, BLOCK_BYTES))
            self._held += data
            self._ended = not data
        return bytes(self._held[offset : offset + count])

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


class Reader:
    """A stream of SU, SEG-Y or SEG-2 traces, as Blocks (by iterating) or as SU bytes (`chunks`).

    Empty input has no traces. Anything else that is not traces raises NotTraces at once. Damage
    raises Damaged when it is reached, after every whole trace before it has been delivered.
    Each block has its own memory, which the caller may keep and change.
    """

    def __init__(
        self, file: IO[bytes] | Lookahead, name: str = "the input", layout: Layout | None = None
    ) -> None:
        self._source = file if isinstance(file, Lookahead) else Lookahead(file)
        if layout is None and self._source.peek(0, 1):
            layout = find_layout(self._source.peek, name)
        self.layout = layout or Layout("su", working_order(), 0, 0)
        self.name, self.ns = name, self.layout.ns
        self.order = self.layout.order if self.layout.format == "su" else working_order()
        self.count = 0  # traces delivered so far
        if self.layout.format == "seg2":  # its traces lie anywhere, so it is decoded whole
            pieces = seg2_decode.as_su(self._source.peek, name, self.order, salvage=True)
            self._source = Lookahead(io.BytesIO(b"".join(pieces)))
            self.layout = self.layout._replace(order=self.order, code=IEEE)
        self.file_header = self._source.take(self.layout.start).tobytes()[self.layout.label :]

    def __iter__(self) -> Iterator[Block]:
        return (to_block(rows, self.order) for rows in self.chunks())

    def chunks(self, size: int = BLOCK_BYTES) -> Iterator[Rows]:
        """Whole SU traces in `self.order`, about `size` bytes at a time, one trace to a row."""
        for raw in self.stored(size):
            yield segy.decode(raw, self.layout, self.order) if self.layout.format == "segy" else raw

    def stored(self, size: int = BLOCK_BYTES) -> Iterator[Rows]:
        """Whole traces just as the stream has them."""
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


def warn_if_not_finite(program: str, rows: Rows, order: str, before: int = 0) -> bool:
    """For a program that works on a whole panel. Whether there was cause."""
    finite = np.isfinite(rows[:, HEADER_BYTES:].view(PREFIX[order] + "f4")).all(axis=1)
    if finite.all():
        return False
    cause = f"trace {before + finite.argmin() + 1} has NaN or infinite samples"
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
