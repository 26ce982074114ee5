"""Asks for a figure's title, size and format, and then for its file."""

from __future__ import annotations

import re
from collections.abc import Callable

from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.gui.viewer.canvas import PlotCanvas
from tkdsu.gui.widgets.dialog import Ask, Question, pick_file
from tkdsu.plot import figure

USEFUL_SIDE = 500  # pixels; no smaller figure is offered, however small the window


def ask_to_save(canvas: PlotCanvas, say: Callable[[str], object]) -> None:
    if not canvas.plots:
        say("There is nothing in view to save.")
        return
    plots, unit = canvas.plots, look.unit(canvas)

    def accept(title: str, width: str, height: str, kind: str) -> None:
        if not (width.strip().isdecimal() and height.strip().isdecimal()):
            raise UserError("The width and the height are whole numbers of pixels.")
        figure.check_size(int(width), int(height))
        name = re.sub(r"\W+", "-", title).strip("-")[:40] or "plot"
        if not (path := pick_file(dialog, "Save as", save=True, start=f"{name}.{kind.lower()}")):
            raise UserError("Not saved, since no file was chosen.")
        figure.write_figure(path, plots, int(width), int(height), title)
        say(f"Saved {path}")

    questions = [
        Question("Title", plots[0].title if len(plots) == 1 else ""),
        Question("Width", str(max(round(canvas.winfo_width() / unit), USEFUL_SIDE))),
        Question("Height", str(max(round(canvas.winfo_height() / unit), USEFUL_SIDE))),
        Question("Format", "PNG", ("PNG", "EPS"), strict=True),
    ]
    text = "Saves what is in view. The size is in pixels; in EPS, 72 of them make an inch."
    dialog = Ask(canvas, "Save figure", text, questions, accept)
