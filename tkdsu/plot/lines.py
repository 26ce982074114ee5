"""The lines of a graph, and those of curve=: their points, and how each is drawn."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tkdsu.apps.builtin.text_numbers import all_numbers
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError
from tkdsu.lexer.floats import refuse_text
from tkdsu.lexer.text import file_pieces
from tkdsu.plot import colours
from tkdsu.plot.section import Floats

MOST_CURVES = 100_000
MOST_CURVE_BYTES = 50 << 20
_DASHES = ((), (1, 3), (3, 3), (6, 3), (9, 4), (14, 5))  # by curvedash=


class Pen(NamedTuple):
    """Lengths are in pixels, or in points on paper."""

    colour: colours.Colour | None = None  # None for the next of the usual inks
    width: float = 1
    dash: tuple[float, ...] = ()  # on, and off
    mark: int = 0
    mark_size: float = 0


class Polyline(NamedTuple):
    """By its values on axes 1 and 2."""

    x: Floats
    y: Floats
    name: str = ""
    dots: bool = False  # mark its points at a size that suits their number, and do not join them
    pen: Pen = Pen()
    values: Floats | None = None  # colour each point's mark, as an image would be coloured


def _nth(values: Sequence[Any] | None, number: int, otherwise: Any = 0) -> Any:
    """A list with a value for each line goes on with its last."""
    return values[min(number, len(values) - 1)] if values else otherwise


def _colour(names: str | None, number: int) -> colours.Colour | None:
    return colours.named(_nth(names.split(","), number)) if names else None


def unknown_colours(p: Values) -> list[str]:
    names = [name for text in (p.linecolor, p.curvecolor) if text for name in text.split(",")]
    return [name for name in names if name != "none" and not colours.named(name)]


def graph_line(p: Values, number: int, x: Floats, y: Floats) -> Polyline:
    """With the pen that a graph's parameters give the line of this number, counted from 0."""
    gray = [_nth(p.linegray, number)] * 3 if p.linegray else None
    on, off = _nth(p.lineon, number, 1), _nth(p.lineoff, number)
    pen = Pen(
        _colour(p.linecolor, number) or gray,
        _nth(p.linewidth, number, 1),
        (on, off) if on > 0 and off > 0 else (),
        _nth(p.mark, number, number),
        _nth(p.marksize, number),
    )
    return Polyline(x, y, dots=pen.width <= 0 and pen.mark_size <= 0, pen=pen)


def _floats_per_point(p: Values, number: int) -> int:
    return 2 - bool(_nth(p.d1, number)) - bool(_nth(p.d2, number))


def _point_counts(p: Values, size: int, warnings: list[str]) -> list[int]:
    """For each line, once it is sure that `size` bytes fit them."""
    given, asked = p.n or p.n1 or [0], p.nplot or p.n2
    need(min(given) >= 0, "n= cannot be negative")
    need(0 < (asked or len(given)) <= MOST_CURVES, f"nplot= must be from 1 to {MOST_CURVES:,}")
    if given == [0]:
        need(_floats_per_point(p, 0), "with d1= and d2=, give n=, the number of points")
        given = [size // (4 * _floats_per_point(p, 0) * (asked or 1))]
    counts = [_nth(given, number) for number in range(asked or len(given))]
    sizes = [4 * n * _floats_per_point(p, number) for number, n in enumerate(counts)]
    spare = size - sum(sizes)
    if spare < 0 or (spare and (not sizes[-1] or spare % sizes[-1])):
        raise UserError(
            f"the input's {size:,} bytes do not fit n={','.join(map(str, given))} "
            f"nplot={len(counts)}, which take {sum(sizes):,}; check those, and d1= and d2="
        )
    need(sum(counts), "there is nothing to plot: the input is empty")
    if spare and not asked:
        whole = len(counts) + spare // sizes[-1]
        warnings.append(f"only {len(counts)} of the {whole} lines are drawn; give nplot={whole}")
    return counts


def from_floats(path: str, p: Values, warnings: list[str]) -> tuple[Polyline, ...]:
    """The lines in a file of bare floats. An axis with a step takes no floats from it."""
    with open(path, "rb") as file:
        refuse_text("the input", file.read(1024))
    counts = _point_counts(p, os.path.getsize(path), warnings)
    need_memory(100 * sum(counts), "the graph")
    lines = []
    with open(path, "rb") as file:
        for number, n in enumerate(counts):
            stored = _floats_per_point(p, number)
            values = np.frombuffer(file.read(4 * n * stored), np.float32).astype(float)
            in_pairs = _nth(p.pairs, number, 1)
            rows = iter(values.reshape(n, stored).T if in_pairs else values.reshape(stored, n))
            x, y = (
                _nth(first, number) + step * np.arange(n) if step else next(rows)
                for first, step in ((p.f1, _nth(p.d1, number)), (p.f2, _nth(p.d2, number)))
            )
            lines.append(graph_line(p, number, x, y))
    return tuple(lines)


def read_pairs(name: str, path: str, count: int | None = None) -> Floats:
    """The rows of x1 and x2 in the text file of the parameter `name`; the first `count` of them."""
    is_large = os.path.isfile(path) and os.path.getsize(path) > MOST_CURVE_BYTES
    need(not is_large, f"{name}={path} is too large for a list of points")
    try:
        values = all_numbers(file_pieces(path, "list of points"), path, 2)[: count and 2 * count]
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    need(len(values) % 2 == 0, f"{name}={path} has an odd count of numbers; give two on each line")
    return values.reshape(-1, 2)


def curves(p: Values, warnings: list[str]) -> tuple[Polyline, ...]:
    """What curve= asks to have drawn over an image or wiggles."""
    lines = []
    for number, path in enumerate(p.curve or ()):
        count = max(p.npair[number], 0) if number < len(p.npair or ()) else None
        x, y = read_pairs("curve", path, count).T
        if len(x) < (count or 0):
            warnings.append(f"npair={count}, but curve={path} has only {len(x)} points")
        width, dash = _nth(p.curvewidth, number, 1), _nth(p.curvedash, number)
        dashes = _DASHES[1 + (dash - 1) % (len(_DASHES) - 1) if dash > 0 else 0]
        lines.append(
            Polyline(x, y, pen=Pen(_colour(p.curvecolor, number), max(width, 0.5), dashes))
        )
    return tuple(lines)
