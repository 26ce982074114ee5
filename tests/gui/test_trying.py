"""Try Values, previews, and viewers that follow the flow."""

import os
import shlex
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.engine.helpers import flow, script
from tests.gui.test_running import finish
from tests.gui.viewing import choose, click, drawn, titles
from tests.plot.made import numbers_in, shots
from tests.support import TKDSU
from tkdsu import load
from tkdsu.agent.machine import Machine
from tkdsu.apps import catalog
from tkdsu.disk import changes
from tkdsu.engine.sweep import Sweep
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.gui.editor.form import Form
from tkdsu.gui.editor.try_dialog import wanted
from tkdsu.gui.runs.trying import Trial
from tkdsu.gui.viewer.manager import ViewerManager, show
from tkdsu.plan.options import Options
from tkdsu.plan.variants import of_variable


def firsts(viewer):
    """The first sample of each panel."""
    return [numbers_in(plot)[0] for plot in viewer.canvas.plots if plot.kind != "graph"]


def set_words(user, id, *words):
    before = user.document.flow
    node = before.sequences[0].node(id)._replace(words=words)
    user.document.change("set", edit.replace_node(before, 1, node), (1, id))


def view(user, id):
    user.document.select((1, id))
    user.window.views.view_output()
    finish(user)
    return user.window.results.viewers()[-1]


def banner(viewer):
    return viewer.banner.label["text"]


def test_values_are_tried_from_a_form_and_one_click_keeps_one(user):
    shots()
    user.open("sugain scale=1 < shots.su | sugain scale=7 > out.su")
    form = user.form(2)
    next(
        entry for field, entry in form.fields.entries.items() if field.name == "scale"
    ).focus_force()
    user.answer(form, "Try Values", "2:4:1")
    viewer = drawn(user.until(user.window.results.viewers)[0])
    assert titles(viewer) == [f"scale={n}, fldr 11" for n in (2, 3, 4)]
    assert firsts(viewer) == [2, 3, 4] and not form.winfo_exists()

    assert len({plot.limits for plot in viewer.canvas.plots}) == 1
    click(user.button("One scale", viewer))
    assert len({plot.limits for plot in viewer.canvas.plots}) == 3
    click(user.button("One at a time", viewer))
    viewer.flipper.step(1)
    viewer.update()
    (use,) = viewer.canvas.place_slaves()
    click(use)
    assert user.document.flow.sequences[0].node(2).words == ("scale=3",)
    assert use["text"] == "✓ In the flow" and not user.window.runs.work
    user.document.undo()
    assert not user.document.unsaved and use["text"] == "Use this"

    viewer.flip(False)
    set_words(user, 1, "scale=10")
    finish(user)
    assert firsts(viewer) == [20, 30, 40] and not os.path.exists("out.su")


def test_a_value_that_fails_keeps_its_place_and_cannot_be_chosen(user):
    shots()
    script("picky", 'test $1 != x=2 || { echo "not two" >&2; exit 3; }; exec cat')
    user.open("./picky < shots.su | sugain")
    user.window.views.start(Trial(user.window.views, (1, 1), "x", 0, ["1", "2", "3"]))
    assert "x=2" in finish(user)
    viewer = drawn(user.window.results.viewers()[0])
    assert titles(viewer) == ["x=1, fldr 11", "x=2: failed", "x=3, fldr 11"]
    assert "not two" in viewer.status["text"] and len(viewer.canvas.place_slaves()) == 2
    assert user.window.board.states[1, 1].status == "failed"


@pytest.mark.parametrize(
    "label, text, fault",
    [
        ("scale", "2", "at least two"),
        ("scale", "1,2,3", "not commas"),
        ("scale", "1 '2", "quote"),
        ("scale", "1 void", "default"),
        ("scal", "1 2", "no field"),
    ],
)
def test_bad_values_are_refused_in_the_question(label, text, fault):
    with pytest.raises(UserError, match=fault):
        wanted(Form((), catalog.find("sugain", "builtin")), label, text)


def test_any_repeat_of_a_field_can_be_tried(user):
    form = Form(("a=1", "b=2", "a=3"), None)
    assert wanted(form, "a (2)", "1,2 'x y'") == ("a", 1, ["1,2", "x y"])
    user.open("suplane ntr=1 nt=9 ntr=3")
    trial = Trial(user.window.views, (1, 1), "ntr", 0, ["5", "6"])
    trial._choose("ntr=6")
    assert user.document.flow.sequences[0].root.words == ("ntr=6", "nt=9", "ntr=3")


