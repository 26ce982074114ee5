from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import encode
from tkdsu.plot import layout, raster
from tkdsu.plot.data import Data, Display, GatherChoice
from tkdsu.plot.gain import Gain
from tkdsu.plot.readers import TraceFile
from tkdsu.plot.survey import FOLD, SurveyMap

SHOT, CHANNEL = np.divmod(np.arange(12), 4)
SX, GX = np.array([0, 20, 20])[SHOT], 20 * (2 + CHANNEL)


def line(samples=None, **changes):
    words = {"fldr": SHOT + 1, "sx": 10 * SX, "gx": 10 * GX, "sy": 70, "gy": 70, "scalco": -10}
    words |= {"cdp": (SX + GX) // 20, "gelev": 100 + CHANNEL, "selev": 5, "trid": 1}
    samples = np.ones((12, 4)) if samples is None else samples
    Path("line.su").write_bytes(encode(samples, **words | changes))
    return "line.su"


def test_a_map_has_each_kind_of_place_once_and_is_to_scale():
    plot = SurveyMap(TraceFile(line())).plot()
    assert {each.name: each.x.tolist() for each in plot.lines} == {
        "Midpoints": [20, 30, 40, 50, 60],
        "Bins": [20, 30, 40, 50, 60],
        "Receivers": [40, 60, 80, 100],
        "Sources": [0, 20],
    }
    box = layout.PixelBox(0, 0, 300, 200)
    x, y = layout.pixel_at(layout.scaled_to(plot, box), box, [0, 30], [0, 30])
    assert x[1] - x[0] == pytest.approx(y[0] - y[1])


@pytest.mark.parametrize(
    "colour, title, values",
    [
        (FOLD, "Bins by fold", [1, 3, 3, 3, 2]),
        ("gelev", "Receivers by gelev", [100, 101, 102, 103]),
        ("fldr", "Sources by fldr", [1, 2.5]),
        ("selev", "Sources by selev", [5, 5]),
    ],
)
def test_a_word_colours_the_places_that_it_describes(colour, title, values):
    plot = SurveyMap(TraceFile(line())).plot(colour)
    top = plot.lines[-1]
    assert (plot.title, top.values.tolist(), plot.has_colour_bar) == (title, values, True)
    x, y = layout.pixel_at(plot, layout.PixelBox(0, 0, 301, 201), top.x, top.y)
    drawn = raster.draw(plot, 301, 201)[y.round().astype(int), x.round().astype(int)]
    assert len(np.unique(drawn, axis=0)) == len(set(values))


def test_a_source_is_named_by_a_key_that_tells_it_from_the_others():
    assert SurveyMap(TraceFile(line())).gathers_at(1) == [("fldr", 2), ("fldr", 3)]
    assert SurveyMap(TraceFile(line(fldr=1))).gathers_at(1) == [("sx", 200)]


def test_arrivals_of_the_reduction_velocity_lie_flat_and_can_be_normalised():
    samples = np.zeros((12, 100))
    samples[np.arange(12), 5 + (GX - SX) // 2] = 1 + np.arange(12)  # 500 m/s, and 20 ms more
    display = Display(reduction=500, gain=Gain(normalised=True))
    plot = Data(line(samples)).plot(display, GatherChoice("fldr", 2))
    (drawn,) = plot.samples(plot.section.numbers)
    assert plot.section.f1 + 0.004 * drawn.argmax(axis=1) == pytest.approx([0.02] * 4)
    assert drawn.max(axis=1) == pytest.approx([1] * 4)
    data = Data(line(samples, sx=0, gx=0))
    assert "no positions" in data.complaints(data.plot(display))[-1]
