"""A file's trace headers, kept apart from its samples in FILE.index.

The index is a line of JSON padded to PREAMBLE bytes, then each trace's header, little-endian.
"""

from __future__ import annotations

import json
import os
import time
import zlib
from collections.abc import Iterable

import numpy as np

from tkdsu.disk import replacing
from tkdsu.errors import WorkError
from tkdsu.traces import segy
from tkdsu.traces.block import BLOCK_BYTES, Rows, reorder
from tkdsu.traces.header import HEADER_BYTES, NATIVE
from tkdsu.traces.layout import Layout
from tkdsu.traces.stream import first_fault

SUFFIX = ".index"
PREAMBLE = 512
_TICK = 0.02  # seconds; file times move in steps, so a change right after a write may not show


def read_spans(path: str, spans: Iterable[tuple[int, int]]) -> Rows:
    """The bytes of some (offset, length) spans of a file, end to end."""
    spans = list(spans)
    data = np.empty(sum(length for _, length in spans), np.uint8)
    rest = data.data
    with open(path, "rb", buffering=0) as file:
        for offset, length in spans:
            file.seek(offset)
            while length:
                if not (got := file.readinto(rest[:length])):
                    raise WorkError(f"{path} became shorter while it was being read")
                rest, length = rest[got:], length - got
    return data


def scan(path: str, layout: Layout, first: int, count: int, crc32: int) -> tuple[int, Rows]:
    """Some headers from the file itself, little-endian, and `crc32` carried past their traces."""
    span = (layout.start + first * layout.size, count * layout.size)
    raw = read_spans(path, [span]).reshape(count, layout.size)
    if fault := first_fault(raw, layout, path, first)[1]:
        raise fault
    if layout.format == "segy":
        headers = reorder(segy.decode_headers(raw, layout), NATIVE, "little")
    else:
        headers = reorder(raw[:, :HEADER_BYTES].copy(), layout.order, "little")
    return zlib.crc32(raw.data, crc32), headers


def lookup(path: str, first: int, count: int) -> Rows:
    span = (PREAMBLE + first * HEADER_BYTES, count * HEADER_BYTES)
    return read_spans(path + SUFFIX, [span]).reshape(count, HEADER_BYTES)


def _stamp(path: str, layout: Layout) -> list[int]:
    """What must not have changed. Unlike mtime, ctime cannot be set back."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, layout.size, layout.start]


def fresh_checksum(path: str, layout: Layout) -> int | None:
    """The CRC-32 of the file's traces if it has a fresh index; otherwise None."""
    try:
        with open(path + SUFFIX, "rb") as file:
            facts = json.loads(file.read(PREAMBLE))
            whole = file.seek(0, os.SEEK_END) == PREAMBLE + facts["traces"] * HEADER_BYTES
        fresh = whole and facts["tkdsu-index"] == 1 and facts["stamp"] == _stamp(path, layout)
        return int(facts["crc32"]) if fresh else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _is_all(layout: Layout, traces: int, size: int) -> bool:
    """SEG-Y may end in padding, or in trailers."""
    extra = size - layout.start - traces * layout.size
    return bool(layout.traces) or 0 <= extra < (layout.size if layout.format == "segy" else 1)


def write_index(path: str, layout: Layout, traces: int) -> None:
    stamp, crc32, step = _stamp(path, layout), 0, max(1, BLOCK_BYTES // layout.size)
    time.sleep(min(_TICK, max(0, os.stat(path).st_ctime + _TICK - time.time())))
    with replacing(path + SUFFIX) as file:
        file.seek(PREAMBLE)
        for first in range(0, traces, step):
            crc32, headers = scan(path, layout, first, min(step, traces - first), crc32)
            file.write(headers.data)
        facts = {"tkdsu-index": 1, "traces": traces, "stamp": stamp, "crc32": crc32}
        file.seek(0)
        file.write(json.dumps(facts).ljust(PREAMBLE - 1).encode() + b"\n")
        if stamp != _stamp(path, layout) or not _is_all(layout, traces, stamp[0]):
            raise WorkError(f"{path} changed while it was being indexed; try again")
