"""What is drawn over a plot, placed by the values on its axes 1 (time) and 2 (across)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tkdsu.plot.layout import Box
from tkdsu.plot.section import Floats


class Curve(NamedTuple):
    """A line through points. A NaN breaks it."""

    panel: int
    one: ArrayLike
    two: ArrayLike
    colour: str = "#d81b1b"
    width: float = 2
    dash: tuple[int, ...] = ()
    halo: str = ""  # the colour of a border that sets it off from the image


class Dots(NamedTuple):
    panel: int
    one: ArrayLike
    two: ArrayLike
    colour: str = "#d81b1b"
    radius: float = 4
    outline: str = "white"


class Caption(NamedTuple):
    """Text on a white ground."""

    panel: int
    one: float
    two: float
    text: str
    colour: str = "black"
    anchor: str = "w"  # the side of the text that lies at the point, as a compass direction


Shape = Curve | Dots | Caption


def pieces_inside(x: Floats, y: Floats, box: Box) -> list[Floats]:
    """The parts of a line of pixels that lie in a box, each as rows of x and y."""
    points = np.column_stack([x, y])
    starts, steps = points[:-1], np.diff(points, axis=0)
    low = np.array([box.x, box.y]) - 0.501
    with np.errstate(all="ignore"):  # how far along each segment it meets each edge
        meets = np.array([low - starts, low + (box.width + 0.002, box.height + 0.002) - starts])
        meets /= steps
        enter, leave = meets.min(axis=0).max(axis=1).clip(0), meets.max(axis=0).min(axis=1)
        seen = np.flatnonzero(enter < np.minimum(leave, 1))
        begins = starts + steps * enter[:, None]
        ends = starts + steps * np.minimum(leave, 1)[:, None]
    breaks = np.flatnonzero((np.diff(seen) > 1) | (leave[seen[:-1]] < 1)) + 1
    return [np.vstack([begins[run[:1]], ends[run]]) for run in np.split(seen, breaks) if len(run)]
