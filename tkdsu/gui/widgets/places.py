"""Where the user last put each kind of window, remembered from one start to the next."""

from __future__ import annotations

import contextlib
import re
import tkinter as tk
from typing import NamedTuple

from tkdsu import settings
from tkdsu.canvas.look import px

SETTING = "windows"  # a geometry, such as 800x600+10+20, for each kind
SLACK = 56  # pixels; window managers differ on whether a place is that of the title bar


class Geometry(NamedTuple):
    width: int
    height: int
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}+{self.x}+{self.y}"


def _parse(text: object) -> Geometry | None:
    match = re.fullmatch(r"(\d{1,5})x(\d{1,5})\+(-?\d{1,5})\+(-?\d{1,5})", str(text))
    return Geometry(*map(int, match.groups())) if match else None


class WindowPlace:
    """Moves one window. If it is elsewhere when it closes, the user put it there."""

    def __init__(self, window: tk.Tk | tk.Toplevel, kind: str) -> None:
        self._window, self._kind, self._slack = window, kind, px(window, SLACK)
        self._ours: Geometry | None = None
        self._now: Geometry | None = None
        self._is_sized = True
        window.bind("<Configure>", self._changed, add=True)
        window.bind("<Destroy>", self._closed, add=True)

    def remembered(self) -> Geometry | None:
        """Moved onto the screen, which may be smaller than it was."""
        if not (found := _parse(settings.recall(SETTING, dict[str, object]()).get(self._kind))):
            return None
        across, down = self._window.winfo_screenwidth(), self._window.winfo_screenheight()
        width, height = min(found.width, across), min(found.height, down)
        x, y = max(min(found.x, across - width), 0), max(min(found.y, down - height), 0)
        return Geometry(width, height, x, y)

    def put(self, place: Geometry, resize: bool = True) -> None:
        self._ours, self._now, self._is_sized = place, None, resize
        self._window.geometry(str(place) if resize else f"+{place.x}+{place.y}")

    @property
    def was_moved(self) -> bool:
        """By the user. A window that we gave no size may grow by itself."""
        if not (self._ours and self._now):
            return False
        changes = [abs(a - b) for a, b in zip(self._ours, self._now, strict=True)]
        return max(changes if self._is_sized else changes[2:]) > self._slack

    def _changed(self, event: tk.Event[tk.Misc]) -> None:
        if event.widget is self._window and self._window.winfo_viewable():
            self._now = _parse(self._window.geometry())

    def _closed(self, event: tk.Event[tk.Misc]) -> None:
        if event.widget is self._window and self.was_moved:
            places = settings.recall(SETTING, dict[str, object]())
            with contextlib.suppress(OSError):  # a home that cannot be written is no reason to fail
                settings.remember(SETTING, places | {self._kind: str(self._now)})
