"""A plot as a list of marks, which the window and each file format draw in their own way.

Positions are in pixels from the top left corner.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tkdsu.plot import raster
from tkdsu.plot.plot import Plot, Span
from tkdsu.plot.section import Floats

LABEL, TITLE = 13, 17  # font sizes
MAP_KEY_WIDTH = 110
BAR_NUMBERS = 7  # the most on a colour bar
DASHES = {"solid": (), "dash": (6, 4), "dot": (1, 3)}


class PixelBox(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Image(NamedTuple):
    box: PixelBox
    pixels: raster.Pixels  # may be finer than the box


class LineMark(NamedTuple):
    """Level or upright, through the middles of these pixels."""

    x0: int
    y0: int
    x1: int
    y1: int
    dash: tuple[int, ...] = ()  # pixels on, and off


class TextMark(NamedTuple):
    x: float
    y: float  # of the middle of its height
    text: str
    align: float = 0.5  # how much of its length comes before (x, y)
    size: int = LABEL
    upright: bool = False  # reads from the bottom up


class PathMark(NamedTuple):
    """Lines or filled shapes, cut off at a box. Only figures for print have these."""

    box: PixelBox
    paths: list[Floats]  # each has a row of x and y for each point
    colour: tuple[float, ...]  # red, green and blue, from 0 to 1
    width: float  # 0 to fill them
    dash: tuple[float, ...] = ()


Mark = Image | LineMark | TextMark | PathMark


def margins(plot: Plot, unit: float = 1) -> list[int]:
    """Left, top, right and bottom. They do not depend on the view, so zooming moves nothing."""
    axis_on_top = plot.p.style == "seismic"
    right = 28
    if plot.has_colour_bar:
        widest = max(len(number) for _, number in ticks(_bar_range(plot), BAR_NUMBERS))
        right = 42 + 8 * widest + 20 * bool(plot.p.units)
    elif plot.to_scale:  # its key would hide a part of a map
        right = MAP_KEY_WIDTH
    top = (52 if axis_on_top else 18) + 28 * bool(plot.title)
    left = 8 if plot.beside else 96 if plot.to_scale else 76  # a northing has seven digits
    return [round(unit * size) for size in (left, top, right, 24 if axis_on_top else 54)]


def axes_box(plot: Plot, page: PixelBox, unit: float = 1) -> PixelBox:
    left, top, right, bottom = margins(plot, unit)
    width, height = max(page.width - left - right, 8), max(page.height - top - bottom, 8)
    return PixelBox(page.x + left, page.y + top, width, height)


def pages(width: int, height: int, shares: Sequence[float], rows: int = 1) -> list[PixelBox]:
    """A page for each panel: in one row with these relative widths, or in a grid of equals."""
    columns = max(-(-len(shares) // rows), 1)
    edges = np.cumsum([0, *(shares if rows == 1 and shares else [1] * columns)])
    lefts, down = (edges * width / edges[-1]).astype(int).tolist(), height // rows
    cells = (divmod(panel, columns) for panel in range(len(shares)))
    return [PixelBox(lefts[at], row * down, lefts[at + 1] - lefts[at], down) for row, at in cells]


def rows_for(panels: int) -> int:
    return 1 if panels <= 4 else max(round(math.sqrt(panels / 2)), 2)


def axes_boxes(
    plots: Sequence[Plot], places: Sequence[PixelBox], unit: float = 1
) -> list[PixelBox]:
    """Like `axes_box`, but plots of one style are level with one another, titled or not."""
    boxes = []
    for plot, page in zip(plots, places, strict=True):
        box = axes_box(plot, page, unit)
        top = page.y + max(margins(o, unit)[1] for o in plots if o.p.style == plot.p.style)
        boxes.append(PixelBox(box.x, top, box.width, max(box.y + box.height - top, 8)))
    return boxes


def scaled_to(plot: Plot, box: PixelBox) -> Plot:
    """If it is to be to scale, with more in view on one axis, so that it is so in this box."""
    if not plot.to_scale:
        return plot
    (a, b), (c, d) = plot.view
    pixel = max((b - a) / box.width, (d - c) / box.height)
    x, y, right, up = (a + b) / 2, (c + d) / 2, pixel * box.width / 2, pixel * box.height / 2
    return replace(plot, view=((x - right, x + right), (y - up, y + up)))


def pixel_at(plot: Plot, box: PixelBox, one: ArrayLike, two: ArrayLike) -> tuple[Floats, Floats]:
    """The x and y of values on axes 1 and 2; the inverse of `value_at`."""
    (a, b), (c, d) = plot.view
    one, two = np.broadcast_arrays(np.asarray(one, float), np.asarray(two, float))
    along, across = (one - a) / (b - a), (two - c) / (d - c)
    right, down = (across, along) if plot.p.style == "seismic" else (along, 1 - across)
    return box.x + right * box.width - 0.5, box.y + down * box.height - 0.5


def value_at(plot: Plot, box: PixelBox, x: float, y: float) -> tuple[float, float]:
    """The values on axes 1 and 2 in the middle of a pixel."""
    right, down = (x + 0.5 - box.x) / box.width, (y + 0.5 - box.y) / box.height
    one, two = (down, right) if plot.p.style == "seismic" else (right, 1 - down)
    (a, b), (c, d) = plot.view
    return a + (b - a) * one, c + (d - c) * two


def ticks(
    span: Span, most: float, step: float = 0, origin: float = 0, parts: int = 1
) -> Iterator[tuple[float, str]]:
    """Each tick's share of the way along, and its number, which the `parts` between lack."""
    low, high = sorted(span)
    if not (high - low) / 200 < step:
        rough = (high - low) / max(most, 1)
        power = 10.0 ** math.floor(math.log10(rough))
        steps = [power * m for m in (0.5, 1, 2, 5, 10)]
        at = next(at for at, each in enumerate(steps) if each >= rough * 0.999)
        step = steps[at]
        if math.floor((high - origin) / step + 1e-4) <= math.ceil((low - origin) / step - 1e-4):
            step = steps[at - 1]  # one number alone would give no scale
    parts = min(max(parts, 1), 20)
    first, last = ((value - origin) / step * parts for value in (low, high))
    for count in range(math.ceil(first - 1e-4), math.floor(last + 1e-4) + 1):
        value = origin + count * step / parts
        number = _number(value if abs(value) > step * 1e-6 else 0)
        yield (value - span[0]) / (span[1] - span[0]), "" if count % parts else number


