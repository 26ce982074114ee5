"""Panels that are short of room give up their colour bars, and share one time axis."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

from tkdsu.plot import layout
from tkdsu.plot.layout import PixelBox
from tkdsu.plot.plot import Plot

ROOMY = 400  # pixels across a panel with its margins


def fit(
    plots: Sequence[Plot], width: int, height: int, rows: int, unit: float
) -> tuple[list[Plot], list[PixelBox]]:
    """The plots as they are to be drawn, and pages on which their axes are equally wide."""
    pages = layout.pages(width, height, [1] * len(plots), rows)
    if len(plots) < 2 or pages[0].width >= ROOMY * unit:
        return list(plots), pages
    plots = [_without_colour_bar(plot) for plot in plots]
    axes = {(plot.p.style, plot.view[0], layout.label(plot, 1)) for plot in plots}
    if rows > 1 or len(axes) > 1 or plots[0].p.style != "seismic":
        return plots, pages
    plots = [plots[0], *(replace(plot, beside=True) for plot in plots[1:])]
    margins = [sum(layout.margins(plot, unit)[::2]) for plot in plots]
    inside = max((width - sum(margins)) / len(plots), 1)
    return plots, layout.pages(width, height, [inside + margin for margin in margins])


def _without_colour_bar(plot: Plot) -> Plot:
    p = copy.copy(plot.p)
    p.values = p.values | {"legend": 0}
    return replace(plot, p=p)
