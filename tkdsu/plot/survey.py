"""A survey's map: its sources, receivers, midpoints and bins. A place is x + iy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.plot import charts, readers
from tkdsu.plot.data import GatherChoice
from tkdsu.plot.lines import Pen, Polyline
from tkdsu.plot.plot import Plot, plot_values
from tkdsu.plot.readers import Progress, TraceFile
from tkdsu.plot.section import Floats
from tkdsu.traces.lengths import has_cdp_position

FOLD = "Fold"  # in place of a header word
SOURCE_WORDS = ("fldr", "ep", "sx", "sy", "selev", "sdepth", "sdel", "swdep", "sut", "sstat")
RECEIVER_WORDS = ("gx", "gy", "gelev", "gdel", "gwdep", "gut", "gstat")
BIN_WORDS = ("cdp", "cdpx", "cdpy", "nhs")
SHOT_KEYS = ("fldr", "ep", "sx", "sy")  # the first that tells the sources apart names a gather
PALE = (0.72, 0.72, 0.72)  # for the other kinds of place, when one is coloured
GREYS = {"Sources": (0.2, 0.2, 0.2)}  # they can still be clicked
STAR, TRIANGLE, SQUARE, DISC = 1, 3, 7, 8  # as mark= numbers them
PENS = {  # in the order of drawing
    "Midpoints": Pen((0.6, 0.6, 0.6), 0, mark=SQUARE, mark_size=2),
    "Bins": Pen((0.08, 0.55, 0.27), 0, mark=SQUARE, mark_size=3),
    "Receivers": Pen((0.08, 0.27, 0.63), 0, mark=TRIANGLE, mark_size=7),
    "Sources": Pen((0.8, 0.15, 0.15), 0, mark=STAR, mark_size=11),
}


class Sites(NamedTuple):
    """The different places of one kind."""

    places: NDArray[np.complex128]
    of_trace: NDArray[np.intp]  # each trace's, as an index of `places`

    @classmethod
    def at(cls, places: NDArray[Any]) -> Sites:
        return cls(*np.unique(places.round(4), return_inverse=True))

    @property
    def folds(self) -> Floats:
        return np.bincount(self.of_trace).astype(float)

    def means(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_trace, values) / self.folds)


class SurveyMap:
    """Making one reads every header, and so may `plot` with a colour."""

    def __init__(self, file: TraceFile, progress: Progress | None = None) -> None:
        self.file = file
        has_centres = has_cdp_position(readers.headers(file, readers.spread(file.traces, 20))).any()
        keys = ("sx", "sy", "gx", "gy", "cdp", "fldr", "ep", *("cdpx", "cdpy") * bool(has_centres))
        words = dict(zip(keys, charts.scaled_columns(file, keys, progress), strict=True))
        sources, receivers = words["sx"] + 1j * words["sy"], words["gx"] + 1j * words["gy"]
        self.sites: dict[str, Sites] = {}
        for name, places in (("Sources", sources), ("Receivers", receivers)):
            if places.any() or (sources != receivers).any():
                self.sites[name] = Sites.at(places)
        if self.sites:
            self.sites["Midpoints"] = Sites.at((sources + receivers) / 2)
        if has_centres:
            self.sites["Bins"] = Sites.at(words["cdpx"] + 1j * words["cdpy"])
        elif self.sites and np.ptp(words["cdp"]):
            by_cdp, middles = Sites.at(words["cdp"]), (sources + receivers) / 2
            centres = by_cdp.means(middles.real) + 1j * by_cdp.means(middles.imag)
            self.sites["Bins"] = Sites(centres, by_cdp.of_trace)
        if not self.sites:
            raise UserError(
                "There is no map, because sx, sy, gx and gy are 0 in every trace. "
                "Set them with sutable or susps."
            )

    def _coloured_kind(self, colour: str) -> str:
        """The kind of place that a header word, or FOLD, describes."""
        if colour in SOURCE_WORDS:
            wanted = "Sources"
        elif colour in RECEIVER_WORDS:
            wanted = "Receivers"
        else:
            wanted = "Bins" if colour in (FOLD, *BIN_WORDS) else "Midpoints"
        return next(kind for kind in (wanted, "Midpoints", "Bins") if kind in self.sites)

    def plot(self, colour: str = "", progress: Progress | None = None) -> Plot:
        """`colour` is a header word or FOLD. Traces that share a place show their mean."""
        lines = {
            kind: Polyline(sites.places.real, sites.places.imag, kind, pen=PENS[kind])
            for kind in PENS
            if (sites := self.sites.get(kind))
        }
        if not colour:
            return replace(charts.chart(list(lines.values()), "x", "y", "Map"), to_scale=True)
        kind = self._coloured_kind(colour)
        if colour == FOLD:
            values = self.sites[kind].folds
        else:
            (every,) = charts.scaled_columns(self.file, [colour], progress)
            values = self.sites[kind].means(np.nan_to_num(every, posinf=0, neginf=0))
        size = 8 if len(values) < 3000 else 4
        top = lines.pop(kind)._replace(name="", pen=Pen(None, 0, mark=DISC, mark_size=size))
        under = [
            Polyline(line.x, line.y, pen=line.pen._replace(colour=GREYS.get(name, PALE)))
            for name, line in lines.items()
        ]
        title = f"{kind} by {colour.lower()}"
        plot = charts.chart([*under, top._replace(values=values)], "x", "y", title)
        words = ["label1=x", "label2=y", "style=normal", "cmap=hsv2", f"units={colour}"]
        low, high = float(values.min()), float(values.max())
        limits = (low, high) if high - low > 1e-9 * abs(low) else (low - 1, high + 1)
        return replace(plot, p=plot_values("suximage", words), limits=limits, to_scale=True)

    def gathers_at(self, source: int) -> list[GatherChoice]:
        """Those shot at one of the sources' places."""
        sites = self.sites["Sources"]
        columns = dict(zip(SHOT_KEYS, self.file.columns(SHOT_KEYS), strict=True))
        here = sites.of_trace == source
        for key, values in columns.items():
            own = np.unique(values[here])
            if not np.isin(values[~here], own).any():
                return [GatherChoice(key, value) for value in own.tolist()]
        key = next(key for key, values in columns.items() if values.min() < values.max())
        return [GatherChoice(key, value) for value in np.unique(columns[key][here]).tolist()]
