"""Gather boundaries. A gather is a run of neighbouring traces with one value of a header word."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.traces.block import BLOCK_BYTES, Block, Rows, column, headers_of, to_block, to_rows
from tkdsu.traces.header import NATIVE

LEAST_FOLD = 4  # runs of fewer traces, on average, are not taken for gathers


class Boundaries:
    """Finds where gathers start, in key values that arrive a piece at a time."""

    def __init__(self) -> None:
        self._last: NDArray[Any] | None = None

    def starts(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """The indices in this piece at which a gather starts."""
        if values.dtype.kind == "f":  # by their bits, so that NaN equals itself
            values = (values + 0).view(f"i{values.itemsize}")
        new = np.ones(len(values), bool)
        new[1:] = values[1:] != values[:-1]
        if len(values):
            new[0] = self._last is None or values[0] != self._last
            self._last = values[-1]
        return np.flatnonzero(new)


def usual_fold(folds: ArrayLike) -> int:
    """The upper quartile, which is the full fold even of a short line that is mostly taper."""
    ordered = np.sort(folds)
    return int(ordered[3 * (len(ordered) - 1) // 4])


def several_gathers(headers: NDArray[np.void]) -> str:
    """The header word by which the traces are sorted into several gathers, or "".

    A stack keeps words of some of its traces, but its cdps run one way. Records that are joined
    into one long spread do not repeat each other's offsets.
    """
    steps = np.diff(headers["cdp"].astype(float))
    if (steps > 0).all() or (steps < 0).all():
        return ""
    places = "offset" if np.ptp(headers["offset"]) else "tracf"
    pairs = [(key, places) for key in ("fldr", "ep", "cdp", "sx", "gx")] + [("offset", "cdp")]
    for key, across in pairs:
        starts, values = Boundaries().starts(headers[key]), headers[across]
        if 1 < len(starts) <= len(headers) / LEAST_FOLD:
            least, most = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            overlaps = np.maximum(least[1:], least[:-1]) < np.minimum(most[1:], most[:-1])
            if overlaps.mean() >= 0.5:
                return key
    return ""


def runs(pieces: Iterable[NDArray[Any]]) -> Iterator[tuple[int | float, int, int]]:
    """Each gather's value, first trace (from 0) and trace count, given successive key values."""
    boundaries, seen, first, value = Boundaries(), 0, 0, 0
    for values in pieces:
        starts = boundaries.starts(values)
        for start, next_value in zip(
            (starts + seen).tolist(), values[starts].tolist(), strict=True
        ):
            if start:
                yield value, first, start - first
            first, value = start, next_value
        seen += len(values)
    if seen:
        yield value, first, seen - first


def whole_gathers(chunks: Iterable[Rows], key: str, order: str) -> Iterator[Rows]:
    """The same traces, cut again so that each piece holds one or more whole gathers."""
    boundaries, held = Boundaries(), list[Rows]()
    for rows in chunks:
        starts = boundaries.starts(column(headers_of(rows, order), key))
        if len(starts) and (held or starts[-1]):
            yield np.concatenate([*held, rows[: starts[-1]]])
            held, rows = [], rows[starts[-1] :]
        held.append(rows)
    if held:
        yield np.concatenate(held)


def gathers(blocks: Iterable[Block], key: str) -> Iterator[Block]:
    """One Block for each gather."""
    chunks = (to_rows(block, NATIVE) for block in blocks if len(block.headers))
    for rows in whole_gathers(chunks, key, NATIVE):
        headers, samples = to_block(rows, NATIVE)
        for _, first, count in runs([column(headers, key)]):
            yield Block(headers[first : first + count], samples[first : first + count])


def interleave(
    streams: list[Iterator[Rows]], cuts: Iterable[Iterator[int]], key: str, order: str
) -> Iterator[Rows]:
    """A gather from each stream in turn. A stream's `cuts` are traces that start one regardless."""
    pieces = [_pieces(*each, key, order) for each in zip(streams, cuts, strict=True)]
    turns = deque((stream, first[1]) for stream in pieces if (first := next(stream, None)))
    held, size = [], 0
    while turns:
        stream, rows = turns.popleft()
        held.append(rows)
        size += rows.nbytes
        if following := next(stream, None):
            (turns.append if following[0] else turns.appendleft)((stream, following[1]))
        if size >= BLOCK_BYTES or not turns:
            yield np.concatenate(held)
            held, size = [], 0


def _pieces(
    chunks: Iterator[Rows], cuts: Iterator[int], key: str, order: str
) -> Iterator[tuple[bool, Rows]]:
    """The chunks cut at every gather's start, each piece with whether it starts one."""
    boundaries, seen, cut = Boundaries(), 0, next(cuts, None)
    for rows in chunks:
        starts = set(boundaries.starts(column(headers_of(rows, order), key)).tolist())
        while cut is not None and cut < seen + len(rows):
            starts.add(max(0, cut - seen))
            cut = next(cuts, None)
        for start, end in pairwise(sorted({0, *starts, len(rows)})):
            yield start in starts, rows[start:end]
        seen += len(rows)
