"""The velocities of the whole line, as sunmo will interpolate them."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from tkinter import ttk

import numpy as np

from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.canvas.look import px
from tkdsu.gui.viewer.canvas import LEFT, PlotCanvas, Point, Tool
from tkdsu.gui.widgets.dialog import Dialog
from tkdsu.plot.overlay import Curve, Dots
from tkdsu.plot.plot import plot_of
from tkdsu.plot.section import Floats

GRID = 300  # points along each axis


class _GoTool(Tool):
    def __init__(self, go_to: Callable[[float], object]) -> None:
        self._go_to = go_to

    def press(self, at: Point) -> bool:
        if at.button == LEFT:
            self._go_to(at.two)
        return at.button == LEFT


class FieldWindow(Dialog):
    """`go_to` hears of a cdp that is clicked."""

    def __init__(self, master: tk.Misc, go_to: Callable[[float], object]) -> None:
        super().__init__(master, "Velocity field")
        self.button("Dismiss", self.close)
        readout = ttk.Label(self.buttons, style="Hint.TLabel", width=1)
        readout.pack(fill="both", expand=True, padx=self.gap)

        def point_out(text: str) -> None:
            text = text.partition("\n")[0].replace("Amplitude", "Velocity")
            readout.configure(text=text or "Dots are picks. Click to go to a cdp.")

        point_out("")
        self.canvas = PlotCanvas(self.body, point_out)
        self.canvas.configure(width=px(self, 640), height=px(self, 380))
        self.canvas.pack(fill="both", expand=True)
        self.canvas.tool = _GoTool(go_to)
        self.transient(master.winfo_toplevel())
        self.present(self.canvas)

    def show(
        self, field: VelocityField, line: tuple[float, float], times: Floats, cdp: float
    ) -> None:
        """`line` is the least and the greatest cdp, and `cdp` the one that is being picked."""
        cdps, across = np.linspace(line[0] - 0.5, line[1] + 0.5, GRID, retstep=True)
        t0, down = np.linspace(times[0], times[-1], GRID, retstep=True)
        plot = plot_of(
            field.sloths(cdps, t0) ** -0.5,
            *(f"d1={down}", f"f1={t0[0]}", "label1=Time (s)"),
            *(f"d2={across}", f"f2={cdps[0]}", "label2=cdp"),
            *("cmap=hsv2", "units=Stacking velocity"),
        )
        self.canvas.show([plot])
        picks = zip(field.cdps, field.times, strict=True)
        dots = [Dots(0, picked, at, "black", 3) for at, picked in picks]
        self.canvas.overlay("picks", [Curve(0, t0[[0, -1]], cdp, "white", halo="black"), *dots])