def _number(value: float) -> str:
    """Plain, unless that is long and an exponent makes it much shorter."""
    plain = np.format_float_positional(value, 12, fractional=False, trim="-")
    short = np.format_float_scientific(value, 11, trim="-", exp_digits=1).replace("+", "")
    short = short.replace(".e", "e")
    return short if len(plain) > max(6, len(short) + 1) else plain


def _frame(box: PixelBox) -> Iterator[LineMark]:
    left, top, right, bottom = box.x - 1, box.y - 1, box.x + box.width, box.y + box.height
    yield from (LineMark(left, y, right, y) for y in (top, bottom))
    yield from (LineMark(x, top, x, bottom) for x in (left, right))


def label(plot: Plot, n: int) -> str:
    section = plot.section
    labels = (section.label1, section.label2)
    if plot.kind == "graph":
        labels = ("", "") if plot.lines is not None else (labels[plot.app == "suxmax"], "Amplitude")
    return str(plot.p.get(f"label{n}", labels[n - 1]))


def _axis(plot: Plot, n: int, box: PixelBox, unit: float) -> Iterator[Mark]:
    p, span, seismic = plot.p, plot.view[n - 1], plot.p.style == "seismic"
    level = seismic == (n == 2)
    most = max(
        box.width / ((84 if plot.to_scale else 64) * unit) if level else box.height / (45 * unit), 4
    )
    step, dash = abs(p.get(f"d{n}num", 0)), DASHES.get(p.get(f"grid{n}", "none"))
    if label(plot, n).startswith("Trace"):
        step = step or float(abs(span[1] - span[0]) < most)  # no halves of traces
    edge, out = (box.y - 1, -unit) if seismic else (box.y + box.height, unit)
    widest = 3
    for share, number in ticks(span, most, step, p.get(f"f{n}num", 0), p.get(f"n{n}tic", 1)):
        widest = max(widest, len(number))
        length = 5 if number else 3
        if level:
            x = box.x + round(share * (box.width + 1) - 1)
            yield LineMark(x, edge, x, edge + round(length * out))
            yield TextMark(x + 0.5, edge + 15 * out, number)
            grid = LineMark(x, box.y, x, box.y + box.height, dash or ())
        else:
            y = box.y + round((share if seismic else 1 - share) * (box.height + 1) - 1)
            yield LineMark(box.x - 1 - round(length * unit), y, box.x - 1, y)
            yield TextMark(box.x - 8 * unit, y + 0.5, "" if plot.beside else number, 1)
            grid = LineMark(box.x, y, box.x + box.width, y, dash or ())
        if number and dash is not None:
            yield grid
    if level:
        yield TextMark(box.x + box.width / 2, edge + 36 * out, label(plot, n))
    elif not plot.beside:
        gap = min(22 + 8 * widest, 84 if plot.to_scale else 68) * unit
        yield TextMark(box.x - gap, box.y + box.height / 2, label(plot, n), upright=True)


