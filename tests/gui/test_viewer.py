import os
import subprocess

import numpy as np
import pytest

from tests.gui.driver import until, xdotool
from tests.gui.viewing import at, click, drag, drawn, says, written
from tests.plot.made import read_png, spike, traces
from tests.support import TKDSU, require, wait_until
from tkdsu.errors import UserError
from tkdsu.plot.data import Data


@pytest.fixture
def view(manager):
    """Opens a viewer on a file and waits until it is drawn."""
    return lambda path, *args, app="suximage": drawn(manager.open([Data(path, app, args)]))


def test_the_pointer_reads_time_header_and_amplitude(view):
    viewer = view(traces(2.5 * spike(), cdp=np.arange(20) + 500), "title=[exit] $x {")
    os.remove("in.su")  # as when the run's folder goes
    assert {"[exit] $x {", "Time (s)", "Trace", "0.2", "10"} <= written(viewer)
    xdotool(viewer, *at(viewer, 0.3, 6))
    text = says(viewer, "Amplitude: 2.5")
    assert "Time (s): 0.3 " in text and "cdp=505" in text


def test_a_narrow_window_shows_the_whole_header(view):
    keys = dict.fromkeys(("fldr", "tracf", "cdp", "offset", "sx", "gx"), 12345)
    viewer = view(traces(spike(), **keys), "-geometry", "420x380")
    xdotool(viewer, *at(viewer, 0.3, 6))
    says(viewer, "gx=12345")
    room = viewer.status.winfo_height()
    viewer.status.configure(height=0)  # as high as its text
    assert viewer.status.winfo_reqheight() <= room


def test_a_drag_zooms_and_a_click_shows_everything(view):
    viewer = view(traces(spike()))
    whole = viewer.canvas.plots[0].view
    drag(viewer, (0.35, 12), (0.25, 4))
    assert np.allclose(viewer.canvas.plots[0].view, ((0.25, 0.35), (4, 12)), rtol=0.02)
    assert "0.28" in written(viewer)
    click(viewer.canvas)
    until(viewer, lambda: viewer.canvas.plots[0].view == whole)


def test_the_kind_and_the_clip_can_be_changed(view):
    viewer = view(traces([np.arange(-100, 101)] * 3))
    click(viewer.display_bar.kind_button)
    until(viewer, lambda: viewer.canvas.plots[0].kind == "wiggle")
    for typed in ("lots", "50"):
        click(viewer.display_bar.perc)
        xdotool(viewer, "key", "ctrl+a", *typed, "Return")
        if typed == "lots":
            says(viewer, "is a percentile")
    until(viewer, lambda: viewer.canvas.plots[0].limits == (-50, 50))


def test_geometry_is_obeyed_and_warnings_are_shown(view):
    viewer = view(traces(spike()), "-geometry", "420x380+30+40", "blank=1", app="suxwigb")
    assert viewer.geometry() == "420x380+30+40"
    xdotool(viewer, "mousemove", 1000, 700)
    says(viewer, "no parameter blank")


def test_a_movie_steps_plays_and_stops_at_its_end(view):
    viewer = view(traces(spike()), "n2=5", "title=Shot %g", "fframe=7", app="suxmovie")
    click(viewer.movie.next_button)
    until(viewer, lambda: "Shot 8" in written(viewer))
    xdotool(viewer, *at(viewer, 0.3, 1))
    assert "trace 6:" in says(viewer, "Amplitude: 1\n")
    xdotool(viewer, "key", "Left")
    until(viewer, lambda: viewer.movie.counter["text"] == "1 of 4")
    click(viewer.movie.play_button)
    until(
        viewer,
        lambda: viewer.canvas.plots[0].frame == 3 and viewer.movie.play_button["text"] == "Play",
    )


