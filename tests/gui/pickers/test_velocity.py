"""sunmo's picker, by real mouse and key events."""

import threading

import numpy as np
import pytest

from tests.gui.pickers import kit
from tests.gui.pickers.kit import EVENTS, T, X, node_words, open_picker, true_picks
from tkdsu.apps.builtin.moveout.autopick import nmo_words
from tkdsu.gui.pickers import velocity
from tkdsu.gui.pickers.analysis import Analysis
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.pickers.velocity import CORRECTED, GATHER, SEMBLANCE, STACK
from tkdsu.plot import gathers
from tkdsu.traces.block import Block

REFLECTORS = [round(t / T[1]) for t in EVENTS]


def picker_for(user, words="", traces=None):
    kit.write(traces)
    user.open(f"sunmo {words} < line.su > flat.su\n")
    return open_picker(user)


def brightest(hand, time):
    """The velocity at which an eye would see the semblance's peak near this time."""
    plot = hand.canvas.plots[SEMBLANCE]
    column = plot.survey()[:, round(time / plot.section.d1)]
    return plot.section.x2[column.argmax()]


def test_a_line_picked_by_hand_stacks_as_strongly_as_with_the_true_velocities(user):
    kit.write()
    user.open("sumute < line.su | sunmo | sustack > stack.su\n")
    hand = open_picker(user, 1)
    hand.click(0, 0.12, 80)
    hand.click(0, 0.58, 1250)
    hand.save()

    hand = open_picker(user, 2)
    assert not hand.samples(GATHER)[-1, :140].any()  # its input is muted
    hand.enter(hand.picker.bar.stride, 4)
    for _ in range(3):
        for time in EVENTS:
            hand.click(SEMBLANCE, time, brightest(hand, time))
        user.key("Right")
    hand.save()

    user.click_at(*user.spot(3))
    user.key("ctrl+s")
    user.until(lambda: not user.document.unsaved)
    user.window.files.new()
    user.window.files.open("flow.dsu")
    assert node_words(user, 2)["cdp"] == [[1, 5, 9]]
    user.key("F5")
    user.until(lambda: user.status.startswith("Finished"))

    truth = nmo_words({cdp: true_picks(cdp) for cdp in kit.CDPS})
    muted = Preview("sumute", ["xmute=80,1250", "tmute=0.12,0.58"]).run(kit.line())
    best, wrong = (
        Preview("sustack").run(Preview("sunmo", words).run(muted)).samples[:, REFLECTORS]
        for words in (truth, ["vnmo=2200"])
    )
    assert kit.read("stack.su").samples[:, REFLECTORS] == pytest.approx(best, rel=0.05)
    assert wrong.mean() < 0.7 * best.mean()


def test_the_correction_and_its_stack_follow_a_drag_which_is_one_step_of_undo(user):
    hand = picker_for(user, "cdp=1 tnmo=1 vnmo=3000")
    weak = hand.samples(STACK)[0, 250]
    hand.hold(SEMBLANCE, (1, 3000), (1, 2500))
    hand.point(SEMBLANCE, *true_picks(1)[1])
    assert weak < 0.4 and hand.samples(STACK)[0, 250] > 0.85
    assert hand.samples(CORRECTED)[:, 250].min() > 0.3
    user.send("mouseup", 1)
    assert hand.picker.points[0] == pytest.approx(true_picks(1)[1], rel=0.005)
    user.key("ctrl+z")
    assert hand.picker.points == ((1, 3000),) and not hand.picker.unsaved
    hand.press("Redo")
    hand.click(SEMBLANCE, *true_picks(1)[1], button=3)
    assert hand.picker.picks.words() == []


def test_a_drag_does_not_go_on_into_the_next_gather(user):
    hand = picker_for(user, "cdp=1,2 tnmo=1 vnmo=3000 tnmo=0.5 vnmo=2000")
    hand.hold(SEMBLANCE, (1, 3000), (1, 2500))
    user.key("Right")
    hand.point(SEMBLANCE, 1.2, 2600)
    user.send("mouseup", 1)
    assert hand.picker.cdp == 2 and not hand.picker.unsaved


def test_the_hyperbola_under_the_pointer_is_drawn_on_the_gather_on_one_time_axis(user):
    hand = picker_for(user)
    texts = [item for item in hand.canvas.find_all() if hand.canvas.type(item) == "text"]
    assert [hand.canvas.itemcget(item, "text") for item in texts].count("Time (s)") == 1
    hand.point(SEMBLANCE, 0.8, 1500)
    far_end = hand.canvas.coords("overlay-pointer")[-2:]
    assert far_end == pytest.approx(
        hand.canvas.pixel(GATHER, np.hypot(0.8, X[-1] / 1500), X[-1]), abs=2
    )
    hand.point(CORRECTED, 0.8, 500)
    assert not hand.canvas.find_withtag("overlay-pointer")


