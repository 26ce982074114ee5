"""suwind's picker: a box to keep and traces to reject, beside what is then left."""

from __future__ import annotations

import math
import tkinter as tk
from collections.abc import Iterator

import numpy as np

from tkdsu.canvas import look
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.gui.pickers.picks import Selection
from tkdsu.gui.pickers.points import rounded
from tkdsu.gui.pickers.window import YELLOW, Picker, Subject
from tkdsu.gui.viewer.canvas import DRAG_PIXELS, LEFT, Point, Tool
from tkdsu.plot.overlay import Curve, Shape
from tkdsu.plot.readers import spread
from tkdsu.text import traces_text
from tkdsu.traces.block import Block
from tkdsu.traces.header import check_key

INPUT, KEPT = 0, 1
KEYS = ("tracl", "tracr", "tracf", "offset", "cdp", "fldr", "sx", "gx")
EDGE = 0.015  # of the trace's length; a box that ends this near to an end of it has no limit there
SAMPLED = 200  # traces, from which is judged how much of the whole input is kept
WHOLE_INPUT = ("skip=0", "count=", "ordered=0")  # these mean nothing in a single gather


class SelectionPicker(Picker[Selection]):
    NAMES = Selection._fields
    HINT = (
        "Drag a box to keep; a side that reaches the edge sets no limit. Right-click removes "
        "the box. Click a trace to reject it, or to take it back. The values hold for every gather."
    )

    def __init__(self, master: tk.Misc, subject: Subject) -> None:
        super().__init__(master, subject, Selection.of(subject.preview.p))
        self._sample = subject.file.read(spread(subject.file.traces, SAMPLED))
        self.key = self.choice("Select by", KEYS, self.picks.key, self._select_by)
        self.canvas.tool = _BoxTool(self)
        self.start()

    def _select_by(self, key: str) -> None:
        if check_key(key) != self.picks.key:
            self.change(self.picks.with_key(key))

    def clear(self) -> None:
        self.change(Selection(self.picks.key))

    def show_gather(self) -> None:
        traces, title = self.read()
        self.gather = ShownGather(traces, self.picks.key, title, self.agc)
        self.canvas.show([self.gather.plot] * 2, (1.12, 1))

    def show_picks(self) -> None:
        if self.gather.key != self.picks.key:
            self.key.set(self.picks.key)
            self.show_gather()
        (headers, samples), words = self.gather.traces, self.picks.words()
        self.canvas.overlay("picks", self._shapes())
        # Each sample is given its own number, so that the output says which ones were kept.
        numbers = np.arange(1, samples.size + 1, dtype=np.float32).reshape(samples.shape)
        left = self.preview.run(Block(headers, numbers), [*words, *WHOLE_INPUT]).samples
        kept = np.zeros(samples.size + 1, bool)
        kept[left.astype(int)] = True
        shown = np.where(kept[1:].reshape(samples.shape), samples, np.float32(0))
        title = f"Kept: {len(left)} of {traces_text(len(samples))}"
        self.canvas.show_one(KEPT, self.gather.like(shown, title))
        self.say(" ".join(words))
        if self.preview.p.skip or self.preview.p.count or self.preview.p.ordered:
            self.say(" ".join(words) + " (skip, count and ordered are not shown)", look.AMBER)
        sampled = self.preview.run(self._sample, [*words, *WHOLE_INPUT])
        share = len(sampled.headers) / len(self._sample.headers)
        if share < 0.5 * len(left) / len(headers):
            text = f"{' '.join(words)} keeps only about {max(share, 0.01):.0%} of the whole input."
            self.say(f"{text} For the same part of every gather, select by offset.", look.AMBER)

    def _shapes(self) -> Iterator[Shape]:
        gather, picks = self.gather, self.picks
        first, last = gather.times[[0, -1]]
        for place in gather.places[np.isin(gather.values, picks.reject)]:
            yield Curve(INPUT, [first, last], place)
        if all(limit is None for limit in (picks.min, picks.max, picks.tmin, picks.tmax)):
            return
        values = abs(gather.values) if self.preview.p.abs else gather.values
        least = -math.inf if picks.min is None else picks.min
        inside = (values >= least) & (values <= (math.inf if picks.max is None else picks.max))
        top = first if picks.tmin is None else picks.tmin
        bottom = last if picks.tmax is None else picks.tmax
        half = gather.plot.section.spacing / 2
        for start, end in np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(
            -1, 2
        ):
            left, right = gather.places[start] - half, gather.places[end - 1] + half
            times, places = [top, top, bottom, bottom, top], [left, right, right, left, left]
            yield Curve(INPUT, times, places, YELLOW, halo="black")

    def boxed(self, start: Point, end: Point) -> Selection:
        """The picks with this box. One that takes in no trace takes the nearest."""
        gather = self.gather
        top, bottom = sorted(rounded(self.canvas, at)[0] for at in (start, end))
        first, last = gather.times[[0, -1]]
        edge = EDGE * (last - first)
        picks = self.picks.with_times(
            top if top > first + edge else None, bottom if bottom < last - edge else None
        )
        left, right = sorted(self.trace_at(at) for at in (start, end))
        values = abs(gather.values) if self.preview.p.abs else gather.values
        least, most = values[left : right + 1].min(), values[left : right + 1].max()
        return picks._replace(
            min=int(least) if least > values.min() else None,
            max=int(most) if most < values.max() else None,
        )

    def trace_at(self, at: Point) -> int:
        return int(abs(self.gather.places - at.two).argmin())


class _BoxTool(Tool):
    def __init__(self, picker: SelectionPicker) -> None:
        self._picker = picker
        self._start: Point | None = None
        self._is_box = False

    def hover(self, at: Point | None) -> None:
        """Mark the trace that a click would reject."""
        picker, shapes = self._picker, []
        if at:
            place = picker.gather.places[picker.trace_at(at)]
            shapes.append(Curve(at.panel, picker.gather.times[[0, -1]], place, YELLOW, 1))
        picker.canvas.overlay("pointer", shapes)

    def press(self, at: Point) -> bool:
        picker = self._picker
        self._start, self._is_box = at if at.button == LEFT else None, False
        if not self._start:
            picker.change(picker.picks.with_times(None, None)._replace(min=None, max=None))
        return True

    def drag(self, at: Point) -> None:
        if start := self._start:
            self._is_box |= math.dist((start.x, start.y), (at.x, at.y)) >= DRAG_PIXELS
            if self._is_box:
                self._picker.change(self._picker.boxed(start, at), final=False)

    def release(self, at: Point) -> None:
        self.drag(at)
        picker = self._picker
        if self._is_box:
            picker.change(picker.picks)
        elif self._start:
            value = float(picker.gather.values[picker.trace_at(self._start)])
            picker.change(picker.picks.toggled(value))
