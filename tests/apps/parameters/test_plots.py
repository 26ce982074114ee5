"""What the plots draw, read from the marks that the window, PNG and PostScript all share."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import assert_close, cases, covers, decode, encode, words_of
from tkdsu.plot import layout
from tkdsu.plot.data import open_plot
from tkdsu.plot.layout import Image, LineMark, PixelBox, TextMark

IMAGES = ["suximage", "supsimage", "suxmovie", "ximage", "psimage", "xmovie"]
WIGGLES = ["suxwigb", "supswigb", "supswigp", "xwigb", "pswigb", "pswigp"]
ALL = IMAGES + [f"{name} wt=0 xcur=0.1" for name in WIGGLES]  # a spike is then a dot of ink
SIDE = 210
SPIKE = encode(np.outer(np.arange(6) == 1, np.arange(11) == 3), dt=10000, cdp=range(100, 160, 10))
LEVELS = np.array([-4, -2, -1, 1, 3, 5])
STRIPES = encode(np.c_[LEVELS].repeat(11, axis=1))


def marks(command, data=SPIKE, kind=object):
    program, *words = words_of(command)
    if not program.startswith("su"):  # it is told what the others find in the headers
        data, words = decode(data).samples.tobytes(), [*words_of(f"{program} n1=11")[1:], *words]
        words = ["d1=0.01", "f2=1", *words]
    Path("in.su").write_bytes(data)
    plot, warnings = open_plot(program, words, "in.su")
    assert not warnings
    return [
        mark for mark in layout.marks(plot, PixelBox(0, 0, SIDE, SIDE)) if isinstance(mark, kind)
    ]


def numbers(command):
    """For the time axis and the trace axis, each number and the pixel at which it stands."""
    texts = [mark for mark in marks(command, kind=TextMark) if not mark.text[0].isalpha()]
    down = {float(mark.text): mark.y for mark in texts if mark.x < -5}
    return down, {float(mark.text): mark.x for mark in texts if mark.y < -5}


def read_off(axis, pixels):
    return np.polyval(np.polyfit(list(axis.values()), list(axis), 1), pixels)


def spike_pixel(command):
    ink = 255 - marks(command, kind=Image)[0].pixels[..., 0]
    return [np.average(place, weights=ink) + 0.5 for place in np.indices(ink.shape)]


@cases(
    ALL,
    {
        "": (0.03, 2),
        "d1=0.02": (0.06, 2),
        "f1=0.05": (0.08, 2),
        "d2=3": (0.03, 4),
        "f2=-4": (0.03, -3),
    },
)
def test_the_axes_give_a_spikes_time_and_position(command, expected):
    time, position = map(read_off, numbers(command), spike_pixel(command))
    assert time == pytest.approx(expected[0], abs=0.002)
    assert position == pytest.approx(expected[1], abs=0.4)


@cases([start for start in ALL if start.startswith("su")], ["key=cdp"])
def test_a_key_gives_the_traces_positions(command):
    assert read_off(numbers(command)[1], spike_pixel(command)[1]) == pytest.approx(110, abs=0.4)


@cases([f"{name} wt=0 xcur=0.01" for name in WIGGLES], ["x2=1,30,31,50,60,90"])
def test_a_list_gives_the_wiggles_positions(command):
    assert read_off(numbers(command)[1], spike_pixel(command)[1]) == pytest.approx(30, abs=0.5)


@cases(
    ALL,
    {
        "x1beg=0.02": (0.02, 0.1, 0.5, 6.5),
        "x1end=0.06": (0, 0.06, 0.5, 6.5),
        "x2beg=-2": (0, 0.1, -2, 6.5),
        "x2end=4": (0, 0.1, 0.5, 4),
        "n2=3": (0, 0.1, 0.5, 3.5),
    },
)
def test_the_axes_run_between_their_limits(command, expected):
    down, across = numbers(command)
    assert_close(read_off(down, [0, SIDE]), expected[:2], 0.02)
    assert_close(read_off(across, [0, SIDE]), expected[2:], 0.02)


@cases(ALL, {"style=seismic": (0.3, 0.25), "style=normal": (0.75, 0.3), "style=vsp": (0.25, 0.3)})
def test_style_turns_the_axes(command, expected):
    assert_close(np.divide(spike_pixel(command), SIDE), expected, 0.04)


@cases(
    ALL,
    {
        "d1num=0.04 d2num=3": ([0, 0.04, 0.08], [3, 6]),
        "d1num=0.04 f1num=0.01 d2num=3 f2num=2": ([0.01, 0.05, 0.09], [2, 5]),
    },
)
def test_the_numbers_have_their_step_and_origin(command, expected):
    assert tuple(map(list, numbers(command))) == expected


NUMBERED = [f"{start} d1num=0.05 d2num=3" for start in ALL]  # 0, 0.05 and 0.1; 3 and 6


@cases(NUMBERED, {"": (3, 2), "n1tic=5": (11, 2), "n2tic=3": (3, 6)})
def test_ticks_divide_the_step_between_numbers(command, expected):
    lines = marks(command, kind=LineMark)
    assert (sum(line.x0 < -1 for line in lines), sum(line.y1 < -1 for line in lines)) == expected


@cases(
    NUMBERED,
    {
        "": ([], []),
        "grid1=solid": ([()] * 3, []),
        "grid2=dash": ([], [(6, 4)] * 2),
        "grid1=dot grid2=solid": ([(1, 3)] * 3, [()] * 2),
    },
)
def test_grid_lines_cross_the_box_at_each_number(command, expected):
    lines = marks(command, kind=LineMark)
    level = [line.dash for line in lines if (line.x0, line.x1) == (0, SIDE)]
    assert (level, [line.dash for line in lines if (line.y0, line.y1) == (0, SIDE)]) == expected


@covers(IMAGES + WIGGLES, "title label1 label2")
def test_the_title_is_above_the_labels_of_the_axes(program):
    texts = {
        mark.text: mark for mark in marks(f"{program} title=T label1=A label2=B", kind=TextMark)
    }
    assert texts["T"].y < texts["B"].y < 0
    assert texts["A"].upright
    assert texts["A"].x < 0


@covers(IMAGES + WIGGLES, "verbose")
def test_plots_only_accept(program):
    assert marks(f"{program} verbose=1", kind=TextMark | LineMark) == marks(
        program, kind=TextMark | LineMark
    )


def colours(command):
    """Red, green and blue in the middle of each stripe, from 0 to 1."""
    return marks(command, STRIPES, Image)[0].pixels[SIDE // 2, SIDE // 12 :: SIDE // 6] / 255


@cases(
    IMAGES,
    {
        "": (-5, 5),
        "clip=2.5": (-2.5, 2.5),
        "perc=60": (-3, 3),
        "wclip=-1.5": (-1.5, 5),
        "bclip=2": (-5, 2),
        "wperc=25": (-2, 5),
        "bperc=75": (-5, 3),
    },
)
def test_greys_run_from_the_white_limit_to_the_black(command, expected):
    assert_close(colours(command)[:, 0], np.interp(LEVELS, expected, [1, 0]), 0.02)


@cases(
    [f"{name} wclip=-4 bclip=2" for name in IMAGES],
    {
        "cmap=rgb1": [(0, 0.25, 0.75), (0.96, 0.96, 0.96), (0.85, 0.05, 0.2)],
        "cmap=hsv2": [(0.1, 0.2, 0.7), (0.2, 0.75, 0.3), (0.85, 0.1, 0.1)],
        "whls=0,0.5,1 bhls=0.667,0.5,1": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
        "ghls=0,0.5,1": [(1, 1, 1), (1, 0, 0), (0, 0, 0)],
        "wrgb=1,0.5,0": [(1, 0.5, 0), (0.5, 0.25, 0), (0, 0, 0)],
        "grgb=0,1,0.5": [(1, 1, 1), (0, 1, 0.5), (0, 0, 0)],
        "brgb=0,0.5,1": [(1, 1, 1), (0.5, 0.75, 1), (0, 0.5, 1)],
    },
)
def test_the_ends_and_the_middle_of_the_scale_have_their_colours(command, expected):
    assert_close(colours(command)[[0, 2, 5]], expected, 0.03)


@covers(IMAGES, "legend units")
def test_the_colour_bar_has_a_name_and_can_be_left_out(program):
    texts = marks(f"{program} legend=1 units=Pa", kind=TextMark)
    (name,) = (mark for mark in texts if mark.text == "Pa")
    _, bar = marks(f"{program} legend=1", kind=Image)
    assert SIDE < bar.box.x < name.x
    assert len(marks(f"{program} legend=0", kind=Image)) == 1


@covers(IMAGES, "lbeg lend")
def test_the_colour_bar_covers_the_range_asked_for(program):
    command = f"{program} legend=1 clip=1000 lbeg=0 lend=500"
    numbers = {mark.text for mark in marks(command, kind=TextMark)}
    assert "500" in numbers and not numbers & {"1000", "-500"}
    _, bar = marks(command, kind=Image)
    assert_close(bar.pixels[[0, -1], 0, 0], [64, 128], 0.02)  # dark grey, and mid-grey


def wiggles(clip=5, xcur=1, bias=0, line=1, peaks=1, troughs=0):
    """The ink in each pixel of a row across the stripes, which are 30 pixels apart."""
    x, base = (np.arange(SIDE * 50) + 0.5) / 50, 30 * np.c_[1:7]
    tip = base + 30 * xcur * np.clip((np.c_[LEVELS] - bias) / clip, -1, 1)
    parts = (line, abs(x - tip) < 0.5), (peaks, (base < x) & (x < tip))
    parts += ((troughs, (tip < x) & (x < base)),)
    ink = sum(
        weight * inside.sum(0).reshape(SIDE, 50).mean(1).clip(0, 1) for weight, inside in parts
    )
    return ink.clip(0, 1)


@cases(
    [f"{name} x2beg=0 x2end=7" for name in WIGGLES],
    {
        "": wiggles(),
        "clip=2.5": wiggles(clip=2.5),
        "perc=60": wiggles(clip=3),
        "xcur=0.4": wiggles(xcur=0.4),
        "bias=2": wiggles(bias=2, clip=6),
        "wt=0": wiggles(line=0),
        "va=0": wiggles(peaks=0),
        "va=2": wiggles(troughs=0.25),
        "fill=-2": wiggles(peaks=0.25, troughs=1),
    },
)
def test_wiggles_swing_with_the_amplitude_and_are_filled(command, expected):
    row = marks(command, STRIPES, Image)[0].pixels[SIDE // 2, :, 0]
    assert_close(1 - row / 255, expected, 0.03)


@cases(
    "suximage wclip=-4 bclip=2",
    {
        "cmap=hsv0": [(0, 0, 0), (0.5, 0.5, 0.5), (1, 1, 1)],
        "cmap=hsv4": [(0.4, 0.4, 1), (1, 1, 1), (1, 0, 0)],
        "cmap=rgb8": [(0.02, 0.36, 0.25), (0.94, 0.94, 0.94), (1, 0.5, 0)],
        "cmap=sat": [(0, 0, 1), (1, 1, 1), (1, 0, 0)],
    },
)
def test_maps_run_the_same_way_as_sus(command, expected):
    assert_close(colours(command)[[0, 2, 5]], expected, 0.03)


def test_each_of_sus_numbered_maps_has_colours_of_its_own():
    names = [f"rgb{n}" for n in range(12)] + [f"hsv{n}" for n in range(14)]
    assert len({colours(f"suximage cmap={name}").tobytes() for name in names}) == len(names)


CURVED = [name for name in IMAGES + WIGGLES if "movie" not in name]


@covers(CURVED, "curve npair curvecolor curvewidth curvedash")
def test_curves_lie_over_the_plot_each_with_its_own_pen(program):
    Path("a").write_text("0.05 1\n0.05 5\n0.09 5\n")
    Path("b").write_text("0.02 0 0.02 7")
    words = "curve=a,b npair=2 curvecolor=red,#00f curvewidth=5,3 curvedash=0,3"
    pixels = marks(f"{program} x2beg=0 x2end=7 {words}", kind=Image)[0].pixels
    red, blue = ((pixels == colour).all(axis=2) for colour in ((255, 0, 0), (0, 0, 255)))
    rows, columns = red.nonzero()
    assert_close([rows.min(), rows.max(), columns.min(), columns.max()], [103, 106, 30, 150], 0.01)
    assert set(blue.nonzero()[0]) == {41, 42}
    assert 0.5 < blue[42].mean() < 0.7