def test_a_preview_says_so_follows_edits_with_its_zoom_and_offers_the_rest(user, monkeypatch):
    monkeypatch.setattr("tkdsu.plan.preview.LARGE_BYTES", 1000)
    shots(count=4, fold=50)
    user.open("sugain scale=2 < shots.su | sugain | suximage")
    viewer = drawn(view(user, 2))
    assert banner(viewer) == "Preview: only the first gather by fldr (50 traces)."
    viewer.canvas.magnify(0.5)
    zoom = viewer.canvas.plots[0].view
    set_words(user, 3, "perc=90")
    assert not user.window.runs.work
    set_words(user, 1, "scale=3")
    user.until(lambda: firsts(viewer) == [3])
    assert banner(viewer).startswith("Preview") and viewer.canvas.plots[0].view == zoom
    first = numbers_in(viewer.canvas.plots[0])

    viewer.banner.button.invoke()
    finish(user)
    assert not banner(viewer) and viewer.scene.results[0].reader.traces == 200
    assert numbers_in(viewer.canvas.plots[0]) == first and viewer.canvas.plots[0].view == zoom
    assert user.window.results.viewers() == [viewer]


def test_a_refresh_is_no_preview_if_that_would_lack_the_gather_in_view(user, monkeypatch):
    monkeypatch.setattr("tkdsu.plan.preview.LARGE_BYTES", 1000)
    shots(count=4, fold=50)
    user.open("sugain panel=1 < shots.su")
    viewer = view(user, 1)
    viewer.bar.step(2)
    set_words(user, 1, "scale=2")
    finish(user)
    assert firsts(viewer) == [202] and not banner(viewer)


def test_an_older_refresh_is_cancelled_and_a_stale_view_says_so(user):
    shots()
    script("gate", "case $1 in wait) touch waiting; sleep 60;; fail) exit 3;; esac; exec cat")
    user.open("./gate open < shots.su | sugain scale=2 > out.su")
    viewer = view(user, 2)

    def hang():
        Path("waiting").unlink(missing_ok=True)
        set_words(user, 1, "wait")
        user.until(Path("waiting").exists)

    hang()
    assert banner(viewer) == "Refreshing…"
    set_words(user, 1, "open")
    set_words(user, 2, "scale=5")
    finish(user)
    assert firsts(viewer) == [5] and not banner(viewer)

    set_words(user, 1, "fail")
    finish(user)
    assert banner(viewer).startswith("Out of date") and "exit status 3" in banner(viewer)
    hang()
    user.window.runs.stop()
    finish(user)
    assert banner(viewer) == "Out of date: the run was stopped"

    user.document.undo()
    user.document.undo()
    user.window.runs.execute("local")  # the refresh gives way, and comes after it
    finish(user)
    assert os.path.exists("out.su") and not banner(viewer)
    hang()
    viewer.destroy()
    finish(user)


def test_a_view_follows_an_input_that_a_run_or_another_folder_replaces(user):
    shots()
    os.mkdir("other")
    os.link("shots.su", "other/gained.su")
    user.open("sugain scale=2 < shots.su > gained.su\nsugain scale=10 < gained.su > out.su")
    user.window.runs.execute("local")
    finish(user)
    user.document.select((2, 1))
    user.window.views.view_output()
    finish(user)
    viewer = drawn(user.window.results.viewers()[0])
    assert firsts(viewer) == [20]
    set_words(user, 1, "scale=3")
    user.window.runs.execute("local")
    user.until(lambda: firsts(viewer) == [30] and not user.window.runs.work)
    user.window.folder.change("other")
    user.until(lambda: firsts(viewer) == [10])


@pytest.mark.parametrize("is_trial", [False, True])
def test_a_view_follows_a_changed_variable(user, is_trial):
    shots()
    user.open("A=1\nB=2\nsugain scale=$B < shots.su | sugain scale=$A | sugain")
    if is_trial:
        user.window.views.start(Trial(user.window.views, (1, 3), "scale", 0, ["1", "2"]))
    else:
        view(user, 3)
    finish(user)
    viewer = drawn(user.window.results.viewers()[0])
    for name, value, first in (("B", "3", 3), ("A", "5", 15)):
        user.document.change("set", edit.set_variable(user.document.flow, name, value), (1, 3))
        finish(user)
        assert firsts(viewer)[0] == first and not banner(viewer)


