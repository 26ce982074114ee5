"""Tables of numbers, as text or as native 32-bit floats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare, text_numbers
from tkdsu.apps.builtin.floats.printing import scientific
from tkdsu.apps.builtin.numerics import Floats, cuts, positive, warn
from tkdsu.apps.params import Values
from tkdsu.errors import WorkError
from tkdsu.lexer.table import STDIN, Row, TableReader
from tkdsu.traces.block import BLOCK_BYTES


def a2b(p: Values) -> Iterator[memoryview]:
    positive(p, "n1")
    count, is_exact = 0, True
    with bare.report(p.outpar) as report:
        for values in text_numbers.numbers(bare.input_text(), STDIN, p.n1):
            floats = values.astype(np.float32)
            is_exact = is_exact and _keeps_digits(values, floats)
            count += len(values)
            yield floats.data
        if not count:
            raise WorkError("the input has no numbers")
        if count % p.n1:
            raise WorkError(f"the input's {count:,} numbers do not make whole rows of n1={p.n1}")
        report.write(f"n2={count // p.n1}\n")


def _keeps_digits(values: text_numbers.Doubles, floats: Floats) -> bool:
    """Warns if a large number, such as a coordinate, changes in its second decimal or before."""
    errors = abs(floats - values)
    if not (errors >= 0.005).any():
        return True
    as_b2a_prints = errors <= 1e-10 * abs(values)
    for at in np.flatnonzero((errors >= 0.005) & ~as_b2a_prints)[:20]:
        is_other_integer = errors[at] >= 1 and abs(values[at]) < 1e10  # 1e20 has all its digits
        if is_other_integer or float(str(floats[at])) != values[at]:
            change = f"{values[at]:.15g} becomes {float(floats[at]):.12g}"
            remedy = "to put exact coordinates in headers, use sutable"
            warn("a2b", f"digits are lost, since a 32-bit float holds about 7: {change}; {remedy}")
            return False
    return True


def b2a(p: Values) -> Iterator[str]:
    positive(p, "n1")
    count = 0
    with bare.report(p.outpar) as report:
        for rows in bare.input_rows(4 * p.n1, f"n1={p.n1}"):
            values = rows.view(np.float32)
            if p.format:
                lines = ("%20.20f " * p.n1 + "\n") * len(rows)
                yield lines % tuple(values.ravel().tolist())
            else:
                yield scientific(values)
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
    reader = TableReader(STDIN)
    rows = [row for text in bare.input_text() for row in reader.rows(text)]
    reader.finish()
    if not rows:
        raise WorkError("the input has no numbers")
    first = min(next(at for at, cell in enumerate([*row.cells, "end"]) if cell) for row in rows)
    pairs = [Row(line, cells[first : first + 2]) for line, cells in rows]
    values = text_numbers.values_of(reader, pairs)
    for line, cells in pairs:
        if len(cells) < 2:
            raise WorkError(f"line {line} of the input has one number; each needs two")
    for name, column in zip((p.string1, p.string2), values.reshape(-1, 2).T, strict=True):
        yield f"{name}={','.join(map(_with_all_digits, column.tolist()))}\n"


def _with_all_digits(value: float) -> str:
    return f"{value:g}" if float(f"{value:g}") == value else f"{value:.15g}"
