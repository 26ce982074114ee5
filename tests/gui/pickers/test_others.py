"""The pickers of sumute, sufilter and suwind, by real mouse and key events."""

import re

import numpy as np
import pytest

from tests.gui.pickers import kit
from tests.gui.pickers.kit import X, node_words, open_picker


def picker_for(user, command, traces=None):
    kit.write(traces)
    user.open(f"{command} < line.su > out.su\n")
    return open_picker(user)


def test_a_mute_is_seen_as_it_is_drawn_and_is_there_when_reopened(user):
    hand = picker_for(user, "sumute ntaper=5")
    hand.click(0, 0.2, 320)
    assert "not muted along the line: 5 traces" in hand.message
    hand.click(1, 0.9, 1000)
    hand.drag(0, (0.2, 320), (0.3, 90))
    muted = hand.samples(1)
    assert not muted[0, :74].any() and muted[0, 80:].all() and not muted[-1, :222].any()
    points = hand.picker.points
    assert np.array(points) == pytest.approx(np.array([(90, 0.3), (1000, 0.9)]), rel=0.02)
    hand.save()
    assert node_words(user).keys() == {"ntaper", "xmute", "tmute"}
    hand = open_picker(user)
    assert hand.picker.points == points and np.array_equal(hand.samples(1), muted)


def test_a_mute_is_picked_in_the_keys_values_where_traces_share_them(user):
    hand = picker_for(user, "sumute")
    hand.enter(hand.picker.by, "all traces")
    assert len(hand.samples(0)) == 9 * len(X)
    hand.click(0, 0.5, 9 * 4 + 5)
    assert hand.picker.points[0][0] == X[4]


def test_agc_evens_out_the_picture_and_changes_no_parameter(user):
    traces = kit.line()
    traces.samples[:, 225:] /= 100
    hand = picker_for(user, "sumute xmute=0 tmute=0.2", traces)
    assert hand.samples(1)[:, 300:].std() < 0.01
    user.key("a")
    assert hand.samples(1)[:, 300:].std() > 0.7 and not hand.picker.unsaved


def test_a_filters_corners_are_dragged_over_the_spectrum(user):
    hand = picker_for(user, "sufilter")
    assert hand.picker.points == ((12.5, 0), (18.75, 1), (56.25, 1), (62.5, 0))
    hand.drag(0, (56.25, 1), (30, 0.97))
    hand.drag(0, (62.5, 0), (40, -0.04))
    spectrum = abs(np.fft.rfft(hand.samples(2))).mean(axis=0)
    assert spectrum[round(50 * 1.8)] < 0.02 * spectrum[round(25 * 1.8)]
    hand.save()
    assert node_words(user)["f"] == [pytest.approx([12.5, 18.75, 30, 40], abs=0.3)]
    assert node_words(user)["amps"] == [[0, 1, 1, 0]]


def test_the_filters_axis_and_first_corners_suit_finely_sampled_data(user):
    traces = kit.line()
    traces.samples[:] = np.sin(2 * np.pi * 50 * 0.0004 * np.arange(450))
    traces.headers["dt"] = 400  # so the Nyquist frequency is 1250 Hz
    hand = picker_for(user, "sufilter", traces)
    assert 50 <= hand.picker.points[-1][0] < hand.canvas.plots[0].view[0][1] < 100


def test_picks_that_the_program_would_refuse_are_not_saved(user):
    hand = picker_for(user, "sufilter f=10,30,50")
    hand.click(0, 30, 1, button=3)
    hand.press("Save")
    assert "at least one must be above 0" in hand.message and len(user.document.history) == 1


def test_a_box_and_rejected_traces_become_suwinds_parameters(user):
    hand = picker_for(user, "suwind key=offset nt=400")
    hand.drag(0, (0.4, 290), (1.2, 910))
    for offset in (500, 600, 700, 600):
        hand.click(0, 1, offset)
    hand.point(0, 1, 810)
    (marker,) = hand.canvas.find_withtag("overlay-pointer")
    assert hand.canvas.coords(marker)[0] == pytest.approx(hand.canvas.pixel(0, 1, 800)[0], abs=1)
    kept = hand.samples(1)
    assert X[kept.any(axis=1)].tolist() == [300, 350, 400, 450, 550, 600, 650, 750, 800, 850, 900]
    assert np.flatnonzero(kept.any(axis=0))[[0, -1]] == pytest.approx([100, 300], abs=1)
    hand.save()
    words = node_words(user)
    assert [words.pop(name)[0][0] for name in ("tmin", "tmax")] == pytest.approx(
        [0.4, 1.2], abs=0.004
    )
    assert words == {"key": ["offset"], "min": [[300]], "max": [[900]], "reject": [[500, 700]]}


def test_a_box_as_wide_as_the_gather_drops_no_other_gather(user):
    hand = picker_for(user, "suwind")
    hand.drag(0, (1, 1), (0, 24))
    assert hand.picker.picks.words()[0] == "key=tracl" and "tmin" not in hand.message
    assert (hand.picker.picks.min, hand.picker.picks.max) == (None, None)
    hand.click(0, 1, 5, button=3)
    assert not hand.picker.unsaved
    hand.enter(hand.picker.key, "offset")
    assert hand.canvas.plots[0].section.x2[0] == X[0]
    user.key("ctrl+z")
    assert hand.picker.key.get() == "tracl" and hand.canvas.plots[0].section.x2[0] == 1


def test_a_box_that_drops_the_other_gathers_says_so(user):
    hand = picker_for(user, "suwind")
    hand.drag(0, (0.4, 3), (1.2, 21))
    assert re.search("keeps only about [89]% of the whole input", hand.message)  # 19 traces of 216
    hand.enter(hand.picker.key, "offset")
    hand.drag(0, (0.4, 290), (1.2, 910))
    assert "min=300" in hand.message and "whole input" not in hand.message
