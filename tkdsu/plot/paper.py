"""How a figure is to be written: its format, size and resolution."""

from __future__ import annotations

import importlib.util
import os
import re
from typing import Literal, NamedTuple, get_args

from tkdsu.errors import UserError

FigureFormat = Literal["png", "pdf", "svg", "eps"]
FORMATS: tuple[FigureFormat, ...] = get_args(FigureFormat)
SIDES = range(200, 6001)  # in pixels
# So many of the layout's pixels make an inch of a figure whose size is a length. Labels are then
# about 9 points high.
PIXELS_AN_INCH = 96
INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4}
USUAL_DPI, MOST_PIXELS = 300, 100_000_000


class Paper(NamedTuple):
    format: FigureFormat = "png"
    size: tuple[float, float] | None = None  # in the layout's pixels; None for the plot's own
    per_inch: float = 72  # how many of those make an inch
    dpi: int = 0  # of images; 0 if neither it nor a length was chosen

    @property
    def uses_matplotlib(self) -> bool:
        return self.format in ("pdf", "svg") or (self.format == "png" and self.dpi > 0)

    @property
    def is_for_print(self) -> bool:
        return self.format != "png" or self.dpi > 0


PLAIN = Paper()


def format_of(path: str) -> FigureFormat:
    suffix = os.path.splitext(path)[1].lower().removeprefix(".")
    name = {"": "png", "ps": "eps"}.get(suffix, suffix)
    if name not in FORMATS:
        raise UserError(f"cannot write {path}: end its name with .png, .pdf, .svg or .eps")
    return name


def paper_for(format: FigureFormat, size: str | None = None, dpi: int | None = None) -> Paper:
    """`size` is such as 900x600, in pixels, or 16x10cm. Raises UserError if it cannot be done."""
    paper = Paper(format, dpi=dpi or 0)
    if dpi is not None and not 30 <= dpi <= 2400:
        raise UserError(f"a resolution of {dpi} will not do; give 30 to 2400 dots an inch")
    if size:
        number = r"(\d{1,6}(?:\.\d*)?)"
        if not (match := re.fullmatch(f"{number}x{number}(px|in|cm|mm)?", size.replace(" ", ""))):
            raise UserError(
                f"{size} is no size; write it like 16x10cm, 6x4in, or 900x600 in pixels"
            )
        scale = 1.0
        if match[3] in INCHES:
            scale = INCHES[match[3]] * PIXELS_AN_INCH
            paper = paper._replace(per_inch=PIXELS_AN_INCH, dpi=dpi or USUAL_DPI)
        elif format == "png" and dpi:  # the pixels are those of the file
            scale, paper = PIXELS_AN_INCH / dpi, paper._replace(per_inch=PIXELS_AN_INCH)
        width, height = float(match[1]) * scale, float(match[2]) * scale
        if round(width) not in SIDES or round(height) not in SIDES:
            least, most = (f"{round(side / scale, 1):g}" for side in (SIDES[0], SIDES[-1]))
            unit = match[3] or "pixels; for a length, add its unit, as in 16x10cm"
            raise UserError(f"a figure's width and height are {least} to {most} {unit}")
        paper = paper._replace(size=(width, height))
    if paper.uses_matplotlib and not importlib.util.find_spec("matplotlib"):
        what = "a PNG file of a chosen resolution" if format == "png" else format.upper()
        raise UserError(
            f"{what} needs matplotlib; install tkdsu with its extra, as in "
            "pip install '.[figures]', or write EPS or a plain PNG file"
        )
    return paper
