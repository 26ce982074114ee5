"""Arithmetic between the traces of two files."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.arithmetic.unary import quotient
from tkdsu.apps.builtin.numerics import COMPLEX_SPECTRUM, Floats, warn
from tkdsu.apps.header_values import need_same_times, set_field
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError, WorkError
from tkdsu.traces.block import BLOCK_BYTES, Block, Rows, reorder, to_block, to_rows
from tkdsu.traces.header import NATIVE, trace_bytes
from tkdsu.traces.stream import Reader


def suop2(p: Values) -> Iterator[memoryview]:
    return _combine(p.words, p.op, p.w1, p.w2, p.trid)


def sudiff(p: Values) -> Iterator[memoryview]:
    return _combine(p.words, "diff")


def susum(p: Values) -> Iterator[memoryview]:
    return _combine(p.words, "sum")


def suprod(p: Values) -> Iterator[memoryview]:
    return _combine(p.words, "prod")


def _combine(
    names: list[str], op: str, w1: float = 1, w2: float = 1, trid: int = COMPLEX_SPECTRUM
) -> Iterator[memoryview]:
    """The result has the first file's headers and byte order."""
    need(len(names) == 2, "name two files of traces as bare words, as in: a.su b.su")
    with open(names[0], "rb") as file1, open(names[1], "rb") as file2:
        first, second = Reader(file1, names[0]), Reader(file2, names[1])
        for rows, others in _pairs(first, second, op.startswith("pt")):
            a, b = to_block(rows, NATIVE), to_block(others, NATIVE)
            # A product of spectra is a convolution, which does not pair samples by their times.
            if op.endswith(("sum", "diff")) or a.headers["trid"][0] != COMPLEX_SPECTRUM:
                try:
                    need_same_times(b.headers, a.headers, f"{names[0]} and {names[1]}")
                except UserError:
                    if op not in ("ptprod", "ptquo"):  # whose one trace is usually a taper
                        raise
                    paired = "their samples are paired by number, not by time"
                    warn("suop2", f"{names[0]} and {names[1]} differ in delrt or dt, so {paired}")
            if w1 != 1:
                a.samples[:] *= w1
            if w2 != 1:
                b = Block(b.headers, b.samples * w2)
            if op.startswith("zip"):
                set_field(a, "trid", trid)
                yield to_rows(Block(a.headers, _zip(op, a.samples, b.samples)), first.order).data
            else:
                _apply(op.removeprefix("pt"), a, b)
                yield reorder(rows, NATIVE, first.order).data


def _pairs(first: Reader, second: Reader, one_trace: bool) -> Iterator[tuple[Rows, Rows]]:
    """Equal numbers of traces from each, in native order; or always the second's first trace."""
    for reader in (first, second):
        if not reader.ns:
            raise WorkError(f"{reader.name} has no traces")
    need(
        first.ns == second.ns,
        f"{first.name} has {first.ns} samples in a trace and {second.name} has {second.ns}; "
        "make them alike with suwind nt=",
    )

    def chunks(reader: Reader) -> Iterator[Rows]:
        size = BLOCK_BYTES // 2 // trace_bytes(reader.ns) * reader.layout.size
        return (reorder(rows, reader.order, NATIVE) for rows in reader.chunks(size))

    if one_trace:
        yield from zip(chunks(first), itertools.repeat(next(chunks(second))[:1]))
        return
    ones, others = chunks(first), chunks(second)
    for a, b in itertools.zip_longest(ones, others):
        if a is None or b is None or len(a) != len(b):
            short, long = (first, second) if first.count < second.count else (second, first)
            next(ones if short is first else others, None)  # if it is damaged, that is the cause
            raise WorkError(
                f"{short.name} ends after {short.count:,} traces, and {long.name} has more; "
                "make them alike with suwind count="
            )
        yield a, b


def _apply(op: str, a: Block, b: Block) -> None:
    """Leave the result in `a`. Spectra from sufft are multiplied and divided as complex numbers."""
    x, y = a.samples, np.broadcast_to(b.samples, a.samples.shape)
    if op == "sum":
        x += y
    elif op == "diff":
        x -= y
    else:
        spectra = (a.headers["trid"] == COMPLEX_SPECTRUM) & (b.headers["trid"] == COMPLEX_SPECTRUM)
        u, v = x[spectra], np.ascontiguousarray(y[spectra])
        if op == "prod":
            x *= y
        else:
            x[:] = quotient(x, y)
        if len(u):
            need(x.shape[1] % 2 == 0, "trid says that the traces are complex, but ns is odd")
            u, v = u.view(np.complex64), v.view(np.complex64)
            x[spectra] = (u * v if op == "prod" else quotient(u, v)).view(np.float32)


def _zip(op: str, x: Floats, y: Floats) -> Floats:
    """Complex samples, from real and imaginary parts or from moduli and phases."""
    parts = (x, y) if op == "zipper" else (x * np.cos(y), x * np.sin(y))
    both = np.empty((len(x), 2 * x.shape[1]), np.float32)
    both[:, ::2], both[:, 1::2] = parts
    return both
