"""What one viewer shows: any number of results, with one gather and one choice of display."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.plot import explore
from tkdsu.plot.data import TRACE, Data, Display, GatherChoice
from tkdsu.plot.gathers import is_small
from tkdsu.plot.plot import Plot, Span
from tkdsu.plot.readers import Progress, TraceFile
from tkdsu.plot.zoom import Zoom

MOST_SCALE_RATIO = 20  # on one scale with a panel so much stronger, a panel would look empty
CLIP_PARAMS = ("perc", "clip", "bclip", "wclip", "bperc", "wperc")


def suit_one_scale(plots: Sequence[Plot]) -> bool:
    """Not if their parameters ask for different clips, or one is far stronger than another."""
    clips = {tuple(plot.p.values[name] for name in CLIP_PARAMS) for plot in plots}
    sizes = [abs(plot.limits[1] - plot.limits[0]) for plot in plots]
    return len(plots) > 1 and len(clips) == 1 and max(sizes) <= MOST_SCALE_RATIO * min(sizes)


def widest_limits(plots: Sequence[Plot]) -> Span:
    ends, (white, black) = [end for plot in plots for end in plot.limits], plots[0].limits
    return (min(ends), max(ends)) if white < black else (max(ends), min(ends))


class Panels(NamedTuple):
    plots: list[Plot]  # one for each result, and then the differences
    warnings: list[str]


class Column(NamedTuple):
    file: TraceFile
    key: str

    def read(self, progress: Progress) -> None:
        self.file.columns([self.key], progress)


class Blank(NamedTuple):
    """A panel for a result that is missing, as that of a value which failed."""

    place: int  # among all the panels
    label: str
    status: str
    why: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.label, self.status, self.why)))


class Scene(NamedTuple):
    results: Sequence[Data]
    display: Display = Display()
    gather: GatherChoice | None = None  # None for all the traces
    differences: bool = False  # add the first result less each of the others
    one_scale: bool | None = None  # of amplitude, for all panels; None for where that suits
    blanks: Sequence[Blank] = ()  # in the order of their places

    @property
    def slots(self) -> list[Data | Blank]:
        """What each panel shows, but for the differences."""
        slots: list[Data | Blank] = list(self.results)
        for blank in self.blanks:
            slots.insert(blank.place, blank)
        return slots

    def unread(self) -> list[Column]:
        """What must be read from every header of a large file before the panels can be made.

        The first result's gathers are not among it: whoever chose the gather has seen to them.
        """
        columns = []
        for data in self.results[1:] if self.gather else self.results:
            key = self.gather.key if self.gather else self.display.key or data.p.key or TRACE
            file = data.file
            if file and key != TRACE and not (is_small(file) or file.has_column(key)):
                columns.append(Column(file, key))
        return columns

    def panels(self) -> Panels:
        """Each plot has all that any of them holds in view."""
        display, several = self.display, len(self.slots) > 1
        found: list[Plot | None] = []
        for data in self.results:
            found.append(plot := data.plot(display, self.gather))
            if plot and plot.kind != "graph":
                display = display._replace(kind=plot.kind)
        model = next(filter(None, found), None)
        if model is None:
            raise UserError(f"no trace has {self.gather}")
        plots, warnings = [], []
        for data, plot in zip(self.results, found, strict=True):
            if plot is None:
                plots.append(replace(model, kind="graph", lines=(), title=f"{data.label}: none"))
                warnings.append(f"{data.label} has no traces with {self.gather}")
                continue
            name = data.label if several or not data.app else plot.title
            parts = (name, str(self.gather or ""), str(display.gain))
            plots.append(replace(plot, title=", ".join(filter(None, parts))))
            warnings += data.complaints(plot)
        if self.differences and (first := found[0]):
            for number, other in enumerate(found[1:], 2):
                name = "Left - right" if len(found) == 2 else f"Panel 1 - panel {number}"
                try:
                    plots += [explore.difference(first, other, name)] if other else []
                except UserError as error:
                    warnings.insert(0, str(error))
        drawn = list(filter(None, found))
        if self.one_scale or (self.one_scale is None and suit_one_scale(drawn)):
            plots = [replace(plot, limits=widest_limits(drawn)) for plot in plots]
        elif self.one_scale is None and drawn[1:] and model.kind != "graph":
            warnings.append("each panel has its own amplitude scale")
        for blank in self.blanks:
            title = f"{blank.label}: {blank.status}"
            plots.insert(blank.place, replace(model, kind="graph", lines=(), title=title))
        warnings[:0] = map(str, self.blanks)
        return Panels(Zoom(share_all=True).applied(plots), list(dict.fromkeys(warnings)))


def open_files(
    paths: Sequence[str],
    words: Sequence[str] = (),
    by: str | None = None,
    value: float | None = None,
    hosts_file: str | None = None,
) -> tuple[list[Data], str]:
    """Files to be seen together, and the key of their gathers: `by`, or the one that suits."""
    results = [Data(path, "", words, path if paths[1:] else "", (), hosts_file) for path in paths]
    if by is None:
        by = results[0].first_key() if all(data.has_gathers for data in results) else ""
    if value is not None and not by:
        raise UserError(f"say which key has the value {value:.10g}: add --by KEY")
    for data in results if by else ():
        data.gathers(by)
    return results, by
