"""The file of mpicks=: a line of x1 and x2 for each pick. It is read afresh for every change."""

from __future__ import annotations

import os

import numpy as np

from tkdsu.disk import is_device, replacing
from tkdsu.lexer.table import NUMBER, Row, TableReader
from tkdsu.lexer.text import read_text
from tkdsu.plot.lines import Pen, Polyline
from tkdsu.plot.section import Floats

# White on black can be seen on any colour.
_PENS = (Pen((0, 0, 0), 0, mark=8, mark_size=9), Pen((1, 1, 1), 0, mark=8, mark_size=4))


class PickFile:
    """Lines that are not picks stay as they are. A device's picks are remembered here."""

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self._sent: list[str] = []

    def _lines(self) -> list[str]:
        if is_device(self.path):
            return list(self._sent)
        if not os.path.exists(self.path):
            return []
        text = read_text(self.path, "pick file")
        return text.removesuffix("\n").split("\n") if text else []

    def _read(self) -> tuple[TableReader, list[Row]]:
        reader = TableReader(self.path)
        rows = reader.rows("\n".join(self._lines()))
        reader.finish()
        return reader, [Row(line, [cell for cell in cells if cell]) for line, cells in rows]

    def points(self) -> dict[int, Floats]:
        """By the index of each one's line."""
        rows = filter(_is_pick, self._read()[1])
        return {line - 1: np.array(list(map(float, cells))) for line, cells in rows}

    def warnings(self) -> list[str]:
        others = [row.line for row in self._read()[1] if not _is_pick(row)]
        return [
            f"{self.path}:{n}: this row is not two numbers, and is not shown" for n in others[:1]
        ]

    def marks(self) -> tuple[Polyline, ...]:
        x, y = np.reshape(list(self.points().values()), (-1, 2)).T
        return tuple(Polyline(x, y, pen=pen) for pen in _PENS if len(x))

    def create(self) -> None:
        """So that a script finds the file even if nothing is picked."""
        if not is_device(self.path):
            open(self.path, "ab").close()

    def add(self, one: float, two: float) -> None:
        """In the style of the rows that are there."""
        reader = self._read()[0]
        line = (reader.separator or "  ").join([f"{one:.6g}", f"{two:.6g}"])
        if reader.has_commas:
            quoted = f'"{one:.6g}","{two:.6g}"' if reader.separator == "," else line
            line = quoted.replace(".", ",")
        if is_device(self.path):
            with open(self.path, "a") as device:
                device.write(line + "\n")
            self._sent.append(line)
        else:
            self._write([*self._lines(), line])

    def remove(self, *numbers: int) -> None:
        if not is_device(self.path):
            self._write([line for at, line in enumerate(self._lines()) if at not in numbers])

    def _write(self, lines: list[str]) -> None:
        with replacing(self.path) as file:
            file.writelines(f"{line}\n".encode() for line in lines)


def _is_pick(row: Row) -> bool:
    return len(row.cells) == 2 and all(map(NUMBER.fullmatch, row.cells))
