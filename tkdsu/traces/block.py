"""Traces in memory: as a Block of numbers, or as Rows of the bytes that a file holds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, NATIVE, SEGY_KEYS, header_dtype, trace_bytes

Rows = NDArray[np.uint8]  # one trace, or one header, in each row
HEADER = header_dtype()
BLOCK_BYTES = 1 << 20
_SHORT_RUNS = ((28, 36), (68, 72), (88, 180), (208, 240))  # the header bytes in two-byte words


class Block(NamedTuple):
    """Traces of one length, in native byte order. The arrays need not be contiguous."""

    headers: NDArray[np.void]  # (traces,) of HEADER
    samples: NDArray[np.float32]  # (traces, ns)


def new_headers(count: int) -> NDArray[np.void]:
    return np.zeros(count, HEADER)


def reorder(rows: Rows, source: str, target: str) -> Rows:
    """Traces or bare headers in another byte order; the same array if the orders agree."""
    if source == target:
        return rows
    swapped = rows.view(">u4").astype("<u4").view(np.uint8)
    for start, end in _SHORT_RUNS:
        swapped[:, start:end].view("<u2")[:] = rows[:, start:end].view(">u2")
    return swapped


def headers_of(rows: Rows, order: str) -> NDArray[np.void]:
    """A view of the rows' headers, whose words read and write correctly in either order."""
    return rows[:, :HEADER_BYTES].view(_HEADERS[order])[:, 0]


_HEADERS = {order: header_dtype(order) for order in ("little", "big")}


def column(headers: NDArray[np.void], key: str) -> NDArray[Any]:
    """A view of one word of each header. The key may be one of SEG-Y's, such as iline."""
    if key not in SEGY_KEYS:
        return headers[key]
    floats = headers[SEGY_KEYS[key]]
    return floats.view(floats.dtype.str.replace("f", "i"))


def scale_factors(scalars: NDArray[Any]) -> NDArray[np.float64]:
    """What scalco or scalel says to multiply by: a negative one divides, and 0 stands for 1."""
    sizes = np.maximum(abs(scalars.astype(float)), 1)
    return np.asarray(np.where(scalars < 0, 1 / sizes, sizes))


def to_block(rows: Rows, order: str) -> Block:
    """Native rows are viewed, not copied."""
    rows = reorder(rows, order, NATIVE)
    return Block(headers_of(rows, NATIVE), rows[:, HEADER_BYTES:].view(np.float32))


def to_rows(block: Block, order: str) -> Rows:
    """The block's bytes. Each header's ns is set from the samples, so the two cannot disagree."""
    count, ns = block.samples.shape
    if not 0 < ns <= MAX_NS:
        raise UserError(f"cannot write traces of {ns:,} samples: SU's hold 1 to {MAX_NS:,}")
    if len(block.headers) != count:
        raise UserError(f"cannot write {count} traces with {len(block.headers)} headers")
    rows = np.empty((count, trace_bytes(ns)), np.uint8)
    headers, samples = to_block(rows, NATIVE)
    # As opaque records, because numpy copies named fields one by one.
    headers.view("V240")[:] = block.headers.astype(HEADER, copy=False).view("V240")
    headers["ns"] = ns
    samples[:] = block.samples
    return reorder(rows, NATIVE, order)
