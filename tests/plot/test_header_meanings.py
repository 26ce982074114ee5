"""Axes and readouts go by what the headers mean: delays, exact intervals, scalars and units."""

import numpy as np
import pytest

from tests.apps.filters import decode, encode, run
from tests.traces.made import noise, patched, put, segy
from tkdsu.gui.pickers.gather import ShownGather
from tkdsu.plot.data import Data, open_plot
from tkdsu.plot.explore import describe

SPREAD = {"gx": 5000 + 500 * np.arange(24), "scalco": -1000}


def plotted(data, *words, app="suximage"):
    return open_plot(app, words, put("in", data))


def test_a_flat_event_is_drawn_flat_where_the_delay_steps():
    samples = np.zeros((4, 10))
    samples[:2, 3] = samples[2:, 5] = 1
    plot, warnings = plotted(encode(samples, delrt=[208, 208, 200, 200]))
    assert not warnings and plot.view[0] == pytest.approx((0.2, 0.244))
    assert next(plot.samples(np.arange(4))).argmax(axis=1).tolist() == [5] * 4
    assert "Amplitude: 1\n" in describe(plot, 0.22, 1)


def test_with_f1_the_traces_stay_as_stored_and_a_warning_says_so():
    plot, warnings = plotted(encode(noise(2, 10), delrt=[8, 0]), "f1=1")
    assert plot.section.ns == 10 and "different times" in warnings[0]


def test_a_radar_plot_ends_at_its_exact_time():
    data = patched(patched(segy(noise(3, 300), dt=1), 3217, "H", 1), 3501, "B", 2)
    plot, _ = plotted(patched(data, 3273, "d", 0.0002))
    assert plot.view[0][1] == pytest.approx(59.8e-9, abs=0, rel=1e-6)
    assert plot.section.label1 == "Time (s)"


def test_an_axis_and_its_readout_apply_the_scalars():
    plot, _ = plotted(encode(noise(24, 10), **SPREAD, gelev=15, scalel=-10), "key=gx")
    assert plot.section.x2[[0, -1]].tolist() == [5, 16.5] and plot.section.label2 == "gx"
    assert describe(plot, 0, 16.5).count("16.5") == 2
    plot, _ = plotted(encode(noise(2, 10), gelev=[15, 25], scalel=10), "key=gelev")
    assert plot.section.x2.tolist() == [150, 250]


def test_an_axis_for_picks_has_the_stored_numbers_and_says_so():
    section = plotted(encode(noise(24, 10), **SPREAD), "key=gx", "mpicks=picks")[0].section
    assert (section.x2[0], section.label2) == (5000, "gx (without scalco)")


def test_an_axis_in_angles_names_its_unit():
    data = encode(noise(24, 10), **SPREAD, gy=216_000_000, counit=2)
    assert plotted(data, "key=gx")[0].section.label2 == "gx (seconds of arc)"


def test_a_picker_gives_programs_the_stored_numbers():
    gather = ShownGather(decode(encode(noise(24, 10), **SPREAD)), "gx", "", agc=False)
    assert gather.places[-1] == gather.place_of(16500) == 16.5
    assert gather.value_at(16.5) == pytest.approx(16500)


@pytest.mark.parametrize("ends", [["sx", "gx"], ["sx"]])
def test_pings_that_share_a_position_are_one_section(ends):
    places = dict.fromkeys(ends, 1000 + np.arange(99) // 3)
    data = encode(noise(99, 10), fldr=np.arange(99), tracf=1, cdp=1, **places)
    assert Data(put("in", data)).first_key() == ""


def test_shots_known_only_by_their_positions_are_still_gathers():
    data = encode(noise(96, 10), sx=1000 + np.arange(96) // 12, gx=1000 + np.arange(96) % 12)
    assert Data(put("in", data)).first_key() == "sx"


def test_a_bad_cosmetic_value_on_paper_is_only_a_warning(capsys):
    data = encode(noise(4, 10))
    assert run("supswigb grid1=dotted", data) == run("supswigb", data)
    assert capsys.readouterr().err.count("grid1=dotted") == 1
