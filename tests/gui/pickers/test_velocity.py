"""sunmo's picker, by real mouse and key events."""

import threading

import numpy as np
import pytest

from tests.gui.pickers import kit
from tests.gui.pickers.kit import EVENTS, T, X, node_words, open_picker, true_picks
from tkdsu import settings
from tkdsu.apps.builtin.moveout.autopick import Pick, nmo_words
from tkdsu.gui.pickers import velocity, velocity_choices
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
    for box, text in (
        (hand.picker.low, 1200),
        (hand.picker.high, 4000),
        (hand.picker.bar.stride, 4),
    ):
        hand.enter(box, text)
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

    def slowly(self, scan, guide):
        scans.append(threading.current_thread())
        go_on.wait()
        return suggest(self, scan, guide)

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
    assert len(hand.samples(GATHER)) == len(X) and hand.picker.scan.fold == 3 * len(X)
    assert hand.samples(STACK)[0, 250] > 0.8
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


def test_the_range_suits_a_line_in_feet_and_choices_are_remembered_for_each_node(user):
    traces = kit.line()
    traces.headers["offset"] = traces.headers["offset"] / 0.3048
    kit.write(traces)
    user.open("sunmo < line.su | sunmo > flat.su\n")
    hand = open_picker(user)
    suited = hand.picker.analysis.low, hand.picker.analysis.high
    assert 2500 < suited[0] < 5000 and 10_000 < suited[1] < 16_000
    assert brightest(hand, 1) == pytest.approx(true_picks(1)[1][1] / 0.3048, rel=0.02)
    for box, text in ((hand.picker.low, 5100), (hand.picker.bar.stride, 3), (hand.picker.join, 1)):
        hand.enter(box, text)
    hand.save()
    other = open_picker(user, 2)
    assert (other.picker.bar.steps, other.picker.join.get()) == (1, "0")
    other.save()
    hand = open_picker(user)
    assert (hand.picker.analysis.low, hand.picker.bar.steps) == (5100, 3)
    assert hand.picker.scan.fold == 2 * len(X)
    hand.enter(hand.picker.low, " ")
    assert hand.picker.analysis.low == suited[0]


@pytest.mark.parametrize(
    "saved", [[], {"low": 5}, {"low": 9, "high": 2, "step": 1, "beside": 0}, None]
)
def test_remembered_choices_that_make_no_sense_give_the_defaults(saved):
    settings.remember(velocity_choices.NAME, {"node": saved})
    assert velocity_choices.recall("node") == velocity_choices.PickerChoices()


def test_constant_velocity_stacks_are_strongest_at_the_true_velocity_and_take_picks(user):
    hand = picker_for(user, "cdp=5 tnmo=0.6 vnmo=1870")
    user.click(hand.picker.stacks)
    user.until(lambda: "stacks of cdps 1 to 9" in hand.canvas.plots[SEMBLANCE].title)
    strips = hand.samples(SEMBLANCE).reshape(12, 11, -1)
    centres = hand.canvas.plots[SEMBLANCE].section.x2.reshape(12, 11)[:, 5]
    best = centres[strips[:, 5, 250].argmax()]
    assert abs(best - true_picks(5)[1][1]) < hand.picker.analysis.strip / 2
    hand.click(SEMBLANCE, 1, best + 40)
    assert hand.picker.points[1] == pytest.approx((1, best), rel=0.005)


def suggestion(events, guide=()):
    """For a gather of (time, velocity, amplitude)."""
    headers, samples = (part[: len(X)] for part in kit.line())
    samples[:] = 0.1 * np.random.default_rng(2).standard_normal(samples.shape)
    for time, speed, amplitude in events:
        samples += amplitude * kit.ricker(np.hypot(time, X / speed))
    analysis = Analysis(len(T), T[1], 1200, 4000, 1.5)
    return np.array(analysis.suggest(analysis.scan(Block(headers, samples)), guide))


def test_suggest_passes_over_multiples_and_gives_no_function_of_one_pick():
    primaries = [(0.5, 1500, 3), (0.8, 1750, 1), (1.25, 2100, 1)]
    multiples = [(1.0, 1500, -2), (1.5, 1500, 2)]
    assert suggestion(primaries + multiples) == pytest.approx(np.array(primaries)[:, :2], rel=0.02)
    assert suggestion([(0.5, 1500, 3), (1.0, 1500, -2), (1.25, 2100, 1)])[:, 0] == pytest.approx(
        [0.5, 1.25], abs=0.01
    )
    assert not suggestion(primaries[:1]).size


def test_suggest_keeps_to_the_corridor_and_the_guide_stands_in_where_nothing_is_found():
    primaries = [(0.6, 1890, 1), (1.0, 2205, 1)]
    events = [*primaries, (1.0, 1600, 3), (1.3, 3300, 3)]
    guide = tuple(map(Pick, (0.6, 1.0, 1.6), (1800, 2100, 2400)))
    expected = [(0.6, 1890), (1.0, 2205), (1.6, 2520)]
    assert suggestion(events, guide) == pytest.approx(np.array(expected), rel=0.02)
    assert suggestion(events)[-1] == pytest.approx((1.3, 3300), rel=0.03)


def test_only_the_users_own_picks_guide_suggest_all(user):
    hand = picker_for(user, "cdp=5 tnmo=0.6,1,1.4,1.75 vnmo=1870,2255,2640,2900")
    hand.press("Suggest All")
    user.until(lambda: len(hand.picker.picks.functions) == 9)
    assert list(hand.picker.guides.functions) == [5]
    found = np.array(hand.picker.picks.functions[7])
    assert found == pytest.approx(np.array([*true_picks(7), (1.75, 3000)]), rel=0.03)
