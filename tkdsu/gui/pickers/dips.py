"""sudipfilt's picker: each slope is a line from the origin of the f-k spectrum."""

from __future__ import annotations

import tkinter as tk
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import comma_list
from tkdsu.apps.header_values import interval
from tkdsu.apps.params import need
from tkdsu.canvas import look
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Point, Points
from tkdsu.gui.pickers.points import PointTool
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.pickers.window import ALL, GATHER_KEYS, GREEN, MOST_SAMPLES, Picker, Subject
from tkdsu.plot.overlay import Curve, Dots, Shape
from tkdsu.plot.plot import plot_of
from tkdsu.traces.axes import axes
from tkdsu.traces.block import Block
from tkdsu.traces.gathers import several_gathers

SPECTRUM, GATHER, REMOVED, KEPT = range(4)
RED = "#d81b1b"
AMPLITUDES = {"keep": 1.0, "remove": 0.0}
FIRST_FAN = ((-3, 0), (-2, 1), (2, 1), (3, 0))  # in samples for each trace
HANDLE = 0.8  # how far along its line a point stands
DECIBELS = 50  # the range of the picture
SAMPLED = 2000  # traces at the start, from which the gathers and the spacing are judged


class Fan(NamedTuple):
    """(slope, amplitude); the gathers' key, or ""; and the distance between traces."""

    points: Points
    key: str
    dx: float

    def words(self) -> list[str]:
        slopes, amps = zip(*self.points, strict=True)
        words = [comma_list("slopes", slopes), comma_list("amps", amps)]
        return [*words, comma_list("dx", [self.dx]), *([f"key={self.key}"] if self.key else [])]


def _spacing(first: Block) -> float:
    """That of the offsets, or else the headers' d2; or 1, which gives slopes for each trace."""
    steps = abs(np.diff(first.headers["offset"].astype(float)))
    usual = float(np.median(steps)) if len(steps) else 0
    is_even = usual and np.mean(abs(steps - usual) <= 0.1 * usual) > 0.5
    return usual if is_even else float(f"{axes(first.headers[0]).d2 or 1:.6g}")


