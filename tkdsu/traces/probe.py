"""What a trace file holds and whether it is whole, from a few small reads and without numpy."""

from __future__ import annotations

import os
import stat
import struct
from typing import NamedTuple

from tkdsu.errors import UserError, explain
from tkdsu.traces.header import HEADER_BYTES, PREFIX, word
from tkdsu.traces.layout import IBM, IEEE, OVERRIDE, Damaged, Layout, NotTraces, find_layout
from tkdsu.traces.order import Read

SPOT_CHECKS = 16


class FileInfo(NamedTuple):
    format: str  # "su" or "segy"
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

            layout = find_layout(read, path, code, ns)
            traces, fault = _count(read, path, layout, status.st_size, salvage)
            if fault and not (salvage and traces):
                raise fault
            warnings = tuple(_warnings(read, path, layout, traces))
            if fault:
                warnings += (f"{fault.cause}; keeping only the first {traces}",)
    except OSError as error:
        raise UserError(f"cannot read {explain(error)}") from None
    return FileInfo(layout.format, layout.order, traces, layout.ns, layout.dt, warnings, layout)


def _count(
    read: Read, name: str, layout: Layout, size: int, thorough: bool
) -> tuple[int, Damaged | None]:
    def stated(trace: int) -> int:
        return word(read(layout.start + trace * layout.size, HEADER_BYTES), "ns", layout.order)

    whole, extra = divmod(size - layout.start, layout.size)
    spots = {(whole - 1) * spot // SPOT_CHECKS for spot in range(SPOT_CHECKS + 1)}
    if not (extra or thorough) and all(layout.admits(stated(trace)) for trace in spots):
        return whole, None
    for trace in range(whole):
        if not layout.admits(stated(trace)):
            return trace, layout.changed(name, trace, stated(trace))
    return whole, layout.tail_fault(name, whole, read(size - extra, extra)) if extra else None


def _warnings(read: Read, name: str, layout: Layout, traces: int) -> list[str]:
    found = []
    first = read(layout.start, HEADER_BYTES)
    # Traces in depth or frequency have their interval in d1.
    if not layout.dt and (layout.format == "segy" or not any(first[180:184])):
        found.append(f"{name} has dt=0; set it, in microseconds, with sushw key=dt a=4000")
    if layout.format == "su":
        return found
    if not name.lower().endswith((".sgy", ".segy", ".seg")):
        found.append(f"{name} is SEG-Y despite its name, and is read as SEG-Y")
    if (stated := word(first, "ns", layout.order)) not in (0, layout.ns):
        found.append(f"{name}: the trace headers' ns of {stated} is wrong; using {layout.ns}")
    if layout.code in (IBM, IEEE):
        data = read(layout.start + traces // 2 * layout.size + HEADER_BYTES, 4 * layout.ns)
        words = set(struct.unpack(f"{PREFIX[layout.order]}{layout.ns}I", data))
        # An IBM fraction starts with a non-zero hex digit; one IEEE float in 16 or so does not.
        odd = sum(not value & 0xF00000 for value in words if value & 0xFFFFFF)
        signs = {value >> 31 for value in words}
        if layout.code == IBM and odd > max(1, len(words) // 50):
            found.append(f"{name} says IBM floats (1), but they look like IEEE (5); {OVERRIDE}")
        if layout.code == IEEE and not odd and len(words) > 300 and len(signs) == 2:
            found.append(f"{name} says IEEE floats (5), but they look like IBM (1); {OVERRIDE}")
    return found
