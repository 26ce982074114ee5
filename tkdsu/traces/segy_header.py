"""A SEG-Y file's text and binary headers. Needs no numpy."""

from __future__ import annotations

import os
import struct
from functools import partial

from tkdsu.traces.field_file import records
from tkdsu.traces.header import reversing
from tkdsu.traces.layout import FIELD_FORMATS, FILE_HEADER_BYTES, TEXT_BYTES, FileWord
from tkdsu.traces.probe import probe
from tkdsu.traces.segy_layout import FileHeader

FIRST_WORDS = (4, 4, 4, *[2] * 24)  # the widths of revision 0's, which are all that SU knows


def text_coding(data: bytes) -> str:
    return "cp037" if data.count(0x40) > data.count(0x20) else "latin-1"  # by their spaces


def decode_text(data: bytes) -> str:
    return data.decode(text_coding(data))


def text_header(path: str, code: int | None = None, ns: int | None = None) -> str:
    """A file's text headers, or a record's strings, as printable lines; "" if it has none."""
    layout = probe(path, code, ns, salvage=True).layout
    with open(path, "rb") as file:
        data, read = file.read(layout.start), partial(_read_at, file.fileno())
        is_record = layout.format in FIELD_FORMATS
        strings = next(records(read, path, layout.format, True))[1].strings if is_record else {}
    if is_record:
        lines = [" ".join([keyword, *value.split()]) for keyword, value in strings.items()]
    else:
        starts = [layout.label, *range(layout.label + FILE_HEADER_BYTES, len(data), TEXT_BYTES)]
        text = "".join(decode_text(data[at : at + TEXT_BYTES]) for at in starts)
        lines = [text[at : at + 80] for at in range(0, len(text), 80)]
    lines = ["".join(each if each.isprintable() else " " for each in line) for line in lines]
    return "\n".join(line.rstrip() for line in lines).rstrip()


def _read_at(descriptor: int, offset: int, count: int) -> bytes:
    return os.pread(descriptor, count, offset)


def big_endian(head: bytes, order: str) -> bytes:
    """A file header, and any text after it, with its words in that order."""
    if order == "big":
        return head
    stored = FileHeader(head, order)
    runs = [(TEXT_BYTES, FIRST_WORDS), (FileWord.FIXED_LENGTH, (2, 2))]
    if stored.revision == 2:
        runs.append((FileWord.EXTENDED_ENSEMBLE_TRACES, (4, 4, 4, 8, 8, 4, 4, 4)))
        count = (2, 2) if stored.minor_revision else (4,)
        runs.append((FileWord.HEADER_EXTENSIONS, (*count, 2, 8, 8, 4)))
    turned = bytearray(head)
    for start, widths in runs:
        turned[start : start + sum(widths)] = [head[at] for at in reversing(start, widths)]
    return bytes(turned)


def plain_text(ns: int, dt: float, domain: str, revision: int = 1) -> bytes:
    """Forty cards of 80 characters. The standard prescribes the last two."""
    unit = {"depth": "THOUSANDTHS OF A UNIT OF DEPTH", "frequency": "MILLIHERTZ"}
    cards = {
        1: "WRITTEN BY TKDSU",
        2: f"{ns} SAMPLES A TRACE, {dt:.7g} {unit.get(domain, 'MICROSECONDS')} APART",
        39: "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0",
        40: "END TEXTUAL HEADER",
    }
    text = "".join(f"C{number:2} {cards.get(number, '')}".ljust(80) for number in range(1, 41))
    return text.encode("cp037")


def _as_revision_2(head: bytes) -> bytes:
    """Its new words lie where an older file may have anything."""
    new = bytearray(head)
    for start, end in (
        (FileWord.EXTENDED_ENSEMBLE_TRACES, FileWord.ORDER_MARK),
        (FileWord.HEADER_EXTENSIONS, FileWord.TRAILERS),
    ):
        new[start:end] = bytes(end - start)
    new[FileWord.REVISION : FileWord.REVISION + 2] = 2, 0
    return bytes(new)


def updated(
    head: bytes, ns: int, dt: int, code: int, exact: float = 0, least_revision: int = 1
) -> bytes:
    """A big-endian file header and its extended texts, made true of the traces that follow.

    An `exact` interval, which `dt` only comes near, makes it one of revision 2.
    """
    if exact and FileHeader(head, "big").revision < 2:
        head = _as_revision_2(head)
    old, new = FileHeader(head, "big"), bytearray(head)

    def put(at: int, kind: str, value: float) -> None:
        struct.pack_into(">" + kind, new, at, value)

    put(FileWord.INTERVAL, "H", dt)
    put(FileWord.SAMPLES, "H", ns)
    put(FileWord.FORMAT, "H", code)
    put(FileWord.FIXED_LENGTH, "H", 1)
    put(FileWord.TEXT_HEADERS, "H", (len(head) - FILE_HEADER_BYTES) // TEXT_BYTES)
    revision = max(least_revision, old.revision)
    new[FileWord.REVISION : FileWord.REVISION + 2] = revision, old.minor_revision
    if old.revision == 2:
        put(FileWord.ORDER_MARK, "I", 0x01020304)
        put(FileWord.HEADER_EXTENSIONS, "H" if old.minor_revision else "I", 0)
        put(FileWord.TRAILERS, "i", 0)
        if old.number(FileWord.EXTENDED_SAMPLES, "I"):
            put(FileWord.EXTENDED_SAMPLES, "I", ns)
        if old.number(FileWord.FIRST_TRACE, "Q"):
            put(FileWord.FIRST_TRACE, "Q", len(head))
        if exact:
            put(FileWord.EXTENDED_INTERVAL, "d", exact)
        elif dt and abs(old.extended_interval - dt) >= 1:
            put(FileWord.EXTENDED_INTERVAL, "d", dt if old.extended_interval else 0)
    return bytes(new)
