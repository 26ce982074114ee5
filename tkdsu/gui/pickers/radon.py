"""suradon's picker: the cut is drawn on the transform, beside what it removes and what it keeps."""

from __future__ import annotations

import tkinter as tk
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import comma_list
from tkdsu.apps.header_values import intervals
from tkdsu.apps.params import Values
from tkdsu.canvas import look
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.points import rounded
from tkdsu.gui.pickers.window import YELLOW, Picker, Subject
from tkdsu.gui.viewer.canvas import LEFT, Point, Tool
from tkdsu.plot.overlay import Annotation, Curve, Dots
from tkdsu.plot.plot import plot_of
from tkdsu.plot.readers import spread
from tkdsu.traces.lengths import scaled

GATHER, TRANSFORM, REMOVED, KEPT = range(4)
BOXES = {  # the parameter, its label and values to choose from
    "offref": ("At offset", ("1000", "2000", "3000", "6000", "10000")),
    "pmin": ("moveouts from (ms)", ("-100", "-200", "-400", "-800")),
    "pmax": ("to", ("200", "400", "800", "1600")),
    "dp": ("Step", ("4", "8", "16", "32")),
    "sparse": ("Sparse", ("0", "1", "3", "5")),
}
END = 0.25  # of the cut's length, within which the pointer takes one end and not the whole
SAMPLED = 500  # traces, from which the largest offset is judged


class RadonCut(NamedTuple):
    """The fields have the names of suradon's parameters."""

    choose: int
    offref: float
    pmin: float
    pmax: float
    dp: float
    sparse: int
    pmula: float
    pmulb: float

    @classmethod
    def of(cls, p: Values) -> RadonCut:
        return cls(*(p.values[name] for name in cls._fields))

    def words(self) -> list[str]:
        return [comma_list(name, [value]) for name, value in self._asdict().items()]

    def with_end(self, late: bool, moveout: float) -> RadonCut:
        """The cut cannot lean the other way, so one end pushes the other along."""
        if late:
            return self._replace(pmula=moveout, pmulb=max(moveout, self.pmulb))
        return self._replace(pmula=min(moveout, self.pmula), pmulb=moveout)


class RadonPicker(Picker[RadonCut]):
    NAMES = RadonCut._fields
    HINT = (
        "On the transform, drag the cut by its middle or by an end. Flat primaries lie at 0 ms, "
        "and all to the right of the cut is removed. One cut serves every gather."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        p = subject.preview.p
        super().__init__(master, subject, RadonCut.of(p))
        self._transformed: RadonCut | None = None  # the picks for which the transform is shown
        self.boxes = {
            name: self.choice(label, values, "", partial(self._set, name))
            for name, (label, values) in BOXES.items()
        }
        self.canvas.tool = _CutTool(self)
        self.start(p.cdpkey)
        self.change(self._suited(p))

    def _suited(self, p: Values) -> RadonCut:
        """For a node that has no values yet: the removal of multiples, on a range for its data."""
        picks, file = self.picks, self.subject.file
        if "choose" not in p.given:
            picks = picks._replace(choose=1)
        headers = file.read(spread(file.traces, SAMPLED)).headers
        farthest = float(abs(scaled(headers, p.offkey)).max())
        if farthest and not p.given & {*self.NAMES} - {"choose", "sparse"}:
            fifth = 100 * round(2 * file.ns * float(intervals(headers)[0]))  # of the trace, in ms
            picks = picks._replace(offref=farthest, pmax=max(picks.pmax, fifth))
        return picks

    def _set(self, name: str, text: str) -> None:
        value = self.preview.values([f"{name}={text}"]).values[name]
        self.change(self.picks._replace(**{name: value}))

    def clear(self) -> None:
        """Back to suradon's own cut."""
        defaults = self.preview.values([])
        self.change(self.picks._replace(pmula=defaults.pmula, pmulb=defaults.pmulb))

    def show_gather(self) -> None:
        self._traces, title = self.read()
        self.gather = ShownGather(self._traces, self.preview.p.offkey, title, self.agc)
        self._transformed = None
        self.canvas.show([self.gather.plot] * 4, (1.2, 1.2, 1, 1))

    def _show_transform(self) -> None:
        picks, section = self.picks._replace(choose=0, pmula=0, pmulb=0), self.gather.plot.section
        if picks == self._transformed:
            return
        model = self.preview.run(self._traces, picks.words()).samples
        plot = plot_of(
            model,
            *(f"f1={section.f1}", f"d1={section.d1}", f"f2={picks.pmin}", f"d2={picks.dp}"),
            *("perc=99.5", "legend=0", "title=Radon transform"),
            f"label2=Moveout at offset {picks.offref:g} (ms)",
        )
        plot = replace(plot, gain=self.gather.plot.gain, beside=True).clipped()
        self.canvas.show_one(TRANSFORM, plot)
        self._transformed = picks

    def _show_cut(self) -> None:
        ends = self.gather.times[[0, -1]]
        moveouts = [max(self.picks.pmula, self.picks.pmulb), self.picks.pmula]
        inside = ends + np.array([1, -1]) * 0.03 * np.ptp(ends)
        dots = np.interp(inside, ends, moveouts)
        self.canvas.overlay(
            "cut",
            [
                Curve(TRANSFORM, ends, moveouts, YELLOW, halo="black"),
                Dots(TRANSFORM, inside, dots, radius=5),
                Annotation(TRANSFORM, inside[0], self.picks.pmax, "removed", anchor="e"),
            ],
        )

    def show_picks(self) -> None:
        picks, words = self.picks, self.picks.words()
        for name, box in self.boxes.items():
            box.set(f"{getattr(picks, name):g}")
        self.say(" ".join(words))
        if len(self._traces.headers) < 2:
            self.say(
                "A gather of one trace is passed on as it is. Is the input sorted?", look.AMBER
            )
            return
        self._show_transform()
        self._show_cut()
        if self.dragging:  # a transform takes too long to follow the pointer
            return
        kept = self.preview.run(self._traces, picks._replace(choose=1).words())
        shown = ShownGather(kept, self.gather.key, "", False).traces.samples
        self.canvas.show_one(
            REMOVED, self.gather.like(self.gather.traces.samples - shown, "Removed")
        )
        self.canvas.show_one(KEPT, self.gather.like(shown, "Kept"))
        if picks.choose != 1:
            text = f"This node has choose={picks.choose}; to write what is kept, set choose=1."
            self.say(text, look.AMBER)


class _CutTool(Tool):
    def __init__(self, picker: RadonPicker) -> None:
        self._picker = picker
        self._held: float | None = None  # how far down the cut it was taken, from 0 to 1

    def press(self, at: Point) -> bool:
        if at.panel != TRANSFORM or at.button != LEFT:
            return False
        self._held = float(np.interp(at.one, self._picker.gather.times[[0, -1]], [0, 1]))
        self.drag(at)
        return True

    def drag(self, at: Point) -> None:
        if self._held is None:
            return
        picks = self._picker.picks
        moveout = min(max(rounded(self._picker.canvas, at)[1], picks.pmin), picks.pmax)
        if END < self._held < 1 - END:
            lean = max(picks.pmulb - picks.pmula, 0)
            late = float(f"{moveout - lean * (1 - self._held):.4g}")
            picks = picks._replace(pmula=late, pmulb=float(f"{late + lean:.6g}"))
        else:
            picks = picks.with_end(self._held > END, moveout)
        self._picker.change(picks, final=False)

    def release(self, at: Point) -> None:
        if self._held is not None:
            self._picker.change(self._picker.picks)
        self._held = None
