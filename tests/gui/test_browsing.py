"""Files in the viewer: gathers, display, charts, comparing, and where the windows go."""

import itertools
import os
import subprocess
import threading

import numpy as np
import pytest

from tests.gui.driver import until, words, xdotool
from tests.gui.viewing import at, choose, click, drag, drawn, says, titles, written
from tests.plot.made import numbers_in, shots
from tests.plot.test_gathers import all_large as all_large
from tests.plot.test_gathers import cube
from tests.support import TKDSU, require, wait_until
from tkdsu.plot.data import Data
from tkdsu.plot.layout import PixelBox
from tkdsu.plot.readers import TraceFile

pytest.importorskip("tkinter")
from tkdsu.gui.viewer.placing import SizeRequest, arrange, overlap
from tkdsu.gui.widgets.basics import touchpad_notches


def opened(manager, *paths):
    return drawn(manager.open([Data(path, args=["wbox=440", "hbox=400"]) for path in paths]))


def shows(viewer, *wanted):
    until(viewer, lambda: titles(viewer) == list(wanted))


@pytest.fixture
def slow_headers(all_large, monkeypatch):
    """Reading every header takes until this event is set."""
    go, columns = threading.Event(), TraceFile.columns

    def held_up(self, keys, progress=None):
        while progress and not go.wait(0.01):
            progress(0.5)
        return columns(self, keys, progress)

    monkeypatch.setattr(TraceFile, "columns", held_up)
    yield go
    go.set()


def test_arrows_slider_and_a_typed_value_step_and_zoom_and_display_hold(manager):
    viewer = opened(manager, shots())
    shows(viewer, "shots.su, fldr 11")
    drag(viewer, (0.05, 150), (0.15, 450))
    view = viewer.canvas.plots[0].view
    xdotool(viewer, "key", "r", "w", "Right")
    shows(viewer, "shots.su, fldr 12, reversed")
    (plot,) = viewer.canvas.plots
    assert (plot.view, plot.kind, numbers_in(plot)[0]) == (view, "image", -7)
    click(viewer.bar.entry)
    xdotool(viewer, "key", "ctrl+a", "9", "9", "Return")
    says(viewer, "No trace has fldr=99")
    shows(viewer, "shots.su, fldr 15, reversed")
    viewer.bar.slider.set(2)
    shows(viewer, "shots.su, fldr 13, reversed")
    choose(viewer.key_button, "cdp")
    shows(viewer, "shots.su, cdp 1, reversed")
    choose(viewer.key_button, "All traces")
    assert len(numbers_in(viewer.canvas.plots[0])) == 30
    assert viewer.canvas.plots[0].view[0] == view[0]


def test_the_wheel_and_the_keys_zoom_and_pan(manager):
    viewer = opened(manager, shots())
    whole = viewer.canvas.plots[0].view
    xdotool(viewer, *at(viewer, 0.1, 300), "click", 4, "key", "plus")
    until(viewer, lambda: np.ptp(viewer.canvas.plots[0].view[0]) < 0.65 * np.ptp(whole[0]))
    (top, _), (left, _) = viewer.canvas.plots[0].view
    xdotool(viewer, "key", "Down", "shift+Right")
    until(viewer, lambda: viewer.canvas.plots[0].view[1][0] > left)
    assert viewer.canvas.plots[0].view[0][0] > top and viewer.bar.value == 11
    xdotool(viewer, "key", "0")
    until(viewer, lambda: viewer.canvas.plots[0].view == whole)


def test_a_touchpads_two_counts_are_unpacked_with_their_signs():
    assert touchpad_notches(60 << 16 | -30 & 0xFFFF) == (-1, 0.5)
    assert touchpad_notches(-120 << 16 | 60) == (2, -1)


def test_the_display_menu_changes_colours_gain_and_axis(manager):
    viewer = opened(manager, shots())
    for labels in (["Rainbow"], ["AGC"], ["Power of time", "t^2"], ["Axis key", "gx"]):
        choose(viewer.display_bar.menu_button, *labels)
    assert {"shots.su, fldr 11, t^2, AGC 0.05", "gx"} <= written(viewer)
    assert viewer.canvas.plots[0].p.cmap == "hsv2"


