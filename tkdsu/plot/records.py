"""Records of the plot programs."""

from __future__ import annotations

from typing import Literal, NamedTuple

from tkdsu.apps.plots import CURVES, PICKS
from tkdsu.apps.record import Param, Program

PlotKind = Literal["image", "wiggle", "graph"]
DrawingKind = Literal[PlotKind, "movie"]


def _axis(n: int, what: str) -> tuple[Param, ...]:
    return (
        Param(f"x{n}beg", None, f"where the {what} axis begins", "float", "the data's start"),
        Param(f"x{n}end", None, "where it ends", "float", "the data's end"),
        Param(f"d{n}num", None, "step between its numbers", "float", "automatic"),
        Param(f"f{n}num", None, f"one of its numbers, with d{n}num", "float", "0"),
        Param(f"n{n}tic", "1", "ticks for each number", "int"),
        Param(f"grid{n}", "none", "its grid lines", choices=("none", "dot", "dash", "solid")),
    )


_TEXT = (
    Param("title", None, "text above the plot"),
    Param("label1", None, "name of the time axis", hint="from the headers"),
    Param("label2", None, "name of the trace axis", hint="key, or Trace"),
)
_BARE_TEXT = (
    _TEXT[0],
    Param("label1", None, "name of axis 1"),
    Param("label2", None, "name of axis 2"),
)
_CLIP = (
    Param("perc", "99", "percentile of the magnitudes at which to clip", "float"),
    Param("clip", None, "amplitude at which to clip", "float", "from perc"),
)
_TIMES = (
    Param("d1", None, "step between samples", "float", "header d1, dt, or 0.004"),
    Param("f1", None, "time of the first sample", "float", "header f1, delrt, or 0"),
)
_TRACES = (
    Param("key", None, "header field that gives each trace's position", "key"),
    *_TIMES,
    Param("d2", None, "step between traces", "float", "header d2, or 1"),
    Param("f2", None, "position of the first trace", "float", "header f2, tracr, tracl, or 1"),
)
_N1 = Param("n1", None, "samples in a trace", "int", required=True)
_GRID = (
    Param("d1", None, "step between samples", "float", "1"),
    Param("f1", None, "position of the first sample", "float", "0"),
    Param("d2", None, "step between traces", "float", "1"),
    Param("f2", None, "position of the first trace", "float", "0"),
)
_COUNT = (Param("n2", None, "number of traces to draw", "int", "all"),)


def _axes(style: str, first: str, second: str) -> tuple[Param, ...]:
    ways = ("seismic", "normal", "vsp")
    return (
        Param("style", style, f"the {first} axis runs down, or across", choices=ways),
        *_axis(1, first),
        *_axis(2, second),
        Param("verbose", "0", "accepted for SU's sake; nothing more is printed", "int"),
    )


_IMAGE = (
    Param("bclip", None, "amplitude drawn black", "float", "clip"),
    Param("wclip", None, "amplitude drawn white", "float", "-clip"),
    Param("bperc", None, "percentile drawn black", "float", "perc"),
    Param("wperc", None, "percentile drawn white", "float", "100 - perc"),
    Param("cmap", "gray", "gray, hue, sat, rgb0 to rgb11, or hsv0 to hsv13; hsv2 is a rainbow"),
    Param("wrgb", "1,1,1", "red, green and blue in place of white", "floats"),
    Param("grgb", None, "the same for the middle of the scale", "floats"),
    Param("brgb", "0,0,0", "the same in place of black", "floats"),
    Param("whls", "0,1,0", "hue (0 to 1), lightness and saturation in place of white", "floats"),
    Param("ghls", None, "the same for the middle of the scale", "floats"),
    Param("bhls", "0,0,0", "the same in place of black", "floats"),
    Param("legend", "1", "0 leaves out the colour bar", "int"),
    Param("lbeg", None, "amplitude at which the colour bar begins", "float", "wclip"),
    Param("lend", None, "amplitude at which it ends", "float", "bclip"),
    Param("units", None, "name of the colour bar"),
)
_WIGGLE = (
    Param("xcur", "1", "swing of a clipped wiggle, in trace spacings", "float"),
    Param("bias", "0", "amplitude drawn at the trace's own position", "float"),
    Param("wt", "1", "0 leaves out the line", "int"),
    Param("va", "1", "0 leaves the peaks unfilled; 2 also fills the troughs in grey", "int"),
    Param("fill", None, "the same as va; below 0, peaks and troughs change places", "int"),
    Param("x2", None, "the position of each trace", "floats", "from f2 and d2"),
)
_FRAMES = (
    Param("n2", None, "traces in a frame", "int", "header ntr, or all"),
    Param("loop", "0", "1 plays round and round; 2 plays back and forth", "int"),
    Param("sleep", "1.5", "tenths of a second between frames", "float"),
    Param("fframe", "1", "number of the first frame, which replaces %g in the title", "float"),
    Param("dframe", "1", "step between frame numbers", "float"),
)
_CURVES = (
    Param(CURVES, None, "text files of x1 x2 pairs, each drawn as a line on the plot", "files"),
    Param("npair", None, "points to take from each", "ints", "all"),
    Param("curvecolor", None, "colour of each: a name, or #rrggbb"),
    Param("curvewidth", "1", "width of each", "floats"),
    Param("curvedash", "0", "0 for a solid line; from 1 to 5, ever longer dashes", "ints"),
)
_PENS = (
    Param("linewidth", "1", "width of each line; 0 leaves only its marks", "floats"),
    Param("linecolor", None, "colour of each: a name, #rrggbb, or a number from 0 to 7"),
    Param("linegray", None, "its grey, from 0 (black) to 1, if it has no colour", "floats"),
    Param("lineon", "1", "length of its dashes", "floats"),
    Param("lineoff", "0", "length of the gaps between them", "floats"),
    Param("mark", None, "shape of its marks, from 0 to 8", "ints", "0,1,2,..."),
    Param("marksize", "0", "size of its marks", "floats"),
    Param("reverse", "0", "1 draws the first line on top", "int"),
)
_POINTS = (
    Param("n", None, "points in each line", "ints", "all"),
    Param("nplot", None, "number of lines", "int", "as many as n= has values"),
    Param("n1", None, "the same as n", "ints"),
    Param("n2", None, "the same as nplot", "int"),
    Param("d1", None, "step on axis 1 for each line; with 0, the input has the values", "floats"),
    Param("f1", None, "its first value, with d1", "floats", "0"),
    Param("d2", None, "the same for axis 2", "floats"),
    Param("f2", None, "its first value, with d2", "floats", "0"),
    Param("pairs", "1", "0 if all of a line's x1 come before its x2", "ints"),
)
_LINES = (Param("nplot", None, "number of traces to draw", "int", "all"),)

