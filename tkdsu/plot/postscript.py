"""supsimage and its like: the viewer's plots as Encapsulated PostScript."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import spooled
from tkdsu.apps.trace_input import Traces
from tkdsu.plot import layout, vectors
from tkdsu.plot.data import open_plot
from tkdsu.plot.layout import Image, LineMark, Mark, PathMark, PixelBox, TextMark
from tkdsu.plot.plot import Plot
from tkdsu.plot.records import PLOTS
from tkdsu.text import warn

LETTER_WIDTH = 0.56  # in font sizes; seldom less than the mean of a line of Helvetica

# `text` takes a string, the share of it that comes before the point, its size, an angle and a
# point. Helvetica is encoded again so that it has Latin-1's accented letters.
_PROLOG = """\
save 12 dict begin
/Helvetica findfont dup length dict copy dup /FID undef dup /Encoding ISOLatin1Encoding put
/Label exch definefont pop
/text { gsave translate rotate /size exch def /Label size selectfont
  1 index stringwidth pop mul neg size -0.35 mul moveto show grestore } def
/m {moveto} def /l {rlineto} def 0.7 setlinewidth"""
FINE = 50  # the points of paths are whole numbers of so many to a pixel


def _draw(mark: Mark) -> str:
    """One mark, on a page whose y is that of the layout with its sign changed."""
    if isinstance(mark, LineMark):
        x0, y0, x1, y1 = (value + 0.5 for value in mark[:4])
        dash = " ".join(map(str, mark.dash))
        return f"[{dash}] 0 setdash {x0} {-y0} moveto {x1} {-y1} lineto stroke"
    if isinstance(mark, PathMark):
        return _paths(mark)
    if isinstance(mark, Image):
        (x, y, width, height), (rows, columns, _) = mark.box, mark.pixels.shape
        data = base64.a85encode(zlib.compress(mark.pixels.tobytes())).decode()
        # The space keeps a line that starts with "%" from being taken for a comment.
        lines = "\n ".join(data[i : i + 76] for i in range(0, len(data), 76))
        return (
            f"gsave {x} {-y} translate {width} {height} scale\n"
            "/source currentfile /ASCII85Decode filter def\n"
            f"{{ {columns} {rows} 8 [{columns} 0 0 {-rows} 0 0] source /FlateDecode filter\n"
            f"false 3 colorimage source flushfile }} exec\n {lines}~>\ngrestore"
        )
    codes = mark.text.encode("latin-1", "replace")
    text = "".join(chr(c) if 31 < c < 127 and c not in b"()\\" else f"\\{c:03o}" for c in codes)
    return f"({text}) {mark.align} {mark.size:g} {90 * mark.upright} {mark.x:g} {-mark.y:g} text"


def _paths(mark: PathMark) -> str:
    (x, y, width, height), dash = mark.box, " ".join(f"{n * FINE:g}" for n in mark.dash)
    lines = [
        f"gsave {x} {-y - height} {width} {height} rectclip {1 / FINE} {-1 / FINE} scale",
        " ".join(f"{part:.3f}" for part in mark.colour) + " setrgbcolor 1 setlinejoin",
        f"{mark.width * FINE:g} setlinewidth [{dash}] 0 setdash",
    ]
    for path in mark.paths:
        points = (path * FINE).clip(-1e8, 1e8).round().astype(int)
        lines.append(f"{points[0, 0]} {points[0, 1]} m")
        lines += [f"{right} {down} l" for right, down in (points[1:] - points[:-1]).tolist()]
        lines.append("stroke" if mark.width else "fill")
    return "\n".join([*lines, "grestore"])


def page(plot: Plot) -> str:
    """The file for a plot program's parameters. A pixel of the layout is a point."""
    p = plot.p
    inches = (
        p.width if "width" in p.given else p.wbox,
        p.height if "height" in p.given else p.hbox,
    )
    need(all(0.2 <= side <= 40 for side in inches), "the box must be 0.2 to 40 inches each way")
    need(min(p.labelsize, p.titlesize) >= 0, "labelsize= and titlesize= cannot be negative")
    need(max(p.labelsize, p.titlesize) <= 200, "labelsize= and titlesize= are at most 200 points")
    width, height, x, y = (round(72 * size) for size in (*inches, p.xbox, p.ybox))
    box = PixelBox(x, -y - height, width, height)
    unit, untitled = max(p.labelsize, 1) / layout.LABEL, replace(plot, title="")
    marks = vectors.marks(untitled, box, unit, density(plot, box), pen_unit=1)
    marks = [m._replace(size=p.labelsize) if isinstance(m, TextMark) else m for m in marks]
    left, top, right, bottom = layout.margins(untitled, unit)
    if plot.title:
        marks.append(
            TextMark(x + width / 2, box.y - top - p.titlesize / 2, plot.title, size=p.titlesize)
        )
        top += round(1.6 * p.titlesize)
        overhang = round(LETTER_WIDTH * p.titlesize * len(plot.title) - width) // 2
        left, right = max(left, overhang), max(right, overhang)
    bounds = PixelBox(x - left, y - bottom, left + width + right, bottom + height + top)
    return document([m for m in marks if not isinstance(m, TextMark) or m.size], bounds)


def density(plot: Plot, box: PixelBox) -> int:
    """How many of an image's pixels go to a point."""
    most = int((4e6 / (box.width * box.height)) ** 0.5)
    return max(1, min(2 if plot.kind == "image" else 3, most))


def document(marks: Iterable[Mark], bounds: PixelBox, lift: int = 0, scale: float = 1) -> str:
    """`bounds` is measured upwards from the page's corner, and the marks downwards from `lift`."""
    x, y, width, height = bounds
    lines = [
        "%!PS-Adobe-3.0 EPSF-3.0",
        "%%Creator: tkdsu",
        f"%%BoundingBox: {x} {y} {x + width} {y + height}",
        "%%LanguageLevel: 3",
        "%%EndComments",
        _PROLOG,
        f"0 {lift} translate {scale:g} dup scale",
        *map(_draw, marks),
        "end restore",
        "showpage",  # psmerge drops it only at the start of a line
        "%%EOF\n",
    ]
    return "\n".join(lines)


def tell(app: str, p: Values, warnings: list[str]) -> None:
    """Print the warnings that the harness has not."""
    for warning in warnings:
        if warning not in p.warnings:
            warn(app, warning)


def _filter(app: str, p: Values, traces: Traces | None = None) -> Iterator[str]:
    with spooled(traces) as path:
        plot, warnings = open_plot(app, p.args, path)
    tell(app, p, warnings)
    yield page(plot)


def __getattr__(app: str) -> Callable[..., Iterator[str]]:
    """Each program's entry."""
    if app not in PLOTS:
        raise AttributeError(app)
    return partial(_filter, app)