def test_neighbours_interval_velocities_and_the_field_are_shown(user):
    words = "cdp=2,5,8 tnmo=1 vnmo=1800 tnmo=0.5,1,1.5 vnmo=2000,2500,1900 tnmo=1 vnmo=3000"
    hand = picker_for(user, words)
    user.key("Next")
    assert hand.captions == [" cdp 2 ", " cdp 8 ", "2000", "2915", "impossible"]
    assert "No interval velocity can give the picks at 1 and 1.5 s" in hand.message
    hand.press("Velocity Field")
    field = kit.Hand(user, user.dialog("Velocity field"))
    assert field.samples(0)[[0, -1], 0] == pytest.approx([1800, 3000])
    field.click(0, 0.3, 7.1)
    assert hand.picker.cdp == 7


def test_a_line_with_no_cmp_numbers_is_told_how_to_get_them(user):
    traces = kit.line()
    traces.headers["cdp"] = 0
    assert "number its midpoints with suchw" in picker_for(user, "", traces).message


def test_suggest_all_passes_over_the_thin_gathers_at_a_lines_end(user):
    headers, samples = kit.line()
    kept = (headers["cdp"] > 1) | (np.arange(len(headers)) % 3 == 0)
    hand = picker_for(user, "", Block(headers[kept], samples[kept]))
    hand.press("Suggest All")
    user.until(lambda: hand.picker.picks.functions)
    assert sorted(hand.picker.picks.functions) == list(range(2, 10))
    assert "low fold or no clear event: 1" in hand.message
    hand.picker.bar.go_to(1)
    hand.press("Suggest")  # when asked for this one, it obliges
    assert hand.picker.picks.at(1)


def test_suggest_fills_in_this_gather_and_suggest_all_leaves_picked_ones_alone(user):
    hand = picker_for(user, "cdp=3 tnmo=1 vnmo=3000")
    hand.enter(hand.picker.bar.stride, 3)
    hand.press("Suggest All")
    user.until(lambda: len(hand.picker.picks.functions) > 1)
    functions = hand.picker.picks.functions
    assert sorted(functions) == [3, 6, 9] and functions[3] == ((1, 3000),)
    hand.press("Suggest")
    for cdp, function in hand.picker.picks.functions.items():
        assert np.array(function) == pytest.approx(np.array(true_picks(cdp)), rel=0.03)


def test_suggest_all_on_a_large_file_shows_progress_and_can_be_cancelled(user, monkeypatch):
    monkeypatch.setattr(gathers, "SMALL_BYTES", 0)
    go_on, scans, suggest = threading.Event(), [], Analysis.suggest

    def slowly(self, scan):
        scans.append(threading.current_thread())
        go_on.wait()
        return suggest(self, scan)

    monkeypatch.setattr(Analysis, "suggest", slowly)
    hand = picker_for(user, "cdp=7 tnmo=1 vnmo=2300")
    user.until(lambda: hand.picker.cdp == 7)
    hand.press("Suggest All")
    user.until(lambda: scans)
    hand.press("Save")
    assert "Not saved" in hand.message
    user.click(hand.picker.suggesting.cancel_button)
    go_on.set()
    user.until(lambda: not scans[0].is_alive())
    assert len(scans) == 1 and "Cancelled" in hand.message and not hand.picker.unsaved


def test_a_supergather_joins_neighbours_in_any_order_and_is_scanned_in_a_thread(user, monkeypatch):
    monkeypatch.setattr(velocity, "AT_ONCE", len(X) * len(T))
    headers, samples = kit.line()
    order = np.argsort(headers["offset"], kind="stable")
    hand = picker_for(user, "cdp=5 tnmo=1 vnmo=2255", Block(headers[order], samples[order]))
    hand.enter(hand.picker.join, 1)
    user.until(lambda: hand.picker.scan)
    assert len(hand.samples(GATHER)) == 3 * len(X) and hand.samples(STACK)[0, 250] > 0.8
    assert brightest(hand, 1) == pytest.approx(2255, rel=0.02)
    hand.enter(hand.picker.high, 900)
    assert "less than the last" in hand.message
    hand.enter(hand.picker.high, 2900)
    assert hand.canvas.plots[SEMBLANCE].section.x2[-1] == pytest.approx(2900, abs=1)


def test_a_gather_that_cannot_be_scanned_is_explained_and_takes_no_picks(user):
    traces = kit.line()
    traces.headers["dt"][len(X) + 3] = 2000
    traces.samples[2, 100:110] = np.nan
    hand = picker_for(user, traces=traces)
    assert brightest(hand, 1) == pytest.approx(true_picks(1)[1][1], rel=0.02)
    user.key("Right")
    assert "dt changes within a gather" in hand.message and not hand.canvas.plots
    user.click(hand.canvas)
    hand.press("Suggest")
    user.key("Right")
    assert hand.canvas.plots and not hand.picker.unsaved


def test_it_opens_past_the_low_fold_at_the_end_of_a_line_and_the_slider_goes_where_clicked(user):
    headers, samples = kit.line()
    kept = headers["offset"] <= X[(8 * headers["cdp"] - 8).clip(max=len(X) - 1)]
    hand = picker_for(user, traces=Block(headers[kept], samples[kept]))
    assert hand.picker.cdp == 4
    slider = hand.picker.bar.slider
    user.click_at(slider.winfo_rootx() + slider.winfo_width() * 7 // 8, slider.winfo_rooty() + 6)
    assert hand.picker.cdp == 8
    user.key("Home")
    assert hand.picker.cdp == 1
