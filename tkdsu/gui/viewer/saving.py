"""Asks for a figure's title, size and format, and then for its file."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable

from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.widgets.dialog import Ask, Question, pick_file
from tkdsu.plot import figure
from tkdsu.plot.paper import FORMATS, INCHES, PIXELS_AN_INCH, format_of, paper_for

USEFUL_SIDE = 500  # pixels; no smaller figure is offered, however small the window
UNITS = {"pixels": "", "cm": "cm", "inches": "in"}


def _pixels_in(unit: str) -> float:
    return INCHES[UNITS[unit]] * PIXELS_AN_INCH if UNITS[unit] else 1


def ask_to_save(canvas: PlotCanvas, say: Callable[[str], object]) -> None:
    if not canvas.plots:
        say("There is nothing in view to save.")
        return
    plots, unit = canvas.plots, look.unit(canvas)

    def accept(title: str, width: str, height: str, kind: str, length: str, dpi: str) -> None:
        if dpi.strip() and not dpi.strip().isdecimal():
            raise UserError("The resolution is a whole number of dots an inch, such as 300.")
        size, chosen = f"{width}x{height}{UNITS[length]}", int(dpi) if dpi.strip() else None
        paper_for(format_of(f"a.{kind}"), size, chosen)  # a refusal comes before the file is chosen
        name = re.sub(r"\W+", "-", title).strip("-")[:40] or "plot"
        if not (path := pick_file(dialog, "Save as", save=True, start=f"{name}.{kind.lower()}")):
            raise UserError("Not saved, since no file was chosen.")
        if not os.path.splitext(path)[1]:
            path += f".{kind.lower()}"
            if os.path.exists(path):
                raise UserError(f"{path} exists. To replace it, choose it by its whole name.")
        figure.write_figure(path, plots, 0, 0, title, paper_for(format_of(path), size, chosen))
        say(f"Saved {path}")

    questions = [
        Question("Title", plots[0].title if len(plots) == 1 else ""),
        Question("Width", str(max(round(canvas.winfo_width() / unit), USEFUL_SIDE))),
        Question("Height", str(max(round(canvas.winfo_height() / unit), USEFUL_SIDE))),
        Question("Format", "PNG", tuple(name.upper() for name in FORMATS), strict=True),
        Question("Size in", "pixels", tuple(UNITS), strict=True),
        Question("Dots an inch", choices=("150", "300", "600")),
    ]
    text = "Saves what is in view. For print, give the size in cm and choose PDF."
    dialog = Ask(canvas, "Save figure", text, questions, accept)
    sides, length, last = dialog.inputs[1:3], dialog.inputs[4], "pixels"

    def convert(_: object) -> None:
        """The figure keeps its size when the unit changes."""
        nonlocal last
        factor, last = _pixels_in(last) / _pixels_in(length.get()), length.get()
        for entry in sides:
            with contextlib.suppress(ValueError):  # it is explained when OK is pressed
                value = round(float(entry.get()) * factor, 0 if last == "pixels" else 1)
                entry.delete(0, "end")
                entry.insert(0, f"{value:g}")

    length.bind("<<ComboboxSelected>>", convert)
