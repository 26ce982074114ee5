"""The pickers of suradon and sudipfilt, by real mouse and key events."""

import numpy as np
import pytest

from tests.gui.pickers import kit
from tests.gui.pickers.kit import X, node_words, open_picker, ricker
from tkdsu.apps import in_memory
from tkdsu.traces.block import Block

FLAT = ricker(0.5 + 0 * X) + ricker(1.2 + 0 * X)


def picker_for(user, command, gather):
    headers = kit.line().headers
    kit.write(Block(headers, np.tile(gather, (len(kit.CDPS), 1)).astype(np.float32)))
    user.open(f"{command} < line.su > out.su\n")
    return open_picker(user)


def misfit(samples):
    return np.linalg.norm(samples - FLAT) / np.linalg.norm(FLAT)


def test_the_radon_cut_is_drawn_on_the_transform_and_saved_as_it_was_seen(user):
    gather = FLAT + ricker(0.8 + 0.15 * (X / X[-1]) ** 2)
    hand = picker_for(user, "suradon", gather)
    assert hand.picker.picks.offref == X[-1]
    hand.click(1, 0.9, 330)
    assert misfit(hand.samples(3)) > 0.6
    hand.enter(hand.picker.boxes["sparse"], "3")
    hand.drag(1, (0.9, 300), (0.9, 40))
    hand.click(1, 0.1, 90)
    kept = hand.samples(3)
    assert misfit(kept) < 0.1
    assert np.allclose(hand.samples(2) + kept, gather, atol=1e-5)
    hand.save()
    assert node_words(user)["choose"] == [[1]]
    assert node_words(user)["pmulb"] == [[pytest.approx(90, abs=5)]]
    words = user.document.flow.sequences[-1].node(1).words
    run = in_memory.apply("suradon", words, kit.read("line.su"))
    assert np.array_equal(run.samples[: len(X)], kept)
    assert not open_picker(user).picker.unsaved


def test_a_bad_radon_range_is_explained_and_not_saved(user):
    hand = picker_for(user, "suradon choose=1 offref=1250", FLAT)
    hand.enter(hand.picker.boxes["dp"], "0")
    hand.press("Save")
    assert "dp=0 must be more than 0" in hand.message and "dp" not in node_words(user)


def test_a_fan_is_drawn_on_the_spectrum_and_works_gather_by_gather(user):
    hand = picker_for(user, "sudipfilt", FLAT + ricker(0.7 + 1.4e-4 * X))
    picker = hand.picker
    assert (picker.picks.key, picker.picks.dx) == ("cdp", 50) and misfit(hand.samples(3)) > 0.55
    hand.drag(0, picker.place_for(picker.points[2]), (100, 100 * 4e-5))
    hand.drag(0, picker.place_for(picker.points[3]), (100, 100 * 7e-5))
    assert misfit(hand.samples(3)) < 0.35
    hand.click(0, 20, 0.008)
    assert len(picker.points) == 5
    hand.click(0, *picker.place_for(picker.points[4]), button=3)
    hand.save()
    words = node_words(user)
    assert words["slopes"] == [pytest.approx([-2.4e-4, -1.6e-4, 4e-5, 7e-5], rel=0.05)]
    assert (words["amps"], words["key"], words["dx"]) == ([[0, 1, 1, 0]], ["cdp"], [[50]])


def test_the_dip_picker_warns_of_several_gathers_and_undoes_the_choice(user):
    hand = picker_for(user, "sudipfilt key=cdp dx=50 slopes=0,1e-4 amps=1,0", FLAT)
    assert not hand.picker.unsaved
    hand.enter(hand.picker.by, "all traces")
    assert "several gathers" in hand.message and len(hand.samples(3)) == 9 * len(X)
    hand.press("Undo")
    user.until(lambda: len(hand.samples(3)) == len(X))
    assert hand.picker.by.get() == "cdp"
