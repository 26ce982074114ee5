"""The controls of how traces are drawn: kind, clip, colours, gain, polarity and axes."""

from __future__ import annotations

import math
import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk
from typing import Any

from tkdsu.errors import UserError
from tkdsu.gui.viewer.menus import Item, Items, MenuButton
from tkdsu.gui.widgets.basics import on_key, tool_button
from tkdsu.gui.widgets.dialog import Ask, Question
from tkdsu.plot import keys, readers
from tkdsu.plot.data import TRACE, Display
from tkdsu.plot.plot import Plot

COLOUR_MAPS = {"Grey": "gray", "Blue, white, red": "rgb1", "Rainbow": "hsv2"}
UNITS = {"As the file says": "", "Metres": "m", "Kilometres": "km", "Feet": "ft"}
PERCENTILES = ("80", "90", "95", "98", "99", "99.5", "99.9", "100")
AGC_SECONDS = 0.5


def _number(text: str, low: float, high: float, complaint: str) -> float:
    try:
        value = float(text.strip() or 0)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise UserError(complaint)
    return value


class DisplayBar(ttk.Frame):
    """`changed` is given each new Display. Call `follow` with the plot that was drawn."""

    def __init__(
        self, master: tk.Misc, changed: Callable[[Display], object], say: Callable[[str], object]
    ) -> None:
        super().__init__(master)
        self._display, self._changed, self._say = Display(), changed, say
        self._plot: Plot | None = None
        self.kind_button = tool_button(self, "Wiggle", self._change_kind)
        self.kind_button.configure(width=6)
        ttk.Label(self, text="Clip % ").pack(side="left")
        self.perc = ttk.Combobox(self, values=PERCENTILES, width=4)
        self.perc.pack(side="left")
        for sequence in ("<Return>", "<KP_Enter>", "<<ComboboxSelected>>"):
            self.perc.bind(sequence, lambda _: self._change_clip())
        self.menu_button = MenuButton(self, "Display", self._items, say)
        self.menu_button.pack(side="left")
        acts = {"w": self._change_kind, "a": self._switch_agc, "r": self._reverse}
        for key, act in (acts | {"n": self._normalise}).items():
            on_key(self.winfo_toplevel(), f"<KeyPress-{key}>", act)

    def follow(self, display: Display, plot: Plot) -> None:
        self._display, self._plot = display, plot
        self.kind_button.configure(text="Image" if plot.kind == "wiggle" else "Wiggle")
        by_amplitude = plot.p.clip and not display.perc
        self.perc.set("" if by_amplitude else f"{display.perc or plot.p.perc:g}")
        for widget in (self.kind_button, self.perc):
            widget.state(["disabled" if plot.kind == "graph" else "!disabled"])

    def _change(self, **fields: Any) -> None:
        self._display = self._display._replace(**fields)
        self._changed(self._display)

    def _change_gain(self, **fields: Any) -> None:
        self._change(gain=self._display.gain._replace(**fields))

    def _change_kind(self) -> None:
        if self._plot:
            self._change(kind="image" if self._plot.kind == "wiggle" else "wiggle")

    def _change_clip(self) -> None:
        complaint = "The clip is a percentile: a number above 0, up to 100."
        try:
            perc = _number(self.perc.get(), 1e-9, 100, complaint)
        except UserError:
            self._say(complaint)
            return
        self.winfo_toplevel().focus_set()
        self._change(perc=perc)

    def _reverse(self) -> None:
        self._change_gain(reversed=not self._display.gain.reversed)

    def _normalise(self) -> None:
        self._change_gain(normalised=not self._display.gain.normalised)

    def _ask_reduction(self) -> None:
        def accept(velocity: str) -> None:
            self._change(reduction=_number(velocity, 0, 1e10, "Give a velocity above 0, or 0."))

        text = (
            "Each trace is drawn earlier by its distance from the source over this velocity, so "
            "arrivals of that velocity lie flat. Only the picture changes; 0 is off."
        )
        question = Question("Velocity", f"{self._display.reduction:g}")
        Ask(self, "Reduction velocity", text, [question], accept)

    def _switch_agc(self) -> None:
        if self._display.gain.agc or not self._plot:
            self._change_gain(agc=0)
            return
        section = self._plot.section
        quarter = float(f"{section.ns * abs(section.d1) / 4:.1g}")
        timed = section.label1.startswith("Time")
        self._change_gain(agc=min(AGC_SECONDS, quarter) if timed else quarter)

    def _ask_gain(self) -> None:
        def accept(agc: str, tpow: str) -> None:
            self._change_gain(
                agc=_number(agc, 0, 1e9, "The AGC window is a length along the trace, or 0."),
                tpow=_number(tpow, -6, 6, "The power of time is a number from -6 to 6."),
            )

        gain = self._display.gain
        questions = [
            Question("AGC window", f"{gain.agc:g}"),
            Question("Power of time", f"{gain.tpow:g}"),
        ]
        text = "Only the picture changes. The window is in the unit of the time axis; 0 is off."
        Ask(self, "Display gain", text, questions, accept)

    def _choices(self, field: str, values: dict[str, str], now: str) -> Items:
        return [
            Item(label, partial(self._change, **{field: value}), value == now)
            for label, value in values.items()
        ]

    def _items(self) -> Items:
        display, gain = self._display, self._display.gain
        axis_keys = {"Automatic": "", "Trace number": TRACE}
        cmap = display.cmap
        if self._plot:
            reader, cmap = self._plot.section.reader, self._plot.p.cmap
            some = readers.headers(reader, readers.spread(reader.traces, 200))
            axis_keys |= {key: key for key in keys.varying_keys(some, reader.from_segy)}
        is_timed = self._plot and self._plot.section.label1.startswith("Time")
        powers = [
            Item(f"t^{power:g}", partial(self._change_gain, tpow=power), power == gain.tpow)
            for power in (0, 0.5, 1, 1.5, 2)
        ]
        return [
            *self._choices("cmap", COLOUR_MAPS, cmap),
            None,
            Item("AGC", self._switch_agc, bool(gain.agc), "A"),
            Item("Normalise traces", self._normalise, gain.normalised, "N"),
            Item("Power of time", items=powers),
            Item("Other gain…", self._ask_gain),
            Item("Reverse polarity", self._reverse, gain.reversed, "R"),
            None,
            Item("Reduction velocity…", self._ask_reduction if is_timed else None),
            Item("Axis key", items=self._choices("key", axis_keys, display.key)),
            Item("Unit of depth", items=self._choices("unit", UNITS, display.unit)),
        ]