def test_the_spectrum_and_the_headers_follow_the_view(manager):
    viewer = opened(manager, shots())
    choose(viewer.show_button, "Spectrum")
    choose(viewer.show_button, "Headers")
    table = viewer.facts.table.view
    viewer.bar.step(1)
    viewer.canvas.zoom_to(0, ((0.04, 0.12), (250, 450)))
    shows(viewer.facts.spectrum, "Spectrum, 0.04 to 0.12 s")
    rows = [table.set(row) for row in table.get_children()]
    assert [(int(row["Trace"]), int(row["offset"])) for row in rows] == [(9, 300), (10, 400)]


def test_charts_and_the_text_header_open(manager):
    viewer = opened(manager, cube())
    choose(viewer.show_button, "Fold by", "xline")
    until(viewer, lambda: manager.viewers()[1:])
    assert {"Fold by xline", "xline", "Traces"} <= written(drawn(manager.viewers()[1]))
    choose(viewer.show_button, "Map")
    says(viewer, "There is no map")
    choose(viewer.show_button, "Text header")
    (text,) = (w for w in viewer.children.values() if w.winfo_class() == "Toplevel")
    assert "C 1 A TEST" in words(text)


def test_three_results_are_compared_flipped_and_replaced_in_place(manager):
    viewer, *_ = [opened(manager, shots(f"{scale}.su", scale=scale)) for scale in (1, 2, 4)]
    viewer.bar.step(1)
    viewer.canvas.zoom_to(0, ((0.04, 0.12), (250, 450)))
    choose(viewer.compare_button, "With all of these")
    shows(viewer, "1.su, fldr 12", "2.su, fldr 12", "4.su, fldr 12")
    assert viewer.has_one_scale
    choose(viewer.compare_button, "One amplitude scale")
    assert len({plot.limits for plot in viewer.canvas.plots}) == 3
    choose(viewer.compare_button, "One amplitude scale")
    choose(viewer.compare_button, "One at a time")
    xdotool(drawn(viewer), "key", "Next")
    shows(viewer, "2.su, fldr 12")
    viewer.show([Data(shots(f"{scale}.su", scale=scale)) for scale in (10, 20, 40)])
    (plot,) = viewer.canvas.plots
    assert (plot.title, numbers_in(plot)[0], plot.limits[1]) == ("20.su, fldr 12", 140, 480)
    assert plot.view == ((0.04, 0.12), (250, 450))


def test_a_large_file_is_browsed_while_it_is_indexed_and_that_can_be_cancelled(
    manager, slow_headers
):
    viewer = opened(manager, shots(fldr=np.repeat([1, 2, 3, 2, 5], 6)))
    viewer.bar.step(1)
    assert len(numbers_in(viewer.canvas.plots[0])) == 6
    assert "may have more traces" in viewer.warnings[-1]
    click(viewer.bar.progress.cancel_button)
    says(viewer, "Cancelled")
    slow_headers.set()
    viewer.bar.go_to(2)
    until(viewer, lambda: len(numbers_in(viewer.canvas.plots[0])) == 12)
    assert not any("more traces" in warning for warning in viewer.warnings)


def test_no_old_picture_stays_while_a_replacement_is_indexed(manager, slow_headers):
    viewer = opened(manager, shots())
    viewer.bar.step(1)
    viewer.show([Data(shots("a.su", scale=2)), Data(shots("b.su", scale=3))])
    viewer.show([Data(shots("c.su", scale=4)), Data(shots("d.su", scale=5))])
    assert not viewer.canvas.plots and viewer.bar.progress.busy
    slow_headers.set()
    until(viewer, lambda: viewer.canvas.plots)
    assert [numbers_in(plot)[0] for plot in viewer.canvas.plots] == [28, 35, -7]


def test_a_file_that_is_cut_while_it_is_open_gets_a_message_and_no_picture(manager):
    viewer = opened(manager, shots())
    os.truncate("shots.su", 3000)
    viewer.bar.step(1)
    assert "became shorter" in viewer.status["text"] and not viewer.canvas.plots