# SU's plots take these, and ours draw the same data without them.
_IGNORED = """axescolor axesColor axeswidth backcolor balance bckgr bhue blockinterp bps bright d1s
d2s endian frame gridcolor gridColor gridwidth idm interp labelcolor labelfont labelFont labelsize
lbeg ldnum legendfont lend lfnum lgrid lheight linewidth lnice lntic lstyle lwidth lx ly nbpi nTic1
nTic2 plotfile sat threecolor ticwidth titlecolor titleColor titlefont titleFont titlesize tmpdir
tracecolor white whue wigclip windowtitle"""
_IGNORED_IF_BARE = "dt ns nt ntr"  # as in the outpar= file of sustrip


def _window(kind: DrawingKind) -> tuple[Param, ...]:
    of_traces = kind in ("image", "wiggle")
    width, height = ("wbox", "hbox") if of_traces else ("width", "height")
    picks = Param(PICKS, None, "text file to which the s key adds the pointer's x1 x2", "outfile")
    return (
        Param(width, "660", "width in pixels", "int"),
        Param(height, "620", "height in pixels", "int"),
        Param("xbox", None, "left edge of the window, in pixels", "int"),
        Param("ybox", None, "top edge of the window, in pixels", "int"),
        Param("windowtitle", None, "name of the window", hint="title"),
        *([picks] if of_traces else []),
    )


def _page(kind: DrawingKind) -> tuple[Param, ...]:
    other_names = (
        Param("width", None, "the same as wbox", "float"),
        Param("height", None, "the same as hbox", "float"),
    )
    return (
        Param("wbox", "6", "width of the axes box in inches", "float"),
        Param("hbox", "8", "its height", "float"),
        *(other_names if kind == "image" else ()),
        Param("xbox", "1.5", "inches from the left of the page to the box", "float"),
        Param("ybox", "1.5", "inches from the bottom of the page to the box", "float"),
        Param("labelsize", "13", "size of the labels and numbers, in points", "float"),
        Param("titlesize", "17", "size of the title", "float"),
    )


_ON_SCREEN = (
    "Drag to zoom, and click to see everything again. -geometry WxH+X+Y sets the window's size\n"
    "and place. With no display, or in tkdsu run --images DIR, it is written as a PNG file.\n"
)
_ON_PAPER = "Writes one page of Encapsulated PostScript, with the same axes as the viewer.\n"
_OF_GRAPHS = (
    "A list has a value for each line, and its last value goes on for the rest.\n"
    "Marks: 0 plus, 1 star, 2 cross, 3 triangle, 4 square, 5 circle; 6 to 8 are 3 to 5 filled.\n"
    "Colours: 0 black, 1 white, 2 red, 3 green, 4 blue, 5 cyan, 6 magenta, 7 yellow.\n"
)
_OF_FLOATS = "The input is 32-bit floats with no headers. A count that does not fit is an error.\n"
_OF_OTHERS = "An unknown parameter gives a warning and is ignored."


class Drawing(NamedTuple):
    summary: str
    kind: DrawingKind
    bare: bool = False  # it reads floats, not traces
    on_paper: bool = False
    style: Literal["", "seismic"] = ""  # of a graph whose first axis does not run across


