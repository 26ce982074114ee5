"""sufirstbreak's picker: the picks on one shot, beside time against offset for the whole line."""

from __future__ import annotations

import tkinter as tk
from dataclasses import replace
from tkinter import ttk
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import comma_list
from tkdsu.apps.builtin.statics import first_breaks, pick_table
from tkdsu.apps.builtin.statics.first_breaks import DOUBTFUL, Corrections
from tkdsu.apps.builtin.statics.pick_table import PickRows
from tkdsu.apps.header_values import delays, interval
from tkdsu.apps.params import need
from tkdsu.canvas import look
from tkdsu.disk import replacing
from tkdsu.gui.pickers.first_break_tool import LINE, SHOT, BreakTool
from tkdsu.gui.pickers.window import GREEN, Picker, Subject
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.widgets.dialog import pick_file
from tkdsu.lexer.table import NUMBER
from tkdsu.plot.charts import chart
from tkdsu.plot.gain import Gain
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.lines import Polyline
from tkdsu.plot.overlay import Dots, Shape
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.readers import Progress
from tkdsu.text import plural
from tkdsu.traces.block import Block

RED, ORANGE = "#d81b1b", "#ff9d00"
MOST_WIGGLES = 150
PAST_PICKS, WHOLE = "past the picks", "the end"


class Corrected(NamedTuple):
    changes: Corrections

    def words(self) -> list[str]:
        picked: dict[int, list[float]] = {}
        dropped: dict[int, list[float]] = {}
        for (fldr, tracf), time in sorted(self.changes.items()):
            if time is None:
                dropped.setdefault(fldr, [fldr]).append(tracf)
            else:
                picked.setdefault(fldr, [fldr]).extend([tracf, time])
        words = [comma_list("pick", values) for values in picked.values()]
        return words + [comma_list("drop", values) for values in dropped.values()]


