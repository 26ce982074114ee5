"""Records of the plot programs."""

from __future__ import annotations

from tkdsu.apps.record import Param, Program


def _axis(n: int, what: str) -> tuple[Param, ...]:
    return (
        Param(f"x{n}beg", None, f"where the {what} axis begins", "float", "the data's start"),
        Param(f"x{n}end", None, "where it ends", "float", "the data's end"),
        Param(f"d{n}num", None, "step between its numbers", "float", "automatic"),
        Param(f"f{n}num", None, f"one of its numbers, with d{n}num", "float", "0"),
        Param(f"n{n}tic", "1", "ticks for each number", "int"),
        Param(f"grid{n}", "none", "its grid lines", choices=("none", "dot", "dash", "solid")),
    )


_FIRST = (
    Param("title", None, "text above the plot"),
    Param("label1", None, "name of the time axis", hint="from the headers"),
    Param("label2", None, "name of the trace axis", hint="key, or Trace"),
    Param("perc", "100", "percentile of the magnitudes at which to clip", "float"),
    Param("clip", None, "amplitude at which to clip", "float", "from perc"),
    Param("key", None, "header field that gives each trace's position", "key"),
)
AXES = (
    Param("d1", None, "step between samples", "float", "header d1, dt, or 0.004"),
    Param("f1", None, "time of the first sample", "float", "header f1, delrt, or 0"),
    Param("d2", None, "step between traces", "float", "header d2, or 1"),
    Param("f2", None, "position of the first trace", "float", "header f2, tracr, tracl, or 1"),
    Param("style", "seismic", "time runs down, or across", choices=("seismic", "normal", "vsp")),
    *_axis(1, "time"),
    *_axis(2, "trace"),
    Param("verbose", "0", "accepted for SU's sake; nothing more is printed", "int"),
)
_COUNT = (Param("n2", None, "number of traces to draw", "int", "all"),)
_IMAGE = (
    Param("bclip", None, "amplitude drawn black", "float", "clip"),
    Param("wclip", None, "amplitude drawn white", "float", "-clip"),
    Param("bperc", None, "percentile drawn black", "float", "perc"),
    Param("wperc", None, "percentile drawn white", "float", "100 - perc"),
    Param("cmap", "gray", "colours: gray, rgb1 (blue, white, red) or hsv2 (a rainbow)"),
    Param("wrgb", "1,1,1", "red, green and blue in place of white", "floats"),
    Param("grgb", None, "the same for the middle of the scale", "floats"),
    Param("brgb", "0,0,0", "the same in place of black", "floats"),
    Param("legend", "1", "0 leaves out the colour bar", "int"),
    Param("units", None, "name of the colour bar"),
)
_WIGGLE = (
    Param("xcur", "1", "swing of a clipped wiggle, in trace spacings", "float"),
    Param("bias", "0", "amplitude drawn at the trace's own position", "float"),
    Param("wt", "1", "0 leaves out the line", "int"),
    Param("va", "1", "0 leaves the peaks unfilled; 2 also fills the troughs in grey", "int"),
)
_FRAMES = (
    Param("n2", None, "traces in a frame", "int", "header ntr, or all"),
    Param("loop", "0", "1 plays round and round; 2 plays back and forth", "int"),
    Param("sleep", "1.5", "tenths of a second between frames", "float"),
    Param("fframe", "1", "number of the first frame, which replaces %g in the title", "float"),
    Param("dframe", "1", "step between frame numbers", "float"),
)


def _window(width: str, height: str) -> tuple[Param, ...]:
    return (
        Param(width, "660", "width in pixels", "int"),
        Param(height, "620", "height in pixels", "int"),
        Param("xbox", None, "left edge of the window, in pixels", "int"),
        Param("ybox", None, "top edge of the window, in pixels", "int"),
        Param("windowtitle", None, "name of the window", hint="title"),
    )


def _page(width: str, height: str) -> tuple[Param, ...]:
    return (
        Param(width, "6", "width of the axes box in inches", "float"),
        Param(height, "8", "its height", "float"),
        Param("xbox", "1.5", "inches from the left of the page to the box", "float"),
        Param("ybox", "1.5", "inches from the bottom of the page to the box", "float"),
    )


_ON_SCREEN = (
    "Drag to zoom, and click to see everything again. -geometry WxH+X+Y sets the window's size\n"
    "and place. With no display, or in tkdsu run --images DIR, it is written as a PNG file.\n"
    "A parameter that is not listed here gives a warning and is ignored."
)
_ON_PAPER = (
    "Writes one page of Encapsulated PostScript, with the same axes as the viewer.\n"
    "A parameter that is not listed here gives a warning and is ignored."
)


def _on_screen(name: str, summary: str, own: tuple[Param, ...]) -> Program:
    params = _FIRST + own + AXES
    return Program(
        name, summary, "Plots", params, _ON_SCREEN, writes="nothing", display=True, scope="all"
    )


def _on_paper(name: str, summary: str, own: tuple[Param, ...]) -> Program:
    params, entry = _FIRST + own + AXES, f"postscript:{name}"
    return Program(
        name, summary, "Plots", params, _ON_PAPER, entry=entry, writes="other", scope="all"
    )


# These are drawn here, but as programs they open the viewer, so gui/records.py lists them.
_WINDOWS = (
    _on_screen("suximage", "show traces as an image", _IMAGE + _COUNT + _window("wbox", "hbox")),
    _on_screen("suxwigb", "show traces as wiggles", _WIGGLE + _COUNT + _window("wbox", "hbox")),
    _on_screen("suxmovie", "show frames of traces", _FRAMES + _IMAGE + _window("width", "height")),
)
RECORDS = (
    _on_paper(
        "supsimage", "PostScript image of traces", _IMAGE + _COUNT + _page("width", "height")
    ),
    _on_paper("supswigb", "PostScript wiggles of traces", _WIGGLE + _COUNT + _page("wbox", "hbox")),
)
PLOTS = {program.name: program for program in (*_WINDOWS, *RECORDS)}
