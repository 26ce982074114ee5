"""What a SEG-Y file has that its SU traces lack, kept for when they become SEG-Y again.

It goes as text in the writer's environment, since the writer may run on another host.
"""

from __future__ import annotations

import binascii
import os
import struct
import zlib
from typing import NamedTuple

from tkdsu.traces.header import HEADER_BYTES
from tkdsu.traces.layout import FILE_HEADER_BYTES, TEXT_BYTES, FileWord, Layout

VARIABLE = "TKDSU_SEGY_ORIGIN"
STANDS_IN = "TKDSU_STANDS_IN"  # tells our segywrite that SU's was asked for
MOST_TEXT = 80_000  # compressed bytes of extended text; a variable can have 128 kB
_FIELDS = struct.Struct(">?bI")


class SegyFileHeaders(NamedTuple):
    head: bytes  # the file header, big-endian, and the extended text headers
    headers: bytes  # of some traces, from the first to the last, as they are stored; or none
    order: str  # of those
    # Whether the words from byte 181 on now have their bytes reversed, as SU's segyread leaves
    # them. None if that is not known.
    reversed: bool | None = False

    @classmethod
    def of_file(cls, path: str, layout: Layout, traces: int) -> SegyFileHeaders:
        from tkdsu.traces.probe import spots
        from tkdsu.traces.segy_header import big_endian

        if layout.format != "segy":  # a field record has only its unit of length to give
            empty = cls(bytes(FILE_HEADER_BYTES), b"", "big")
            return empty.with_word(FileWord.MEASUREMENT, "H", layout.measurement)
        with open(path, "rb") as file:
            head = file.read(layout.start)[layout.label :]
            chosen = spots(traces, 32) if layout.is_even else [0]
            places = [layout.start + trace * layout.size for trace in chosen]
            headers = b"".join(os.pread(file.fileno(), HEADER_BYTES, at) for at in places)
        texts = (len(head) - FILE_HEADER_BYTES) // TEXT_BYTES
        head = head[: FILE_HEADER_BYTES + texts * TEXT_BYTES]
        return cls(big_endian(head, layout.order), headers, layout.order)

    def within_limit(self, name: str) -> tuple[SegyFileHeaders, list[str]]:
        """Without its extended text, and with a warning, if that is too much to pass on."""
        if len(zlib.compress(self.head[FILE_HEADER_BYTES:])) <= MOST_TEXT:
            return self, []
        text = f"{name} has too much extended text for a SEG-Y output to keep; use segywrite like="
        return self._replace(head=self.head[:FILE_HEADER_BYTES]), [text]

    def as_text(self) -> str:
        reversed_ = -1 if self.reversed is None else self.reversed
        data = _FIELDS.pack(self.order == "big", reversed_, len(self.head))
        return binascii.b2a_base64(zlib.compress(data + self.head + self.headers)).decode().strip()

    @classmethod
    def from_text(cls, text: str) -> SegyFileHeaders:
        data = zlib.decompress(binascii.a2b_base64(text))
        (big, reversed_, size), data = _FIELDS.unpack_from(data), data[_FIELDS.size :]
        known = None if reversed_ < 0 else bool(reversed_)
        return cls(data[:size], data[size:], "big" if big else "little", known)

    @classmethod
    def given(cls) -> SegyFileHeaders | None:
        """That which a run has given to this process."""
        return cls.from_text(text) if (text := os.environ.get(VARIABLE)) else None

    def uncounted(self) -> SegyFileHeaders:
        """For traces that may be more or fewer than the file's. 0 means that it is not stated."""
        return self.with_word(FileWord.TRACES, "Q", 0, since=2)

    def sorted_by(self, code: int, ensemble: int) -> SegyFileHeaders:
        """For traces with this sorting code, and so many in an ensemble."""
        changed = self.with_word(FileWord.SORTING, "H", code)
        changed = changed.with_word(FileWord.ENSEMBLE_TRACES, "H", ensemble)
        return changed.with_word(FileWord.EXTENDED_ENSEMBLE_TRACES, "I", 0, since=2)

    @property
    def sorting(self) -> int:
        from tkdsu.traces.segy_layout import FileHeader

        return FileHeader(self.head, "big").number(FileWord.SORTING)

    @property
    def revision(self) -> int:
        from tkdsu.traces.segy_layout import FileHeader

        return FileHeader(self.head, "big").revision

    def with_word(self, at: int, kind: str, value: int, since: int = 0) -> SegyFileHeaders:
        """With a word of the binary header set, unless it came `since` a later revision."""
        from tkdsu.traces.segy_layout import FileHeader

        if FileHeader(self.head, "big").revision < since:
            return self
        head = bytearray(self.head)
        struct.pack_into(">" + kind, head, at, value)
        return self._replace(head=bytes(head))