class FirstBreakPicker(Picker[Corrected]):
    """`shot` has the picks of the shot in view, and `line` all of them, with the corrections."""

    NAMES = ("pick", "drop")
    HINT = (
        "Drag a pick to move it, or draw across traces. The right button deletes. "
        "Red is automatic, orange doubtful, green yours. Click in the graph to go to a shot."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        p = subject.preview.p
        first_breaks.check(p)
        super().__init__(master, subject, Corrected(first_breaks.corrections(p)))
        self._automatic: dict[float, PickRows] = {}  # by fldr
        self._all_automatic: PickRows | None = None
        self.line: PickRows | None = None
        self._end = PAST_PICKS
        self.canvas.tool = BreakTool(self)
        self.until = self.choice("Show time to", (PAST_PICKS, WHOLE), PAST_PICKS, self._show_until)
        for label, act in (("Reset Shot", self.reset_shot), ("Export .sgt", self.export)):
            button = ttk.Button(self.tools, text=label, command=act, takefocus=False)
            button.pack(side="left", padx=(self.gap, 0))
        self.picking = ProgressBar(self.tools, self.say)
        self.picking.pack(side="right")
        self.start("fldr")
        self.picking.run("Picking the line", self._pick_line, self._line_picked)

    def _picks_of(self, shot: Block) -> PickRows:
        fldr = float(shot.headers["fldr"][0])
        if fldr not in self._automatic:
            keys = pick_table.trace_keys(shot.headers["fldr"], shot.headers["tracf"])
            pick_table.need_distinct(keys)
            with np.errstate(all="ignore"):
                self._automatic[fldr] = first_breaks.automatic_picks(self.preview.p, shot)
        return self._automatic[fldr]

    def _pick_line(self, progress: Progress) -> PickRows:
        gathers, found = Gathers(self.subject.file, "fldr"), []
        values = gathers.index(lambda _: progress(0)).values
        for done, fldr in enumerate(values.tolist()):
            progress(done / len(values))
            found.append(self._picks_of(gathers.read(fldr)))
        return np.concatenate(found)

    def _line_picked(self, picks: PickRows) -> None:
        self._all_automatic = picks
        self._refresh()

    def _show_until(self, text: str) -> None:
        is_time = NUMBER.fullmatch(text) and float(text) > 0
        need(
            text in (PAST_PICKS, WHOLE) or is_time,
            "choose from the list, or type a time in seconds",
        )
        self._end = text
        self.redraw()

    def correct(self, times: dict[int, float | None], final: bool = True) -> None:
        """Give these traces of the shot, by tracf, other times or none."""
        changes = {(self._fldr, tracf): time for tracf, time in times.items()}
        self.change(Corrected({**self.picks.changes, **changes}), final)

    def reset_shot(self) -> None:
        changes = self.picks.changes.items()
        self.change(Corrected({key: time for key, time in changes if key[0] != self.bar.value}))

    def clear(self) -> None:
        self.change(Corrected({}))

    def export(self) -> None:
        with self.explaining():
            need(self.line is not None, "the whole line must be picked first")
            assert self.line is not None
            text = pick_table.sgt_text(self.line)
            if path := pick_file(self, "Export picks for pyGIMLi", True, "picks.sgt"):
                with replacing(path) as file:
                    file.write(text.encode())
                self.say(f"Wrote {path}.")

    def show_gather(self) -> None:
        assert self.bar.gathers and self.bar.value is not None
        shot, self._fldr = self.bar.gathers.read(self.bar.value), int(self.bar.value)
        self._shown = self._picks_of(shot)
        self.shot = first_breaks.corrected(self._shown, self.picks.changes)
        self._graphed: Corrected | None = None
        self.canvas.show([self._shot_plot(shot), self._graph(self.shot)], (1.6, 1))

    def _shot_plot(self, shot: Block) -> Plot:
        """Each trace is scaled by what follows its pick, so that a weak arrival can be seen."""
        dt, starts = interval(shot.headers[0]), delays(shot.headers)
        latest = np.nanmax(self.shot["time"], initial=0) or np.inf
        end = {PAST_PICKS: 1.3 * latest + 20 * dt, WHOLE: np.inf}.get(self._end) or float(self._end)
        count = int(np.clip((end - starts.min()) / dt + 1, 2, shot.samples.shape[1]))
        samples = np.nan_to_num(shot.samples[:, :count], posinf=0, neginf=0)
        samples -= np.median(samples, axis=1, keepdims=True)
        times = starts[:, None] + dt * np.arange(count)
        soon = ~(times > self._shown["time"][:, None] + max(0.15 * latest, 10 * dt))
        peaks = abs(samples * soon).max(axis=1, keepdims=True)
        samples /= np.where(peaks, peaks, 1)
        order, is_few = np.argsort(shot.headers["tracf"]), len(samples) <= MOST_WIGGLES
        words = [
            "key=tracf",
            "clip=0.7",
            f"title=fldr {self._fldr}",
            "xcur=0.7" if is_few else "legend=0",
        ]
        shown = Block(shot.headers[order], samples[order])
        plot = plot_of(shown, *words, kind="wiggle" if is_few else "image")
        return replace(plot, gain=Gain(agc=dt * count / 6)).clipped() if self.agc else plot

    def _graph(self, picks: PickRows) -> Plot:
        picked = picks[np.isfinite(picks["time"])]
        points = Polyline(picked["offset"], picked["time"], dots=True)
        title = "All shots" if self.line is not None else "This shot"
        return chart([points], "Offset", "Time (s)", title)

    def show_picks(self) -> None:
        changes = self.picks.changes
        shot = self.shot = first_breaks.corrected(self._shown, changes)
        if self._all_automatic is not None and not self.dragging and self._graphed != self.picks:
            self.line, self._graphed = (
                first_breaks.corrected(self._all_automatic, changes),
                self.picks,
            )
            self.canvas.show_one(LINE, self._graph(self.line))
        picked = np.isfinite(shot["time"])
        own = picked & [(self._fldr, int(tracf)) in changes for tracf in shot["tracf"]]
        doubtful = picked & (shot["quality"] < DOUBTFUL)
        shapes: list[Shape] = []
        for colour, rows in ((RED, picked & ~own & ~doubtful), (ORANGE, doubtful), (GREEN, own)):
            shapes.append(Dots(SHOT, shot["time"][rows], shot["tracf"][rows], colour))
            shapes.append(Dots(LINE, shot["offset"][rows], shot["time"][rows], colour))
        self.canvas.overlay("picks", shapes)
        self.say(
            f"{picked.sum()} of {len(shot)} traces are picked, {doubtful.sum()} with doubt. "
            f"The line has {plural(len(changes), 'correction')}.",
            look.AMBER if not picked.any() else "black",
        )
