"""Panels as one figure, in any of the formats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tkdsu.disk import replacing
from tkdsu.errors import UserError
from tkdsu.plot import layout, png, postscript, vectors
from tkdsu.plot.layout import Mark, PixelBox, TextMark
from tkdsu.plot.paper import MOST_PIXELS, PIXELS_AN_INCH, Paper, format_of, paper_for
from tkdsu.plot.plot import Plot

HEADING = 30  # the height of a title over several panels
PANEL = (660, 620)  # in a panel of more pixels than this, the lettering grows


def write_figure(
    path: str,
    plots: Sequence[Plot],
    width: float,
    height: float,
    title: str | None = None,
    paper: Paper | None = None,
) -> None:
    """The size is in pixels, unless the paper has one. By default the name gives the format.

    `title` stands over several panels, and replaces the title of a single one.
    """
    paper = paper or paper_for(format_of(path), f"{width}x{height}")
    width, height = paper.size or (width, height)
    rows = layout.rows_for(len(plots))
    across = width / -(-len(plots) // rows)
    unit = max(min(across / PANEL[0], height / rows / PANEL[1]), 1)
    if paper.per_inch == PIXELS_AN_INCH:  # lettering of one size suits any length on paper
        unit = 1
    marks: list[Mark] = []
    top = 0
    if title is not None and len(plots) == 1:
        plots = [replace(plots[0], title=title)]
    elif title:
        top = round(HEADING * unit)
        marks.append(TextMark(width / 2, 0.65 * top, title, size=layout.TITLE + 2))
    pages = layout.pages(int(width), int(height) - top, [1] * len(plots), rows)
    pages = [page._replace(y=page.y + top) for page in pages]
    for plot, box in zip(plots, layout.axes_boxes(plots, pages, unit), strict=True):
        marks += marks_on(paper, layout.scaled_to(plot, box), box, unit)
    marks = [m._replace(size=round(m.size * unit)) if isinstance(m, TextMark) else m for m in marks]
    write_marks(path, marks, width, height, paper)


def marks_on(paper: Paper, plot: Plot, box: PixelBox, unit: float = 1) -> list[Mark]:
    if not paper.is_for_print:
        return layout.marks(plot, box, unit)
    density = postscript.density(plot, box)
    if paper.dpi:
        most = int((MOST_PIXELS / 10 / (box.width * box.height)) ** 0.5)
        density = max(1, min(round(paper.dpi / paper.per_inch), most))
    return vectors.marks(plot, box, unit, density)


def write_marks(
    path: str, marks: Sequence[Mark], width: float, height: float, paper: Paper
) -> None:
    if paper.format == "png" and width * height * (paper.dpi / paper.per_inch) ** 2 > MOST_PIXELS:
        raise UserError(f"{path} would have too many pixels; lower the resolution or the size")
    if paper.uses_matplotlib:
        from tkdsu.plot.through_matplotlib import render

        data = render(marks, width, height, paper)
    elif paper.format == "eps":
        scale = 72 / paper.per_inch
        bounds = PixelBox(0, 0, round(width * scale), round(height * scale))
        data = postscript.document(marks, bounds, bounds.height, scale).encode()
    else:
        data = png.encode(png.paint(marks, round(width), round(height)))
    with replacing(path) as file:
        file.write(data)
