"""sufilter's picker: its corners over the spectrum, beside the gather before and after."""

from __future__ import annotations

import tkinter as tk

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.filters.frequency import corners, polygon_filter, spacing
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Corners, Point, Points
from tkdsu.gui.pickers.points import PointTool
from tkdsu.gui.pickers.window import GREEN, Picker, Subject
from tkdsu.plot.keys import across_key
from tkdsu.plot.overlay import Curve, Dots
from tkdsu.plot.plot import plot_of
from tkdsu.plot.readers import spread
from tkdsu.plot.section import Floats

SPECTRUM, INPUT, FILTERED = range(3)
SNAP = 0.06  # an amplitude this near to 0 or 1 is taken to be that
BAND_SHARE = 0.995  # of the energy lies in the data's band


def _spectrum(samples: NDArray[np.float32]) -> Floats:
    finite = np.where(np.isfinite(samples), samples, 0).astype(float)
    return np.asarray(abs(np.fft.rfft(finite)).mean(axis=0))


def band_top(samples: NDArray[np.float32], dt: float) -> float:
    """The frequency above which the traces have next to nothing. Each trace counts equally."""
    finite = np.where(np.isfinite(samples), samples, 0).astype(float)
    power = abs(np.fft.rfft(finite)[:, 1:]) ** 2
    below = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0).cumsum()
    if not below.any():
        return 0.5 / dt
    return float((np.searchsorted(below, BAND_SHARE * below[-1]) + 1) / (dt * samples.shape[1]))


class FilterPicker(Picker[Corners]):
    NAMES = ("f", "amps")
    HINT = (
        "On the spectrum, drag a corner, click to add one, right-click to remove one. "
        "Blue is the input, red the filter and green the output."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        p, first = subject.preview.p, subject.file.read(np.arange(1)).headers[0]
        self._dt = spacing(first, p.dt)
        some = subject.file.read(spread(subject.file.traces, 100)).samples
        self._highest = 1.5 * band_top(some, self._dt)  # that the axis has to show
        f, amps = corners(p.f, p.amps, self._dt)
        if not p.f and f[-1] > self._highest:  # SU's corners go by the sampling, not by the data
            f = [float(f"{x * self._highest / f[-1] / 1.5:.2g}") for x in f]
        points = tuple((float(f"{x:.6g}"), y) for x, y in zip(f, amps, strict=True))
        super().__init__(master, subject, Corners(points))
        self._top = max(1, *amps)
        self.canvas.tool = PointTool(self, [SPECTRUM])
        self.start()

    @property
    def points(self) -> Points:
        return self.picks.points

    def set_points(self, points: Points, final: bool = True) -> None:
        if len(points) < 2 <= len(self.points):
            self.say("A filter needs two corners or more.")
        else:
            self.change(Corners(points), final)

    def point_for(self, one: float, two: float) -> Point:
        amplitude = round(min(max(two, 0), self._top), 2)
        for level in (0, 1):
            if abs(amplitude - level) <= SNAP:
                amplitude = level
        return max(one, 0), amplitude

    def place_for(self, point: Point) -> tuple[float, float]:
        return point

    def clear(self) -> None:
        """Back to a filter that passes everything."""
        self.set_points(((0, 1), (float(f"{0.5 / self._dt:.6g}"), 1)))

    def show_gather(self) -> None:
        traces, title = self.read()
        key = across_key(traces.headers, self.subject.file.from_segy)
        self.gather = ShownGather(traces, key or "tracl", title, self.agc)
        spectrum = _spectrum(traces.samples)
        self._spectrum = spectrum / (spectrum.max() or 1)
        step, nyquist = 1 / (self._dt * self.subject.file.ns), 0.5 / self._dt
        inner = [f for f, _ in self.points if f < 0.99 * nyquist]
        end = min(max([self._highest, *(1.2 * f for f in inner)]), nyquist)
        graph = plot_of(
            self._spectrum[None].astype(np.float32),
            *(f"d1={step}", "f1=0", f"x1beg={-0.02 * end}", f"x1end={1.02 * end}"),
            *("x2beg=-0.05", f"x2end={1.08 * self._top}", "label1=Frequency (Hz)"),
            "title=Mean spectrum, and the filter",
            kind="graph",
        )
        self.canvas.show([graph, self.gather.plot, self.gather.plot], (1.7, 1.2, 1))

    def show_picks(self) -> None:
        gather, ns, words = self.gather, self.subject.file.ns, self.picks.words()
        f, amps = zip(*self.points, strict=True)
        self.canvas.overlay("response", [])
        self.canvas.overlay("corners", [Dots(SPECTRUM, f, amps, radius=5)])
        filtered = self.preview.run(gather.traces, words)
        self.canvas.show_one(FILTERED, gather.like(filtered.samples, "Filtered"))
        spike = np.eye(1, ns, ns // 2, np.float32)
        response = _spectrum(polygon_filter(f, amps, ns, self._dt)(spike))
        frequencies = np.fft.rfftfreq(ns, self._dt)
        output = Curve(SPECTRUM, frequencies, response * self._spectrum, GREEN, 1)
        self.canvas.overlay("response", [output, Curve(SPECTRUM, frequencies, response)])
        self.say(" ".join(words))
