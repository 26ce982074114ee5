"""psmerge: PostScript files placed on one page."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError, explain
from tkdsu.text import warn

POINTS = 72  # in an inch
LETTER = (0, 0, 612, 792)  # for a file that states no bounds
_BOUNDS = re.compile(rb"%%BoundingBox:" + rb"[ \t]*([-+]?(?:\d+\.?\d*|\.\d+))" * 4)

# A file may leave things on the stacks, and must not end the page.
_BEFORE = """\
save userdict begin /MergeSaved exch def /MergeDicts countdictstack 1 sub def
count /MergeOperands exch def /showpage {} def
"""
_AFTER = """\
count MergeOperands sub {pop} repeat countdictstack MergeDicts sub {end} repeat
userdict /MergeSaved get restore
"""


class Placing(NamedTuple):
    """Applied in this order. A pair is x + 1j y, and lengths are in inches."""

    origin: complex = 0j
    scale: complex = 1 + 1j
    rotate: float = 0
    translate: complex = 0j

    def moved(self, x: float, y: float) -> complex:
        point = complex(x, y) - POINTS * self.origin
        scaled = complex(point.real * self.scale.real, point.imag * self.scale.imag)
        return scaled * cmath.rect(1, math.radians(self.rotate)) + POINTS * self.translate

    def postscript(self) -> str:
        to, scale, back = POINTS * self.translate, self.scale, -POINTS * self.origin
        return (
            f"{to.real:g} {to.imag:g} translate {self.rotate:g} rotate "
            f"{scale.real:g} {scale.imag:g} scale {back.real:g} {back.imag:g} translate"
        )


def _placings(p: Values) -> Iterator[Placing]:
    """The nth use of a parameter is for the nth file, and holds until there is another."""
    now: dict[str, Any] = {}
    for number in range(len(p.values["in"])):
        for name in Placing._fields:
            for value in p.values[name][number : number + 1]:
                if name == "rotate":
                    now[name] = value
                elif len(value) == 2:
                    now[name] = complex(*value)
                else:
                    warn("psmerge", f"{name}= takes two numbers, x and y; ignored")
        placing = Placing(**now)
        need(placing.scale.real and placing.scale.imag, "scale= cannot be 0")
        yield placing


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            start = file.read(2)
            need(start == b"%!", f"in={path} is {'not PostScript' if start else 'empty'}")
            return start + file.read()
    except OSError as error:
        raise UserError(f"in: {explain(error)}") from None


def psmerge(p: Values) -> Iterator[str | bytes]:
    files = list(zip(map(_read, p.values["in"]), _placings(p), strict=True))
    corners = []
    for text, placing in files:
        stated = _BOUNDS.search(text)
        left, bottom, right, top = map(float, stated.groups() if stated else LETTER)
        corners += [placing.moved(x, y) for x in (left, right) for y in (bottom, top)]
    xs, ys = [round(c.real, 3) for c in corners], [round(c.imag, 3) for c in corners]
    bounds = (math.floor(min(xs)), math.floor(min(ys)), math.ceil(max(xs)), math.ceil(max(ys)))
    yield "%!PS-Adobe-3.0 EPSF-3.0\n%%Creator: tkdsu\n"
    yield f"%%BoundingBox: {' '.join(map(str, bounds))}\n%%EndComments\n"
    for number, (text, placing) in enumerate(files, 1):
        yield f"{_BEFORE}{placing.postscript()}\n%%BeginDocument: {number}\n"
        yield text
        yield f"\n%%EndDocument\n{_AFTER}"
    yield "showpage\n%%EOF\n"
