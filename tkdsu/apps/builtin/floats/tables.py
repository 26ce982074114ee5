"""Tables of numbers, as text or as native 32-bit floats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import cuts, positive
from tkdsu.apps.params import Values
from tkdsu.errors import WorkError
from tkdsu.traces.block import BLOCK_BYTES


def _whole_words() -> Iterator[bytes]:
    """Stdin in pieces that end between words, however long its lines are."""
    with bare.stdin() as file:
        while text := file.read(BLOCK_BYTES):
            rest = b""
            while len(rest) < 1000 and (letter := file.read(1)).strip():
                rest += letter
            yield text + rest + letter


def a2b(p: Values) -> Iterator[memoryview]:
    positive(p, "n1")
    count, line = 0, 1
    with bare.report(p.outpar) as report:
        for text in _whole_words():
            values = bare.numbers(text, line)
            count, line = count + len(values), line + text.count(b"\n")
            yield values.data
        if not count:
            raise WorkError("the input has no numbers")
        if count % p.n1:
            raise WorkError(f"the input's {count:,} numbers do not make whole rows of n1={p.n1}")
        report.write(f"n2={count // p.n1}\n")


def b2a(p: Values) -> Iterator[str]:
    positive(p, "n1")
    count = 0
    with bare.report(p.outpar) as report:
        for rows in bare.input_rows(4 * p.n1, f"n1={p.n1}"):
            line = ("%20.20f " if p.format else "%15.10e ") * p.n1 + "\n"
            yield (line * len(rows)) % tuple(rows.view(np.float32).ravel().tolist())
            count += len(rows)
        report.write(f"n={count}\n")


def transp(p: Values) -> Iterator[memoryview]:
    positive(p, "n1", "n2", "nbpe")
    kind = f"u{p.nbpe}" if p.nbpe in (1, 2, 4, 8) else f"V{p.nbpe}"  # integers are copied faster
    table = bare.whole_input(p.n1, p.n2, copies=2, value_bytes=p.nbpe).view(kind)
    # Each band of rows is turned where it lies, which suits the processor's cache.
    bands = []
    for rows in cuts(len(table), max(128, BLOCK_BYTES // 4 // (p.nbpe * p.n1))):
        bands.append(table[rows].reshape(p.n1, -1))
        bands[-1][:] = table[rows].T.copy()
    for rows in cuts(p.n1, 1 + 4 * BLOCK_BYTES // (p.nbpe * len(table))):
        yield np.concatenate([band[rows] for band in bands], axis=1).view(np.uint8).data


def mkparfile(p: Values) -> Iterator[str]:
    pairs = []
    with bare.stdin() as file:
        for number, line in enumerate(file, 1):
            pair = bare.numbers(b" ".join(line.split()[:2]), number).tolist()
            if len(pair) == 1:
                raise WorkError(f"line {number} of the input has one number; each needs two")
            if pair:
                pairs.append(pair)
    if not pairs:
        raise WorkError("the input has no numbers")
    for name, column in zip((p.string1, p.string2), zip(*pairs, strict=True), strict=True):
        yield f"{name}={','.join(f'{value:g}' for value in column)}\n"
