import os
import string
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from tests.plot.made import read_png, spike, traces
from tests.support import require, tkdsu
from tkdsu.apps import plots
from tkdsu.errors import UserError
from tkdsu.plot import explore, font, layout, raster
from tkdsu.plot.data import open_plot
from tkdsu.plot.layout import PixelBox, TextMark
from tkdsu.plot.picture import save_png

BOX = PixelBox(80, 80, 400, 300)


def opened(app, words, path):
    return open_plot(app, words.split(), path)[0]


def darkest(plot):
    """The values on the two axes where the plot is blackest."""
    grey = raster.draw(plot, BOX.width, BOX.height)[..., 0]
    y, x = np.argwhere(grey == grey.min()).mean(axis=0)
    return layout.value_at(plot, BOX, BOX.x + x, BOX.y + y)


def texts(plot):
    return {mark.text: mark for mark in layout.marks(plot, BOX) if isinstance(mark, TextMark)}


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("words", "place"),
    [
        ("", (0.4, 6)),
        ("style=normal", (0.4, 6)),
        ("style=vsp", (0.4, 6)),
        ("x1beg=0.45 x1end=0.3 x2beg=9 x2end=2", (0.4, 6)),
        ("x1beg=-1 x1end=1 x2beg=-10 x2end=40", (0.4, 6)),
        ("d1=-10 f1=0 d2=-2 f2=50", (-750, 40)),
        ("key=offset", (0.4, 25)),
        ("key=sx", (0.4, 15)),
    ],
)
def test_a_spike_is_drawn_where_the_axes_say(words, place, order):
    numbers = np.arange(20)
    path = traces(spike(), order=order, delrt=100, offset=numbers**2, sx=numbers * 7 % 20)
    plot = opened("suximage", words, path)
    for found, expected, (a, b) in zip(darkest(plot), place, plot.view, strict=True):
        assert abs(found - expected) < abs(b - a) / 150


def test_numbers_stand_at_their_values():
    plot = opened("suximage", "legend=0 title=Shot label2=Station", traces(spike(), f2=100, d2=10))
    found = texts(plot)
    assert {"Shot", "Station", "Time (s)"} <= set(found)
    assert layout.value_at(plot, BOX, 0, found["0.3"].y)[0] == pytest.approx(0.3, abs=0.003)
    assert layout.value_at(plot, BOX, found["200"].x, 0)[1] == pytest.approx(200, abs=1)


def test_ticks_are_round_distinct_and_in_range():
    random = np.random.default_rng(1)
    for _ in range(300):
        size = 10.0 ** random.integers(-20, 20)
        begin = size * random.normal() * 10.0 ** random.integers(0, 5)
        span = (begin, begin + size * random.choice([-1, 1]) * random.uniform(0.1, 1))
        shares, numbers = zip(*layout.ticks(span, 6), strict=True)
        assert 2 <= len(set(numbers)) == len(numbers) <= 7
        values = [span[0] + share * (span[1] - span[0]) for share in shares]
        assert list(map(float, numbers)) == pytest.approx(values, abs=size * 1e-6)


def test_a_spike_survives_when_samples_outnumber_pixels():
    plot = opened("suximage", "", traces(spike(1000, 4000, 333, 1001)))
    assert darkest(plot) == pytest.approx((4.004, 334), rel=0.02)


def test_wiggles_fill_their_peaks_only():
    samples = np.zeros((3, 100))
    samples[1, 20:40], samples[1, 60:80] = 1, -1
    grey = raster.draw(opened("suxwigb", "xcur=0.8 x2beg=0 x2end=4", traces(samples)), 400, 100)
    assert (grey[30, 202:278] == 0).all() and (grey[30, 283:297] == 255).all()
    assert (grey[70, 123:197] == 255).all() and grey[70, 119:121].min() < 200


def test_crowded_wiggles_are_thinned_and_say_so():
    assert "1 trace in 7" in texts(opened("suxwigb", "", traces(spike(1000))))


@pytest.mark.parametrize(
    ("words", "shift", "limits"),
    [
        ("", 0, (-99, 99)),
        ("perc=100", 0, (-100, 100)),
        ("perc=90", 0, (-90, 90)),
        ("perc=90 clip=5", 0, (-5, 5)),
        ("wclip=2 bperc=75", 0, (2, 50)),
        ("perc=100", 1600, (1500, 1700)),
    ],
)
def test_clip_parameters_set_the_scale(words, shift, limits):
    path = traces([np.arange(-100, 101) + shift])
    assert opened("suximage", words, path).limits == pytest.approx(limits)


