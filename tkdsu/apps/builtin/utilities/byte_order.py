"""suswapbytes. Our programs read either byte order, so this serves other software."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import positive, warn
from tkdsu.apps.params import Values, need
from tkdsu.errors import WorkError
from tkdsu.traces.block import BLOCK_BYTES, Rows, reorder
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, NATIVE, trace_bytes, word
from tkdsu.traces.stream import Lookahead, Reader

FOREIGN = "big" if NATIVE == "little" else "little"


def _as_told(p: Values, source: Lookahead) -> Iterator[Rows]:
    """For files that cannot be recognised: their parts differ in order, or they lack ns."""
    header = source.peek(0, HEADER_BYTES)
    need(len(header) == HEADER_BYTES, "the input is shorter than one trace header")
    ns = p.ns or word(header, "ns", FOREIGN if p.swaphdr and not p.format else NATIVE)
    need(ns, "ns is 0 in the first header; give the number of samples with ns=")
    width, size = trace_bytes(ns), 0
    while len(data := source.take((1 + BLOCK_BYTES // width) * width)):
        size += len(data)
        if size % width:
            raise WorkError(f"the input is not whole traces of {ns} samples; check format= and ns=")
        rows = data.reshape(-1, width)
        if p.swaphdr:
            rows[:, :HEADER_BYTES] = reorder(rows[:, :HEADER_BYTES], FOREIGN, NATIVE)
        if p.swapdata:
            rows[:, HEADER_BYTES:].view(np.uint32).byteswap(inplace=True)
        yield rows


def suswapbytes(p: Values) -> Iterator[memoryview]:
    positive(p, "ns")
    need(p.get("ns", 0) <= MAX_NS, f"ns cannot be more than {MAX_NS:,}")
    with bare.stdin() as file:
        source, wanted = Lookahead(file), FOREIGN if p.format else NATIVE
        if not source.peek(0, 1):
            raise WorkError("the input has no traces")
        if p.ns or not (p.swaphdr and p.swapdata):
            yield from (rows.data for rows in _as_told(p, source))
            return
        reader = Reader(source)
        if reader.order == wanted:
            cause = f"the input is {wanted}-endian already, and is left so"
            warn("suswapbytes", f"{cause}; format={1 - p.format} gives the other order")
        for rows in reader.chunks():
            yield np.ascontiguousarray(reorder(rows, reader.order, wanted)).data