class DipPicker(Picker[Fan]):
    NAMES = ("slopes", "amps", "key", "dx", "d2")
    HINT = (
        "On the spectrum, drag a line by its point, click to add one, right-click to remove one. "
        "Slopes between green lines are kept, and those beyond red lines are removed."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        p, file = subject.preview.p, subject.file
        need(len(p.slopes) == len(p.amps), "give one value in amps= for each in slopes=")
        start = file.read(np.arange(min(file.traces, SAMPLED, 1 + MOST_SAMPLES // file.ns)))
        self._dt = interval(start.headers[0], p.dt)
        dx = p.get("dx", p.get("d2", axes(start.headers[0]).d2))
        given = Fan(tuple(zip(p.slopes, p.amps, strict=True)), p.key or "", dx)
        suited = given._replace(key=given.key or several_gathers(start.headers))
        if not dx or not p.given & {"slopes", "dx", "d2"}:
            suited = suited._replace(dx=_spacing(start))
        if not p.given & {"slopes", "amps"}:
            suited = suited._replace(points=self._first_fan(suited.dx))
        super().__init__(master, subject, given._replace(dx=dx or suited.dx))
        self._needs_dx, self._new_amplitude = not dx, 0.0
        self.by = self.choice("Gathers by", (ALL, *GATHER_KEYS), suited.key or ALL, self._set_key)
        self.choice("New lines", tuple(AMPLITUDES), "remove", self._set_amplitude)
        self.canvas.tool = PointTool(self, [SPECTRUM])
        self._shown = suited
        self.change(suited)
        self.start(suited.key or ALL)

    def _first_fan(self, dx: float) -> Points:
        return tuple((float(f"{n * self._dt / abs(dx):.3g}"), amp) for n, amp in FIRST_FAN)

    def _set_key(self, key: str) -> None:
        key = "" if key == ALL else self.preview.values([f"key={key}"]).key
        self.change(self.picks._replace(key=key or ""))

    def _set_amplitude(self, text: str) -> None:
        need(text in AMPLITUDES, "choose keep or remove")
        self._new_amplitude = AMPLITUDES[text]

    @property
    def unsaved(self) -> bool:
        return super().unsaved or self._needs_dx

    @property
    def points(self) -> Points:
        return self.picks.points

    def set_points(self, points: Points, final: bool = True) -> None:
        if not points:
            self.say("A filter needs one line or more.")
            return
        if len(points) == len(self.points):  # a line that moves keeps its amplitude
            points = tuple((new[0], old[1]) for new, old in zip(points, self.points, strict=True))
        self.change(self.picks._replace(points=points), final)

    def point_for(self, one: float, two: float) -> Point:
        frequency = max(one, 0.001 / self._dt)
        return float(f"{two / frequency:.3g}"), self._new_amplitude

    def place_for(self, point: Point) -> tuple[float, float]:
        """Well along the part of its line that is in view."""
        frequencies, wavenumbers = self.canvas.plots[SPECTRUM].view
        slope, highest = point[0], max(frequencies)
        if slope:
            highest = min(highest, max(k / slope for k in wavenumbers))
        return HANDLE * highest, HANDLE * highest * slope

    def clear(self) -> None:
        """Back to the fan with which a new node starts."""
        self.change(self.picks._replace(points=self._first_fan(self.picks.dx)))

    def read(self) -> tuple[Block, str]:
        """Of a large gather its first traces, since to skip some would change every slope."""
        file, gathers, value = self.subject.file, self.bar.gathers, self.bar.value
        numbers = np.arange(file.traces) if not gathers or value is None else gathers.numbers(value)
        most = max(MOST_SAMPLES // file.ns, 1)
        if len(numbers) <= most:
            return super().read()
        return file.read(numbers[:most]), f"The first {most:,} of {len(numbers):,} traces"

    def show_gather(self) -> None:
        traces, title = self.read()
        traces.headers["tracl"] = 1 + np.arange(len(traces.headers))  # the filter keeps this order
        self.gather, self._shown = ShownGather(traces, "tracl", title, self.agc), self.picks
        words = [f"dt={self._dt}", f"dx={abs(self.picks.dx)}"]
        gained = self.gather.plot.survey() if self.agc else traces.samples
        headers, spectrum = Preview("suspecfk", words).run(Block(traces.headers, gained))
        d1, d2, f2 = (float(headers[0][word]) for word in ("d1", "d2", "f2"))
        if self.picks.dx < 0:
            d2, f2 = -d2, -f2
        decibels = 20 * np.log10(np.maximum(spectrum / (spectrum.max() or 1), 1e-6))
        plot = plot_of(
            decibels,
            *(f"d1={d1}", "f1=0", f"d2={d2}", f"f2={f2}", f"wclip={-DECIBELS}", "bclip=0"),
            *("label1=Frequency", "label2=Wavenumber", "title=f-k spectrum", "legend=0"),
        )
        self.canvas.show([plot, *[self.gather.plot] * 3], (1.8, 1.2, 1, 1))

    def _lines(self) -> list[Shape]:
        shapes: list[Shape] = []
        for slope, amplitude in self.points:
            colour, (f, k) = GREEN if amplitude else RED, self.place_for((slope, amplitude))
            line = Curve(SPECTRUM, [0, f / HANDLE], [0, k / HANDLE], colour, halo="white")
            shapes += [line, Dots(SPECTRUM, [f], [k], colour, radius=5)]
        return shapes

    def show_picks(self) -> None:
        picks, gather = self.picks, self.gather
        if (picks.key, picks.dx) != (self._shown.key, self._shown.dx):
            self._shown = picks
            self.by.set(picks.key or ALL)
            self._gather_by(picks.key or ALL)
            return
        self.canvas.overlay("fan", self._lines())
        kept = self.preview.run(gather.traces, picks.words()).samples
        self.canvas.show_one(REMOVED, gather.like(gather.traces.samples - kept, "Removed"))
        self.canvas.show_one(KEPT, gather.like(kept, "Kept"))
        self.say(" ".join(picks.words()))
        if not picks.key and (key := several_gathers(gather.traces.headers)):
            text = f"These are several gathers, and will leak into each other; choose {key} above."
            self.say(text, look.AMBER)
