"""Wiggles and lines as paths, for figures that stay sharp at any size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.plot import layout, raster, strokes
from tkdsu.plot.layout import Image, Mark, PathMark, PixelBox
from tkdsu.plot.plot import Plot
from tkdsu.plot.section import Floats

MOST_POINTS = 600_000  # more would make a file that is slow to open, and is drawn as an image
BLACK = (0.0, 0.0, 0.0)


def marks(
    plot: Plot, box: PixelBox, unit: float, density: int, pen_unit: float | None = None
) -> list[Mark]:
    """As `layout.marks`, with paths in place of pixels where that can be done."""
    paths = list(_wiggles(plot, box, density)) if plot.kind == "wiggle" else []
    lines = plot.curves() if plot.kind == "graph" else plot.over
    is_too_large = sum(len(line.x) for line in lines) > MOST_POINTS
    if (plot.kind != "graph" and not paths) or is_too_large or plot.has_colour_bar:
        return layout.marks(plot, box, unit, density, pen_unit)
    inside: list[PathMark | Image] = [*paths, *_lines(plot, box, pen_unit or unit)]
    return layout.marks(plot, box, unit, density, inside=inside)


def _on_page(plot: Plot, box: PixelBox, one: Floats, two: Floats) -> Floats:
    return np.column_stack(layout.pixel_at(plot, box, one, two)) + 0.5


def _wiggles(plot: Plot, box: PixelBox, density: int) -> Iterator[PathMark]:
    """Nothing if they are too many, or if some samples are not finite, which an image shows."""
    section, p = plot.section, plot.p
    across = box.width if p.style == "seismic" else box.height
    step = raster.thinning(plot, across * density)
    places = raster.in_view(plot)[::step]
    low, high = sorted((end - section.f1) / section.d1 for end in plot.view[0])
    window = np.arange(max(int(low), 0), min(int(high) + 2, section.ns))
    if not 0 < len(places) * len(window) <= MOST_POINTS:
        return
    samples = np.concatenate([block[:, window] for block in plot.samples(section.numbers[places])])
    if not np.isfinite(samples).all():
        return
    swings = ((samples.astype(float) - p.bias) / abs(plot.limits[1] or 1)).clip(-1, 1)
    times, rising = section.f1 + section.d1 * window, plot.view[1][0] < plot.view[1][1]
    swing = abs(section.spacing * step * p.xcur) * (1 if rising else -1)
    traces = list(zip(section.x2[places], swings, strict=True))

    fill = p.get("fill", p.va)
    shade = 0.25 * min(max(abs(fill) - 1, 0), 4)
    solid_side = 1 if fill > 0 else -1
    for side, ink in ((-solid_side, shade), (solid_side, float(fill != 0))):
        if ink:
            lobes = [(base, *_lobes(times, side * values)) for base, values in traces]
            paths = [_on_page(plot, box, t, base + side * swing * v) for base, t, v in lobes]
            yield PathMark(box, paths, (1 - ink,) * 3, width=0)
    if p.wt:
        room = across * abs(section.spacing * step / (plot.view[1][1] - plot.view[1][0]))
        paths = [_on_page(plot, box, times, base + swing * values) for base, values in traces]
        yield PathMark(box, paths, BLACK, width=min(0.6, max(room / 8, 0.15)))


def _lobes(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The outline of the positive parts of a trace, which begins and ends on its base line."""
    crossing = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
    share = values[crossing] / (values[crossing] - values[crossing + 1])
    positive = np.flatnonzero(values > 0)
    at = np.concatenate([[0], positive, crossing + share, [len(values) - 1]])
    heights = np.concatenate([[0], values[positive], np.zeros(len(crossing) + 1)])
    order = np.argsort(at, kind="stable")
    return np.interp(at[order], np.arange(len(times)), times), heights[order]


def _lines(plot: Plot, box: PixelBox, scale: float) -> Iterator[PathMark]:
    for line, pen in raster.inked_lines(plot):
        points = _on_page(plot, box, line.x, line.y)
        colour = tuple(np.clip(pen.colour or BLACK, 0, 1).tolist())
        if pen.width > 0 and not line.dots:
            pieces = strokes.pieces_inside(points[:, 0] - 0.5, points[:, 1] - 0.5, box)
            width, dash = min(pen.width, strokes.WIDEST) * scale, [n * scale for n in pen.dash]
            yield PathMark(box, [piece + 0.5 for piece in pieces], colour, width, tuple(dash))
        if line.dots or pen.mark_size > 0:
            number = strokes.FILLED_SQUARE if line.dots else pen.mark
            outline, is_filled = strokes.outline(number)
            size = scale * (3 if line.dots else min(pen.mark_size, strokes.LARGEST_MARK))
            shape = size * np.column_stack([outline.real, -outline.imag])
            centres = np.unique(points[np.isfinite(points).all(axis=1)].round(1), axis=0)
            inside = ((centres >= box[:2]) & (centres <= np.add(box[:2], box[2:]))).all(axis=1)
            yield PathMark(
                box, list(centres[inside, None] + shape), colour, 0 if is_filled else scale
            )
