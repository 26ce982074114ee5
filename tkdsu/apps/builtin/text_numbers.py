"""The numbers of a text table as one long list, for programs that take them n at a time."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tkdsu.lexer.cells import NUMBER, commonest
from tkdsu.lexer.table import Row, TableReader

Doubles = NDArray[np.float64]
NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)
WIDEST_TABLE = 1000  # columns; longer lines may come in several pieces


def numbers(pieces: Iterable[str], name: str, n1: int) -> Iterator[Doubles]:
    """Lines may be broken anywhere. But where they are rows of `n1`, a short one is an error."""
    reader, is_table, width = TableReader(name), False, 0
    for text in pieces:
        if width and (plain := _plain_numbers(reader, text, width, is_table)) is not None:
            yield plain
        elif rows := _filled(reader.rows(text), reader):
            if not width:
                width = commonest(len(row.cells) for row in rows)
                is_table = n1 in (width, len(rows[0].cells)) and n1 <= WIDEST_TABLE
                _check_commas(reader, text, rows, n1)
            values = values_of(reader, rows)
            for line, cells in rows if is_table else ():
                if len(cells) % n1:
                    has = "one number" if len(cells) == 1 else f"{len(cells)} numbers"
                    raise reader.fault(
                        line, f"this row has {has}, and others have {n1}; correct it"
                    )
            yield values
    reader.finish()


def all_numbers(pieces: Iterable[str], name: str, n1: int) -> Doubles:
    return np.concatenate([np.empty(0), *numbers(pieces, name, n1)])


def values_of(reader: TableReader, rows: list[Row]) -> Doubles:
    words = list(chain.from_iterable(row.cells for row in rows))
    every = "".join(words)
    if every.isascii() and "_" not in every:  # Python's float takes more than a table should
        try:
            return np.fromiter(map(float, words), np.float64, len(words))
        except ValueError:
            pass
    line, cell = next(
        (line, cell)
        for line, cells in rows
        for cell in cells
        if not (NUMBER.fullmatch(cell) or NOT_FINITE.fullmatch(cell))
    )
    found = f"{cell[:30]!r} is not a number" if cell else "a cell is empty"
    raise reader.fault(line, f"{found}; correct the row, or start it with #")


def _filled(rows: list[Row], reader: TableReader) -> list[Row]:
    """Without columns that have neither values nor a name, as a last separator makes."""
    if not reader.separator:
        return rows
    used = {at for row in rows for at, cell in enumerate(row.cells) if cell}
    length = len(rows[0].cells) if rows else 0
    used |= {at for at, name in enumerate(reader.heading(range(length, length + 1))) if name}
    return [Row(n, [cell for at, cell in enumerate(cells) if at in used]) for n, cells in rows]


def _check_commas(reader: TableReader, text: str, rows: list[Row], n1: int) -> None:
    """Lines such as 1,5 are two numbers only if two are wanted."""
    if n1 == 2 or reader.separator != "," or reader.heading(range(2, 3)) or ", " in text:
        return
    is_pair = re.compile(r"[-+]?\d+(,\d+)*").fullmatch
    is_short = all(len(row.cells) <= 2 for row in rows)
    if is_short and all(is_pair(",".join(row.cells)) for row in rows):
        line, cells = next((row for row in rows if row.cells[1:]), rows[0])
        doubt = f"{','.join(cells)} may be one number or two"
        raise reader.fault(line, f"{doubt}; write decimals with a point, or add a space")


def _plain_numbers(reader: TableReader, text: str, width: int, is_table: bool) -> Doubles | None:
    """Five times as fast, for a piece with nothing in it to skip or to refuse. Otherwise None."""
    has_points, values = "." in text, None
    if reader.has_commas and reader.separator != ",":
        text = text.replace(",", ".")
    if not text.isascii() or text.isspace() or "_" in text:
        return None
    with contextlib.suppress(ValueError):
        if width <= WIDEST_TABLE:
            separator = reader.separator or None
            rows = np.loadtxt(io.StringIO(text), comments=None, delimiter=separator, ndmin=2)
            values = rows.ravel() if rows.shape[1] == width else None
    with contextlib.suppress(ValueError):
        if values is None and not is_table and not reader.separator:
            values = np.fromiter(map(float, text.split()), np.float64)
    if values is not None:
        reader.line += text.count("\n")
        reader.has_points |= has_points
    return values
