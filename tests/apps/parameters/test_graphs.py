"""Graphs: how floats become lines, and how those are drawn. And psmerge."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, assert_close, cases, covers, encode, text, words_of
from tkdsu.errors import UserError
from tkdsu.plot import layout, raster
from tkdsu.plot.data import open_plot
from tkdsu.plot.layout import LineMark, PixelBox, TextMark

BARE, OF_TRACES = ["xgraph", "psgraph"], ["suxgraph", "supsgraph"]
ALL = BARE + OF_TRACES


def opened(command, values):
    program, *words = words_of(command)
    values = np.float32(values)
    Path("in").write_bytes(encode(values) if program in OF_TRACES else values.tobytes())
    return open_plot(program, words, "in")


def points(command, values):
    return [(line.x.tolist(), line.y.tolist()) for line in opened(command, values)[0].curves()]


@cases(
    BARE,
    {
        "": [([0, 2, 4, 6], [1, 3, 5, 7])],
        "n=1,3": [([0], [1]), ([2, 4, 6], [3, 5, 7])],
        "n=2 nplot=2 pairs=0,1": [([0, 1], [2, 3]), ([4, 6], [5, 7])],
        "n1=2 n2=1": [([0, 2], [1, 3])],
        "n=2,3 d1=5,0 f1=1": [([1, 6], [0, 1]), ([2, 4, 6], [3, 5, 7])],
        "n=8,2 d1=0,1 d2=2,3 f2=0,9": [([*range(8)], [*range(0, 16, 2)]), ([0, 1], [9, 12])],
    },
)
def test_floats_are_cut_into_lines(command, expected):
    assert points(command, range(8)) == expected


@pytest.mark.parametrize("words", ["n=5", "n=3", "n=2 nplot=3", "n=3,3 d1=1"])
def test_floats_that_do_not_fit_the_lines_are_refused(words):
    with pytest.raises(UserError, match="32 bytes do not fit n="):
        opened(f"xgraph {words}", range(8))


def test_lines_that_are_left_out_are_reported():
    assert opened("xgraph n=1", range(8))[1] == ["only 1 of the 4 lines are drawn; give nplot=4"]
    assert opened("suxgraph", np.ones((201, 2)))[1] == ["only 200 of the 201 traces are drawn"]


@covers(OF_TRACES, "nplot d1 f1")
def test_each_trace_is_a_line(program):
    found = points(f"{program} nplot=2 d1=2 f1=1", [[1, 2], [3, 4], [5, 6]])
    assert found == [([1, 3], [1, 2]), ([1, 3], [3, 4])]


def picture(command, levels=(2, 8)):
    """Level lines from 2 to 8, on axes from 0 to 10 that are 100 pixels long."""
    program, _, words = command.partition(" ")
    scene = "style=normal d1=6 f1=2 x1beg=0 x1end=10 x2beg=0 x2end=10"
    scene += " n=2,2" * (program in BARE)
    plot, warnings = opened(f"{program} {scene} {words}", np.c_[levels, levels] + 0.05)
    assert not warnings
    return raster.draw(plot, 100, 100)


def inked(pixels):
    """The top, bottom, left and right of the ink in the upper half."""
    rows, columns = (pixels[:50].min(axis=2) < 160).nonzero()
    return [rows.min(), rows.max(), columns.min(), columns.max()]


@cases(
    ALL,
    {
        "": [19, 19, 20, 79],
        "x1beg=-10 x2beg=-2": [16, 16, 60, 89],
        "x1end=20 x2end=12": [32, 32, 10, 39],
        "style=seismic": [20, 49, 20, 80],
        "linewidth=1,5": [17, 21, 20, 79],
        "marksize=10": [14, 24, 16, 84],
    },
)
def test_a_line_has_its_place_and_size(command, expected):
    assert np.allclose(inked(picture(command)), expected, atol=1)


@cases(
    ALL,
    {
        "linecolor=red,4": [(255, 0, 0), (0, 0, 255)],
        "linecolor=SeaGreen,goldenrod": [(46, 139, 87), (218, 165, 32)],
        "linecolor=#0f0": [(0, 255, 0), (0, 255, 0)],
        "linegray=0.2,0.6": [(51, 51, 51), (153, 153, 153)],
    },
)
def test_each_line_has_its_colour(command, expected):
    assert_close(picture(command)[[79, 19], 50], expected)


@covers(ALL, "reverse")
def test_the_last_line_is_on_top_unless_reversed(program):
    for reverse, expected in enumerate([(0, 0, 255), (255, 0, 0)]):
        pixels = picture(f"{program} linecolor=red,blue reverse={reverse}", (8, 8))
        assert tuple(pixels[19, 50]) == expected


@covers(ALL, "lineon lineoff")
def test_dashes_have_their_lengths(program):
    row = picture(f"{program} linecolor=0 lineon=15 lineoff=5")[19, :, 0] < 128
    assert np.allclose(np.flatnonzero(np.diff(row)), [19, 34, 39, 54, 59, 74], atol=1)


@covers(ALL, "mark")
def test_marks_are_hollow_or_solid(program):
    pixels = picture(f"{program} linewidth=0 linecolor=black marksize=12 mark=4,7")[..., 0]
    assert pixels[[79, 73, 19, 19], [20, 20, 20, 50]].tolist() == [255, 0, 0, 255]


def test_all_nine_marks_differ():
    assert len({picture(f"xgraph marksize=12 mark={n}").tobytes() for n in range(9)}) == 9


def test_a_line_keeps_its_slope_far_out_of_view_and_breaks_at_nan():
    words = "x1beg=0 x1end=10 x2beg=0 x2end=10"
    plot, _ = opened(f"xgraph {words}", [0, 0, 2e4, 1e4, np.nan, 0, 0, 9])
    assert np.allclose((raster.draw(plot, 100, 100)[:, 80, 0] < 128).nonzero(), 59, atol=1)


@covers(ALL, "title label1 label2 d1num f1num n1tic grid1 d2num f2num n2tic grid2 verbose")
def test_a_graph_has_the_axes_of_the_other_plots(program):
    words = "title=T label1=A label2=B style=normal x1beg=0 x1end=10 x2beg=0 x2end=10 verbose=1 "
    words += "d1num=6 f1num=1 n1tic=2 grid1=dot d2num=7 f2num=2 n2tic=7 grid2=dash"
    marks = layout.marks(opened(f"{program} {words}", [1, 2])[0], PixelBox(0, 0, 100, 100))
    assert [mark.text for mark in marks if isinstance(mark, TextMark)] == list("17A29BT")
    lines = [mark for mark in marks if isinstance(mark, LineMark)]
    assert [line.dash for line in lines if line.dash] == [(1, 3)] * 2 + [(6, 4)] * 2
    assert (sum(line.y1 > 100 for line in lines), sum(line.x0 < -1 for line in lines)) == (4, 11)


# Black all over, and careless of the stacks.
BLOCK = "%!PS\n%%BoundingBox: 72 72 216 144\n5 dict begin 1 2 72 72 144 72 rectfill showpage"


@cases(
    "psmerge",
    {
        "in=a": [72, 72, 216, 144],
        "in=a origin=1,0.5": [0, 36, 144, 108],
        "in=a in=a scale=0.5,2 translate=0,0 translate=3,1": [36, 144, 324, 360],
        "in=a origin=1,1 scale=2,1 rotate=90 translate=3,1": [144, 72, 216, 360],
    },
)
def test_merged_files_lie_within_the_bounds_that_are_stated(command, expected):
    Path("a").write_text(BLOCK)
    page = text(command)
    assert list(map(int, re.search(r"Box: (.*)", page)[1].split())) == expected
    if shutil.which("gs"):
        argv = ["gs", "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE=bbox", "-r300", "-"]
        said = subprocess.run(argv, input=page, capture_output=True, text=True, check=True).stderr
        (found,) = re.findall(r"HiResBoundingBox: (.*)", said)
        assert np.allclose(list(map(float, found.split())), expected, atol=0.5)


def test_only_postscript_is_merged():
    Path("empty").touch()
    Path("text").write_text("words")
    for name, message in {"empty": "is empty", "text": "not PostScript", "gone": "gone"}.items():
        with pytest.raises(Failed, match=message):
            text(f"psmerge in={name}")
