"""sunmo's picker: a gather, its semblance, the corrected gather and its stack."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import Function, function_words
from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.apps.builtin.moveout.semblance import Scan
from tkdsu.apps.header_values import interval
from tkdsu.apps.params import need
from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.gui.pickers import velocity_marks
from tkdsu.gui.pickers.analysis import AT_ONCE, VELOCITIES, Analysis, cmp_gather
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Point, Points, Velocities
from tkdsu.gui.pickers.points import PointTool
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.pickers.velocity_field import FieldWindow
from tkdsu.gui.pickers.window import GREEN, YELLOW, Picker, Subject
from tkdsu.gui.viewer import canvas
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.widgets.basics import on_key, tool_button
from tkdsu.plot.overlay import Curve, Dots, Shape
from tkdsu.plot.plot import plot_of
from tkdsu.traces.block import Block

GATHER, SEMBLANCE, CORRECTED, STACK = range(4)
SHARES = (1.22, 1.45, 1, 0.33)
USUAL_RANGE = (1200, 4000)  # m/s
MOST_BESIDE = 10


def _number(text: str) -> float:
    try:
        if np.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise UserError(f"{text!r} is not a number")


class VelocityPicker(Picker[Velocities]):
    NAMES = ("cdp", "tnmo", "vnmo")
    HINT = (
        "On the semblance, click to add a pick, drag to move it, right-click to remove it. "
        "Pink: interval velocities. Dashed: the neighbours. Page Up and Page Down go to those."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        picks, p = Velocities.of(subject.preview.p), subject.preview.p
        dt = interval(subject.file.read(np.arange(1)).headers[0])
        given = [velocity for function in p.vnmo for velocity in function]
        low = min(USUAL_RANGE[0], float(f"{0.85 * min(given):.2g}"))
        high = max(USUAL_RANGE[1], float(f"{1.2 * max(given):.2g}"))
        self._analysis_for = partial(Analysis, subject.file.ns, dt, smute=p.smute)
        self.analysis = self._analysis_for(low, high)
        super().__init__(master, subject, picks)
        self.cdp, self._beside, self._stacker = 0.0, 0, Preview("sustack")
        self.scan: Scan | None = None
        self.field: FieldWindow | None = None
        lows, highs = ("300", "1200", "1400", "4000"), ("2500", "4000", "6000", "15000")
        self.low = self.choice("Velocities from", lows, f"{low:g}", self._set_range)
        self.high = self.choice("to", highs, f"{high:g}", self._set_range)
        self.join = self.choice("Join neighbours ±", ("0", "1", "2", "5", "10"), "0", self._join)
        tool_button(self.tools, "Suggest", self.suggest).pack(padx=(2 * self.gap, 0))
        tool_button(self.tools, "Suggest All", self.suggest_all)
        tool_button(self.tools, "Velocity Field", self.open_field)
        self.scanning, self.suggesting = (ProgressBar(self.tools, self.say) for _ in range(2))
        self.scanning.pack(side="right")
        self.suggesting.pack(side="right")
        self.canvas.tool = _PickTool(self)
        on_key(self, "<Prior>", partial(self._go_to_neighbour, 0))
        on_key(self, "<Next>", partial(self._go_to_neighbour, 1))
        self.start("cdp", min(picks.functions, default=None))

    @property
    def points(self) -> Points:
        return self.picks.at(self.cdp)

    def set_points(self, points: Points, final: bool = True) -> None:
        same = points == self.points
        self.change(self.picks if same else self.picks.changed({self.cdp: points}), final)

    def point_for(self, one: float, two: float) -> Point:
        return one, max(two, self.analysis.low)

    def place_for(self, point: Point) -> tuple[float, float]:
        return point

    def clear(self) -> None:
        self.set_points(())

    def _set_range(self, _: str) -> None:
        self.analysis = self._analysis_for(_number(self.low.get()), _number(self.high.get()))
        self.redraw()

    def _join(self, text: str) -> None:
        need(text.isdecimal() and int(text) <= MOST_BESIDE, f"join 0 to {MOST_BESIDE} neighbours")
        self._beside = int(text)
        self.redraw()

    def _go_to_neighbour(self, side: int) -> None:
        if (cdp := self.picks.neighbours(self.cdp)[side]) is None:
            return
        self.bar.go_to(cdp)
        if self.bar.gathers and self.bar.gathers.indexed and self.cdp != cdp:
            self.say(f"cdp {cdp:.10g} has picks, but is not in the input.", look.AMBER)

    def show_gather(self) -> None:
        assert self.bar.gathers and self.bar.value is not None
        self.scanning.stop()
        self.cdp, self.scan = self.bar.value, None
        traces = cmp_gather(self.bar.gathers, self.cdp, self._beside)
        title = f"cdp {self.cdp:.10g}" + (f" ± {self._beside}" if self._beside else "")
        gather = self.gather = ShownGather(traces, "offset", title, self.agc)
        finite = abs(traces.samples[np.isfinite(traces.samples)])
        stack = plot_of(
            Block(traces.headers[:1], traces.samples[:1]),
            *(f"f2={self.cdp}", "d2=1", "d2num=1", "label2=cdp", "xcur=0.5", "title=Stack"),
            f"clip={np.percentile(finite, 99.9) if finite.size else 1}",
            kind="wiggle",
        )
        self._stack = replace(stack, beside=True)
        if traces.samples.size <= AT_ONCE:
            scan = self.scan = self.analysis.scan(traces)
        else:  # an empty panel stands in meanwhile
            empty = np.zeros((3, VELOCITIES, self.subject.file.ns), np.float32)
            scan = Scan(traces.headers[0], 0, *empty)
            self.scanning.run("Semblance", partial(self.analysis.scan, traces), self._scanned)
        self.canvas.show([gather.plot, self.analysis.plot(scan), gather.plot, self._stack], SHARES)

    def _scanned(self, scan: Scan) -> None:
        self.scan = scan
        self.canvas.show_one(SEMBLANCE, self.analysis.plot(scan))

    def show_picks(self) -> None:
        gather, words = self.gather, self.picks.around(self.cdp, self.cdp).words()
        corrected = self.preview.run(gather.traces, words)
        self.canvas.show_one(CORRECTED, gather.like(corrected.samples, "Corrected"))
        self.canvas.show_one(STACK, self._stack.with_samples(self._stacker.run(corrected).samples))
        self.canvas.overlay("picks", self._shapes(VelocityField(self.preview.values(words))))
        function = self.picks.at(self.cdp)
        here = " ".join(function_words(function)) if function else "no picks"
        self.say(f"Picked cdps: {len(self.picks.functions)}. Here: {here}")
        if pairs := velocity_marks.impossible(function):
            times = f"{pairs[0][0].time:g} and {pairs[0][1].time:g} s"
            self.say(f"No interval velocity can give the picks at {times}.", look.RED)
        elif not self.cdp and len(gather.values) == self.subject.file.traces:
            remedy = "to pick along a line, number its midpoints with suchw first"
            self.say(f"Every trace has cdp 0, so they are one gather: {remedy}.", look.AMBER)
        elif len(set(abs(gather.values))) < 2:
            remedy = "go to a fuller gather, or check the cdp and offset headers"
            self.say(f"This gather has one offset, and so tells no velocity: {remedy}.", look.AMBER)
        if not self.dragging:
            self._show_field()

    def _shapes(self, field: VelocityField) -> Iterator[Shape]:
        function, times = self.picks.at(self.cdp), self.gather.times
        yield from velocity_marks.neighbours(SEMBLANCE, self.picks, self.cdp, times[-1])
        knots = np.union1d(np.concatenate(field.times), np.linspace(times[0], times[-1], 30))
        used = field.sloths(np.array([self.cdp]), knots)[0] ** -0.5
        yield Curve(SEMBLANCE, knots, used, "white", 1.5, halo="black" if function else "")
        yield from velocity_marks.layers(SEMBLANCE, function, self.analysis.high)
        for pick in function:
            yield self.hyperbola(*pick)._replace(colour=GREEN, width=1)
            yield Dots(SEMBLANCE, *pick, "black")

    def hyperbola(self, time: float, velocity: float) -> Curve:
        arrivals = np.hypot(time, self.gather.values / velocity)
        return Curve(GATHER, arrivals, self.gather.places, YELLOW)

    def suggest(self) -> None:
        if self.scan is None:
            self.say("There is no semblance to pick from yet.")
        elif function := self.analysis.suggest(self.scan):
            self.set_points(function)
        else:
            self.say("No event fixes a velocity here. Join neighbours, or try another range.")

    def suggest_all(self) -> None:
        """At every cdp that the arrows reach from this one, and that has no picks."""
        if not self.bar.gathers:
            return
        asked = self.bar.gathers, self.cdp, self.bar.steps, self._beside, {*self.picks.functions}
        self.suggesting.run("Suggesting", partial(self.analysis.suggest_all, *asked), self._fill_in)

    def _fill_in(self, found: dict[float, Function]) -> None:
        # The user may have picked meanwhile.
        new = {
            cdp: picks for cdp, picks in found.items() if picks and cdp not in self.picks.functions
        }
        if new:
            self.change(self.picks.changed(new))
        unclear = sum(not picks for picks in found.values())
        self.say(f"Gathers given picks: {len(new)}. With low fold or no clear event: {unclear}.")

    @property
    def unsaved(self) -> bool:
        return super().unsaved or self.suggesting.busy

    def save(self) -> None:
        if self.suggesting.busy:
            self.say("Not saved: Suggest All is still at work. Wait, or cancel it.", look.AMBER)
        else:
            super().save()

    def open_field(self) -> None:
        if self.field and self.field.winfo_exists():
            self.field.come_forward()
        elif self.canvas.plots:
            self.field = FieldWindow(self, self.bar.go_to)
            self._show_field()

    def _show_field(self) -> None:
        if self.field and self.field.winfo_exists() and (gathers := self.bar.gathers):
            cdps = gathers.values if gathers.indexed else [self.cdp, *self.picks.functions]
            field = VelocityField(self.preview.values(self.picks.words()))
            self.field.show(field, (min(cdps), max(cdps)), self.gather.times, self.cdp)


class _PickTool(PointTool):
    """It also draws the hyperbola that the pointer stands for."""

    def __init__(self, picker: VelocityPicker) -> None:
        super().__init__(picker, [SEMBLANCE])
        self._picker = picker

    def hover(self, at: canvas.Point | None) -> None:
        super().hover(at)
        shapes = []
        if at and at.panel == SEMBLANCE:
            shapes.append(self._picker.hyperbola(*self._picker.point_for(at.one, at.two)))
        self._picker.canvas.overlay("pointer", shapes)