DRAWINGS = {
    "suximage": Drawing("show traces as an image", "image"),
    "suxwigb": Drawing("show traces as wiggles", "wiggle"),
    "suxmovie": Drawing("show frames of traces", "movie"),
    "suxgraph": Drawing("show each trace as a line of a graph", "graph"),
    "ximage": Drawing("show floats as an image", "image", bare=True),
    "xwigb": Drawing("show floats as wiggles", "wiggle", bare=True),
    "xmovie": Drawing("show frames of floats", "movie", bare=True),
    "xgraph": Drawing("show floats as lines or points", "graph", bare=True),
    "supsimage": Drawing("PostScript image of traces", "image", on_paper=True),
    "supswigb": Drawing("PostScript wiggles of traces", "wiggle", on_paper=True),
    "supswigp": Drawing("PostScript wiggles of traces, as supswigb", "wiggle", on_paper=True),
    "supsgraph": Drawing("PostScript graph of traces", "graph", on_paper=True, style="seismic"),
    "psimage": Drawing("PostScript image of floats", "image", bare=True, on_paper=True),
    "pswigb": Drawing("PostScript wiggles of floats", "wiggle", bare=True, on_paper=True),
    "pswigp": Drawing("PostScript wiggles, as pswigb", "wiggle", bare=True, on_paper=True),
    "psgraph": Drawing("PostScript graph of floats", "graph", bare=True, on_paper=True),
}
_PAPER_DEFAULTS = {"legend": "0", "linegray": "0", "curvecolor": "black"}
_COSMETIC = """style grid1 grid2 n1tic n2tic d1num d2num f1num f2num legend lbeg lend wt va fill
mark marksize linewidth linegray lineon lineoff reverse curvewidth curvedash labelsize
titlesize"""


def _content(drawing: Drawing) -> tuple[Param, ...]:
    """The parameters that say what is drawn, and how."""
    if drawing.kind == "graph":
        data = _POINTS if drawing.bare else _LINES + _TIMES
        return (*data, *_BARE_TEXT, *_PENS, *_axes(drawing.style or "normal", "first", "second"))
    own = {
        "image": _IMAGE + _COUNT + _CURVES,
        "wiggle": _WIGGLE + _COUNT + _CURVES,
        "movie": _FRAMES + _IMAGE,
    }[drawing.kind]
    if drawing.bare:
        return (_N1, *_BARE_TEXT, *_CLIP, *_GRID, *own, *_axes("seismic", "first", "second"))
    title, *labels = _TEXT
    return (title, *_CLIP, *_TRACES, *labels, *own, *_axes("seismic", "time", "trace"))


def _record(name: str, drawing: Drawing) -> Program:
    params = _content(drawing) + (_page if drawing.on_paper else _window)(drawing.kind)
    if drawing.on_paper:
        params = tuple(p._replace(default=_PAPER_DEFAULTS.get(p.name, p.default)) for p in params)
    params = tuple(p._replace(cosmetic=p.name in _COSMETIC.split()) for p in params)
    if drawing.on_paper or drawing.bare:  # as in SU; bare floats are often a model
        params = tuple(p._replace(default="100") if p.name == "perc" else p for p in params)
    names = {param.name for param in params}
    ignored = _IGNORED.split() + (_IGNORED_IF_BARE.split() if drawing.bare else ["n1"])
    doc = _ON_PAPER if drawing.on_paper else _ON_SCREEN
    if drawing.kind == "graph":
        doc += _OF_GRAPHS
    if drawing.bare:
        doc += _OF_FLOATS
    return Program(
        name,
        drawing.summary,
        "Plots",
        params,
        doc + _OF_OTHERS,
        entry=f"{'postscript' if drawing.on_paper else 'viewer.programs'}:{name}",
        refused=("infile",) if name == "psimage" else (),
        ignored=tuple(each for each in ignored if each not in names),
        reads="other" if drawing.bare else "traces",
        writes="other" if drawing.on_paper else "nothing",
        display=not drawing.on_paper,
        picks="asked" if PICKS in names else "",
        scope="all",
    )


_MERGE = Program(
    "psmerge",
    "place PostScript files on one page",
    "Plots",
    (
        Param("in", None, "a file to place", "file", repeats=True, required=True),
        Param("origin", "0,0", "its point that stays still, in inches", "floats", repeats=True),
        Param("scale", "1,1", "factors for its x and y", "floats", repeats=True),
        Param("rotate", "0", "degrees anticlockwise, after scaling", "float", repeats=True),
        Param("translate", "0,0", "where that point goes, in inches", "floats", repeats=True),
    ),
    "The nth use of a parameter is for the nth file, and the last holds for the rest.",
    entry="merge:psmerge",
    reads="nothing",
    writes="other",
    scope="all",
)
PLOTS = {name: _record(name, drawing) for name, drawing in DRAWINGS.items()}
# The others are drawn here too, but as programs they open the viewer: gui/records.py lists them.
RECORDS = (*(plot for plot in PLOTS.values() if not plot.display), _MERGE)
