"""A file's trace headers, kept apart from its samples in FILE.index.

The index is a line of JSON padded to PREAMBLE bytes, then each trace's header, little-endian.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterable

import numpy as np

from tkdsu.disk import changes, replacing
from tkdsu.errors import WorkError
from tkdsu.traces import segy
from tkdsu.traces.block import BLOCK_BYTES, Rows, reorder
from tkdsu.traces.header import HEADER_BYTES, NATIVE
from tkdsu.traces.layout import Layout
from tkdsu.traces.stream import first_fault

SUFFIX = ".index"
PREAMBLE = 512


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


def _state(path: str, layout: Layout) -> list[int]:
    """What must not have changed, as an index stores it: the file's times, without its inode."""
    return [*changes.times(path)[:3], layout.size, layout.start]


def _checksum(path: str, layout: Layout, traces: int) -> int:
    crc32, end = 0, layout.start + traces * layout.size
    for offset in range(layout.start, end, BLOCK_BYTES):
        crc32 = zlib.crc32(read_spans(path, [(offset, min(BLOCK_BYTES, end - offset))]).data, crc32)
    return crc32


def fresh_checksum(path: str, layout: Layout) -> int | None:
    """The CRC-32 of the file's traces if it has a fresh index; otherwise None."""
    try:
        with open(path + SUFFIX, "rb") as file:
            facts = json.loads(file.read(PREAMBLE))
            whole = file.seek(0, os.SEEK_END) == PREAMBLE + facts["traces"] * HEADER_BYTES
        if not whole or facts["tkdsu-index"] != 1 or facts["stamp"] != _state(path, layout):
            return None
        crc32 = int(facts["crc32"])
        if changes.times_will_do(path) or _checksum(path, layout, facts["traces"]) == crc32:
            return crc32
        return None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _is_all(layout: Layout, traces: int, size: int) -> bool:
    """SEG-Y may end in padding, or in trailers."""
    extra = size - layout.start - traces * layout.size
    return bool(layout.traces) or 0 <= extra < (layout.size if layout.format == "segy" else 1)


def write_index(path: str, layout: Layout, traces: int) -> None:
    state, crc32, step = _state(path, layout), 0, max(1, BLOCK_BYTES // layout.size)
    changes.settle_times(path)
    with replacing(path + SUFFIX) as file:
        file.seek(PREAMBLE)
        for first in range(0, traces, step):
            crc32, headers = scan(path, layout, first, min(step, traces - first), crc32)
            file.write(headers.data)
        facts = {"tkdsu-index": 1, "traces": traces, "stamp": state, "crc32": crc32}
        file.seek(0)
        file.write(json.dumps(facts).ljust(PREAMBLE - 1).encode() + b"\n")
        if state != _state(path, layout) or not _is_all(layout, traces, state[0]):
            raise WorkError(f"{path} changed while it was being indexed; try again")
