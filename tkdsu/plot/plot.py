"""A plot: which traces, drawn how, and what part of them is in view."""

from __future__ import annotations

import copy
import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps import params, plots
from tkdsu.apps.record import Param
from tkdsu.plot import colours
from tkdsu.plot.gain import Gain
from tkdsu.plot.lines import Polyline, graph_line, unknown_colours
from tkdsu.plot.readers import InMemory, Numbers, spread
from tkdsu.plot.records import PLOTS, PlotKind
from tkdsu.plot.reduction import LEAD_SHARE, Reduction
from tkdsu.plot.section import Floats, PlotSection
from tkdsu.traces.block import Block, new_headers

Span = tuple[float, float]  # an axis's first and last value; it may fall
View = tuple[Span, Span]
SURVEY_SAMPLES = 4_000_000  # a larger file's clip comes from evenly spread traces
GRAPHED_TRACES = 200  # of more, a graph has this many, evenly spread


@dataclass(frozen=True)
class Plot:
    section: PlotSection
    app: str
    p: params.Values
    kind: PlotKind
    title: str
    limits: Span = (-1, 1)  # the amplitudes drawn white and black
    view: View = ((0, 1), (0, 1))
    frame: int = 0
    perc: float | None = None  # chosen in the viewer, in place of the parameters' clip
    minus: PlotSection | None = None  # draw the difference from these traces
    gain: Gain = Gain()
    lines: tuple[Polyline, ...] | None = None  # what a graph draws in place of the traces
    over: tuple[Polyline, ...] = ()  # drawn on an image or wiggles
    finite: bool = True  # whether all the samples were, from which the limits came
    beside: bool = False  # the panel on its left numbers the upright axis for both
    reduction: Reduction | None = None
    to_scale: bool = False  # a unit is as long on both axes, as on a map

    @property
    def has_colour_bar(self) -> bool:
        if self.kind == "graph":
            return any(line.values is not None for line in self.lines or ())
        return self.kind == "image" and bool(self.p.legend)

    def reduced(self, velocity: float) -> Plot:
        """With each trace earlier by its distance over a velocity."""
        section, lead = copy.copy(self.section), round(LEAD_SHARE * self.section.ns)
        section.f1 -= lead * section.d1
        section.label1 = f"Time - distance / {velocity:g} (s)"
        return replace(self, section=section, reduction=Reduction(velocity, lead))

    def samples(self, numbers: Numbers) -> Iterator[NDArray[np.float32]]:
        """Blocks of the samples of these traces of the present frame."""
        numbers = numbers + self.frame * len(self.section.x2)
        others = self.minus.blocks(numbers) if self.minus else None
        for block in self.section.blocks(numbers):
            samples = block.samples - next(others).samples if others else block.samples
            f1, d1 = self.section.f1, self.section.d1
            if self.reduction:  # after the gain, which goes by true times
                gained = self.gain.apply(samples, f1 + self.reduction.lead * d1, d1)
                yield self.reduction.apply(Block(block.headers, gained), d1)
            else:
                yield self.gain.apply(samples, f1, d1)

    def survey(self) -> NDArray[np.float32]:
        """Samples that stand for those of every frame."""
        numbers = spread(self.section.traces, SURVEY_SAMPLES // (self.section.ns + 60))
        return np.concatenate(list(replace(self, frame=0).samples(numbers)))

    def curves(self) -> list[Polyline]:
        """A graph's lines."""
        section = self.section
        if self.lines is not None:
            return list(self.lines)
        if self.app == "suxmax":
            peaks = [abs(block).max(axis=1) for block in self.samples(section.numbers)]
            return [graph_line(self.p, 0, section.x2, np.concatenate(peaks).astype(float))]
        times = section.f1 + section.d1 * np.arange(section.ns)
        blocks = self.samples(spread(len(section.x2), GRAPHED_TRACES))
        traces = (trace.astype(float) for block in blocks for trace in block)
        return [graph_line(self.p, number, times, trace) for number, trace in enumerate(traces)]

    def whole(self) -> Plot:
        """With everything in view, or what x1beg= and its like ask for."""
        section, p = self.section, self.p
        if self.kind == "graph":
            lines = self.curves() or [Polyline(np.zeros(0), np.zeros(0))]
            x, y = np.concatenate([(line.x, line.y) for line in lines], axis=1)
            marked = any(line.dots or line.pen.mark_size for line in lines)
            spans = [_extent(x, 0.03 if marked else 0), _extent(y, 0.05)]
        else:
            room = section.spacing * (max(abs(p.xcur), 0.5) if self.kind == "wiggle" else 0.5)
            across = (section.x2[0] - room, section.x2[-1] + room)
            along = (0, section.ns - 1) if section.ns > 1 else (-0.5, 0.5)
            spans = [
                (section.f1 + section.d1 * along[0], section.f1 + section.d1 * along[1]),
                across[::-1] if section.falling != (p.style == "vsp") else across,
            ]
        asked = [(p.get(f"x{n}beg", a), p.get(f"x{n}end", b)) for n, (a, b) in enumerate(spans, 1)]
        one, two = ((float(a), float(b if a != b else a + max(1, abs(a)))) for a, b in asked)
        return replace(self, view=(one, two))

    def with_samples(self, samples: NDArray[np.float32]) -> Plot:
        """A plot from `plot_of` with other samples of the same shape: its axes, headers and
        clip stay, so this costs nothing. Follow it with `clipped` for a new scale."""
        section = copy.copy(self.section)
        assert isinstance(section.reader, InMemory)
        section.reader = InMemory(Block(section.reader.block.headers, samples))
        return replace(self, section=section)

    def clipped(self) -> Plot:
        """With its limits set. Zero is mid-grey, unless the data are all of one sign."""
        values, p = self.survey(), self.p
        finite = np.isfinite(values)
        values = values[finite] - np.float32(p.bias * (self.kind == "wiggle"))
        # A clip in amplitudes says nothing of traces that have been gained.
        given = self.perc is None and not (self.gain.agc or self.gain.tpow or self.gain.normalised)
        perc = self.perc or p.perc
        if not values.size:
            values = np.zeros(1, np.float32)
        least, most = float(values.min()), float(values.max())
        high = (given and p.clip) or _percentile(abs(values), perc) or max(-least, most) or 1.0
        low = -high
        if self.kind == "image" and (least >= 0 or most <= 0) and not (given and p.clip):
            ranges = ((_percentile(values, 100 - perc), _percentile(values, perc)), (least, most))
            low, high = next((span for span in ranges if span[0] != span[1]), (low, high))
        if given:
            low = p.get("wclip", low if p.wperc is None else _percentile(values, p.wperc))
            high = p.get("bclip", high if p.bperc is None else _percentile(values, p.bperc))
        high = high if high != low else low + max(1, abs(low))
        return replace(self, limits=(low, high), finite=bool(finite.all()))

    def size(self, unit: float = 1) -> tuple[int, int, str]:
        return window_size(self.p, unit)


def window_size(p: params.Values, unit: float = 1) -> tuple[int, int, str]:
    """The width and height in pixels, and the window's place as "+x+y" or ""."""
    asked = re.search(r"(?:^| )-geometry =?(?:(\d+)x(\d+))?([-+]\d+[-+]\d+)?", " ".join(p.args))
    width, height, place = asked.groups() if asked else (None,) * 3
    if not place and p.given & {"xbox", "ybox"}:
        place = f"+{p.get('xbox', 50)}+{p.get('ybox', 50)}"
    names = ("width", "height") if p.given & {"width", "height"} else ("wbox", "hbox")
    across, down = (
        min(max(int(size or p.values[name] * (1 if name in p.given else unit)), 260), 4000)
        for size, name in zip((width, height), names, strict=True)
    )
    return across, down, place or ""


def _percentile(values: NDArray[np.float32], percent: float) -> float:
    at = min(max(int(values.size * percent / 100), 0), values.size - 1)
    return float(np.partition(values, at)[at])


def _extent(values: Floats, room: float) -> Span:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    margin = (high - low) * room if high > low else max(1, abs(low))
    return low - margin, high + margin


@functools.cache
def _defaults() -> dict[str, Any]:
    values: dict[str, Any] = {"n1": None}
    for name in ("suxgraph", "suxmovie", "suxwigb", "suximage"):
        values |= params.parse(PLOTS[name], []).values
    return values


def plot_values(app: str, args: Sequence[str]) -> params.Values:
    """The parameters of `app`; those of the other plots are there too, with their defaults."""
    record = PLOTS[plots.STAND_IN_PLOTS.get(app, app) or "suximage"]
    known = {param.name: param for param in record.params}
    if app in ("", "suxmax"):  # these take the parameters of wiggles too
        known = {param.name: param for param in PLOTS["suxwigb"].params} | known
    if not app:  # data that are only being looked at
        known["n1"] = Param("n1", kind="int")
    p = params.parse(record._replace(params=tuple(known.values())), args)
    p.values = _defaults() | p.values
    for word in args:
        if word.startswith("-") and not re.match(r"-geometry\b|-\d", word):
            p.warnings.append(f"{word} is not supported; ignored")
    if p.cmap not in colours.MAPS:
        p.warnings.append(f"there is no cmap={p.cmap}; use rgb0 to rgb11, or hsv0 to hsv13")
        p.values["cmap"] = "gray"
    for name in unknown_colours(p):
        p.warnings.append(f"there is no colour {name!r}; give it as #rrggbb")
    return p


def plot_of(traces: Block | NDArray[np.float32], *words: str, kind: PlotKind = "image") -> Plot:
    """A plot of traces in memory, or of bare samples with one trace in each row.

    `words` are the plot programs' parameters, such as "key=offset", "perc=99", "cmap=hsv2",
    "legend=0", "title=Semblance" or "d2=50", "f2=1500", "label2=Velocity". `kind` is "image",
    "wiggle" or "graph"; a graph has a line for each trace, with axis 1 across and the amplitude
    as axis 2. The warnings are in its `section.warnings`.
    """
    if not isinstance(traces, Block):
        traces = Block(new_headers(len(traces)), np.asarray(traces, np.float32))
    p = plot_values("suxwigb" if kind == "wiggle" else "suximage", words)
    if "perc" not in p.given:
        p.values["perc"] = 100
    if kind == "graph" and "style" not in p.given:
        p.values["style"] = "normal"
    return Plot(PlotSection(InMemory(traces), p), "", p, kind, p.title or "").clipped().whole()
