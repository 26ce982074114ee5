"""Questions answered from headers alone: ranges, selections, sort orders and gathers."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.datasets.index import read_spans
from tkdsu.datasets.source import Positions, TraceSource, as_su
from tkdsu.errors import UserError
from tkdsu.traces.block import Rows, headers_of
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import DATA_KEYS, FIELDS, SEGY_KEYS, check_key
from tkdsu.traces.layout import Layout

SORT_BYTES = 12 << 20  # of sort keys in memory; more go to a temporary file
Ranges = dict[str, tuple[float, float]]
Records = NDArray[np.bytes_]


class Extent(NamedTuple):
    """Neighbouring traces of one file."""

    host: str
    path: str
    offset: int  # bytes
    traces: int
    layout: Layout

    def read(self, order: str) -> bytes:
        """As SU traces. For use on the extent's own host; elsewhere, see `read_gather`."""
        span = (self.offset, self.traces * self.layout.size)
        return as_su(read_spans(self.path, [span]), self.layout, order).tobytes()


class GatherLocation(NamedTuple):
    value: float
    extents: list[Extent]  # one, unless the gather runs from one section into another


def list_gathers(source: TraceSource, key: str) -> Iterator[GatherLocation]:
    """In input order. Once this has ended, every section's checksum has been verified."""
    check_key(key, DATA_KEYS)
    boundaries, gather = Boundaries(), GatherLocation(0, [])
    for headers, positions in source.headers():
        values = source.column(headers_of(headers, "little"), key)
        starts = set(boundaries.starts(values).tolist())
        for at, part, offset, count in source.extents(positions, sorted(starts)):
            if at in starts:
                if gather.extents:
                    yield gather
                gather = GatherLocation(values[at].item(), [])
            if gather.extents:
                host, path, start, traces, layout = gather.extents[-1]
                if (host, path, start + traces * layout.size) == (part.host, part.path, offset):
                    offset, count = start, gather.extents.pop().traces + count
            gather.extents.append(Extent(part.host, part.path, offset, count, part.layout))
    if gather.extents:
        yield gather


def read_gather(source: TraceSource, gather: GatherLocation) -> bytes:
    """As SU traces in `source.order`, from whichever hosts have them. Safe in threads."""
    pieces = []
    for host, path, offset, traces, layout in gather.extents:
        raw = source.disks.call(host, "read", path, [(offset, traces * layout.size)])
        pieces.append(as_su(raw, layout, source.order).tobytes())
    return b"".join(pieces)


def header_ranges(pieces: Iterable[Rows], reversed_: bool = False) -> Ranges:
    """The least and greatest value of each word in little-endian headers, NaNs aside.

    `reversed_` is as in TraceSource.
    """
    low: dict[str, NDArray[Any]] = {}
    high: dict[str, NDArray[Any]] = {}
    for rows in pieces:
        for kind in "ihHfr" if reversed_ else "ihHf":  # faster as whole tables than word by word
            table = rows.view(">i" if kind == "r" else "<" + kind)
            with np.errstate(invalid="ignore"):
                table = table + 0 if kind == "f" else table  # fmin skips only quiet NaNs
            low[kind] = np.fmin(np.fmin.reduce(table), low.get(kind, table[0]))
            high[kind] = np.fmax(np.fmax.reduce(table), high.get(kind, table[0]))
    ranges = {}
    integers = {key: (FIELDS[at][0], "r" if reversed_ else "i") for key, at in SEGY_KEYS.items()}
    for key, (offset, kind) in (FIELDS | integers).items() if low else ():
        at = offset // low[kind].itemsize
        least, most = low[kind][at], high[kind][at]
        # Through text, so that 0.004 in single precision is reported as 0.004.
        ranges[key] = (
            (float(str(least)), float(str(most))) if kind == "f" else (int(least), int(most))
        )
    return ranges


