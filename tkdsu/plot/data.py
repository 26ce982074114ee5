"""A file or a node's result that is open for viewing, and the plots that can be made of it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from tkdsu.apps import plots
from tkdsu.apps.params import need
from tkdsu.engine.events import Lineage
from tkdsu.errors import UserError
from tkdsu.plot import keys, lines, readers
from tkdsu.plot.colours import SCALE_PARAMS
from tkdsu.plot.gain import Gain
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.lineage import velocity_scan
from tkdsu.plot.pick_file import PickFile
from tkdsu.plot.plot import GRAPHED_TRACES, Plot, plot_of, plot_values
from tkdsu.plot.readers import BareFloats, Chosen, InMemory, RandomAccess, TraceFile, spread
from tkdsu.plot.records import DRAWINGS, PlotKind
from tkdsu.plot.reduction import distances
from tkdsu.plot.section import PlotSection
from tkdsu.traces.timing import axes_of

TRACE = "Trace"  # in place of a key: traces are placed by their number
FEW_TRACES = 48  # are drawn as wiggles, unless a program says otherwise
SQUEEZED_TRACES = 1000  # a plot program's gathers are shown one at a time, if it gets more
HELD_SAMPLES = 2_000_000  # a gather of this size is kept in memory
KEYED_SAMPLES = 16_000_000  # with more, no headers are read to look for an axis key
_AXIS_2 = {"key", "d2", "f2", "x2", "label2", "x2beg", "x2end", "d2num", "f2num"}
_USE_AXES = {"mpicks", "curve"}  # their numbers are for the axes that SU would draw


class Display(NamedTuple):
    """What is chosen in the viewer. Whatever is left empty follows the plot's parameters."""

    kind: Literal["", "image", "wiggle"] = ""
    perc: float | None = None
    cmap: str = ""
    key: str = ""  # that places the traces, or TRACE
    gain: Gain = Gain()
    unit: str = ""  # of length
    reduction: float = 0  # a velocity, if time is to be reduced


class GatherChoice(NamedTuple):
    key: str
    value: float

    def __str__(self) -> str:
        return f"{self.key} {self.value:.10g}"


def _without(words: Sequence[str], names: Collection[str]) -> list[str]:
    return [word for word in words if word.partition("=")[0] not in names]


