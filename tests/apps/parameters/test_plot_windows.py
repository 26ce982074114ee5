"""The size and place of plots on paper and on the screen, and how a movie plays."""

from pathlib import Path

import pytest

from tests.apps.parameters.kit import cases, covers, encode, noise, text, words_of
from tests.gui.conftest import callback_errors as callback_errors
from tests.gui.conftest import root as root
from tests.plot.made import read_png

DATA = encode(noise(6, 11))


def assert_box_on_paper(command):
    """1 by 2 inches, with its bottom left corner 3 and 0.5 inches from the page's."""
    assert "gsave 216 180 translate 72 144 scale" in text(f"{command} xbox=3 ybox=0.5", DATA)


@covers("supsimage", "width height xbox ybox")
def test_an_image_has_its_place_on_paper():
    assert_box_on_paper("supsimage width=1 height=2")


@covers("supswigb", "wbox hbox xbox ybox")
def test_wiggles_have_their_place_on_paper():
    assert_box_on_paper("supswigb wbox=1 hbox=2")


@covers(["suximage", "suxwigb"], "wbox hbox")
def test_a_picture_has_the_size_asked_for(program):
    assert read_png(text(f"{program} wbox=300 hbox=270", DATA).strip()).shape[:2] == (270, 300)


@covers("suxmovie", "width height n2")
def test_a_movie_has_a_frame_of_that_size_for_every_n2_traces():
    frames = text("suxmovie n2=2 width=300 height=270", DATA).split()
    assert [read_png(name).shape[:2] for name in frames] == [(270, 300)] * 3


@covers("suxmovie", "fframe dframe")
def test_frames_are_numbered_in_the_title():
    def third_frame(words):
        return Path(
            text(f"suxmovie n2=2 width=260 height=260 {words}", DATA).split()[2]
        ).read_bytes()

    assert third_frame("title=%g fframe=10 dframe=4") == third_frame("title=18")
    assert third_frame("title=%g") == third_frame("title=3") != third_frame("title=18")


@pytest.fixture
def view(root, monkeypatch):
    """Opens a viewer whose timers wait in `pending`, as (milliseconds, function), for the test."""
    from tkdsu.gui.viewer.desk import Desk
    from tkdsu.gui.viewer.player import Player
    from tkdsu.plot.data import Data

    pending = []
    monkeypatch.setattr(Player, "after", lambda _, *timer: pending.append(timer) or "timer")
    monkeypatch.setattr(Player, "after_cancel", lambda *_: pending.clear())

    def view(command):
        Path("in.su").write_bytes(DATA)
        program, *words = words_of(command)
        viewer = Desk(root).open([Data("in.su", program, words)])
        viewer.pending = pending
        return viewer

    return view


@covers(["suximage", "suxwigb", "suxmovie"], "windowtitle xbox ybox")
def test_the_window_has_its_name_and_place(view, program):
    viewer = view(f"{program} title=Plot windowtitle=Window xbox=70 ybox=30")
    viewer.update()
    assert (viewer.title(), viewer.winfo_x(), viewer.winfo_y()) == ("Window", 70, 30)


@cases(
    "suxmovie n2=2 width=260 height=260",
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
