"""What is drawn over a plot, placed by the values on its axes 1 (time) and 2 (across)."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike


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


class Annotation(NamedTuple):
    """Text on a white ground."""

    panel: int
    one: float
    two: float
    text: str
    colour: str = "black"
    anchor: str = "w"  # the side of the text that lies at the point, as a compass direction


Shape = Curve | Dots | Annotation