class Data:
    """Opening reads a few headers, and raises UserError if the file cannot be plotted.

    `app` is the plot program to follow. With any other name, or none, a plot is chosen.
    `label` names the data in titles and menus, and may be changed.
    """

    picks: PickFile | None = None

    def __init__(
        self,
        path: str,
        app: str = "",
        args: Sequence[str] = (),
        label: str = "",
        lineage: Lineage = (),
        hosts_file: str | None = None,
    ) -> None:
        name = app.rpartition("/")[2]
        self.app = name if name in plots.STAND_INS or name in DRAWINGS else ""
        drawing = DRAWINGS.get(plots.STAND_IN_PLOTS.get(self.app, self.app))
        self.lineage, self._draws = lineage, drawing.kind if drawing else ""
        self._is_on_paper = bool(drawing and drawing.on_paper)
        self.p = p = plot_values(self.app, args)
        self.label: str = label or p.title or name or path
        self.warnings = list(p.warnings)
        if name.endswith("contour"):
            self.warnings.append("an image stands in for the contours")
        self._over = lines.curves(p, self.warnings)
        if p.mpicks and self.app not in plots.STAND_INS:
            self.picks = PickFile(p.mpicks)
            self.warnings += self.picks.warnings()
        self._graph: Plot | None = None  # if it is ready made
        self.reader: RandomAccess
        if drawing and drawing.bare and self.is_graph:
            found = lines.from_floats(path, p, self.warnings)
            empty = plot_of(np.zeros((1, 1), np.float32), "d1=1", kind="graph")
            self._graph = replace(empty, p=p, title=p.title or "", lines=found).whole()
            self.reader = empty.section.reader
        elif p.n1 is not None:
            self.reader = BareFloats(path, p.n1)
            self._check_n2()
        else:
            self.reader = TraceFile(path, hosts_file)
        self.file = self.reader if isinstance(self.reader, TraceFile) else None
        if self.file and not app:
            self.warnings += self.file.source.warnings
        self._gathers: dict[str, Gathers] = {}
        self._kinds: dict[str, PlotKind] = {}  # by key, so that it does not change with the fold
        self._scan = velocity_scan(lineage)

    def _check_n2(self) -> None:
        n2, traces = self.p.n2 or self.reader.traces, self.reader.traces
        has = f"n2={n2}, but the input has {traces:,} traces of n1={self.p.n1}"
        need(0 < n2 <= traces, f"{has}; check both")
        need(self._draws != "movie" or traces % n2 == 0, f"{has}, so its last frame is not whole")

    @property
    def is_graph(self) -> bool:
        return self._draws == "graph"

    @property
    def has_gathers(self) -> bool:
        """Whether it can be shown a gather at a time: it has headers, and no frames."""
        if not self.file:
            return False
        in_frame = self.p.n2 or self.file.read(np.zeros(1, np.intp)).headers["ntr"][0]
        return not (self._draws == "movie" and 0 < in_frame < self.file.traces)

    def first_key(self) -> str:
        """The key by whose gathers it opens, or "" if all its traces are shown at once."""
        asks_for_all = self.p.given & {"n2", *_AXIS_2} - {"label2"}
        if self.p.given & _USE_AXES:
            return ""
        if not self.has_gathers or self.is_graph:
            return ""
        if self.app and not self._scan and (asks_for_all or self.reader.traces <= SQUEEZED_TRACES):
            return ""
        return keys.gather_key(self.reader)

    def gathers(self, key: str) -> Gathers:
        if not self.file:
            raise UserError(f"{self.label} has no headers, and so no gathers")
        if key not in self._gathers:
            self._gathers[key] = Gathers(self.file, key)
        if self.file.has_column(key):
            self._gathers[key].index()
        return self._gathers[key]

    def plot(self, display: Display, gather: GatherChoice | None = None) -> Plot | None:
        """All the traces or one gather, with all of it in view; None if there is no such gather."""
        if self._graph:
            return self._graph
        reader, in_file, words = self.reader, None, list(self.p.args)
        if gather:
            in_file = self.gathers(gather.key).numbers(gather.value)
            if not len(in_file):
                return None
            reader, words = Chosen(reader, in_file), _without(words, {"n2"})
            if len(in_file) * reader.ns <= HELD_SAMPLES:
                reader = InMemory(self.reader.read(in_file), reader.from_segy)
        unit = display.unit or (self.file.length_unit if self.file else "")
        if self.file and display.key and not self.is_graph:
            words = _without(words, _AXIS_2) + _placed_by(display.key, gather)
        elif self.file:
            words = self._across(reader, gather, unit) + words
        if self._scan:  # the few highest values of semblance are what one looks for
            words = ["perc=100"] * ("perc" not in self.p.given) + words
        p = plot_values(self.app, words)
        if display.cmap:  # not as a word, which a program of wiggles would not know
            p.values["cmap"], p.given = display.cmap, p.given - SCALE_PARAMS
        section = PlotSection(reader, p, self._draws == "movie" and not gather, in_file)
        if gather and p.key:  # the same way round, whichever way the file holds this gather
            section.falling = False
        if unit and section.label1 == "Depth":
            section.label1 = f"Depth ({unit})"
        kind = self._kinds.setdefault(gather.key if gather else "", self._kind(reader.traces))
        if kind != "graph":
            kind = display.kind or kind
        plot = Plot(section, self.app, p, kind, p.title or "", perc=display.perc)
        if display.reduction and section.label1.startswith("Time"):
            plot = plot.reduced(display.reduction)
        if self.has_own_axes(display, gather):
            plot = replace(plot, over=self._over + (self.picks.marks() if self.picks else ()))
        return replace(plot, gain=display.gain).clipped().whole()

    def has_own_axes(self, display: Display, gather: GatherChoice | None) -> bool:
        """Whether a plot's axes are those that its parameters ask for."""
        return not (display.key or display.reduction) and (gather is None or bool(self.p.key))

    def _kind(self, traces: int) -> PlotKind:
        if self.is_graph:
            return "graph"
        if self.app:
            return "wiggle" if self._draws == "wiggle" else "image"
        if self.p.given & {"xcur", "va", "wt", "bias"}:
            return "wiggle"
        wants_image = self._scan or self.p.given & SCALE_PARAMS
        return "wiggle" if traces <= FEW_TRACES and not wants_image else "image"

    def _across(self, reader: RandomAccess, gather: GatherChoice | None, unit: str) -> list[str]:
        """Words for the trace axis, which the plot's own parameters then override."""
        p, scan = self.p, self._scan
        if self.is_graph or p.given & {"key", "d2", "f2", "x2", *_USE_AXES}:
            return []
        if scan and scan.nv == (reader.traces if gather else p.n2 or reader.traces):
            label = f"Velocity ({unit}/s)" if unit else "Velocity"
            return [f"d2={scan.dv}", f"f2={scan.fv}", f"label2={label}"]
        if not gather and (p.given & {"n2", *_AXIS_2} or not self.has_gathers):
            return []
        every = reader.traces * reader.ns <= KEYED_SAMPLES
        headers = readers.headers(reader, spread(reader.traces, reader.traces if every else 200))
        stated = axes_of(headers[0], reader.from_segy)
        stale = (stated.d2 or stated.f2) and keys.d2_is_stale(headers, reader.traces)
        stale = stale or bool(self.file and self.file.shuffled)
        is_stack = not self._is_on_paper and keys.is_stack(headers)
        if self.app and not (gather or stale or is_stack):  # as SU's would
            return []
        key = keys.across_key(headers, reader.from_segy) if every else ""
        return _placed_by(key or TRACE, gather) if key or gather or stale else []

    def complaints(self, plot: Plot) -> list[str]:
        """All the warnings about one of its plots, the gravest first."""
        found = plot.section.warnings + self.warnings
        in_file_order = (plot.section.numbers == np.arange(len(plot.section.x2))).all()
        if self.file and self.file.shuffled and plot.section.in_file is None and in_file_order:
            found.insert(
                0, "traces are in the order of the data set's sections; choose an axis key"
            )
        count = len(plot.section.x2)
        if self.is_graph and self.app != "suxmax" and count > GRAPHED_TRACES:
            found.append(f"only {GRAPHED_TRACES} of the {count} traces are drawn")
        if plot.reduction:
            some = readers.headers(plot.section, spread(plot.section.traces, 8))
            if not distances(some).any():
                found.append("these traces have no positions or offsets, so none is moved")
        if not plot.finite:
            found.insert(0, "some samples are NaN or infinite; they are marked in pink")
        return found


class Chart(Data):
    """A graph that is ready made, to be viewed like any other result."""

    def __init__(self, plot: Plot, label: str = "") -> None:
        self._graph, self.p, self.reader = plot, plot.p, plot.section.reader
        self.app, self._draws, self.label = "xgraph", "graph", label or plot.title
        self.file, self.lineage, self.warnings = None, (), []

    def complaints(self, plot: Plot) -> list[str]:
        return []


def _placed_by(key: str, gather: GatherChoice | None) -> list[str]:
    if key != TRACE:
        return [f"key={key}"]
    return ["d2=1", "f2=1", f"label2={TRACE}{' in gather' if gather else ''}"]


def open_plot(
    app: str, args: Sequence[str], path: str, lineage: Lineage = ()
) -> tuple[Plot, list[str]]:
    """What `app` would draw of a file, and warnings."""
    data = Data(path, app, args, lineage=lineage)
    plot = data.plot(Display())
    assert plot
    return plot, data.complaints(plot)
