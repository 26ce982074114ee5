"""SEG-Y whose traces vary in length, as revision 1 allows. Needs no numpy."""

from __future__ import annotations

from tkdsu.traces.header import HEADER_BYTES, word
from tkdsu.traces.layout import Layout
from tkdsu.traces.order import Read, spots
from tkdsu.traces.segy_layout import WRONG_NS, resembles


def may_vary(read: Read, layout: Layout, size: int) -> bool:
    """By a few headers among the first `size` bytes. Never if the user has given the length."""
    if layout.format != "segy" or layout.is_ns_given:
        return False
    first, whole = read(layout.start, HEADER_BYTES), (size - layout.start) // layout.size
    for trace in (*spots(max(1, whole)), whole):
        header = read(layout.start + trace * layout.size, HEADER_BYTES)
        is_trace = len(header) == HEADER_BYTES and (trace < whole or resembles(header, first))
        if is_trace and header[114:116] != first[114:116]:
            return True
    return False


def varying_layout(read: Read, name: str, layout: Layout, salvage: bool = False) -> Layout | None:
    """If each header's own ns leads to the next, and they differ. Its ns is the longest."""
    first = header = read(layout.start, HEADER_BYTES)
    at, count, lengths = layout.start, 0, set[int]()
    # A length counts only when it has led to another header, or to the end.
    while ns := word(header, "ns", layout.order):
        at += layout.size_of(ns)
        rest = read(at - 1, HEADER_BYTES + 1)
        is_last = len(rest) == 1 or _is_padding(read, at, rest[1:], layout)
        if not (is_last or resembles(rest[1:], first)):
            break
        header, count = rest[1:], count + 1
        lengths.add(ns)
        if is_last:
            return _padded(name, layout, count, lengths) if len(lengths) > 1 else None
    if len(lengths) < 2:
        return None
    is_cut = not read(at + HEADER_BYTES - 1, 1)
    cause = f"{name} has traces of varying length, and is {'cut short' if is_cut else 'damaged'}"
    fault = layout.damaged(f"{cause} after the first {count}", count)
    if not salvage:
        raise fault
    kept = (*layout.warnings, f"{fault.cause}; keeping only the first {count}")
    return _padded(name, layout._replace(warnings=kept), count, lengths)


def _is_padding(read: Read, at: int, start: bytes, layout: Layout) -> bool:
    """Whether only filling follows. `start` is the first bytes at `at`."""
    most = 1 << 16
    return len(set(start)) < 4 and not read(at + most, 1) and layout.is_padding(read(at, most))


def _padded(name: str, layout: Layout, count: int, lengths: set[int]) -> Layout:
    least, most = min(lengths), max(lengths)
    warnings = [text for text in layout.warnings if not WRONG_NS.search(text)]
    warnings.append(f"{name} has traces of {least} to {most} samples; zeros fill the shorter")
    layout = layout._replace(ns=most, stated_ns=(), traces=count, varies=True)
    return layout._replace(warnings=tuple(warnings))
