"""Where windows open, and that they stay where the user puts them."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.gui.driver import until, xdotool
from tests.gui.test_browsing import box_of
from tests.gui.viewing import drawn
from tests.plot.made import shots
from tests.support import require, wait_until
from tkdsu import settings
from tkdsu.canvas.layout import WIDTH
from tkdsu.gui.viewer.placing import overlap
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.dialog import confirm
from tkdsu.plot.data import Data


@pytest.fixture
def window_manager(display):
    ready = Path("managed").absolute()
    command = [require("openbox"), "--sm-disable", "--startup", shlex.join(["touch", str(ready)])]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(ready.exists)
            yield
        finally:
            process.terminate()


def viewer_of(user):
    return drawn(user.window.results.manager.open([Data(shots())]))


def move(window, geometry):
    window.geometry(geometry)
    until(window, lambda: window.geometry().endswith(geometry))
    window.update()


def test_a_viewer_opens_beside_the_flow_and_all_of_a_long_chain_is_in_view(user):
    user.open("suplane" + " | sugain" * 7)
    assert not overlap(box_of(viewer_of(user)), box_of(user.root))
    right = max(x for x, _ in user.graph.places.values()) + WIDTH
    assert right * user.graph.unit < user.graph.winfo_width()
    help_button = user.button("Help")
    assert help_button.winfo_width() == help_button.winfo_reqwidth()


def test_a_form_leaves_its_node_in_view_and_then_opens_where_it_was_left(user):
    user.open("sufilter < in.su")
    form = user.form(1)
    assert form.winfo_x() > user.spot(1)[0] + WIDTH
    move(form, "+30+300")
    form.close()
    assert box_of(user.form(1))[:2] == (30, 300)


def test_only_a_place_that_the_user_chose_is_remembered(window_manager, user):
    viewer_of(user).destroy()
    assert settings.recall("windows", {}) == {}
    viewer = viewer_of(user)
    move(viewer, "600x400+100+300")
    viewer.destroy()
    assert settings.recall("windows", {}) == {"Viewer": "600x400+100+300"}
    again, second = viewer_of(user), viewer_of(user)
    until(again, lambda: again.geometry() == "600x400+100+300")
    assert not overlap(box_of(again), box_of(second))


@pytest.mark.parametrize("stored", ["500x400+3000+2000", "nonsense", 7])
def test_a_stored_place_never_puts_a_window_off_the_screen(manager, stored):
    os.makedirs(settings.folder())
    text = json.dumps({"tkdsu_settings": 1, "windows": {"Viewer": stored}})
    Path(settings.folder(), "settings.json").write_text(text)
    x, y, width, height = box_of(drawn(manager.open([Data(shots())])))
    assert 0 <= x <= 1280 - width and 0 <= y <= 800 - height
    assert (width == 500) == str(stored).startswith("500x")


def test_no_viewer_hides_a_question(window_manager, user):
    confirm(user.root, "Sure?", "Text", {"Yes": print})
    question = user.until(lambda: user.windows("Sure?"))[0]
    viewer_of(user).lift()
    user.send("sleep", 0.1)
    assert str(user.root.tk.call("wm", "stackorder", ".")[-1]) == str(question)


def test_a_digit_is_bound_as_a_key_and_not_as_a_mouse_button(user):
    """Tk 8 has buttons 1 to 5, and Tk 9 has 1 to 9."""
    pressed = []
    user.window.controls.menu(user.root, [Action("One", "", lambda: pressed.append(1), "Ctrl+1")])
    xdotool(user.root, "key", "ctrl+1")
    assert user.until(lambda: pressed) == [1]


INTERRUPTED = """
import os, signal
from tkdsu.__main__ import start
from tkdsu.gui.viewer.canvas import PlotCanvas

def interrupt(canvas, *_):
    canvas.after(0, os.kill, os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
PlotCanvas.share_keys = interrupt
start()
"""


def test_ctrl_c_during_a_viewers_first_drawing_ends_it_quietly(display):
    command = [sys.executable, "-c", INTERRUPTED, "view", shots()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=20)
    assert (done.returncode, done.stderr) == (130, "")
