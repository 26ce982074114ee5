"""Cutting forkmerge's input into parts.

A sound SU file needs no numpy, which takes longer to load than all else that forkmerge does.
"""

from __future__ import annotations

import mmap
import os
import stat
from collections.abc import Iterator
from io import FileIO
from typing import NamedTuple

from tkdsu.errors import WorkError
from tkdsu.plan.copies import Copies
from tkdsu.plan.steps import Step
from tkdsu.traces.header import FIELDS, HEADER_BYTES, word
from tkdsu.traces.layout import Layout
from tkdsu.traces.recognise import find_layout
from tkdsu.tuning import quick_imports

# Large enough to pay for starting a process, and small enough to share out slow work.
LEAST_BYTES = 1 << 19
MOST_OF_STREAM, MOST_OF_FILE = 4 << 20, 8 << 20  # a file's end is known, so its last can be small
NS_AND_DT = range(FIELDS["ns"][0], FIELDS["ns"][0] + 4)  # places in a header


class RawTraces(NamedTuple):
    data: bytes | memoryview
    total: int  # how many
    order: str
    offset: int | None = None  # in stdin, if that is a file which holds them as they are


class Part(NamedTuple):
    traces: RawTraces
    label: str
    number: int


def parts(step: Step, copies: Copies, sharers: int) -> Iterator[Part]:
    """Those of stdin, for `sharers` copies on all hosts."""
    seen = 0
    shared_keys = () if step.scope == "all" else step.program.first_trace
    for number, traces in enumerate(_cut(step, copies, sharers)):
        header = bytes(traces.data[:HEADER_BYTES])
        values = {key: word(header, key, traces.order) for key in shared_keys}
        if not seen:
            first = values
        for key, value in values.items():
            if value != first[key]:
                raise WorkError(
                    f"trace {seen + 1} has {key}={value} and trace 1 has {first[key]}, and "
                    f"{step.app} may use its first trace's for all; run it without forkmerge"
                )
        yield Part(traces, f"traces {seen + 1} to {seen + traces.total}", number)
        seen += traces.total
    if not seen:
        raise WorkError("there are no traces in the input")


def _cut(step: Step, copies: Copies, sharers: int) -> Iterator[RawTraces]:
    size = int(max(LEAST_BYTES, (32 << 20) / step.program.weight))
    layout = _su_file() if step.scope == "trace" and not copies.by else None
    taken = 0
    if layout:
        for traces in _cut_file(layout, min(size, MOST_OF_FILE), sharers):
            taken += traces.total
            yield traces
    if not layout or _bytes_left():
        yield from _cut_stream(step, copies, min(size, MOST_OF_STREAM), layout, taken)


def _bytes_left() -> int:
    return os.fstat(0).st_size - os.lseek(0, 0, os.SEEK_CUR)


def _su_file() -> Layout | None:
    """The layout of stdin, if that is a file of SU traces."""
    if not stat.S_ISREG(os.fstat(0).st_mode) or _bytes_left() <= 0:
        return None
    start = os.lseek(0, 0, os.SEEK_CUR)
    layout = find_layout(lambda offset, count: os.pread(0, count, start + offset), "the input")
    return layout if layout.format == "su" else None


def _mapped(at: int, size: int) -> tuple[mmap.mmap, int]:
    """Bytes of stdin, uncopied, and their place in the map, which must begin with a page."""
    skip = at % mmap.ALLOCATIONGRANULARITY
    # Read it in now, while other threads can run.
    flags = mmap.MAP_SHARED | getattr(mmap, "MAP_POPULATE", 0)
    return mmap.mmap(0, skip + size, flags, mmap.PROT_READ, offset=at - skip), skip


def _cut_file(layout: Layout, size: int, sharers: int) -> Iterator[RawTraces]:
    """Stops before a doubtful part. The last are smaller, so the copies end together."""
    width, at = layout.size, os.lseek(0, 0, os.SEEK_CUR)
    first = os.pread(0, HEADER_BYTES, at)
    while (left := _bytes_left()) >= width:
        total = max(1, min(size, left, max(LEAST_BYTES, left // (2 * sharers))) // width)
        try:
            pages, skip = _mapped(at, total * width)
        except (OSError, ValueError):  # the file system has no maps, or the file has shrunk
            return
        if any(pages[skip + place :: width].count(first[place]) < total for place in NS_AND_DT):
            return
        yield RawTraces(memoryview(pages)[skip:], total, layout.order, at)
        at = os.lseek(0, total * width, os.SEEK_CUR)


def _cut_stream(
    step: Step, copies: Copies, size: int, layout: Layout | None, taken: int
) -> Iterator[RawTraces]:
    """Any input, from wherever `_cut_file` has stopped. Raises what is wrong with it."""
    with quick_imports():
        from tkdsu.traces.block import headers_of
        from tkdsu.traces.gathers import runs, whole_gathers
        from tkdsu.traces.stream import Reader

    reader = Reader(FileIO(0, closefd=False), layout=layout)
    reader.count, order, chunks = taken, reader.order, reader.chunks(size)
    one_at_a_time = step.scope not in ("trace", "gather") or copies.sums
    for rows in whole_gathers(chunks, copies.by, order) if copies.by else chunks:
        pieces = [rows]
        if copies.by and one_at_a_time:
            gathers = runs([headers_of(rows, order)[copies.by]])
            pieces = [rows[first : first + count] for _, first, count in gathers]
        for piece in pieces:
            yield RawTraces(piece.reshape(-1).data, len(piece), order)
