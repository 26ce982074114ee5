"""What a flow did to some traces, for the file headers of the SEG-Y file that they become."""

from __future__ import annotations

import json
import os
import re
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tkdsu.traces.layout import TEXT_BYTES, FileWord

HISTORY_VARIABLE = "TKDSU_SEGY_HISTORY"
OURS = "BY TKDSU"  # is in every text header that we have written or added to
CARD, CARD_TEXT, FREE_CARDS = 80, 76, 38  # the standard prescribes the last two of forty
_BLANK_CARD = re.compile(r"(C ?\d*)?[ \0]*", re.IGNORECASE)


class FlowHistory(NamedTuple):
    steps: Sequence[str] = ()  # each a program and its words
    unit: int = 0  # of length, as the binary header codes it; 0 if no program has said
    binned: bool = False
    stacked: bool = False

    def environment(self) -> dict[str, str]:
        """For the process that writes the file, which may run on another host."""
        return {HISTORY_VARIABLE: json.dumps(self._replace(steps=self.steps[-200:]))}

    @classmethod
    def given(cls) -> FlowHistory:
        return cls(*json.loads(os.environ.get(HISTORY_VARIABLE) or "[]"))

    def written_in(self, head: bytes, warn: Callable[[str], None]) -> bytes:
        """A big-endian file header, with the unit, and with the steps on cards that were blank.

        Only binned or stacked traces get the steps, and only binning adds to another's text.
        """
        from tkdsu.traces.segy_header import text_coding

        new, coding = bytearray(head), text_coding(head[:TEXT_BYTES])
        text = head[:TEXT_BYTES].decode(coding)
        if self.unit:
            struct.pack_into(">H", new, FileWord.MEASUREMENT, self.unit)
        if not (self.binned or (self.stacked and OURS in text)):
            return bytes(new)
        free = _blank_cards(text)
        if not free:
            warn("the text header has no blank line, so it cannot list this flow's programs")
        for number, line in zip(free, self._lines(len(free)), strict=False):
            card = re.sub(r"[^ -~]", "?", f"C{number + 1:2} {line}").ljust(CARD)
            new[number * CARD : (number + 1) * CARD] = card.encode(coding)
        return bytes(new)

    def _lines(self, room: int) -> list[str]:
        """A step to a line; or if they need more room than there is, only the programs' names."""
        import textwrap

        title = f"PROCESSED {OURS}:"
        lines = [title]
        for step in self.steps:
            lines += textwrap.wrap(step, CARD_TEXT, initial_indent=" ", subsequent_indent="   ")
        if len(lines) <= room:
            return lines
        names = " ".join([title, *(step.partition(" ")[0] for step in self.steps)])
        return textwrap.wrap(names, CARD_TEXT, max_lines=max(room, 1), placeholder=" ...")


def _blank_cards(text: str) -> range:
    """The longest run of them, counted from 0."""
    longest, start = range(0), 0
    for number in range(FREE_CARDS):
        if not _BLANK_CARD.fullmatch(text[number * CARD : (number + 1) * CARD]):
            start = number + 1
        longest = max(longest, range(start, number + 1), key=len)
    return longest
