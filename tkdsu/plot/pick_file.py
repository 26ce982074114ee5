"""The file of mpicks=: a line of x1 and x2 for each pick. It is read afresh for every change."""

from __future__ import annotations

import contextlib
import os

import numpy as np

from tkdsu.disk import is_device, replacing
from tkdsu.plot.lines import Pen, Polyline
from tkdsu.plot.section import Floats

# White on black can be seen on any colour.
_PENS = (Pen((0, 0, 0), 0, mark=8, mark_size=9), Pen((1, 1, 1), 0, mark=8, mark_size=4))


class PickFile:
    """Lines that are not picks stay as they are. A device's picks are remembered here."""

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self._sent: list[bytes] = []

    def _lines(self) -> list[bytes]:
        if is_device(self.path):
            return list(self._sent)
        try:
            with open(self.path, "rb") as file:
                return file.read().splitlines()
        except FileNotFoundError:
            return []

    def points(self) -> dict[int, Floats]:
        """By the number of each one's line."""
        found = {}
        for number, line in enumerate(self._lines()):
            with contextlib.suppress(ValueError):
                one, two = map(float, line.split())
                found[number] = np.array([one, two])
        return found

    def marks(self) -> tuple[Polyline, ...]:
        x, y = np.reshape(list(self.points().values()), (-1, 2)).T
        return tuple(Polyline(x, y, pen=pen) for pen in _PENS if len(x))

    def create(self) -> None:
        """So that a script finds the file even if nothing is picked."""
        if not is_device(self.path):
            open(self.path, "ab").close()

    def add(self, one: float, two: float) -> None:
        line = b"%.6g  %.6g" % (one, two)
        if is_device(self.path):
            with open(self.path, "ab") as device:
                device.write(line + b"\n")
            self._sent.append(line)
        else:
            self._write([*self._lines(), line])

    def remove(self, *numbers: int) -> None:
        if not is_device(self.path):
            self._write([line for at, line in enumerate(self._lines()) if at not in numbers])

    def _write(self, lines: list[bytes]) -> None:
        with replacing(self.path) as file:
            file.writelines(line + b"\n" for line in lines)
