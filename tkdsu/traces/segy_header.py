"""A SEG-Y file's text and binary headers."""

from __future__ import annotations

from tkdsu.traces.layout import TEXT_BYTES
from tkdsu.traces.probe import probe


def decode_text(data: bytes) -> str:
    coding = "cp037" if data.count(0x40) > data.count(0x20) else "latin-1"  # by their spaces
    return data.decode(coding)


def text_header(path: str) -> str:
    """A file's text header and any extended ones, as printable lines; "" if it has none."""
    layout = probe(path, salvage=True).layout
    with open(path, "rb") as file:
        head = file.read(layout.start)
    starts = [0, *range(TEXT_BYTES + 400, len(head), TEXT_BYTES)]
    text = "".join(decode_text(head[at : at + TEXT_BYTES]) for at in starts)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return "\n".join(text[at : at + 80].rstrip() for at in range(0, len(text), 80)).rstrip()
