"""The tool for a line of points: click to add one, drag to move it, right-click to remove it."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Protocol

from tkdsu.canvas.look import px
from tkdsu.gui.pickers import picks
from tkdsu.gui.pickers.picks import Points
from tkdsu.gui.viewer.canvas import LEFT, PlotCanvas, Point, Tool

GRAB = 9  # how near a point the pointer must be, in pixels


class EditableLine(Protocol):
    canvas: PlotCanvas

    @property
    def points(self) -> Points: ...

    def set_points(self, points: Points, final: bool = True) -> None: ...

    def point_for(self, one: float, two: float) -> picks.Point:
        """The point that a place on the panel's axes stands for."""

    def place_for(self, point: picks.Point) -> tuple[float, float]:
        """The inverse."""


def rounded(canvas: PlotCanvas, at: Point) -> tuple[float, float]:
    """The values at the pointer, with no more digits than a pixel can tell."""
    box = canvas.boxes[at.panel]
    near = canvas.point(box.x, box.y, at.panel)
    far = canvas.point(box.x + 1, box.y + 1, at.panel)
    one, two = (
        -math.floor(math.log10(abs(step))) for step in (far.one - near.one, far.two - near.two)
    )
    return round(float(at.one), one), round(float(at.two), two)


class PointTool(Tool):
    """Edits a line in these panels."""

    def __init__(self, line: EditableLine, panels: Collection[int]) -> None:
        self._line, self._canvas, self._panels = line, line.canvas, panels
        self._held: int | None = None
        self._left: Points = ()  # as this tool last left them

    def _under(self, at: Point) -> int | None:
        gaps = {}
        for index, point in enumerate(self._line.points):
            gap = math.dist(
                self._canvas.pixel(at.panel, *self._line.place_for(point)), (at.x, at.y)
            )
            if gap <= px(self._canvas, GRAB):
                gaps[gap] = index
        return gaps[min(gaps)] if gaps else None

    def _point(self, at: Point) -> picks.Point:
        return self._line.point_for(*rounded(self._canvas, at))

    def press(self, at: Point) -> bool:
        if at.panel not in self._panels:
            return False
        points, under = self._line.points, self._under(at)
        self._held = None
        if at.button != LEFT:
            if under is not None:
                self._line.set_points(picks.removed(points, under))
            return under is not None
        if under is None:
            # A point that is level with the new one gives way to it.
            new, aside = self._point(at), self._canvas.point(at.x + 3, at.y + 3, at.panel)
            points, under = picks.added(points, new, abs(self._point(aside)[0] - new[0]))
            self._line.set_points(points, final=False)
        self._held, self._left = under, points
        return True

    def drag(self, at: Point) -> None:
        if self._line.points != self._left:  # a key has changed the gather, or undone the pick
            self._held = None
        if self._held is not None:
            self._left = picks.moved(self._left, self._held, self._point(at))
            self._line.set_points(self._left, final=False)
        self.hover(at)

    def release(self, at: Point) -> None:
        if self._held is not None and self._line.points == self._left:
            self._line.set_points(self._left)
        self._held = None

    def hover(self, at: Point | None) -> None:
        over = at and at.panel in self._panels and self._under(at) is not None
        self._canvas.configure(cursor="fleur" if over else "crosshair")