def parse_where(text: str) -> tuple[str, float, float]:
    """KEY=VALUE or KEY=LOW:HIGH, ends included; either end may be left out."""
    key, _, span = text.partition("=")
    low, high = span.split(":", 1) if ":" in span else (span, span)
    try:
        ends = float(low or "-inf"), float(high or "inf")
    except ValueError:
        ends = math.nan, math.nan
    if not span or not ends[0] <= ends[1]:
        raise UserError(f"--where {text}: write KEY=VALUE or KEY=LOW:HIGH, such as fldr=10:20")
    return check_key(key, DATA_KEYS), *ends


def select(source: TraceSource, where: list[str], sort: list[str]) -> Iterator[Rows]:
    """The traces that meet every condition, sorted stably by the keys (-KEY is descending)."""
    conditions = [parse_where(text) for text in where]
    keys = [(check_key(key[key[:1] in "+-" :], DATA_KEYS), key[:1] == "-") for key in sort]

    def chosen() -> Iterator[tuple[NDArray[np.void], Positions]]:
        for rows, positions in source.headers():
            headers, keep = headers_of(rows, "little"), np.ones(len(rows), bool)
            for key, low, high in conditions:
                with np.errstate(all="ignore"):  # an end beyond single precision is infinite
                    values = source.column(headers, key)
                    keep &= (values >= low) & (values <= high)
            yield headers_of(rows[keep], "little"), positions[keep]

    if not keys:
        return source.fetch(positions for _, positions in chosen())
    batches = _sorted(_records(source, chosen(), keys))
    return source.fetch(
        batch.view(">u4").reshape(len(batch), -1)[:, -1].astype(np.int64) for batch in batches
    )


def _records(
    source: TraceSource,
    chosen: Iterable[tuple[NDArray[np.void], Positions]],
    keys: list[tuple[str, bool]],
) -> Iterator[Records]:
    """Byte strings that sort as the traces should: the keys, the input order, the position."""
    seen = 0
    for headers, positions in chosen:
        table = np.empty((len(headers), len(keys) + 2), ">u4")
        for at, (key, descending) in enumerate(keys):
            values = source.column(headers, key)
            if values.dtype.kind == "f":  # sign and magnitude, to two's complement
                bits = values.view("<i4")
                values = np.where(bits < 0, -(bits & 0x7FFFFFFF), bits)
            values = values.astype(np.int64)
            table[:, at] = (~values if descending else values) + 2**31
        table[:, -2], table[:, -1] = np.arange(seen, seen + len(table)), positions
        seen += len(table)
        if len(table):
            yield table.view(f"S{4 * table.shape[1]}")[:, 0]


def _sorted(pieces: Iterator[Records]) -> Iterator[Records]:
    """A merge sort in bounded memory. No two records are equal."""
    with tempfile.TemporaryFile() as spill:
        runs: list[range] = []  # of byte offsets in the spill file
        held, size = [], 0
        for piece in chain(pieces, [None]):
            if piece is not None:
                held.append(piece)
                size += piece.nbytes
            if held and (piece is None or size >= SORT_BYTES):
                run, held, size = np.concatenate(held), [], 0
                run.sort()
                if piece is None and not runs:
                    yield from np.array_split(run, 1 + len(run) // 65536)
                    return
                runs.append(
                    range(spill.tell(), spill.tell() + spill.write(run.view(np.uint8).data))
                )
        while runs:
            heads = []
            for span in runs:
                spill.seek(span.start)
                heads.append(
                    np.frombuffer(spill.read(min(len(span), run.itemsize << 14)), run.dtype)
                )
            # No run can still hold a record below the least of the heads' last ones.
            bound = min(head[-1] for head in heads)
            heads = [head[: head.searchsorted(bound, side="right")] for head in heads]
            runs = [
                rest
                for span, head in zip(runs, heads, strict=True)
                if (rest := span[head.nbytes :])
            ]
            yield np.sort(np.concatenate(heads))
