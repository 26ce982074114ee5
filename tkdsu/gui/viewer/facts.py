"""The viewer's Show menu: the spectrum, the headers, and charts of them."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from tkinter import font, ttk

import numpy as np

from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.viewer.map_tool import ChartWindow, MapTool
from tkdsu.gui.viewer.menus import Item, Items
from tkdsu.gui.viewer.placing import SizeRequest
from tkdsu.gui.viewer.progress import ProgressBar
from tkdsu.gui.widgets.basics import fill, scrolled
from tkdsu.gui.widgets.dialog import Ask, Dialog, Question
from tkdsu.gui.widgets.text import TextWindow
from tkdsu.plot import charts, keys, raster, readers
from tkdsu.plot.data import Chart, Data, GatherChoice
from tkdsu.plot.plot import Plot
from tkdsu.plot.readers import Progress, TraceFile
from tkdsu.plot.survey import SurveyMap
from tkdsu.traces.block import column
from tkdsu.traces.header import DATA_KEYS, check_key

MOST_ROWS = 1000
SETTLE_MS = 120  # after the view has changed, before the windows that follow it do


def sampled_keys(file: TraceFile) -> list[str]:
    """The keys that vary, as far as a few hundred headers show."""
    some = readers.headers(file, readers.spread(file.traces, 400))
    return keys.varying_keys(some, file.from_segy)


class HeaderTable(Dialog):
    def __init__(self, master: tk.Misc) -> None:
        super().__init__(master, "Headers")
        self.body.configure(width=look.px(self, 760), height=look.px(self, 360))
        self.body.grid_propagate(False)
        self.view = ttk.Treeview(self.body, show="headings", selectmode="browse")
        scrolled(self.view, across=True)
        self.note = ttk.Label(self.buttons, style="Hint.TLabel")
        self.note.pack(side="left")
        self.button("Dismiss", self.close)
        self.present(self.view)
        least = (look.px(self, 400), look.px(self, 260))
        self.wanted = SizeRequest(self.winfo_reqwidth(), self.winfo_reqheight(), least)

    def follow(self, plot: Plot, data: Data) -> None:
        """List the traces in view, with each key that the file uses; those that vary come first."""
        section = plot.section
        numbers = section.numbers[raster.in_view(plot, beside=0)] + plot.frame * len(section.x2)
        numbers = numbers[numbers < section.traces]
        listed = numbers[:MOST_ROWS]
        columns = {"Trace": (listed if section.in_file is None else section.in_file[listed]) + 1}
        if len(listed):
            headers = readers.headers(section, listed)
            file = data.file or section  # a first shot's sx is often 0
            sample = np.concatenate(
                [headers, readers.headers(file, readers.spread(file.traces, 20))]
            )
            varying = keys.varying_keys(sample, section.from_segy)
            used = keys.keys_in_use(sample, section.from_segy)
            columns |= {key: column(headers, key) for key in (*varying, *used)}
        texts = {name: [str(value) for value in values] for name, values in columns.items()}
        self.view.configure(columns=list(texts))
        plain, bold = (font.nametofont(name, self) for name in (look.PLAIN, look.BOLD))
        for name, values in texts.items():
            self.view.heading(name, text=name, anchor="e")
            longest = max(values, key=len, default="")
            width = max(bold.measure(name), plain.measure(longest)) + look.px(self, 10)
            self.view.column(name, width=width, anchor="e", stretch=False)
        fill(self.view, zip(*texts.values(), strict=True))
        self.title(f"Headers of {data.label}")
        cut = f"; the first {MOST_ROWS:,} are listed, so zoom in for others"
        self.note.configure(
            text=f"{len(numbers):,} traces in view" + cut * (len(numbers) > MOST_ROWS)
        )


class Facts:
    """`in_view` gives the results on the canvas, in the order of its panels."""

    def __init__(
        self,
        canvas: PlotCanvas,
        progress: ProgressBar,
        in_view: Callable[[], Sequence[Data]],
        open_chart: Callable[[Chart], ChartWindow],
        put_beside: Callable[[Dialog, SizeRequest], object],
        open_gather: Callable[[GatherChoice], object],
    ) -> None:
        self._canvas, self._progress, self._open_gather = canvas, progress, open_gather
        self._in_view, self._open_chart, self._put_beside = in_view, open_chart, put_beside
        self.spectrum: ChartWindow | None = None
        self.table: HeaderTable | None = None
        self._timer = ""
        canvas.watchers.append(self._view_changed)

    def items(self) -> Items:
        drawn = bool(self._canvas.plots) and self._canvas.plots[0].kind != "graph"
        items = [Item("Spectrum", self.show_spectrum if drawn else None)]
        if not (file := self._in_view()[0].file):
            return items
        varying = sampled_keys(file)
        folds = [
            Item(key, partial(self._chart, partial(charts.fold, file, key))) for key in varying
        ]
        stacking = partial(charts.key_chart, file, "gx", "sx")
        return [
            *items,
            Item("Headers", self.show_headers if drawn else None),
            Item("Text header", partial(self._show_text, file) if file.format != "su" else None),
            None,
            Item("Stacking chart", partial(self._chart, stacking)),
            Item("Map", partial(self._show_map, file)),
            Item("Key against key…", partial(self._ask_keys, file, varying)),
            Item("Fold by", items=folds),
        ]

    def show_spectrum(self) -> None:
        if self.spectrum and self.spectrum.winfo_exists():
            self.spectrum.lift()
        else:
            self.spectrum = self._open_chart(Chart(charts.spectrum(self._canvas.plots)))

    def show_headers(self) -> None:
        if self.table and self.table.winfo_exists():
            self.table.come_forward()
        else:
            self.table = HeaderTable(self._canvas)
            self._put_beside(self.table, self.table.wanted)
            self.table.follow(self._canvas.plots[0], self._in_view()[0])

    def _view_changed(self) -> None:
        self.close()
        if self.spectrum or self.table:
            self._timer = self._canvas.after(SETTLE_MS, self._follow)

    def _follow(self) -> None:
        self._timer, plots = "", self._canvas.plots
        if not plots or plots[0].kind == "graph":
            return
        try:
            if self.spectrum and self.spectrum.winfo_exists():
                self.spectrum.show([Chart(charts.spectrum(plots))])
            if self.table and self.table.winfo_exists():
                self.table.follow(plots[0], self._in_view()[0])
        except (UserError, OSError):
            pass  # the panel, which reads the same traces, shows the message

    def _show_text(self, file: TraceFile) -> None:
        from tkdsu.traces.segy_header import text_header

        text = text_header(file.source.first_file) if file.format != "dff" else ""
        if not text:
            raise UserError(f"{file.path} has no text header, or a blank one.")
        TextWindow(self._canvas, f"Text header of {file.path}", [(text, "")])

    def _chart(self, make: Callable[[Progress], Plot]) -> None:
        label = self._in_view()[0].label

        def done(plot: Plot) -> None:
            self._open_chart(Chart(plot, f"{plot.title}: {label}"))

        self._progress.run("Reading headers", make, done)

    def _show_map(self, file: TraceFile) -> None:
        label = self._in_view()[0].label

        def done(survey: SurveyMap) -> None:
            window = self._open_chart(Chart(survey.plot(), f"Map: {label}"))
            MapTool(window, survey, self._open_gather)

        self._progress.run("Reading headers", partial(SurveyMap, file), done)

    def _ask_keys(self, file: TraceFile, varying: list[str]) -> None:
        def accept(*typed: str) -> None:
            across, up = (check_key(key.strip(), DATA_KEYS) for key in typed)
            self._chart(partial(charts.key_chart, file, across, up))

        questions = [Question("Across", "cdp", varying), Question("Up", "offset", varying)]
        text = "Each trace gives a point. Coordinates have scalco applied, and elevations scalel."
        Ask(self._canvas, "Key against key", text, questions, accept)

    def close(self) -> None:
        if self._timer:
            self._canvas.after_cancel(self._timer)
        self._timer = ""
