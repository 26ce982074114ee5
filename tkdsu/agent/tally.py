"""Counting the bytes and traces of a stream as it passes, without numpy."""

from __future__ import annotations

from tkdsu.agent.plan import Counted
from tkdsu.errors import UserError
from tkdsu.traces.header import FIELDS, HEADER_BYTES, NATIVE, PACKED, PREFIX, trace_bytes, word
from tkdsu.traces.order import chained_order, could_be_header, is_text, links

NS = FIELDS["ns"][0]
HEAD_BYTES = 1 << 20  # enough to tell traces from other data


class Tally:
    """One thread feeds it, and any may take its `count`.

    `expected` is a Task's `writes`, and `order` the byte order that traces should have.
    """

    def __init__(self, expected: Counted = "other", order: str = "") -> None:
        self._promised, self._even = expected in ("traces", "even"), expected == "even"
        self._order = order or NATIVE
        self._size = 0
        # The start of the stream, for as long as it is not known what that holds.
        self._head = None if expected == "other" else bytearray()
        self._width = 0  # the bytes of the latest trace; 0 if these are not traces
        self._begun = 0  # traces whose length is known
        self._next = 0  # the offset at which the last of them ends
        self._tail = b""  # the last bytes seen, in which a header may have begun

    @property
    def must_see(self) -> bool:
        """Whether it needs the bytes themselves. Once it does not, `add` will do."""
        return self._head is not None or (self._width > 0 and not self._even)

    def add(self, size: int) -> None:
        self._size += size

    def see(self, data: bytes) -> None:
        start = self._size
        self._size += len(data)
        if self._head is not None:
            self._head += data
            if len(self._head) >= HEAD_BYTES or self._keeps_promise(ended=False):
                self._recognise(ended=False)
        elif self.must_see:
            self._follow(data, start)

    def end(self) -> int:
        """The stream has ended. Gives how many of its bytes are those of an unfinished trace."""
        if self._head:
            self._recognise(ended=True)
        if not self._width:
            return 0
        if self._even:
            return self._size % self._width
        if self._size >= self._next:
            return self._size - self._next
        return self._size - (self._next - self._width)

    def leave(self) -> None:
        """No more will be seen, since the readers have left."""
        if self._head:
            self._recognise(ended=False)

    def count(self) -> tuple[int, int | None]:
        """Its bytes, and its whole traces: None if they are not, or not yet known to be, traces."""
        size, width = self._size, self._width
        if self._promised and (self._head is not None or not size):
            return size, 0
        if not width:
            return size, None
        if self._even:
            return size, size // width
        return size, self._begun - 1 if size < self._next else self._begun

    def _read(self, offset: int, count: int) -> bytes:
        return bytes((self._head or b"")[offset : offset + count])

    def _keeps_promise(self, ended: bool) -> bool:
        """Whether a writer of traces began with one that leads to another, or to the end."""
        header = self._read(0, HEADER_BYTES)
        if not self._promised or len(header) < HEADER_BYTES or is_text(header):
            return False
        ns = word(header, "ns", self._order)
        in_view = ended or self._size >= trace_bytes(ns) + HEADER_BYTES
        return ns > 0 and in_view and links(self._read, 0, trace_bytes(ns), 1) == 1

    def _found_order(self) -> str | None:
        try:
            if order := chained_order(self._read, "the stream"):
                return order
        except UserError:  # the lengths fit either order, so either gives the count
            return self._order
        header = self._read(0, HEADER_BYTES)
        if len(header) < HEADER_BYTES:
            return None
        for order in (self._order, *PREFIX):
            if could_be_header(header, order):
                return None if word(header, "trid", order) in PACKED else order
        return None

    def _recognise(self, ended: bool) -> None:
        order: str | None = self._order
        if not self._keeps_promise(ended):
            order, self._even = self._found_order(), False
        if order:
            self._order = order
            self._follow(bytes(self._head or b""), 0)
        elif self._promised and self._size < HEADER_BYTES and not is_text(self._read(0, NS)):
            self._width = HEADER_BYTES  # it ends inside its first header
        self._head = None

    def _follow(self, data: bytes, start: int) -> None:
        """Step from header to header through `data`, which lies at offset `start`."""
        if self._next + NS < start:  # the two bytes of ns came in different pieces
            data, start = self._tail + data, start - 1
        self._tail = data[-1:]
        while (at := self._next + NS - start) + 2 <= len(data):
            ns = int.from_bytes(data[at : at + 2], "big" if self._order == "big" else "little")
            if not ns:
                self._width = 0
                return
            self._width = width = trace_bytes(ns)
            # Slices find a run of traces of one length far sooner than a step for each would.
            firsts, seconds = data[at:-1:width], data[at + 1 :: width]
            run = min(_run_length(firsts), _run_length(seconds))
            self._begun += run
            self._next += run * width


def _run_length(data: bytes) -> int:
    return len(data) - len(data.lstrip(data[:1]))
