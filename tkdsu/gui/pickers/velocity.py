"""sunmo's picker: a gather, its semblance, the corrected gather and its stack."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from tkinter import ttk

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import Function, function_words
from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.apps.builtin.moveout.semblance import Scan
from tkdsu.apps.header_values import interval
from tkdsu.apps.params import need
from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.gui.pickers import velocity_choices, velocity_marks
from tkdsu.gui.pickers.analysis import (
    AT_ONCE,
    VELOCITIES,
    Analysis,
    binned,
    cmp_gather,
    event_velocities,
    range_for,
)
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Point, Points, Velocities
from tkdsu.gui.pickers.points import PointTool
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.pickers.velocity_choices import MOST_BESIDE, PickerChoices
from tkdsu.gui.pickers.velocity_field import FieldWindow
from tkdsu.gui.pickers.window import GREEN, YELLOW, Picker, Subject
from tkdsu.gui.viewer import canvas
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.widgets.basics import on_key, tool_button
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.overlay import Curve, Dots, Shape
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.readers import Progress
from tkdsu.traces.block import Block

GATHER, SEMBLANCE, CORRECTED, STACK = range(4)
SHARES = (1.22, 1.45, 1, 0.33)
SHARES_WITH_STACKS = (0.95, 3, 0.6, 0.36)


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
        "In the second panel, click to add a pick, drag to move it, right-click to remove it. "
        "Pink: interval velocities. Dashed: the neighbours. Green dots: where Suggest looks."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        picks, p = Velocities.of(subject.preview.p), subject.preview.p
        dt = interval(subject.file.read(np.arange(1)).headers[0])
        chosen = velocity_choices.recall(subject.key)
        self._given = [v for function in p.vnmo for v in function] if "vnmo" in p.given else []
        self._range_is_chosen = self._range_is_settled = bool(chosen.high)
        low, high = (chosen.low, chosen.high) if chosen.high else range_for(self._given, [])
        self._analysis_for = partial(Analysis, subject.file.ns, dt, smute=p.smute)
        self.analysis = self._analysis_for(low, high)
        super().__init__(master, subject, picks)
        self.cdp, self._beside, self._stacker = 0.0, chosen.beside, Preview("sustack")
        self.scan: Scan | None = None
        self.field: FieldWindow | None = None
        self._suggested: dict[float, Function] = {}
        self.bar.stride.set(chosen.step)
        lows, highs = ("300", "1200", "1400", "4000"), ("2500", "4000", "6000", "15000")
        self.low = self.choice("Velocities from", lows, f"{low:g}", self._set_range)
        self.high = self.choice("to", highs, f"{high:g}", self._set_range)
        joins = ("0", "1", "2", "5", "10")
        self.join = self.choice("Join neighbours ±", joins, str(chosen.beside), self._join)
        self.stacks = ttk.Checkbutton(self.tools, text="Stacks", command=self.redraw)
        self.stacks.configure(takefocus=False)
        self.stacks.state(["!alternate"])
        self.stacks.pack(side="left", padx=(2 * self.gap, 0))
        on_key(self, "<v>", self.stacks.invoke)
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
        two = max(two, self.analysis.low)
        return one, self.analysis.snapped(two) if self._shows_stacks else two

    @property
    def _shows_stacks(self) -> bool:
        return bool(self.stacks.instate(["selected"]))

    @property
    def guides(self) -> Velocities:
        """The user's own picks. Suggestions do not guide, or their errors would add up."""
        own = {
            cdp: function
            for cdp, function in self.picks.functions.items()
            if function != self._suggested.get(cdp)
        }
        return Velocities(own, self._history[0].whole_line)

    def destroy(self) -> None:
        low, high = (self.analysis.low, self.analysis.high) if self._range_is_chosen else (0, 0)
        choices = PickerChoices(low, high, self.bar.steps, self._beside)
        velocity_choices.remember(self.subject.key, choices)
        super().destroy()

    def place_for(self, point: Point) -> tuple[float, float]:
        return point

    def clear(self) -> None:
        self.set_points(())

    def _set_range(self, _: str) -> None:
        """An empty box asks for the range that suits the data."""
        chosen = bool(self.low.get().strip() and self.high.get().strip())
        if chosen:
            self.analysis = self._analysis_for(_number(self.low.get()), _number(self.high.get()))
        self._range_is_chosen = self._range_is_settled = chosen
        self.redraw()

    def _fit_range(self, gathers: Gathers) -> None:
        self._range_is_settled = True
        limits = range_for(self._given, event_velocities(gathers, self.preview.p.smute))
        self.analysis = self._analysis_for(*limits)
        for box, limit in zip((self.low, self.high), limits, strict=True):
            box.set(f"{limit:g}")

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
        if not self._range_is_settled and self.bar.gathers.indexed:
            self._fit_range(self.bar.gathers)
        traces = cmp_gather(self.bar.gathers, self.cdp, self._beside)
        title = f"cdp {self.cdp:.10g}" + (f" ± {self._beside}" if self._beside else "")
        shown = binned(traces) if self._beside else traces  # the scan keeps the exact offsets
        gather = self.gather = ShownGather(shown, "offset", title, self.agc)
        finite = abs(traces.samples[np.isfinite(traces.samples)])
        stack = plot_of(
            Block(traces.headers[:1], traces.samples[:1]),
            *(f"f2={self.cdp}", "d2=1", "d2num=1", "label2=cdp", "xcur=0.5", "title=Stack"),
            f"clip={np.percentile(finite, 99.9) if finite.size else 1}",
            kind="wiggle",
        )
        self._stack = replace(stack, beside=True)
        analysis, gathers, cdp, stacks = (
            self.analysis,
            self.bar.gathers,
            self.cdp,
            self._shows_stacks,
        )

        def analyse(progress: Progress = float) -> tuple[Scan, Plot]:
            scan = analysis.scan(traces, progress)
            return scan, analysis.stacks(gathers, cdp, progress) if stacks else analysis.plot(scan)

        if traces.samples.size * (4 if stacks else 1) <= AT_ONCE:
            self.scan, panel = analyse()
        else:  # an empty panel stands in meanwhile
            empty = np.zeros((3, VELOCITIES, self.subject.file.ns), np.float32)
            panel = analysis.plot(Scan(traces.headers[0], 0, *empty))
            self.scanning.run("Stacks" if stacks else "Semblance", analyse, self._scanned)
        shares = SHARES_WITH_STACKS if stacks else SHARES
        self.canvas.show([gather.plot, panel, gather.plot, self._stack], shares)

    def _scanned(self, result: tuple[Scan, Plot]) -> None:
        self.scan, panel = result
        self.canvas.show_one(SEMBLANCE, panel)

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
        if not function:
            yield from velocity_marks.corridor(SEMBLANCE, self.guides.guide(self.cdp), times)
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
        elif function := self.analysis.suggest(self.scan, self.guides.guide(self.cdp)):
            self._suggested[self.cdp] = function
            self.set_points(function)
        else:
            self.say("Fewer than two events are clear here. Join neighbours, or pick on Stacks.")

    def suggest_all(self) -> None:
        """At every cdp that the arrows reach from this one, and that has no picks."""
        if not self.bar.gathers:
            return
        asked = self.bar.gathers, self.cdp, self.bar.steps, self._beside, {*self.picks.functions}
        work = partial(self.analysis.suggest_all, *asked, self.guides)
        self.suggesting.run("Suggesting", work, self._fill_in)

    def _fill_in(self, found: dict[float, Function]) -> None:
        # The user may have picked meanwhile.
        new = {
            cdp: picks for cdp, picks in found.items() if picks and cdp not in self.picks.functions
        }
        if new:
            self._suggested |= new
            self.change(self.picks.changed(new))
        unclear = sum(not picks for picks in found.values())
        text = f"Gathers given picks: {len(new)}. With low fold or no clear event: {unclear}."
        self.say(text if new or not unclear else f"{text} Join neighbours, or check your picks.")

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
