"""What the main window opens: files that are loaded, and the plots of runs."""

import os
from pathlib import Path

import pytest

from tests.gui.driver import words
from tests.gui.test_running import finish
from tests.gui.viewing import choose, titles
from tests.plot.made import shots
from tests.traces.made import put, seg2
from tkdsu import settings
from tkdsu.flow import edit
from tkdsu.plot import layout


def run(user, flow, view=None):
    user.open(flow)
    if view:
        user.document.select((1, view))
        user.window.views.view_output()
    else:
        user.window.runs.execute("local")
    assert finish(user).startswith("Finished"), user.status
    return user.window.results.viewers()


def test_load_opens_data_without_touching_the_flow_and_new_flow_reads_it(user, monkeypatch):
    def load(path):
        monkeypatch.setattr("tkdsu.gui.editor.files.pick_files", lambda *_, **__: [path])
        user.window.controls.perform(user.window.files.load)

    user.open("suplane > a.su\n")
    Path("cut").write_bytes(Path(shots("my $shots")).read_bytes()[:-9])
    load("cut")
    assert "cut short" in user.status
    load("my $shots")
    (viewer,) = user.window.results.viewers()
    assert titles(viewer) == ["my $shots, fldr 11"] and user.tree == [(1, -1, "suplane")]
    user.press("New Flow", viewer)
    user.until(lambda: user.document.unsaved)
    user.window.runs.execute("local")
    finish(user)
    assert user.window.results.viewers()[1].scene.results[0].reader.traces == 30


def test_titles_tell_branches_apart_and_semblance_has_velocities(user):
    shots(cdp=[1] * 15 + [2] * 15)
    flow = (
        "sugain:1,-1 < shots.su | suvelan:2,1 nv=4 dv=100 | suximage:3,2 |\n"
        "suvelan:4,1 nv=4 dv=200 | suximage:5,4\n"
    )
    viewers = run(user, flow)
    assert viewers[0].title() == "Node 3 (suximage): suvelan dv=100"
    assert viewers[1].title() == "Node 5 (suximage): suvelan dv=200"
    plot = viewers[1].canvas.plots[0]
    assert layout.label(plot, 2) == "Velocity" and plot.section.x2[-1] == 2100
    choose(viewers[0].compare_button, "With suvelan dv=200")
    assert titles(viewers[0])[:2] == ["suvelan dv=100, cdp 1", "suvelan dv=200, cdp 1"]
    assert run(user, flow)[2].title() == "Node 3 (suximage): suvelan dv=100 (2)"


def test_view_output_says_that_there_are_no_traces(user):
    assert not run(user, "suplane | suwind key=tracl min=900 > a.su\n", view=2)
    user.until(lambda: "Node 2 (suwind) has no traces to show" in words(user.window.board))


def test_view_output_draws_what_a_postscript_node_would(user):
    (viewer,) = run(user, "suplane | supswigb title=Page wbox=2 > a.eps\n", view=2)
    assert titles(viewer) == ["Page"] and viewer.canvas.plots[0].kind == "wiggle"
    assert not os.path.exists("a.eps") and not user.window.printed.winfo_viewable()


def test_view_output_draws_a_chart_of_suchart(real_su, user):
    shots()
    (viewer,) = run(user, "suchart < shots.su key1=cdp key2=offset > pairs\n", view=1)
    assert titles(viewer) == ["offset against cdp"]
    assert viewer.canvas.plots[0].lines[0].y[:2].tolist() == [100, 200]


@pytest.fixture
def small_su(monkeypatch):
    """An SU whose suximage only leaves a mark."""
    Path("su/bin").mkdir(parents=True)
    for name in ("suximage", "sushw"):
        Path("su/bin", name).write_text('#!/bin/sh\n[ $# = 0 ] || echo "$@" >> drawn\n')
        Path("su/bin", name).chmod(0o755)
    monkeypatch.setenv("CWPROOT", os.path.abspath("su"))


def test_an_installed_su_draws_only_if_the_switch_says_so(small_su, user):
    def drawn_by_su():
        return Path("drawn").read_text().split() if os.path.exists("drawn") else []

    shots()
    assert len(run(user, "suximage < shots.su title=1\nsuximage < shots.su mpicks=p\n")) == 2
    user.root.nametowidget(user.button("Execute")["menu"]).invoke("Use SU's plot windows")
    user.until(lambda: settings.recall("su_plots", False))
    assert len(run(user, "suximage < shots.su title=2\n")) == 2
    user.until(lambda: drawn_by_su() == ["title=2"])


def test_a_second_run_redraws_its_viewer_and_offers_the_earlier_result(user):
    def run_with(words):
        flow = user.document.flow
        node = flow.sequences[0].root._replace(words=words)
        user.document.change("edit", edit.replace_node(flow, 1, node), (1, 1))
        user.window.runs.execute("local")
        finish(user)

    shots()
    (viewer,) = run(user, "suwind < shots.su tmax=0.1 | suximage\n")
    viewer.canvas.magnify(0.5)
    zoomed = viewer.canvas.plots[0].view
    run_with(("tmax=0.15",))
    assert user.window.results.viewers() == [viewer] and viewer.canvas.plots[0].view == zoomed
    choose(viewer.compare_button, "With suwind tmax=0.1 (earlier)")
    assert titles(viewer) == ["suwind tmax=0.15", "suwind tmax=0.1 (earlier)"]
    run_with(("key=tracl", "min=900"))
    assert "Out of date" in words(viewer)


def test_many_files_open_as_one_line_and_new_flow_reads_them(user, monkeypatch):
    names = [put(f"{number}.dat", seg2([[number] * 8] * 2)) for number in (1, 10, 2)]
    monkeypatch.setattr("tkdsu.gui.editor.files.pick_files", lambda *_, **__: names)
    monkeypatch.setattr("tkdsu.gui.editor.files.pick_folder", lambda *_, **__: ".")
    user.window.controls.perform(user.window.files.load)
    results = user.window.results
    (viewer,) = results.viewers()
    user.window.controls.perform(user.window.files.load_folder)
    assert [each.scene.results[0].file.traces for each in results.viewers()] == [6, 6]
    user.window.files.start_flow(viewer.scene.results[0].file.path)
    assert user.document.flow.sequences[0].root.words == ("files=1.dat,2.dat,10.dat",)
