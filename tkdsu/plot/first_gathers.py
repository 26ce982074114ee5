"""The filter that ends a preview: it passes on the first gathers whole, and then leaves."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.plot import keys, readers
from tkdsu.traces.block import Rows, column, to_block
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.order import chained_order
from tkdsu.traces.stream import Lookahead, Reader, write_rows

LEAST_TRACES = 48  # so that a line which begins with a fold of 1 has more than that to show
SAMPLED = 500  # headers of the input, which tell whether it is sorted
CHUNK_BYTES = 1 << 16


def cut_at(spool: str) -> str:
    """The key of the gathers after which this result was cut off, or "" if it is whole."""
    try:
        with open(f"{spool}.preview") as file:
            return file.read()
    except FileNotFoundError:
        return ""


def _sorting_key(source: str, large_bytes: int, hosts_file: str) -> str:
    """That of the gathers of a large file, if each of them seems to lie in one piece."""
    try:
        file = readers.TraceFile(source, hosts_file or None)
        if file.shuffled or file.traces * trace_bytes(file.ns) < large_bytes:
            return ""
        if not (key := keys.gather_key(file)):
            return ""
        values = column(readers.headers(file, readers.spread(file.traces, SAMPLED)), key)
    except (UserError, OSError):  # the run itself will say what is wrong with it
        return ""
    steps = np.diff(values.astype(float))
    return key if (steps >= 0).all() or (steps <= 0).all() else ""


def _are_gathers(values: NDArray[Any]) -> bool:
    """No value comes back, and they are not single traces, as those of a stack are."""
    runs = 1 + np.count_nonzero(values[1:] != values[:-1])
    return bool(runs == len(np.unique(values)) and 2 * runs <= len(values))


def _pass_first(chunks: Iterator[Rows], order: str, key: str) -> bool:
    """True if it stopped between two gathers. Otherwise all that it has read is passed on."""
    seen: list[NDArray[Any]] = []
    count = 0
    for rows in chunks:
        values = column(to_block(rows, order).headers, key).copy()
        before = np.concatenate([seen[-1][-1:] if seen else values[:1], values[:-1]])
        starts = np.flatnonzero(values != before)
        if ends := starts[count + starts >= LEAST_TRACES].tolist():
            is_cut = _are_gathers(np.concatenate([*seen, values[: ends[0]]]))
            write_rows(sys.stdout.buffer, rows[: ends[0]] if is_cut else rows)
            return is_cut
        write_rows(sys.stdout.buffer, rows)
        seen.append(values)
        count += len(rows)
    return False


def main(argv: list[str]) -> int:
    """SPOOL SOURCE LARGE_BYTES HOSTS_FILE: stdout is the spool, and SOURCE the flow's input."""
    spool, source, large_bytes, hosts_file = argv
    key = _sorting_key(source, int(large_bytes), hosts_file)
    stream = Lookahead(sys.stdin.buffer)
    if key and chained_order(stream.peek, "the input"):
        reader = Reader(stream)
        if _pass_first(reader.chunks(CHUNK_BYTES), reader.order, key):
            with open(f"{spool}.preview", "w") as file:
                file.write(key)
            return 0
    while len(data := stream.take(1 << 20)):
        write_rows(sys.stdout.buffer, data)
    return 0
