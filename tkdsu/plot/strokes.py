"""Lines and marks as ink on pixels. A point is a complex number: its column, and 1j its row."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.plot.lines import Pen
from tkdsu.plot.section import Floats

Grid = NDArray[Any]
MOST_DOTS = 400_000  # of ink in a line; a longer one is fainter
WIDEST, LARGEST_MARK = 20, 60


def _ring(corners: int, first: complex) -> Grid:
    return first * np.exp(2j * np.pi * np.arange(corners + 1) / corners)


def _star(arms: int, first: complex) -> Grid:
    return np.ravel([(0, tip) for tip in _ring(arms, first)])


# By mark=, and 1 across. The last three come again, filled.
_STARS = [_star(4, 0.5), _star(6, 0.5), _star(4, 0.5 + 0.5j)]
_OUTLINES = [*_STARS, _ring(3, 0.58j), _ring(4, 0.5 + 0.5j), _ring(24, 0.5)]
FILLED_SQUARE = 7


def outline(mark: int) -> tuple[Grid, bool]:
    """That of a mark=, and whether it is filled."""
    number = mark % 9
    return _OUTLINES[number if number < 6 else number - 3], number >= 6


def pieces_inside(x: Floats, y: Floats, box: tuple[int, int, int, int]) -> list[Floats]:
    """The parts of a line of pixels that lie in a box, each as rows of x and y."""
    points = np.column_stack([x, y])
    starts, steps = points[:-1], np.diff(points, axis=0)
    low = np.array(box[:2]) - 0.501
    with np.errstate(all="ignore"):  # how far along each segment it meets each edge
        meets = np.array([low - starts, low + np.add(box[2:], 0.002) - starts])
        meets /= steps
        enter, leave = meets.min(axis=0).max(axis=1).clip(0), meets.max(axis=0).min(axis=1)
        seen = np.flatnonzero(enter < np.minimum(leave, 1))
        begins = starts + steps * enter[:, None]
        ends = starts + steps * np.minimum(leave, 1)[:, None]
    breaks = np.flatnonzero((np.diff(seen) > 1) | (leave[seen[:-1]] < 1)) + 1
    return [np.vstack([begins[run[:1]], ends[run]]) for run in np.split(seen, breaks) if len(run)]


def _dots_along(points: Grid, width: float, dash: tuple[float, ...] = ()) -> Grid:
    """Half a pixel apart, in as many rows side by side as the line is wide."""
    rows = max(round(width), 1)
    run = np.concatenate([[0], abs(np.diff(points)).cumsum()])
    at = np.linspace(0, run[-1], min(int(2 * run[-1]) + 2, MOST_DOTS // rows))
    dots = np.interp(at, run, points)
    kept = at % sum(dash) < dash[0] if dash else slice(None)
    if rows == 1:
        return dots[kept]
    aside = 1j * np.exp(1j * np.angle(np.gradient(dots)))
    return np.ravel(dots[kept] + aside[kept] * (np.c_[:rows] - (rows - 1) / 2))


def _ink(dots: Grid, shape: tuple[int, ...]) -> tuple[Grid, Grid]:
    """The flat indices of the pixels that get ink, and how much. Each dot is shared among four."""
    cells, shares = [], []
    left, top = np.floor(dots.real).astype(np.intp), np.floor(dots.imag).astype(np.intp)
    for x in (left, left + 1):
        for y in (top, top + 1):
            inside = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
            cells.append((y * shape[1] + x)[inside])
            shares.append(((1 - abs(x - dots.real)) * (1 - abs(y - dots.imag)))[inside])
    every = np.concatenate(cells)
    first = every.min(initial=shape[0] * shape[1])
    total = np.bincount(every - first, np.concatenate(shares))
    inked = np.flatnonzero(total)
    return first + inked, (0.7 * total[inked]).clip(0, 1)


def _stamps(points: Grid, shape: tuple[int, ...], stamp: Grid) -> tuple[Grid, Grid]:
    """As `_ink`, for a small square of ink that is centred on each point."""
    side = len(stamp)
    x, y = points.real.round(), points.imag.round()
    inside = (x >= -1) & (x <= shape[1]) & (y >= -1) & (y <= shape[0])
    page = np.zeros((shape[0] + side + 2, shape[1] + side + 2), np.float32)
    corners = np.unique(((y[inside] + 1) * page.shape[1] + x[inside] + 1).astype(np.intp))
    flat = page.reshape(-1)
    for down, right in np.argwhere(stamp):
        cells = corners + down * page.shape[1] + right
        flat[cells] = np.maximum(flat[cells], stamp[down, right])
    edge = side // 2 + 1
    ink = page[edge : edge + shape[0], edge : edge + shape[1]].ravel()
    return np.flatnonzero(ink), ink[ink > 0]


def _mark(pen: Pen, scale: float, upright: complex) -> Grid:
    (shape, is_filled), size = outline(pen.mark), min(pen.mark_size, LARGEST_MARK) * scale
    side = 2 * round(0.6 * size + scale) + 1
    sizes = np.linspace(0, size, int(size) + 2).tolist() if is_filled else [size]
    dots = np.concatenate([_dots_along(shape * upright * each, scale) for each in sizes])
    stamp = np.zeros((side, side))
    cells, ink = _ink(dots + side // 2 * (1 + 1j), stamp.shape)
    stamp.flat[cells] = ink
    return stamp


def _apply(pixels: Grid, cells: Grid, ink: Grid, pen: Pen) -> None:
    at = np.divmod(cells, pixels.shape[1])
    colour = np.clip(pen.colour or (0, 0, 0), 0, 1) * 255
    pixels[at] = (pixels[at] + (colour - pixels[at]) * ink[:, None]).round()


def draw_dots(pixels: Grid, points: Grid, pen: Pen) -> None:
    """Squares, which are larger where there are few."""
    few = len(np.unique(points.round())) < 2000
    side = max(round(min(pixels.shape[:2]) / (110 if few else 220)), 2)
    _apply(pixels, *_stamps(points, pixels.shape, np.ones((side, side))), pen)


def draw_line(pixels: Grid, points: Grid, pen: Pen, scale: float, upright: complex = 1) -> None:
    """A point that is not finite breaks it. The pen's lengths are multiplied by `scale`, and its
    marks by `upright`, for pixels that will be turned."""
    rows, columns = pixels.shape[:2]
    pieces = pieces_inside(points.real, points.imag, (0, 0, columns, rows))
    if pen.width > 0 and pieces:
        width, dash = min(pen.width, WIDEST) * scale, tuple(n * scale for n in pen.dash)
        dots = [_dots_along(piece[:, 0] + 1j * piece[:, 1], width, dash) for piece in pieces]
        _apply(pixels, *_ink(np.concatenate(dots), pixels.shape), pen)
    if pen.mark_size > 0:
        _apply(pixels, *_stamps(points, pixels.shape, _mark(pen, scale, upright)), pen)
