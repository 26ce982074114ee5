"""Marks as PDF, SVG or PNG, with real fonts. It needs the extra `figures`."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tkdsu.plot.layout import Image, LineMark, Mark, PathMark, TextMark
from tkdsu.plot.paper import USUAL_DPI, Paper

# Text stays text, in embedded TrueType fonts, and the same marks give the same bytes.
SETTINGS = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "tkdsu"}
SETTINGS |= {"text.parse_math": False, "lines.scale_dashes": False}
UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
LETTER_SCALE = 0.92  # its letters are wider than those that the layout allows for


def render(marks: Sequence[Mark], width: float, height: float, paper: Paper) -> bytes:
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # one that the font lacks shows as a box
        figure = Figure(figsize=(width / paper.per_inch, height / paper.per_inch))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        for order, mark in enumerate(marks):
            _draw(axes, mark, order, 72 / paper.per_inch)
        axes.set(xlim=(0, width), ylim=(height, 0))
        file, dpi = io.BytesIO(), paper.dpi or USUAL_DPI
        figure.savefig(file, format=paper.format, dpi=dpi, metadata=UNDATED.get(paper.format))
    return file.getvalue()


def _draw(axes: Axes, mark: Mark, order: int, points: float) -> None:
    """A pixel of the layout is so many `points`."""
    match mark:
        case Image((x, y, width, height), pixels):
            extent = (x, x + width, y + height, y)
            axes.imshow(pixels, extent=extent, aspect="auto", interpolation="none", zorder=order)
        case LineMark(x0, y0, x1, y1, dash):
            ends = [x0 + 0.5, x1 + 0.5], [y0 + 0.5, y1 + 0.5]
            style = (0, [n * points for n in dash]) if dash else "solid"
            axes.plot(*ends, color="black", linewidth=0.7 * points, linestyle=style, zorder=order)
        case PathMark((x, y, across, down), paths, colour, pen, dashes):
            drawn: Collection = PolyCollection(paths, facecolors=[colour], linewidths=0)
            if pen:
                drawn = LineCollection(paths, colors=[colour], linewidths=pen * points)
                drawn.set_linestyle((0, [n * points for n in dashes]) if dashes else "solid")
                drawn.set_joinstyle("round")
            drawn.set_zorder(order)
            axes.add_collection(drawn, autolim=False)
            drawn.set_clip_path(Rectangle((x, y), across, down, transform=axes.transData))
        case TextMark(at_x, at_y, text, align, size, upright):
            axes.text(
                at_x,
                at_y,
                text,
                fontsize=size * points * LETTER_SCALE,
                horizontalalignment=("left", "center", "right")[round(2 * align)],
                verticalalignment="center_baseline",
                rotation=90 * upright,
                rotation_mode="anchor",
                zorder=order,
            )
