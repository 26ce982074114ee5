"""A swept plot as one file, with a labelled panel for each value."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

from tkdsu.engine.events import Picture, Swept
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.plot import layout
from tkdsu.plot.data import open_plot
from tkdsu.plot.figure import marks_on, write_marks
from tkdsu.plot.paper import PLAIN, Paper
from tkdsu.plot.picture import picture_stem
from tkdsu.plot.plot import Plot
from tkdsu.plot.scene import suit_one_scale, widest_limits
from tkdsu.text import node_number

WIDEST, LEAST_PANEL = 4000, 300  # pixels


def _write(path: str, panels: Sequence[tuple[str, Plot | str]], paper: Paper) -> None:
    """Each has a label, and a plot or the words that stand in for one. At least one has a plot."""
    plots = {at: plot for at, (_, plot) in enumerate(panels) if isinstance(plot, Plot)}
    drawn = list(plots.values())
    limits = widest_limits(drawn) if suit_one_scale(drawn) else None
    rows = layout.rows_for(len(panels))
    columns = math.ceil(len(panels) / rows)
    across, down, _ = next(iter(plots.values())).size()
    scale = min(1, WIDEST / (across * columns), WIDEST / (down * rows))
    across, down = (max(round(size * scale), min(size, LEAST_PANEL)) for size in (across, down))
    width, height = paper.size or (across * columns, down * rows)
    pages = layout.pages(int(width), int(height), [1] * len(panels), rows)
    marks: list[layout.Mark] = []
    for (label, plot), page in zip(panels, pages, strict=True):
        if isinstance(plot, Plot):
            title = plot.title if label in plot.title else f"{plot.title}  {label}".strip()
            plot = replace(plot, title=title, limits=limits or plot.limits)
            marks += marks_on(paper, plot, layout.axes_box(plot, page))
        else:
            middle = page.x + page.width / 2
            marks.append(layout.TextMark(middle, page.y + 19, label, size=layout.TITLE))
            marks.append(layout.TextMark(middle, page.y + page.height / 2, plot, size=layout.TITLE))
    write_marks(path, marks, width, height, paper)


def save_panels(
    swept: Swept, folder: str, flow: str, say: Callable[[str], None], paper: Paper = PLAIN
) -> list[str]:
    """A file for each plot that varies, named as in a plain run. `say` hears of each.

    Raises WorkError for a plot that cannot be drawn, once all the others have been.
    """
    by_node: dict[tuple[int, int], dict[str, Picture]] = {}
    for outcome in swept.outcomes:
        for picture in outcome.pictures:
            by_node.setdefault((picture.sequence, picture.id), {})[outcome.value] = picture
    paths, faults = [], []
    for node, pictures in sorted(by_node.items()):
        first = next(iter(pictures.values()))
        name = f"node {node_number(*node)} ({first.app})"
        panels: list[tuple[str, Plot | str]] = []
        for outcome in swept.outcomes:
            label = f"{swept.name}={outcome.value}"
            panel: Plot | str = outcome.status
            if outcome.value in pictures:
                try:
                    panel = _open(pictures[outcome.value], label, say)
                except (UserError, OSError) as error:
                    faults.append(f"{label}: cannot draw {name}: {explain(error)}")
                    panel = "cannot be drawn"
            panels.append((label, panel))
        if all(isinstance(panel, str) for _, panel in panels):
            continue
        try:
            os.makedirs(folder, exist_ok=True)
            _write(path := f"{picture_stem(first, folder, flow)}.{paper.format}", panels, paper)
        except (UserError, OSError) as error:
            raise WorkError(f"cannot draw {name}: {explain(error)}") from None
        say(path)
        paths.append(path)
    if faults:
        raise WorkError("\n".join(faults))
    return paths


def _open(picture: Picture, label: str, say: Callable[[str], None]) -> Plot:
    plot, warnings = open_plot(picture.app, picture.args, picture.path)
    if plot.section.frames > 1:
        warnings.append(f"its panel shows the first of {plot.section.frames} frames")
    for warning in warnings:
        say(f"warning: {label}: {picture.app}: {warning}")
    return plot
