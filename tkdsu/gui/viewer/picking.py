"""The keys with which a viewer changes the file of mpicks=."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial

from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.canvas import PlotCanvas, Point
from tkdsu.gui.widgets.basics import on_key
from tkdsu.gui.widgets.dialog import confirm
from tkdsu.plot.pick_file import PickFile

REACH = 25  # pixels within which Delete finds a pick


class ViewerPicking:
    """`can_pick` says whether the axes in view are the plot's own. `changed` draws it again."""

    def __init__(
        self,
        canvas: PlotCanvas,
        file: PickFile,
        can_pick: Callable[[], bool],
        changed: Callable[[], object],
        say: Callable[[str], object],
    ) -> None:
        self._canvas, self._file = canvas, file
        self._can_pick, self._changed, self._say = can_pick, changed, say
        for key, act in (("s", self._add), ("Delete", self._remove), ("BackSpace", self._remove)):
            on_key(canvas.winfo_toplevel(), f"<KeyPress-{key}>", partial(self._try, act))

    def hint(self) -> str:
        name = os.path.basename(self._file.path)
        return f"Point and press s to add a pick to {name}, or Delete to remove one. q closes."

    def _try(self, act: Callable[[], bool]) -> None:
        try:
            if act():
                self._changed()
        except (UserError, OSError) as error:
            self._say(f"The picks were not changed: {explain(error)}")

    def _pointer(self) -> Point:
        canvas = self._canvas
        if not (canvas.plots and self._can_pick()):
            raise UserError("go back to all the traces, on the automatic axis key")
        x, y = canvas.winfo_pointerxy()
        x, y = x - canvas.winfo_rootx(), y - canvas.winfo_rooty()
        at = canvas.point(x, y, 0)
        if (at.x, at.y) != (x, y):
            raise UserError("point inside the first plot's axes")
        return at

    def _add(self) -> bool:
        at = self._pointer()
        self._file.add(at.one, at.two)
        return True

    def _remove(self) -> bool:
        at = self._pointer()
        gaps = {
            number: abs(complex(*self._canvas.pixel(0, *point)) - complex(at.x, at.y))
            for number, point in self._file.points().items()
        }
        near = [number for number, gap in gaps.items() if gap <= REACH]
        if near:
            self._file.remove(min(near, key=gaps.__getitem__))
        return bool(near)

    def ask_to_clear(self) -> None:
        question = f"Remove every pick from {self._file.path}?"
        confirm(self._canvas, "Clear picks", question, {"Remove": partial(self._try, self._clear)})

    def _clear(self) -> bool:
        self._file.remove(*self._file.points())
        return True
