"""Samples to pixels. Arrays here have axis 2 first, and each axis runs as the plot's view does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.plot import colours, strokes
from tkdsu.plot.lines import Pen, Polyline
from tkdsu.plot.plot import Plot, Span
from tkdsu.plot.readers import Numbers, spread
from tkdsu.plot.section import Floats

Pixels = NDArray[np.uint8]  # rows, columns, and red, green, blue
Grid = NDArray[Any]
PINK = (255, 120, 200)  # marks samples that are not finite
READ_SAMPLES = 6_000_000  # beyond this, an image is drawn from evenly spread traces
REACH = 0.75  # in mean spacings; further from every trace, an image is left blank
WIGGLE_PIXELS = 2.5  # the least room in which a wiggle can be told from its neighbours
MARK_COLOURS = 40  # steps of the colour scale, for points that have values
INKS = ((20, 70, 160), (200, 40, 40), (20, 130, 70), (210, 120, 0), (120, 60, 160), (0, 0, 0))


def envelope(values: Grid, edges: Floats) -> tuple[Grid, Grid]:
    """The least and greatest value of each row between each two `edges`, which are rising indices.

    The rows are joined by straight lines, and no spike is lost however many samples share a pixel.
    """
    edges = edges.clip(0, values.shape[1] - 1)
    left, right = np.floor(edges).astype(np.intp), np.ceil(edges).astype(np.intp)
    part = (edges - left).astype(np.float32)
    at = values[:, left] * (1 - part) + values[:, right] * part
    inner, values = right[1:] > right[:-1], values[:, : right[-1] + 1]
    low, high = (
        pick(
            pick(at[:, :-1], at[:, 1:]),
            np.where(inner, pick.reduceat(values, right, 1)[:, :-1], at[:, 1:]),
        )
        for pick in (np.minimum, np.maximum)
    )
    return low, high


def _edges(span: Span, pixels: int) -> Floats:
    return np.linspace(min(span), max(span), pixels + 1)


def _along(plot: Plot, numbers: Numbers, pixels: int) -> tuple[Grid, Grid, Grid, Grid]:
    """By trace and pixel of axis 1: least, greatest, share not finite; and pixels with data."""
    section = plot.section
    begin, end = ((x - section.f1) / section.d1 for x in plot.view[0])
    edges = _edges((begin, end), pixels)
    parts = []
    for samples in plot.samples(numbers):
        bad = ~np.isfinite(samples)
        low, high = envelope(np.where(bad, 0, samples), edges)
        holes = np.add(*envelope(bad.astype(np.float32), edges)) / 2 if bad.any() else 0 * low
        parts.append((low, high, holes))
    step = 1 if begin < end else -1
    low, high, holes = (np.concatenate(one)[:, ::step] for one in zip(*parts, strict=True))
    return low, high, holes, ((edges[1:] > -0.5) & (edges[:-1] < section.ns - 0.5))[::step]


def in_view(plot: Plot, beside: int = 1) -> Numbers:
    """The places in `x2` of the traces in view, and of `beside` more on each side."""
    x2 = plot.section.x2
    first, last = np.searchsorted(x2, sorted(plot.view[1]))
    return np.arange(max(first - beside, 0), min(last + beside, len(x2)))


def shades(plot: Plot, levels: Grid) -> Pixels:
    """Colours for levels from 0, at the white limit, to 1."""
    table: Pixels = (colours.scale(plot.p) * 255).round().astype(np.uint8)
    chosen: NDArray[np.uint8] = (levels.clip(0, 1) * 255).round().astype(np.uint8)
    return table.take(chosen, axis=0)


def image(plot: Plot, across: int, along: int) -> Pixels:
    section, places = plot.section, in_view(plot)
    places = places[spread(len(places), min(max(across, READ_SAMPLES // section.ns), 3 * across))]
    low, high, holes, inside = _along(plot, section.numbers[places], along)
    edges = _edges(plot.view[1], across)
    at = np.interp(edges, section.x2[places], np.arange(len(places)))
    values = np.add(*envelope((low / 4 + high / 4).T, at)).T
    white, black = plot.limits
    pixels = shades(plot, (values.astype(float) - white) / (black - white))
    if holes.any():
        pixels[np.add(*envelope(holes.T, at)).T >= 0.5] = PINK
    room = section.spacing * REACH
    before, after = (section.x2.searchsorted(x) for x in (edges[:-1] - room, edges[1:] + room))
    pixels[before == after] = 255
    pixels[:, ~inside] = 255
    return pixels if plot.view[1][0] < plot.view[1][1] else pixels[::-1]


def thinning(plot: Plot, across: int) -> int:
    """One trace in this many is drawn as a wiggle."""
    return max(1, int(np.ceil((len(in_view(plot)) - 2) * WIGGLE_PIXELS / across)))


def _cover(starts: Grid, ends: Grid, across: int) -> Grid:
    """How much of each pixel lies between a start and its end, which are (traces, pixels along)."""
    along = starts.shape[1]
    changes = np.zeros((across + 2) * along)
    for edge, sign in ((starts, 1), (ends, -1)):
        part, whole = np.modf(edge.clip(0, across))
        cells = whole.astype(np.intp) * along + np.arange(along)
        for shift, share in ((0, 1 - part), (along, part)):
            changes += sign * np.bincount((cells + shift).ravel(), share.ravel(), len(changes))
    return changes.reshape(-1, along).cumsum(axis=0)[:across].clip(0, 1)


def wiggles(plot: Plot, across: int, along: int, density: float = 1) -> Pixels:
    section, p, step = plot.section, plot.p, thinning(plot, across)
    places = in_view(plot)[::step]
    low, high, holes, inside = _along(plot, section.numbers[places], along)
    begin, end = plot.view[1]
    scale = across / (end - begin)
    base = (section.x2[places, None] - begin) * scale + np.zeros(along)
    swing = abs(scale * section.spacing * step * p.xcur)
    low, high = (
        base + swing * ((values.astype(float) - p.bias) / abs(plot.limits[1] or 1)).clip(-1, 1)
        for values in (low, high)
    )
    middle = (low + high) / 2
    # A line of one fine pixel would vanish where paper is shown on a screen.
    half = max(min(0.8 * density, abs(scale * section.spacing * step) / 4), 1) / 2
    ink = _cover(low - half, high + half, across) * bool(p.wt)
    fill = p.get("fill", p.va)
    peaks, troughs = np.maximum(base, middle), np.minimum(base, middle)
    solid, shaded = float(fill != 0), 0.25 * min(max(abs(fill) - 1, 0), 4)
    ink += _cover(base, peaks, across) * (solid if fill > 0 else shaded)
    ink += _cover(troughs, base, across) * (shaded if fill > 0 else solid)
    grey = (255 * (1 - ink.clip(0, 1) * inside)).round().astype(np.uint8)
    pixels = np.repeat(grey[..., None], 3, axis=2)
    if holes.any():
        pixels[_cover(base - 2, base - 2 + 4 * (holes >= 0.5), across) * inside > 0.5] = PINK
    return pixels


def inked_lines(plot: Plot) -> list[tuple[Polyline, Pen]]:
    """A graph's own, or those that lie over an image or wiggles, in the order of drawing."""
    inked = []
    for number, line in enumerate(plot.curves() if plot.kind == "graph" else plot.over):
        ink = [part / 255 for part in INKS[number % len(INKS)]]
        inked.append((line, line.pen._replace(colour=line.pen.colour or ink)))
    return inked[::-1] if plot.p.reverse else inked


