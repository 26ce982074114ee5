"""What a trace file holds and whether it is whole, from a few small reads and without numpy."""

from __future__ import annotations

import os
import stat
from typing import NamedTuple

from tkdsu.errors import UserError, explain
from tkdsu.traces.header import HEADER_BYTES, word
from tkdsu.traces.layout import SEGY, Damaged, FileFormat, Layout, NotTraces
from tkdsu.traces.order import Read
from tkdsu.traces.order import spots as spots
from tkdsu.traces.read_warnings import header_warnings, sample_warnings
from tkdsu.traces.recognise import find_layout
from tkdsu.traces.segy_layout import before_trailers, ignoring_ns
from tkdsu.traces.segy_lengths import may_vary, varying_layout


class FileInfo(NamedTuple):
    format: FileFormat
    byte_order: str
    traces: int
    ns: int
    dt: int  # microseconds
    warnings: tuple[str, ...]
    layout: Layout


def probe(
    path: str, code: int | None = None, ns: int | None = None, salvage: bool = False
) -> FileInfo:
    """Raises Damaged, or NotTraces; a pipe or device is NotTraces, and is left unopened.

    `code` and `ns` override what a SEG-Y file says of itself. With `salvage`, the file counts
    as ending where its damage starts.
    """
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "pipe or device"
            raise NotTraces(f"{path} is a {kind}, not a file of traces")
        with open(path, "rb", buffering=0) as file:

            def read(offset: int, count: int) -> bytes:
                return os.pread(file.fileno(), count, offset)

            layout = find_layout(read, path, code, ns, salvage)
            traces, warnings = layout.traces, layout.warnings
            if layout.is_even:  # otherwise its every trace has been seen by now
                layout, traces = _measure(read, path, layout, status.st_size, salvage)
                warnings = (*layout.warnings, *_warnings(read, path, layout, traces))
    except OSError as error:
        raise UserError(f"cannot read {explain(error)}") from None
    return FileInfo(layout.format, layout.order, traces, layout.ns, layout.dt, warnings, layout)


def _measure(read: Read, name: str, layout: Layout, size: int, salvage: bool) -> tuple[Layout, int]:
    """The layout with all that the end of the file shows, and the count of traces."""
    if may_vary(read, layout, size) and (varying := varying_layout(read, name, layout, salvage)):
        return varying, varying.traces
    if layout.format == "segy":
        layout, size = before_trailers(read, name, layout, size)
    whole, extra = divmod(size - layout.start, layout.size)
    tail = read(size - extra, extra)
    warning = ""
    if whole and layout.is_padding(tail):
        warning, tail = f"{name} ends in {extra} bytes of padding, which are ignored", b""
    traces, fault = _count(read, name, layout, whole, tail, salvage)
    size_fits = layout.format == "segy" and not tail
    if fault and size_fits and (lenient := ignoring_ns(read, name, layout, whole)):
        layout, traces, fault = lenient, whole, None
    if fault and not (salvage and traces):
        raise fault
    if fault:
        warning = f"{fault.cause}; keeping only the first {traces}"
    if warning:
        layout = layout._replace(warnings=(*layout.warnings, warning))
    return layout, traces


def _count(
    read: Read, name: str, layout: Layout, whole: int, tail: bytes, thorough: bool
) -> tuple[int, Damaged | None]:
    def stated(trace: int) -> int:
        return word(read(layout.start + trace * layout.size, HEADER_BYTES), "ns", layout.order)

    if not (tail or thorough) and all(layout.admits(stated(trace)) for trace in spots(whole)):
        return whole, None
    for trace in range(whole):
        if not layout.admits(stated(trace)):
            return trace, layout.changed(name, trace, stated(trace))
    return whole, layout.tail_fault(name, whole, tail) if tail else None


def _warnings(read: Read, name: str, layout: Layout, traces: int) -> list[str]:
    found = []
    is_descriptor = os.path.dirname(name).endswith("/fd")  # as stdin is; that name claims nothing
    if layout.format == "segy" and not (is_descriptor or name.lower().endswith((*SEGY, ".seg"))):
        found.append(f"{name} is SEG-Y despite its name, and is read as SEG-Y")
    if layout.varies:  # only the first trace is easily found
        layout = layout._replace(ns=word(read(layout.start, HEADER_BYTES), "ns", layout.order))
        traces = 1
    found += header_warnings(read, name, layout, spots(traces))
    return found + sample_warnings(read, name, layout, spots(traces))