@pytest.mark.parametrize("count", range(1, 7))
def test_windows_are_placed_on_the_screen_and_clear_of_one_another(count):
    screen, taken = PixelBox(0, 0, 1280, 800), [PixelBox(900, 0, 380, 200)] * (count < 5)
    boxes = arrange([SizeRequest(660, 650, (410, 290))] * count, taken, screen, 28)
    assert len(boxes) == count
    assert not any(overlap(a, b) for a, b in itertools.combinations([*boxes, *taken], 2))
    assert all(0 <= b.x <= 1280 - b.width and 0 <= b.y <= 800 - b.height for b in boxes)


def test_four_panels_beside_another_viewer_can_be_read_on_a_small_screen(manager):
    other = opened(manager, shots())
    results = [Data(shots(f"{scale}.su", scale=scale), "suximage") for scale in (1, 2, 3, 4)]
    viewer = drawn(manager.open(results, by="fldr"))
    until(viewer, lambda: viewer.canvas.plots)
    assert other.winfo_x() + other.winfo_width() <= viewer.winfo_x()
    widths = [box.width for box in viewer.canvas.boxes]
    assert min(widths) > 130 and max(widths) - min(widths) <= 1
    assert viewer.canvas.boxes[0].height > 200
    assert all(plot.p.legend for plot in viewer.canvas.plots)  # so a saved figure has them


def box_of(window):
    window.update()
    return PixelBox(window.winfo_x(), window.winfo_y(), window.winfo_width(), window.winfo_height())


@pytest.mark.parametrize("order", [("Spectrum", "Headers"), ("Headers", "Spectrum")])
def test_the_spectrum_and_the_headers_open_beside_their_viewer(manager, order):
    viewer = drawn(manager.open([Data(shots())]))
    before = box_of(viewer)
    for entry in order:
        choose(viewer.show_button, entry)
    boxes = [box_of(window) for window in (viewer, viewer.facts.spectrum, viewer.facts.table)]
    assert boxes[0] == before
    assert not any(overlap(a, b) for a, b in itertools.combinations(boxes, 2))


def test_a_viewer_behind_the_main_window_comes_forward_beside_a_new_one_but_no_chart_does(user):
    manager = user.window.results.manager
    first = drawn(manager.open([Data(shots())]))
    choose(first.show_button, "Spectrum")
    user.until(first.facts.spectrum.winfo_viewable)
    user.root.lift()
    second = drawn(manager.open([Data(shots())]))
    stack = [str(name) for name in user.root.tk.call("wm", "stackorder", ".")]
    assert stack == [str(first.facts.spectrum), ".", str(first), str(second)]
    assert not overlap(box_of(first), box_of(second)) and box_of(second).height > 450


def test_viewers_that_ask_for_one_place_do_not_hide_one_another(manager):
    asking = ["-geometry", "420x300+10+10"]
    viewers = [
        drawn(manager.open([Data(shots(), "suximage", a)])) for a in (asking, asking, [], [])
    ]
    boxes = [box_of(viewer) for viewer in viewers]
    assert boxes[0] == (10, 10, 420, 300)
    assert not any(overlap(a, b) for a, b in itertools.combinations(boxes, 2))


def test_a_data_file_on_the_command_line_opens_and_one_click_starts_its_flow(display):
    def tool(*words):
        return subprocess.run([require("xdotool"), *words], capture_output=True, text=True).stdout

    def window(name):
        return tool("search", "--onlyvisible", "--name", name).strip()

    with subprocess.Popen([*TKDSU, shots("line")]) as process:
        try:
            viewer = wait_until(lambda: window("^line$"))
            width = int(tool("getwindowgeometry", viewer).split()[-1].split("x")[0])
            press = ("mousemove", "--window", viewer, str(width - 85), "15", "click", "1")
            wait_until(lambda: window("untitled.dsu") or tool(*press))
            assert window("^line$") == viewer
        finally:
            process.terminate()