def test_a_looping_movie_can_be_closed_while_it_plays(view, root):
    viewer = view(traces(spike()), "n2=5", "loop=2", "sleep=0.2", app="suxmovie")
    until(viewer, lambda: viewer.canvas.plots[0].frame == 3)
    until(viewer, lambda: viewer.canvas.plots[0].frame == 1)
    xdotool(root, "key", "q")
    until(root, lambda: not viewer.winfo_exists())
    assert not root.tk.call("after", "info")
    assert not [name for name in root.image_names() if str(name).startswith("image")]


def test_two_results_share_a_zoom_and_show_their_difference(view, root):
    other = view(traces(spike(), "b.su"), "title=After")
    viewer = view(traces(4 * spike(), "a.su"), "title=Before")
    click(viewer.compare_button)
    menu = viewer.compare_button.menu
    until(viewer, menu.winfo_viewable)
    xdotool(viewer, "mousemove", menu.winfo_rootx() + 30, menu.winfo_rooty() + 10, "click", 1)
    until(viewer, lambda: {"Before", "After", "Left - right, rms 75%"} <= written(viewer))
    other.destroy()
    until(viewer, lambda: viewer.canvas.winfo_width() > 1000)
    drag(viewer, (0.25, 4), (0.35, 12), panel=1)
    assert len({plot.view for plot in viewer.canvas.plots}) == 1
    xdotool(viewer, *at(viewer, 0.3, 6, panel=2))
    says(viewer, "Amplitude: 3\n")


def test_unlike_results_are_shown_side_by_side_with_the_reason(view):
    other, viewer = view(traces(spike(30), "b.su")), view(traces(spike(), "a.su"))
    xdotool(viewer, "mousemove", 1279, 799)
    viewer.compare([*viewer.scene.results, *other.scene.results])
    assert [plot.view[1] for plot in viewer.canvas.plots] == [(0.5, 30.5)] * 2  # all of both
    says(viewer, "No difference is drawn")


def test_save_png_writes_what_is_in_view(view, root):
    viewer = view(traces(spike()), "legend=0")
    drag(viewer, (0.29, 5.5), (0.31, 6.5))

    def answer():  # the dialog has its own event loop
        if "filedialog" not in str(root.tk.call("focus")):
            root.after(20, answer)
            return
        xdotool(root, "key", "ctrl+a", *"zoom", "Return")

    click(viewer.save_button)
    until(viewer, lambda: "ask" in str(root.tk.call("focus")))
    root.after(20, answer)
    xdotool(root, "key", "Return")
    until(viewer, lambda: os.path.exists("zoom.png"))
    picture = read_png("zoom.png")
    assert picture[picture.shape[0] // 2 + 14, picture.shape[1] // 2 + 24] < 40


def test_a_figure_keeps_its_size_when_the_unit_is_changed(view):
    viewer = view(traces(spike()))
    viewer.save()
    (form,) = (child for child in viewer.winfo_children() if child.winfo_class() == "Toplevel")
    width, unit = form.inputs[1], form.inputs[4]
    width.delete(0, "end")
    width.insert(0, "960")
    for name, expected in (("cm", "25.4"), ("inches", "10"), ("pixels", "960")):
        unit.set(name)
        unit.event_generate("<<ComboboxSelected>>")
        assert width.get() == expected


def test_a_file_that_is_not_traces_opens_no_window(view, root):
    with pytest.raises(UserError, match="text"):
        view(__file__)
    assert root.winfo_children() == []


def test_a_plot_program_ends_when_its_window_is_closed(display):
    command = [*TKDSU, "app", "suxwigb", "windowtitle=Alone", "xbox=0", "ybox=0"]
    search = [require("xdotool"), "search", "--onlyvisible", "--name", "^Alone$"]
    with open(traces(spike()), "rb") as source, subprocess.Popen(command, stdin=source) as process:
        try:
            window = wait_until(lambda: subprocess.run(search, capture_output=True).stdout)
            subprocess.run([search[0], "windowfocus", "--sync", window.strip(), "key", "q"])
            assert process.wait(20) == 0
        finally:
            process.kill()
    assert os.listdir() == ["in.su"]