@pytest.mark.skipif(not os.path.isdir("/dev/shm"), reason="there is no tmpfs")
def test_a_view_follows_an_input_in_memory_that_is_changed_through_a_map(user, monkeypatch):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        samples = np.memmap(shots(f"{folder}/shots.su", ns=9000), "<f4")
        samples[60] = 1
        user.open(f"sugain scale=2 < {folder}/shots.su > out.su")
        user.window.runs._reuse.set(False)
        viewer = drawn(view(user, 1))
        readers, digest = [], changes.digest
        monkeypatch.setattr(
            changes,
            "digest",
            lambda path: readers.append(threading.current_thread()) or digest(path),
        )
        samples[60] = 4
        user.window.views.files_changed()
        user.until(lambda: firsts(viewer) == [8] and not user.window.runs.work)
        assert readers and threading.main_thread() not in readers


@pytest.mark.parametrize("node", ["sugain par=gain.par", "./gain.sh"])
def test_a_view_follows_any_file_that_a_node_reads(user, node):
    shots()
    Path("gain.par").write_text("scale=2")
    script("gain.sh", f"exec {shlex.join(TKDSU)} app sugain par=gain.par")
    user.open(f"{node} < shots.su | sugain")
    viewer = drawn(view(user, 2))
    Path("gain.par").write_text("scale=3")
    user.window.views.files_changed()
    user.until(lambda: firsts(viewer) == [3] and not user.window.runs.work)


def test_a_view_follows_an_edit_on_a_branch_that_it_joins(user):
    shots()
    user.open(
        "sugain:1,-1 scale=5 < shots.su |\nsugain:2,1 scale=2 |\n"
        "sudiff:3,1 <(2) <(1) |\nsugain:4,1 scale=7"
    )
    viewer = drawn(view(user, 3))
    assert firsts(viewer) == [5]
    set_words(user, 4, "scale=8")
    assert not user.window.runs.work
    set_words(user, 2, "scale=4")
    finish(user)
    assert firsts(viewer) == [15] and not banner(viewer)


def test_a_runs_plot_is_marked_once_its_input_changes(user):
    shots()
    user.open("sugain scale=2 < shots.su | suximage")
    user.window.runs.execute("local")
    finish(user)
    (viewer,), (shown,) = user.window.results.viewers(), user.window.views._views
    user.until(lambda: not shown.inputs.may_have_changed())
    assert not banner(viewer)
    shots(scale=2)
    user.window.views.files_changed()
    assert banner(viewer).startswith("Out of date")


def test_a_view_does_not_follow_a_pasted_sequence_that_takes_its_number(user):
    shots()
    user.open("sugain < shots.su > copy.su\nsugain scale=2 < shots.su")
    user.document.select((2, 1))
    user.window.views.view_output()
    finish(user)
    viewer = drawn(user.window.results.viewers()[0])
    user.document.select((1, 1))
    viewer.clipboard_clear()
    viewer.clipboard_append("sugain scale=5 < shots.su")
    assert user.window.reshaping.paste().endswith("as sequence 2.")
    assert "no longer has" in banner(viewer) and not user.window.runs.work


def test_a_runs_plot_follows_only_if_asked_and_none_follows_a_deleted_node(user):
    shots()
    user.open("sugain scale=2 < shots.su | suximage")
    user.window.runs.execute("local")
    finish(user)
    (viewer,) = user.window.results.viewers()
    set_words(user, 1, "scale=3")
    assert not user.window.runs.work
    choose(viewer.show_button, "Follow edits")
    finish(user)
    assert firsts(viewer) == [3]
    user.document.select((1, 2))
    user.window.editor.delete()
    assert "no longer has node 2" in banner(viewer) and not user.window.runs.work


def test_a_sweep_from_the_terminal_marks_a_failed_value_in_its_viewer(callback_errors, monkeypatch):
    shots()
    variants = of_variable(load(flow("sugain scale=$X < shots.su | suximage")), "X", ["bad", "2"])
    with Machine() as machine:
        swept = Sweep("X", variants, Options(), machine).execute()
        seen = []
        monkeypatch.setattr(
            ViewerManager, "wait", lambda manager: seen.extend(map(titles, manager.viewers()))
        )
        show(swept.result.pictures, swept)
    assert seen == [["X=bad: failed", "X=2"]]
