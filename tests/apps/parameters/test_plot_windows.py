"""The size and place of plots on paper and on the screen, and how a movie plays."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.apps.parameters.kit import Failed, cases, covers, encode, noise, text, words_of
from tests.gui.conftest import callback_errors as callback_errors
from tests.gui.conftest import root as root
from tests.plot.made import read_png

DATA = encode(noise(6, 11))
PAPER = ["psimage", "pswigb", "pswigp", "psgraph"]
PAPER += [f"su{name}" for name in PAPER]
WINDOWS = [f"{su}x{kind}" for su in ("su", "") for kind in ("image", "wigb", "movie", "graph")]
MOVIES = ["suxmovie", "xmovie"]


def given(command):
    """The command with what it needs to read DATA or its samples, and that input."""
    if command.startswith("su"):
        return command, DATA
    return f"{command} n1={33 if 'graph' in command else 11}", noise(6, 11).tobytes()


def drawn(command):
    return text(*given(command))


@covers(PAPER, "wbox hbox xbox ybox")
def test_a_plot_has_its_place_on_paper(program):
    page = drawn(f"{program} wbox=1 hbox=2 xbox=3 ybox=0.5")
    is_image = "image" in program  # the others are paths, cut off at their box
    assert ("216 180 translate 72 144 scale" if is_image else "216 36 72 144 rectclip") in page


@covers(["supsimage", "psimage"], "width height")
def test_an_images_box_has_two_more_names(program):
    assert "translate 72 144 scale" in drawn(f"{program} width=1 height=2 wbox=5")


@covers(PAPER, "labelsize titlesize")
def test_text_on_paper_has_its_size_and_room(program):
    command = f"{program} wbox=1 hbox=1 title=Title label1=Label"
    usual, large = drawn(command), drawn(f"{command} labelsize=20 titlesize=40.5")
    assert "(Label) 0.5 20 " in large and "(Title) 0.5 40.5 " in large
    before, after = (re.search(r"Box: (.*)", page)[1].split() for page in (usual, large))
    assert int(after[0]) < int(before[0]) and int(after[3]) > int(before[3]) + 30


@covers(["suximage", "suxwigb", "ximage", "xwigb"], "wbox hbox")
def test_a_picture_has_the_size_asked_for(program):
    assert read_png(drawn(f"{program} wbox=300 hbox=270").strip()).shape[:2] == (270, 300)


@covers(["suxgraph", "xgraph"], "width height")
def test_a_graph_has_the_size_asked_for(program):
    assert read_png(drawn(f"{program} width=300 height=270").strip()).shape[:2] == (270, 300)


@covers(MOVIES, "width height n2")
def test_a_movie_has_a_frame_of_that_size_for_every_n2_traces(program):
    frames = drawn(f"{program} n2=2 width=300 height=270").split()
    assert [read_png(name).shape[:2] for name in frames] == [(270, 300)] * 3


@covers([name for name in PAPER + WINDOWS if name[:2] != "su" and "graph" not in name], "n1")
def test_floats_that_do_not_fit_are_refused_and_leave_no_picture(program):
    for words, message in {
        "": "n1= is required",
        "n1=0": "1 or more",
        "n1=10": "264 bytes do not fit n1=10",
        "n1=11 n2=7": "n2=7, but the input has 6 traces",
    }.items():
        with pytest.raises(Failed, match=message):
            text(f"{program} {words}", noise(6, 11).tobytes())
    assert not list(Path().glob("*.png"))


def test_a_movie_of_floats_has_whole_frames():
    with pytest.raises(Failed, match="last frame is not whole"):
        drawn("xmovie n2=4")


def test_what_changes_only_the_look_is_accepted_and_a_bad_value_spares_a_window(capsys):
    drawn("psimage wbox=1 hbox=1 bps=24 labelfont=Times-Roman axescolor=red d1s=0.5 nt=11")
    assert not capsys.readouterr().err
    assert drawn("ximage wbox=260 hbox=260 grid1=dotted") == "ximage-1.png\n"
    assert capsys.readouterr().err.count("grid1=dotted") == 1


@covers(MOVIES, "fframe dframe")
def test_frames_are_numbered_in_the_title(program):
    def third_frame(words):
        return Path(drawn(f"{program} n2=2 width=260 height=260 {words}").split()[2]).read_bytes()

    assert third_frame("title=%g fframe=10 dframe=4") == third_frame("title=18")
    assert third_frame("title=%g") == third_frame("title=3") != third_frame("title=18")


@pytest.fixture
def view(root, monkeypatch):
    """Opens a viewer whose timers wait in `pending`, as (milliseconds, function), for the test."""
    from tkdsu.gui.viewer.manager import ViewerManager
    from tkdsu.gui.viewer.player import Player
    from tkdsu.plot.data import Data

    pending = []
    monkeypatch.setattr(Player, "after", lambda _, *timer: pending.append(timer) or "timer")
    monkeypatch.setattr(Player, "after_cancel", lambda *_: pending.clear())

    def view(command):
        command, data = given(command)
        Path("in.su").write_bytes(data)
        program, *words = words_of(command)
        viewer = ViewerManager(root).open([Data("in.su", program, words)])
        viewer.pending = pending
        return viewer

    return view


@covers(WINDOWS, "windowtitle xbox ybox")
def test_the_window_has_its_name_and_place(view, program):
    viewer = view(f"{program} title=Plot windowtitle=Window xbox=70 ybox=30")
    viewer.update()
    assert (viewer.title(), viewer.winfo_x(), viewer.winfo_y()) == ("Window", 70, 30)


@cases(
    [f"{name} n2=2 width=260 height=260" for name in MOVIES],
    {
        "loop=0": [],
        "loop=1": [(1, 150), (2, 150), (0, 150), (1, 150)],
        "loop=2 sleep=4": [(1, 400), (2, 400), (1, 400), (0, 400)],
    },
)
def test_loop_orders_the_frames_and_sleep_parts_them(view, command, expected):
    viewer, shown = view(command), []
    while viewer.pending and len(shown) < 4:
        pause, advance = viewer.pending.pop()
        shown.append((viewer.canvas.plots[0].frame, pause))
        advance()
    assert shown == expected


def press(viewer, key, one, two):
    """With the pointer at these values of the axes."""
    x, y = map(round, viewer.canvas.pixel(0, one, two))
    viewer.canvas.event_generate("<Motion>", warp=True, x=x, y=y)
    viewer.canvas.focus_force()
    viewer.update()
    viewer.canvas.event_generate(f"<KeyPress-{key}>")
    viewer.update()


@covers(["suximage", "suxwigb", "ximage", "xwigb"], "mpicks")
def test_picks_join_those_in_the_file_and_are_marked(view, program):
    Path("picks").write_text("# by eye\n2 120\n4 130")
    viewer = view(f"{program} mpicks=picks d1=1 f2=100 d2=10 wbox=300 hbox=400")
    viewer.update()
    press(viewer, "s", 8, 140)
    press(viewer, "Delete", 4, 130)
    press(viewer, "s", -1, 140)  # outside the axes
    assert Path("picks").read_text().startswith("# by eye\n2 120\n")
    assert np.allclose(np.loadtxt("picks"), [(2, 120), (8, 140)], rtol=0.01)
    marks = viewer.canvas.plots[0].over[0]
    assert np.array_equal(np.c_[marks.x, marks.y], np.loadtxt("picks"))


def test_with_no_display_picks_are_kept_and_drawn(capsys):
    def picture():
        return read_png(drawn("suximage mpicks=picks wbox=260 hbox=260").strip())

    unmarked = picture()
    assert Path("picks").read_text() == ""
    Path("picks").write_text("0.02 3\n")
    assert 30 < (picture() != unmarked).sum() < 120
    assert Path("picks").read_text() == "0.02 3\n"
    assert "nothing was added to picks" in capsys.readouterr().err
