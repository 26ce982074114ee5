"""A file of SEG-2 or SEG-D records: mostly one, or several as `cat` joins them. Needs no numpy."""

from __future__ import annotations

import re
from collections.abc import Iterator

from tkdsu.errors import UserError
from tkdsu.traces import seg2, segd
from tkdsu.traces.layout import FileFormat, Layout
from tkdsu.traces.order import Read, shifted
from tkdsu.traces.record import FieldRecord

SEARCHED = 1 << 20  # bytes at a time
MOST_FILLING = 1024  # bytes other than zeros that may follow a record unremarked
_STARTS = {"seg2": re.compile(rb"(?=\x55\x3a|\x3a\x55)"), "segd": re.compile(rb"(?s)(?=..\x80)")}


def records(
    read: Read, name: str, format: FileFormat, salvage: bool
) -> Iterator[tuple[int, FieldRecord]]:
    """Each with its offset, from which its own offsets count."""
    describe = seg2.describe if format == "seg2" else segd.describe
    at: int | None = 0
    number = 1
    while at is not None:
        called = name if number == 1 else f"{name} (record {number})"
        record = describe(shifted(read, at), called, salvage)
        following, skipped = _next_record(read, at + record.end, format)
        if skipped > MOST_FILLING and not any("keeping only" in w for w in record.layout.warnings):
            text = f"{called} is followed by data that is no whole record, and is left out"
            layout = record.layout._replace(warnings=(*record.layout.warnings, text))
            record = record._replace(layout=layout)
        yield at, record
        at, number = following, number + 1


def _next_record(read: Read, at: int, format: FileFormat) -> tuple[int | None, int]:
    """Its offset, if there is one; and how many bytes other than zeros come before it."""
    is_seg2, skipped = format == "seg2", 0
    here = shifted(read, at)  # one that is cut short is a record too, so that it is refused
    if seg2.is_marked(here(0, seg2.BLOCK)) if is_seg2 else segd.format_code(here, whole=False):
        return at, 0
    while data := read(at, SEARCHED + 2):
        for found in _STARTS[format].finditer(data):
            here = shifted(read, at + found.start())
            if seg2.has_first_trace(here) if is_seg2 else segd.format_code(here) in segd.BITS:
                return at + found.start(), skipped + found.start() - data.count(0, 0, found.start())
        at, skipped = at + SEARCHED, skipped + len(data) - data.count(0)
    return None, skipped


def field_layout(read: Read, name: str, format: FileFormat, salvage: bool) -> Layout:
    """Of all the records together. They get numbers from 1, unless each has its own."""
    layouts: list[Layout] = []
    try:
        layouts.extend(record.layout for _, record in records(read, name, format, salvage))
    except UserError as error:
        if not (salvage and layouts):
            raise
        lost = f"{error}; keeping only the records before it"
        layouts[-1] = layouts[-1]._replace(warnings=(*layouts[-1].warnings, lost))
    first, warnings = layouts[0], dict[str, str]()
    for number, layout in enumerate(layouts, 1):
        if (layout.ns, layout.dt) != (first.ns, first.dt):
            raise UserError(
                f"{name}: record {number} has ns={layout.ns} dt={layout.dt}, but those before it "
                f"have ns={first.ns} dt={first.dt}; join only records that agree"
            )
        for text in layout.warnings:
            is_loss = "keeping only" in text or "left out" in text
            kind = re.sub(r" \(record \d+\)|-?\d[\d.]*", "", text)
            warnings.setdefault(text if is_loss else kind, text)
    numbers = [layout.records[0] for layout in layouts]
    if len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(numbers) + 1))
    traces = sum(layout.traces for layout in layouts)
    return first._replace(traces=traces, records=tuple(numbers), warnings=tuple(warnings.values()))
