"""What a viewer gains when it shows a map: a choice of colour, and sources that can be clicked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from tkinter import ttk
from typing import Protocol

import numpy as np

from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.gui.viewer.canvas import LEFT, PlotCanvas, Point, Tool
from tkdsu.gui.viewer.menus import Item, Items, MenuButton
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.plot import keys, layout, readers
from tkdsu.plot.data import Chart, Data, GatherChoice
from tkdsu.plot.overlay import Dots
from tkdsu.plot.plot import Plot
from tkdsu.plot.survey import FOLD, SurveyMap

REACH = 8  # pixels from a source, within which a click is on it
HINT = "Click a source to see its gather. Drag or turn the wheel to zoom."


class ChartWindow(Protocol):
    canvas: PlotCanvas
    tools: ttk.Frame
    progress: ProgressBar
    hint: str

    def show(self, results: Sequence[Data]) -> None: ...

    def say(self, text: str = "") -> None: ...

    def winfo_exists(self) -> bool: ...

    def lift(self) -> None: ...


class MapTool(Tool):
    def __init__(
        self, window: ChartWindow, survey: SurveyMap, open_gather: Callable[[GatherChoice], object]
    ) -> None:
        self._window, self._survey, self._open_gather = window, survey, open_gather
        self._colour = ""
        self._opened: GatherChoice | None = None
        self.button = MenuButton(window.tools, "Colour", self._items, window.say)
        self.button.pack(side="left")
        window.canvas.tool, window.hint = self, HINT
        window.say()

    def _items(self) -> Items:
        file = self._survey.file
        some = readers.headers(file, readers.spread(file.traces, 400))
        choices = ("", FOLD, *keys.keys_in_use(some, file.from_segy))
        return [
            Item(each or "By kind", partial(self._colour_by, each), each == self._colour)
            for each in choices
        ]

    def _colour_by(self, colour: str) -> None:
        def done(plot: Plot) -> None:
            self._colour = colour
            self._window.show([Chart(plot)])

        self._window.progress.run("Reading headers", partial(self._survey.plot, colour), done)

    def _source_at(self, at: Point) -> int | None:
        canvas, sources = self._window.canvas, self._survey.sites.get("Sources")
        if not sources:
            return None
        places = sources.places
        x, y = layout.pixel_at(canvas.plots[0], canvas.boxes[0], places.real, places.imag)
        gaps = np.hypot(x - at.x, y - at.y)
        return int(gaps.argmin()) if gaps.min() <= look.px(canvas, REACH) else None

    def hover(self, at: Point | None) -> None:
        is_on_source = at is not None and self._source_at(at) is not None
        self._window.canvas.configure(cursor="hand2" if is_on_source else "crosshair")
        if at:
            self._window.say(f"x: {at.one:.1f}    y: {at.two:.1f}")

    def press(self, at: Point) -> bool:
        source = self._source_at(at) if at.button == LEFT else None
        if source is None:
            return False
        gathers = self._survey.gathers_at(source)
        # Each click goes on to the next record that was shot there.
        after = gathers.index(self._opened) + 1 if self._opened in gathers else 0
        self._opened = gathers[after % len(gathers)]
        place = self._survey.sites["Sources"].places[source]
        self._window.canvas.overlay("opened", [Dots(0, [place.real], [place.imag], "black", 5)])
        more = f", one of {len(gathers)} records here; click again for the next"
        self._window.say(f"{self._opened}{more if gathers[1:] else ''}")
        try:
            self._open_gather(self._opened)
        except (UserError, OSError) as error:
            self._window.say(explain(error))
        return True
