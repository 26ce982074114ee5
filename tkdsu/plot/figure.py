"""Panels as one figure of a chosen size, in a PNG or an EPS file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tkdsu.disk import replacing
from tkdsu.errors import UserError
from tkdsu.plot import layout, picture, postscript
from tkdsu.plot.layout import Mark, PixelBox, TextMark
from tkdsu.plot.plot import Plot

SIDES = range(200, 6001)  # in pixels
HEADING = 30  # the height of a title over several panels
PANEL = (660, 620)  # in a panel of more pixels than this, the lettering grows


def write_figure(
    path: str, plots: Sequence[Plot], width: int, height: int, title: str | None = None
) -> None:
    """EPS, where a pixel is a point, if the name ends in .eps or .ps; otherwise PNG.

    `title` stands over several panels, and replaces the title of a single one.
    """
    check_size(width, height)
    rows = layout.rows_for(len(plots))
    across = width / -(-len(plots) // rows)
    unit = max(min(across / PANEL[0], height / rows / PANEL[1]), 1)
    marks: list[Mark] = []
    top = 0
    if title is not None and len(plots) == 1:
        plots = [replace(plots[0], title=title)]
    elif title:
        top = round(HEADING * unit)
        marks.append(TextMark(width / 2, 0.65 * top, title, size=layout.TITLE + 2))
    pages = layout.pages(width, height - top, [1] * len(plots), rows)
    pages = [page._replace(y=page.y + top) for page in pages]
    on_paper = path.lower().endswith((".eps", ".ps"))
    for plot, box in zip(plots, layout.axes_boxes(plots, pages, unit), strict=True):
        marks += layout.marks(plot, box, unit, postscript.density(plot, box) if on_paper else 1)
    marks = [m._replace(size=round(m.size * unit)) if isinstance(m, TextMark) else m for m in marks]
    if on_paper:
        data = postscript.document(marks, PixelBox(0, 0, width, height), lift=height).encode()
    else:
        data = picture.encode(picture.paint(marks, width, height))
    with replacing(path) as file:
        file.write(data)


def check_size(width: int, height: int) -> None:
    if width not in SIDES or height not in SIDES:
        raise UserError(f"A figure's width and height are {SIDES[0]} to {SIDES[-1]} pixels.")
