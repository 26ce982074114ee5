"""SU's programs that combine two files pair samples by their number, whatever their times."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence

from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, trace_bytes, word
from tkdsu.traces.order import chained_order, spots

PAIRING = ("sudiff", "susum", "suop2", "suprod", "suquo")
LAST_TIME_TRID = 17


def delays_differ(names: Sequence[str], cwd: str) -> bool:
    """Judged by some traces spread through the two files, if both exist yet."""
    paths = [os.path.join(cwd, name) for name in names]
    if len(paths) != 2 or not all(map(os.path.isfile, paths)):
        return False
    with contextlib.suppress(OSError, UserError):
        first, second = map(_some_delays, paths)
        return any(first[at] != second[at] for at in first.keys() & second.keys())
    return False


def _some_delays(path: str) -> dict[int, int]:
    """By the trace's number. Spectra, and traces that have no dt, are left out."""
    with open(path, "rb") as file:

        def read(offset: int, count: int) -> bytes:
            return os.pread(file.fileno(), count, offset)

        if not (order := chained_order(read, path)):
            return {}
        header = read(0, HEADER_BYTES)
        size = trace_bytes(word(header, "ns", order))
        if word(header, "trid", order) > LAST_TIME_TRID or not word(header, "dt", order):
            return {}
        numbers = spots(max(1, os.path.getsize(path) // size))
        return {at: word(read(at * size, HEADER_BYTES), "delrt", order) for at in numbers}
