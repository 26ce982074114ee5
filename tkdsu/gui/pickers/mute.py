"""sumute's picker: a line on the gather, beside the gather as it is muted."""

from __future__ import annotations

import tkinter as tk

import numpy as np

from tkdsu.canvas import look
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Mute, Point, Points
from tkdsu.gui.pickers.points import PointTool
from tkdsu.gui.pickers.window import YELLOW, Picker, Subject
from tkdsu.plot.overlay import Curve, Dots, Shape
from tkdsu.text import traces_text

PANELS = INPUT, MUTED = 0, 1
SNAP = 0.03  # of a panel's width


class MutePicker(Picker[Mute]):
    NAMES = ("xmute", "tmute", "twindow", "nmute", "xfile", "tfile", "twfile", "hmute")
    HINT = (
        "Click to add a point, drag to move it, right-click to remove it. "
        "One line serves every gather. The wheel zooms, and 0 shows everything."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        super().__init__(master, subject, Mute.of(subject.preview.p))
        self.canvas.tool = PointTool(self, PANELS)
        self.start()

    @property
    def points(self) -> Points:
        return self.picks.points

    def set_points(self, points: Points, final: bool = True) -> None:
        self.change(self.picks._replace(points=points), final)

    def point_for(self, one: float, two: float) -> Point:
        value, first = self.gather.value_at(two), self.gather.values.min()
        left, right = self.canvas.plots[INPUT].view[1]
        # Traces left of the line's first point are not muted, so a near miss counts as a hit.
        if abs(two - self.gather.place_of(first)) < SNAP * abs(right - left):
            value = min(value, first)
        return float(f"{value:.7g}"), one

    def place_for(self, point: Point) -> tuple[float, float]:
        return point[1], float(self.gather.place_of(point[0]))

    def clear(self) -> None:
        self.set_points(())

    def show_gather(self) -> None:
        traces, title = self.read()
        self.gather = ShownGather(traces, self.preview.p.key, title, self.agc)
        self.canvas.show([self.gather.plot] * 2, (1.12, 1))

    def show_picks(self) -> None:
        gather, words = self.gather, self.picks.words()
        self.canvas.overlay("line", self._line() if words else [])
        muted = self.preview.run(gather.traces, words) if words else gather.traces
        self.canvas.show_one(MUTED, gather.like(muted.samples, "Muted"))
        self.say(" ".join(words))
        if words and (outside := int((gather.values < self.points[0][0]).sum())):
            fate = "muted whole" if Mute.mode(self.preview.p) == 1 else "not muted along the line"
            self.say(f"Left of the first point, and so {fate}: {traces_text(outside)}.", look.AMBER)

    def _line(self) -> list[Shape]:
        gather = self.gather
        xs, times = np.transpose(self.points)
        along = np.union1d(xs, gather.values[gather.values > xs[0]])
        line = np.interp(along, xs, times), gather.place_of(along)
        shapes: list[Shape] = [Curve(panel, *line, YELLOW, halo="black") for panel in PANELS]
        return shapes + [Dots(panel, times, gather.place_of(xs), radius=5) for panel in PANELS]
