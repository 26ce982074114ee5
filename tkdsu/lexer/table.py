"""The one reader of users' text tables, as an editor, a logger or a spreadsheet saved them.

`read_table` gives a whole table with even rows. `TableReader` takes a long one piece by piece.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, overload

from tkdsu.errors import Place, UserError, WorkError
from tkdsu.lexer import cells
from tkdsu.lexer.cells import NUMBER as NUMBER
from tkdsu.lexer.cells import SPACES, WITH_COMMA
from tkdsu.lexer.text import file_pieces

MOST_BYTES = 1 << 30  # of a table that is read whole
STDIN = "the input"  # in place of a file's name
MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}", re.ASCII)
_UNIT = re.compile(r"[(\[].*[)\]]|k?m|ft|m?s|(m|ft)/s|deg|-*")
_BLANK = ' \t\f\v\xa0,;"'  # all that an empty row may have
_BETWEEN = "\0"  # the cells of a stored row


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


class StoredRows(Sequence[list[str]]):
    """Keeps each row as one string, which takes a fifth of the memory of a list of cells."""

    def __init__(self, joined: list[str], width: int) -> None:
        self._joined, self._width = joined, width

    def __len__(self) -> int:
        return len(self._joined)

    def __iter__(self) -> Iterator[list[str]]:
        return (row.split(_BETWEEN)[: self._width] for row in self._joined)

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if isinstance(at, slice):
            return list(StoredRows(self._joined[at], self._width))
        return self._joined[at].split(_BETWEEN)[: self._width]


class TextTable(NamedTuple):
    """Its cells are text, so that no digit is lost. Decimal commas have become points."""

    name: str  # of its file
    heading: tuple[str, ...]  # a name for each column; empty if it has no such row
    rows: Sequence[list[str]]  # all of one length
    lines: list[int]  # the line number of each row

    def place(self, row: int) -> Place:
        return Place(self.name, self.lines[row])

    def find(self, name: str) -> int | None:
        """The column with this heading, in any letter case."""
        found = [at for at, each in enumerate(self.heading) if each.lower() == name.lower()]
        if found[1:]:
            raise UserError(f"{self.name} has {len(found)} columns called {name}; rename one")
        return found[0] if found else None

    def numbers(self, column: int) -> list[float]:
        """Raises UserError at the first cell that is no number."""
        texts = [row[column] for row in self.rows]
        for at, text in enumerate(texts):
            if not NUMBER.fullmatch(text):
                found = f"has {text!r}" if text else "is empty"
                raise UserError(f"column {column + 1} {found}; give a number", self.place(at))
        return list(map(float, texts))


class TableReader:
    """Give `rows` each piece of the text in turn, and then call `finish`."""

    def __init__(self, name: str) -> None:
        self.name, self.line = name, 1  # that of the next piece
        self.separator: str | None = None  # known from the first row on
        self.above: list[str] = []  # the lines before the first row, comments too
        self.has_points = self.has_commas = False  # as decimal marks beyond doubt
        self._first_comma: tuple[int, str] | None = None  # its line and cell

    def fault(self, line: int, text: str) -> UserError:
        if self.name == STDIN:
            return WorkError(f"line {line} of {STDIN}: {text}")
        return UserError(text, Place(self.name, line))

    def rows(self, text: str) -> list[Row]:
        """They may differ in length. Titles, comments and blank rows are left out."""
        first, texts = self.line, text.replace("\u2212", "-").split("\n")
        self.line += len(texts) - 1
        has_comments = any(mark in text for mark in ("#", "%", "!", "//"))
        bare = map(cells.without_comment, texts) if has_comments else texts
        lines = {n: line for n, line in enumerate(bare, first) if line.strip(_BLANK)}
        if self.separator is None:
            start = self._find_start(lines)
            self.above += texts[: start - first]
            lines = {number: line for number, line in lines.items() if number >= start}
        separator = self.separator or SPACES
        rows = [Row(number, cells.split(line, separator)) for number, line in lines.items()]
        if "." in text and not self.has_points:
            found = (cell for row in rows for cell in row.cells if "." in cell)
            self.has_points = any(map(NUMBER.fullmatch, found))
        if "," in text and (separator != "," or '"' in text):
            self._use_points(rows)
        return rows

    def finish(self) -> None:
        """A comma is a decimal mark only if nothing else in the table speaks against that."""
        if self._first_comma and (self.has_points or not self.has_commas):
            line, cell = self._first_comma
            doubt = f"the comma in {cell} may mark thousands"
            if self.has_points:
                doubt = f"{cell} has a comma, but other numbers have a decimal point"
            raise self.fault(line, f"{doubt}; write decimals with a point, and no other marks")

    def _find_start(self, lines: dict[int, str]) -> int:
        """The line number of the first row, or one past this piece."""
        start = dict(list(lines.items())[:1000])
        with_numbers = [line for line in start.values() if cells.has_number(line)]
        separator = cells.find_separator(with_numbers) if with_numbers else SPACES
        split = [cells.split(line, separator) for line in start.values()]
        if (first := cells.first_row(split)) < len(start):
            self.separator = separator
            return list(start)[first]
        rest = {number: line for number, line in lines.items() if number not in start}
        return self._find_start(rest) if rest else self.line + 1

    def _use_points(self, rows: list[Row]) -> None:
        for line, row in rows:
            for at, cell in enumerate(row):
                if "," in cell and WITH_COMMA.fullmatch(cell):
                    self._first_comma = self._first_comma or (line, cell)
                    self.has_commas = self.has_commas or not MAY_BE_THOUSANDS.fullmatch(cell)
                    row[at] = cell.replace(",", ".")

    def heading(self, widths: range) -> list[str]:
        """The last line above the rows that has a name for each column; or else such a comment."""
        plain = list(map(cells.without_comment, self.above))
        comments = [line.lstrip(" \t#%!/") for line in self.above if line.strip()]
        for line in [*[line for line in plain if line.strip(_BLANK)][:-4:-1], *comments[-1:]]:
            for names in self._ways_to_split(line):
                while len(names) > widths[0] and not names[-1]:
                    names.pop()
                if len(names) in widths and not all(map(_UNIT.fullmatch, names)):
                    return [] if any(map(cells.is_number, names)) else names
        return []

    def _ways_to_split(self, line: str) -> Iterator[list[str]]:
        yield cells.split(line, self.separator or SPACES)
        if self.separator == SPACES:  # but a name may have a space: "time (s)  source x"
            yield re.split(r"\s{2,}|\t", line.strip())
            yield re.split(r"\s+(?![\s(\[])", line.strip())


def read_table(path: str | os.PathLike[str], what: str = "table") -> TextTable:
    """`what` names its kind in errors, as in "pick file"."""
    return _table(file_pieces(path, what), os.fspath(path))


def parse_table(text: str, name: str) -> TextTable:
    return _table([text], name)


def _table(pieces: Iterable[str], name: str) -> TextTable:
    reader, joined, lines = TableReader(name), list[str](), list[int]()
    size = 0
    for piece in pieces:
        if (size := size + len(piece)) > MOST_BYTES:
            raise UserError(f"{name} is over {MOST_BYTES >> 20} MiB, the limit for a table")
        rows = reader.rows(piece)
        joined += [_BETWEEN.join(row.cells) for row in rows]
        lines += [row.line for row in rows]
    reader.finish()
    if not joined:
        raise UserError(f"{name} has no rows of numbers")
    # A spreadsheet may leave empty cells at the ends of rows, so a row has two lengths.
    lengths = [row.count(_BETWEEN) + 1 for row in joined]
    filled = [row.rstrip(_BETWEEN).count(_BETWEEN) + 1 for row in joined]
    usual = max(Counter(lengths).items(), key=lambda pair: pair[::-1])[0]
    least = min(usual, max(filled))
    heading = reader.heading(range(least, max(lengths) + 1))
    width = len(heading) or least
    for line, length, count in zip(lines, lengths, filled, strict=True):
        if length < width or count > width:
            values = "1 value" if count == 1 else f"{count} values"
            text = f"this row has {values}, and the table has {width} columns"
            raise reader.fault(line, f"{text}; correct it, or start it with #")
    return TextTable(name, tuple(heading), StoredRows(joined, width), lines)