def _add_coloured_marks(
    plot: Plot, pixels: Pixels, points: Grid, line: Polyline, scale: float
) -> None:
    """Higher values lie on top."""
    assert line.values is not None
    low, high = plot.limits
    levels = ((line.values - low) / (high - low) * MARK_COLOURS).round() / MARK_COLOURS
    for level in np.unique(levels):
        colour = shades(plot, np.array([level]))[0] / 255
        pen = line.pen._replace(colour=colour.tolist())
        strokes.draw_line(pixels, points[levels == level], pen, scale)


def _add_lines(plot: Plot, pixels: Pixels, scale: float) -> None:
    sizes = (pixels.shape[1], pixels.shape[0])
    for line, pen in inked_lines(plot):
        x, y = (
            (values - begin) / (end - begin) * size - 0.5
            for values, (begin, end), size in zip((line.x, line.y), plot.view, sizes, strict=True)
        )
        if line.values is not None:
            _add_coloured_marks(plot, pixels, x + 1j * y, line, scale)
        elif line.dots:
            strokes.draw_dots(pixels, x + 1j * y, pen)
        else:
            strokes.draw_line(
                pixels, x + 1j * y, pen, scale, 1j if plot.p.style == "seismic" else 1
            )


def draw(plot: Plot, width: int, height: int, scale: float = 1) -> Pixels:
    """The inside of the axes box, top row first. `scale` enlarges lines and their marks."""
    seismic = plot.p.style == "seismic"
    across, along = (width, height) if seismic else (height, width)
    with np.errstate(all="ignore"):
        if plot.kind == "image":
            pixels = image(plot, across, along)
        elif plot.kind == "wiggle":
            pixels = wiggles(plot, across, along, scale)
        else:
            pixels = np.full((across, along, 3), 255, np.uint8)
        _add_lines(plot, pixels, scale)
    return pixels.transpose(1, 0, 2) if seismic else pixels[::-1]
