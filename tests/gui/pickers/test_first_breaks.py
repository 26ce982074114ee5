"""The picker of sufirstbreak, by real mouse and key events."""

from pathlib import Path

import numpy as np
import pytest

from tests.apps import filters, land_line
from tests.gui.pickers import kit
from tests.gui.pickers.kit import node_words, open_picker
from tkdsu.gui.pickers import first_breaks


def picker_for(user, words=""):
    kit.write(land_line.hammer_shots(3)[0])
    user.open(f"sufirstbreak {words} < line.su > picks.csv\n")
    hand = open_picker(user)
    user.until(lambda: hand.picker.line is not None)
    return hand


def test_picks_are_dragged_drawn_and_deleted_and_a_run_gives_what_was_shown(user):
    hand = picker_for(user, "tmax=0.2")
    before = hand.picker.shot["time"].copy()
    hand.drag(0, (before[2], 3), (0.03, 4))  # a pick stays on its trace
    hand.drag(0, (0.01, 18), (0.02, 22))
    hand.click(0, before[7], 8, button=3)
    expected = before.copy()
    expected[2], expected[17:22], expected[7] = 0.03, np.linspace(0.01, 0.02, 5), np.nan
    assert hand.picker.shot["time"] == pytest.approx(expected, abs=0.0004, nan_ok=True)
    hand.press("Undo")
    assert hand.picker.shot["time"][7] == before[7]
    hand.press("Redo")
    shown = hand.picker.line["time"]
    hand.save()
    assert node_words(user)["drop"] == [[1, 8]]
    words = " ".join(user.document.flow.sequences[0].node(1).words)
    table = filters.run(f"sufirstbreak {words}", Path("line.su").read_bytes()).decode()
    rows = np.loadtxt(table.splitlines()[1:], delimiter=",")
    assert rows[:, 2] == pytest.approx(shown[np.isfinite(shown)])
    assert np.array_equal(open_picker(user).picker.shot["time"], shown[:24], equal_nan=True)


def test_the_graph_leads_to_a_shot_whose_corrections_can_be_reset_and_exported(user, monkeypatch):
    hand = picker_for(user, "pick=3,20,0.015 drop=1,2")
    assert len(hand.canvas.plots[1].lines[0].x) == 71
    hand.click(1, 30, 0.015)
    assert hand.picker.bar.value == 3
    monkeypatch.setattr(first_breaks, "pick_file", lambda *_: "out.sgt")
    hand.press("Export .sgt")
    assert "71 # measurements" in Path("out.sgt").read_text()
    assert " 0.015000\n" in Path("out.sgt").read_text()
    hand.press("Reset Shot")
    hand.save()
    assert node_words(user) == {"drop": [[1, 2]]}


def test_traces_that_cannot_be_told_apart_are_explained(user):
    shots = land_line.hammer_shots(1)[0]
    shots.headers["tracf"] = 0
    kit.write(shots)
    user.open("sufirstbreak < line.su > picks.csv\n")
    user.press("Pick", user.form(1))
    picker = user.dialog("Picks for")
    user.until(lambda: not picker.picking.busy)
    assert "sushw key=tracf a=1 b=1 j=24" in picker.message["text"]
