"""The one reader of users' text tables, as an editor, a logger or a spreadsheet saved them."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.errors import Place, UserError
from tkdsu.lexer.text import read_text

MOST_BYTES = 1 << 30
COMMENT = re.compile(r"(^|\s)(#|//).*|^\s*[%!].*")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
WITH_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?", re.ASCII)
MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)


class TextTable(NamedTuple):
    """Its cells are text, so that no digit is lost. Decimal commas have become points."""

    name: str  # of its file
    heading: tuple[str, ...]  # a name for each column; empty if it has no such row
    rows: list[list[str]]  # all of one length
    lines: list[int]  # the line number of each row

    def place(self, row: int) -> Place:
        return Place(self.name, self.lines[row])

    def find(self, name: str) -> int | None:
        """The column with this heading, in any letter case."""
        names = [each.lower() for each in self.heading]
        return names.index(name.lower()) if name.lower() in names else None

    def numbers(self, column: int) -> list[float]:
        """Raises UserError at the first cell that is no number."""
        for at, row in enumerate(self.rows):
            if not NUMBER.fullmatch(row[column]):
                found = f"has {row[column]!r}" if row[column] else "is empty"
                raise UserError(f"column {column + 1} {found}; give a number", self.place(at))
        return [float(row[column]) for row in self.rows]


def read_table(path: str | os.PathLike[str], what: str = "table") -> TextTable:
    """`what` names its kind in errors, as in "pick file"."""
    return parse_table(read_text(path, what, MOST_BYTES), os.fspath(path))


def parse_table(text: str, name: str) -> TextTable:
    """A row is a line in which at least half the cells are numbers. Above those may be any text."""
    texts = (COMMENT.sub("", line).replace("\u2212", "-") for line in text.split("\n"))
    lines = {n: line for n, line in enumerate(texts, 1) if line.strip(' \t\xa0,;"')}
    separator = _separator([line for line in lines.values() if re.search(r"\d", line)][-50:])
    cells = {number: _split(line, separator) for number, line in lines.items()}
    first = next((number for number, row in cells.items() if _is_data(row)), None)
    if first is None:
        raise UserError(f"{name} has no rows of numbers")
    above = [row for number, row in cells.items() if number < first]
    numbers = [number for number in cells if number >= first]
    rows = [cells[number] for number in numbers]
    width = max(_width(row) for row in rows[:1] + [each for each in above[-1:] if separator])
    for number, row in zip(numbers, rows, strict=True):
        if len(row) < width or _width(row) > width:
            text = f"this row has {_width(row)} values, and the table has {width} columns"
            raise UserError(f"{text}; complete it, or start it with #", Place(name, number))
        del row[width:]
    heading = above[-1][:width] if above and _width(above[-1]) == width else []
    table = TextTable(name, tuple(heading), rows, numbers)
    _use_points(table)
    return table


def _separator(lines: Sequence[str]) -> str:
    """That of these rows; empty for spaces."""
    for mark in ";\t":
        if 2 * sum(mark in line.strip() for line in lines) > len(lines):
            is_aligned = mark == "\t" and any(re.search(r"\d +[-+.\d]", line) for line in lines)
            return "" if is_aligned else mark
    rows = [line.split() for line in lines if "," in line]
    decimal = all(
        len(row) > 1 and all(WITH_COMMA.fullmatch(word) for word in row if "," in word)
        for row in rows
        if _is_data(_split(" ".join(row), ",")) or _is_data(row)
    )
    return "" if decimal else ","


def _split(line: str, separator: str) -> list[str]:
    if not separator:
        return line.split()
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _width(row: Sequence[str]) -> int:
    """Without the empty cells that a spreadsheet leaves at the end."""
    return max((at for at, cell in enumerate(row, 1) if cell), default=0)


def _is_data(row: Sequence[str]) -> bool:
    count = sum(bool(NUMBER.fullmatch(cell) or WITH_COMMA.fullmatch(cell)) for cell in row)
    return count > 0 and 2 * count >= sum(map(bool, row)) + (
        not NUMBER.match(row[0].replace(",", "."))
    )


def _use_points(table: TextTable) -> None:
    found = [
        (at, column)
        for at, row in enumerate(table.rows)
        for column, cell in enumerate(row)
        if "," in cell and WITH_COMMA.fullmatch(cell)
    ]
    cells = [table.rows[at][column] for at, column in found]
    has_points = found and any("." in c and NUMBER.fullmatch(c) for r in table.rows for c in r)
    if found and (has_points or all(map(MAY_BE_THOUSANDS.fullmatch, cells))):
        text = f"the comma in {cells[0]} may be a decimal point, or may not"
        remedy = "write decimals with a point, and thousands with no mark"
        raise UserError(f"{text}; {remedy}", table.place(found[0][0]))
    for at, column in found:
        table.rows[at][column] = table.rows[at][column].replace(",", ".")