def _bar_range(plot: Plot) -> tuple[float, float]:
    """The amplitudes at the bottom and the top of the colour bar."""
    bottom, top = plot.p.get("lbeg", plot.limits[0]), plot.p.get("lend", plot.limits[1])
    return plot.limits if bottom == top else (bottom, top)


def _colour_bar(plot: Plot, box: PixelBox, unit: float) -> Iterator[Mark]:
    bar = PixelBox(box.x + box.width + round(14 * unit), box.y, round(12 * unit), box.height)
    (bottom, top), (white, black) = _bar_range(plot), plot.limits
    levels = (np.linspace(top, bottom, bar.height) - white) / (black - white)
    levels = levels[:, None].repeat(bar.width, axis=1)
    yield Image(bar, raster.shades(plot, levels))
    yield from _frame(bar)
    right = bar.x + bar.width
    for share, number in ticks((bottom, top), BAR_NUMBERS):
        y = bar.y + round((1 - share) * (bar.height + 1) - 1)
        yield LineMark(right, y, right + round(4 * unit), y)
        yield TextMark(right + 7 * unit, y + 0.5, number, 0)
    x = box.x + box.width + margins(plot, unit)[2] - 16 * unit
    yield TextMark(x, bar.y + bar.height / 2, plot.p.units or "", upright=True)


def _key(plot: Plot, box: PixelBox, unit: float) -> Iterator[Mark]:
    """The name of each line of a graph beside its colour, in the top right corner."""
    side = round(10 * unit)
    if plot.to_scale:
        box = box._replace(width=box.width + round(MAP_KEY_WIDTH * unit))
    for number, line in enumerate(plot.lines or ()):
        x, y = box.x + box.width - 2 * side, box.y + side + round(18 * unit * number)
        own = [round(255 * part) for part in line.pen.colour or ()]
        ink = own or raster.INKS[number % len(raster.INKS)]
        yield Image(PixelBox(x, y, side, side), np.full((side, side, 3), ink, np.uint8))
        yield TextMark(x - side / 2, y + side / 2, line.name, 1)


def marks(
    plot: Plot,
    box: PixelBox,
    unit: float = 1,
    density: int = 1,
    pen_unit: float | None = None,
    inside: Sequence[Mark] | None = None,
) -> list[Mark]:
    """All that is drawn in and around `box`. `density` refines pixels.

    `unit` makes room for larger text, and widens a graph's lines unless `pen_unit` is given.
    `inside` takes the place of the pixels in the box.
    """
    p, seismic = plot.p, plot.p.style == "seismic"
    size = (box.width * density, box.height * density)
    if inside is None:
        inside = [Image(box, raster.draw(plot, *size, (pen_unit or unit) * density))]
    found: list[Mark] = [
        *inside,
        *_frame(box),
        *_axis(plot, 1, box, unit),
        *_axis(plot, 2, box, unit),
    ]
    if plot.has_colour_bar:
        found += _colour_bar(plot, box, unit)
    if sum(bool(line.name) for line in plot.lines or ()) > 1:
        found += _key(plot, box, unit)
    if plot.kind == "wiggle":
        step = raster.thinning(plot, (box.width if seismic else box.height) * density)
        y = box.y + box.height + (12 if seismic else 36) * unit
        found.append(TextMark(box.x + box.width, y, f"1 trace in {step}" * (step > 1), 1))
    title = plot.title
    if "movie" in plot.app:
        number = p.fframe + plot.frame * p.dframe
        title = re.sub(r"%\d?(?:\.\d)?[dfg]", lambda form: form[0] % number, title)
    top = box.y - margins(plot, unit)[1]
    found.append(TextMark(box.x + box.width / 2, top + 19 * unit, title, size=TITLE))
    return [mark for mark in found if not isinstance(mark, TextMark) or mark.text]
