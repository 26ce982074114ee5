"""The mouse in sufirstbreak's picker: drag a pick, draw across traces, or delete."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from tkdsu.apps.builtin.statics.pick_table import PickRows
from tkdsu.canvas.look import px
from tkdsu.gui.pickers.points import GRAB, rounded
from tkdsu.gui.viewer.canvas import LEFT, PlotCanvas, Point, Tool
from tkdsu.gui.viewer.gather_bar import GatherBar

SHOT, LINE = 0, 1  # the panels


class ShotPicks(Protocol):
    canvas: PlotCanvas
    bar: GatherBar
    shot: PickRows
    line: PickRows | None

    def correct(self, times: dict[int, float | None], final: bool = True) -> None: ...


class BreakTool(Tool):
    def __init__(self, picks: ShotPicks) -> None:
        self._picks, self._canvas = picks, picks.canvas
        self._held: int | None = None  # the tracf of a pick that is being dragged
        self._last = 0, 0.0  # the tracf and the time at which the pointer was
        self._fldr: float | None = None  # of the shot on which the button went down

    def _row(self, at: Point) -> np.void:
        shot = self._picks.shot
        row: np.void = shot[int(abs(shot["tracf"] - at.two).argmin())]
        return row

    def _is_on_pick(self, at: Point) -> bool:
        row = self._row(at)
        pixel = self._canvas.pixel(SHOT, row["time"], row["tracf"])
        return math.dist(pixel, (at.x, at.y)) <= px(self._canvas, GRAB)

    def press(self, at: Point) -> bool:
        if at.panel == LINE:
            self._go_to_shot(at)
            return False
        tracf, self._fldr = int(self._row(at)["tracf"]), self._picks.bar.value
        self._held = tracf if at.button == LEFT and self._is_on_pick(at) else None
        self._last = tracf, rounded(self._canvas, at)[0]
        self.drag(at)
        return True

    def drag(self, at: Point) -> None:
        if self._fldr != self._picks.bar.value:  # a key has changed the shot
            return
        tracf = int(self._row(at)["tracf"]) if self._held is None else self._held
        now = tracf, rounded(self._canvas, at)[0]
        (left, early), (right, late) = (
            sorted([self._last, now]) if tracf != self._last[0] else (now, now)
        )
        shot, self._last = self._picks.shot, now
        crossed = shot[(shot["tracf"] >= left) & (shot["tracf"] <= right)]
        times: dict[int, float | None] = {}
        for row in crossed:
            if at.button == LEFT:
                time = np.interp(row["tracf"], [left, right], [early, late])
                times[int(row["tracf"])] = round(float(time), 6)
            elif np.isfinite(row["time"]):
                times[int(row["tracf"])] = None
        self._picks.correct(times, final=False)

    def release(self, at: Point) -> None:
        self._picks.correct({})

    def hover(self, at: Point | None) -> None:
        is_over = at and at.panel == SHOT and self._is_on_pick(at)
        self._canvas.configure(cursor="sb_v_double_arrow" if is_over else "crosshair")

    def _go_to_shot(self, at: Point) -> None:
        if (line := self._picks.line) is None:
            return
        beside = self._canvas.point(at.x + 1, at.y + 1, LINE)
        if beside.one == at.one or beside.two == at.two:  # on the panel's edge
            return
        across = (line["offset"] - at.one) / (beside.one - at.one)
        pixels = np.nan_to_num(
            np.hypot(across, (line["time"] - at.two) / (beside.two - at.two)), nan=np.inf
        )
        if pixels.min() <= px(self._canvas, GRAB):
            self._picks.bar.go_to(line["fldr"][pixels.argmin()])