def test_one_wild_sample_does_not_set_the_first_clip_but_postscript_keeps_sus():
    path = traces([[1e9, *np.arange(-100, 101)]])
    assert opened("suxwigb", "", path).limits == (-100, 100)
    assert opened("supsimage", "", path).limits == (-1e9, 1e9)


@pytest.mark.parametrize("span", [(-4.4, 4.4), (0.9, -0.9), (1, 9.9), (-0.044, 0.049)])
def test_a_short_axis_has_at_least_two_numbers(span):
    assert 2 <= len(list(layout.ticks(span, 4))) <= 5


def test_perc_on_sparse_data_falls_back_on_the_peak():
    assert opened("suxwigb", "perc=99", traces(3 * spike())).limits == (-3, 3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("app", ["suximage", "suxwigb", "suxgraph", "suxmax", "sugain"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (6, 1), (6, 50)])
@pytest.mark.parametrize("value", [0, 7, np.nan, np.inf, 3e38, 1e-44])
def test_odd_data_draw(app, shape, value):
    samples = np.full(shape, value) * np.where(np.arange(shape[1]) % 2, -1, 1)
    (path,), warnings = save_png(app, ["-geometry", "300x260"], traces(samples), "out")
    assert read_png(path).min() < 100
    assert any("NaN" in text for text in warnings) == (not np.isfinite(value))


def test_zero_is_mid_grey_and_nan_is_marked_only_where_it_is():
    samples = np.zeros((10, 50))
    samples[4] = np.nan
    pixels = raster.draw(opened("suximage", "", traces(samples)), 100, 50)
    assert (pixels[:, 45] == raster.PINK).all()
    assert (pixels[:, :35] == 127).all() and (pixels[:, 55:] == 127).all()


def test_what_is_not_supported_is_a_warning():
    words = ["blank=1", "perc=lots", "cmap=rgb77", "-bg", "white", "key=cdp"]
    written, warnings = save_png("suximage", words, traces(spike(), dt=0), "out")
    assert written == ["out.png"]
    for subject in ("blank", "perc=lots", "cmap=rgb77", "-bg", "value of cdp", "dt is 0"):
        assert sum(subject in text for text in warnings) == 1


def test_the_png_is_grey_has_the_size_asked_for_and_shows_its_title():
    path, size = traces(spike()), ["-geometry", "400x300+10+10"]
    one, two = (
        read_png(save_png("suximage", [*size, f"title={text}"], path, text)[0][0])
        for text in ("Before", "After")
    )
    assert one.shape == (300, 400, 1)
    assert (one[:35] != two[:35]).any() and (one[35:] == two[35:]).all()


def test_every_printable_character_has_a_glyph_of_its_own():
    characters = string.ascii_letters + string.digits + string.punctuation + "éüñ°µ地"
    shapes = {font.render(c, 13).tobytes() for c in characters.replace("I", "")}  # I is like l
    assert len(shapes) == len(characters) - 1


def test_a_movie_gives_a_file_for_each_frame_even_a_short_last_one():
    written, _ = save_png("suxmovie", ["n2=8", "legend=0"], traces(spike(trace=17)), "out")
    assert written == ["out-1.png", "out-2.png", "out-3.png"]
    first, second, third = map(read_png, written)
    assert (first == second).all() and (second != third).any()


@pytest.mark.parametrize("app", sorted(plots.STAND_INS))
def test_each_stand_in_draws(app):
    samples = np.sin(np.arange(600.0)).reshape(6, 100)
    samples.astype(np.float32).tofile("bare")
    path, words = (traces(samples), []) if app.startswith("su") else ("bare", ["n1=100"])
    (written,), _ = save_png(app, words, path, "out")
    assert read_png(written)[150:450, 150:500].std() > 5


def test_a_difference_is_sample_by_sample_and_needs_equal_grids():
    left = opened("suximage", "", traces(spike() + spike(trace=9, sample=25), "a.su"))
    change = explore.difference(left, opened("suximage", "", traces(spike(), "b.su", "big")))
    assert darkest(change) == pytest.approx((0.1, 10), rel=0.02)
    assert "70.7%" in change.title
    with pytest.raises(UserError, match="20 traces of 101 samples.*21 traces"):
        explore.difference(left, opened("suximage", "", traces(spike(21), "c.su")))


def test_memory_does_not_follow_the_size_of_the_file():
    trace = Path(traces(np.ones((1, 20_000)))).read_bytes()
    with open("big.su", "wb") as file:  # a gigabyte, nearly all of it holes
        for number in range(13_000):
            file.seek(number * len(trace))
            file.write(trace[:240])
        file.truncate(13_000 * len(trace))
    tracemalloc.start()
    try:
        save_png("suximage", [], "big.su", "out")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        os.remove("big.su")
    assert peak < 150e6


@pytest.mark.parametrize("app", ["supsimage", "supswigb"])
def test_ghostscript_draws_the_spike_in_its_place(app):
    samples = np.zeros((9, 101))
    samples[2, 70:81] = 1
    words = ["title=(a) \\ é) showpage", "x2beg=0", "x2end=12", "grid1=dot"]
    with open(traces(samples), "rb") as source:
        done = tkdsu("app", app, *words, stdin=source)
    assert done.returncode == 0 and done.stdout.startswith("%!PS-Adobe-3.0 EPSF")
    command = [require("gs"), "-q", "-dSAFER", "-sPAPERSIZE=letter", "-sDEVICE=pgmraw", "-r72"]
    page = subprocess.check_output([*command, "-o", "-", "-"], input=done.stdout.encode())
    assert page.count(b"P5\n") == 1
    grey = np.frombuffer(page[-612 * 792 :], np.uint8).reshape(792, 612)
    # The box is 6 by 8 inches and 1.5 from the corner; trace 3 is a quarter of the way across.
    assert grey[792 - 108 - 576 // 4 + 8, 108 + 432 // 4 + 4] < 60
    assert grey[792 - 108 - 576 // 3, 108 + 432 // 4 + 4] > 200
    left, bottom, right, top = map(int, done.stdout.split("BoundingBox:")[1].split()[:4])
    ys, xs = np.nonzero(grey < 255)
    assert left <= xs.min() < xs.max() <= right and bottom <= 792 - ys.max() < 792 - ys.min() <= top


def test_with_no_display_a_plot_program_writes_a_new_png_each_time():
    for name in ("suxwigb-1.png", "suxwigb-2.png"):
        with open(traces(spike()), "rb") as source:
            assert tkdsu("app", "suxwigb", stdin=source).stdout == f"{name}\n"
        assert read_png(name).shape == (620, 660, 1)


def test_an_image_invents_no_traces_in_a_gap():
    path = traces(np.ones((10, 9)), offset=[1, 2, 3, 4, 5, 26, 27, 28, 29, 30])
    row = raster.draw(opened("suximage", "key=offset x2beg=0 x2end=31", path), 310, 9)[4, :, 0]
    assert (row[10:50] == 0).all() and (row[80:230] == 255).all() and (row[260:300] == 0).all()


def test_an_axis_that_is_not_true_of_every_trace_is_reported():
    path = traces(spike(), cdp=np.arange(20), offset=np.arange(20) % 8)
    assert open_plot("suxmovie", ["n2=8", "key=offset"], path)[1] == []
    plot, (warning,) = open_plot("suxmovie", ["n2=8", "key=cdp"], path)
    assert "frames differ in cdp" in warning and layout.label(plot, 2) == "Trace"
    assert "dt varies" in open_plot("suximage", [], traces(spike(), dt=range(1000, 1020)))[1][0]


def test_a_difference_says_what_it_leaves_out(monkeypatch):
    def title(samples, **fields):
        right = opened("suximage", "", traces(samples, "b.su", **fields))
        return explore.difference(left, right).title

    left = opened("suximage", "", traces(spike(trace=0), "a.su"))
    assert title(spike(trace=0)) == "Left - right, rms 0%"
    assert title(spike(trace=0), tracl=range(21, 41)) == "Left - right in file order, rms 0%"
    assert title(np.where(spike(), np.nan, spike(trace=0))).endswith("0% in part")
    with pytest.raises(UserError, match="5 to a frame"):
        explore.difference(left, opened("suxmovie", "n2=5", "a.su"))
    monkeypatch.setattr("tkdsu.plot.plot.SURVEY_SAMPLES", 400)
    assert title(spike(trace=0) + spike()).endswith("0% in part")
