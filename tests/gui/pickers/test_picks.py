"""Picks as parameters: what they do to a node and its par= file, and what SU makes of them."""

from pathlib import Path

import numpy as np
import pytest

from tests.gui.pickers import kit
from tests.support import tkdsu
from tkdsu.apps.builtin.moveout.autopick import Pick
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.load import parse
from tkdsu.flow.save import to_text
from tkdsu.gui.editor.document import Document
from tkdsu.gui.pickers import picks, storing
from tkdsu.gui.pickers.picks import Corners, Mute, Selection, Velocities
from tkdsu.gui.pickers.preview import Preview

NMO = ("cdp", "tnmo", "vnmo")
PICKED = [
    ("sunmo", Velocities({}).changed({cdp: kit.true_picks(cdp) for cdp in (8, 2, 5)})),
    ("sunmo", Velocities({4: (Pick(1, 2200),)})),
    ("sumute", Mute(((-30, 0.12), (612.5, 0.3), (1250, 0.58)))),
    ("sufilter", Corners(((8, 0), (14.5, 1), (30, 0.55), (48, 0)))),
    ("suwind", Selection("offset", min=300, max=900, tmin=0.401, tmax=1.2, reject=(500.0, 700.0))),
]


def stored(text, words=("cdp=4", "tnmo=1", "vnmo=2000")):
    flow = parse(text)
    return storing.stored(flow, 1, flow.sequences[0].root, NMO, words)


@pytest.mark.parametrize(("app", "picked"), PICKED)
@pytest.mark.parametrize("par", ["", "par=picks.par"])
def test_picks_run_unchanged_on_the_real_su(real_su, app, picked, par):
    kit.write()
    flow = parse(f"{app} {par} < line.su > out.su\n")
    node, file = storing.stored(flow, 1, flow.sequences[0].root, (), picked.words())
    document = Document()
    document.change("pick", edit.replace_node(flow, 1, node), None, file)
    Path("flow.dsu").write_text(to_text(document.flow))
    tkdsu("run", "--apps", "su", "flow.dsu")
    theirs, ours = kit.read("out.su"), Preview(app).run(kit.line(), picked.words())
    assert np.array_equal(theirs.headers["tracl"], ours.headers["tracl"])
    assert np.std(theirs.samples - ours.samples) < 0.01 * np.std(ours.samples)


@pytest.mark.parametrize(("app", "picked"), [each for each in PICKED if each[0] != "sufilter"])
def test_picks_are_read_back_from_their_words(app, picked):
    assert type(picked).of(Preview(app, picked.words()).p) == picked


def test_a_point_cannot_pass_its_neighbour_and_a_new_one_replaces_a_level_one():
    points = ((1, 10), (2, 20), (3, 30))
    assert picks.moved(points, 1, (3.5, 25)) == ((1, 10), (2, 25), (3, 30))
    assert picks.added(points, (2.01, 5), reach=0.02) == (((1, 10), (2.01, 5), (3, 30)), 1)


def test_a_mute_from_files_is_read_in_the_nodes_own_folder():
    Path("sub").mkdir()
    np.float32([900, 100]).tofile("sub/x")
    np.float32([0.7, 0.1]).tofile("sub/t")
    preview = Preview("sumute", ["xfile=x", "tfile=t", "nmute=2", "mode=4"], cwd="sub")
    assert Mute.of(preview.p).words() == ["xmute=100,900", "tmute=0.1,0.7", "twindow=0.1,0.1"]


def test_a_node_that_runs_as_copies_keeps_them_and_its_other_words():
    node, file = stored("S=2\nforkmerge n=2 sunmo vnmo=1500 smute=$S < a.su")
    assert " ".join(node.words) == "n=2 sunmo smute=$S cdp=4 tnmo=1 vnmo=2000" and not file


def test_velocities_hidden_in_a_variable_are_not_silently_joined_by_picks():
    with pytest.raises(UserError, match="vnmo=1500 comes from a variable"):
        stored("V='vnmo=1500 tnmo=0'\nsunmo $V < a.su")


def test_undo_leaves_a_par_file_that_has_been_edited_since():
    document = Document()
    document.change("pick", document.flow, None, stored("sunmo par=v.par < a.su")[1])
    assert document.undo() and not Path("v.par").exists()
    document.redo()
    Path("v.par").write_text("vnmo=1600\n")
    with pytest.raises(UserError, match="has since changed"):
        document.undo()
    assert Path("v.par").read_text() == "vnmo=1600\n"
