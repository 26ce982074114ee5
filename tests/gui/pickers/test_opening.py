"""From a form to its picker, and from the picks to the flow and its par= file."""

from pathlib import Path

import pytest

from tests.gui.driver import words
from tests.gui.pickers import kit
from tests.gui.pickers.kit import node_words, open_picker
from tkdsu.errors import UserError


def suggested(user, flow):
    kit.write()
    user.open(flow)
    hand = open_picker(user)
    hand.press("Suggest")
    return hand


def test_picks_go_to_the_par_file_as_one_step_of_undo(user):
    Path("v.par").write_text(before := "smute=2 vnmo=1500\n")
    hand = suggested(user, "sunmo par=v.par tnmo=0 voutfile=v.bin < line.su > flat.su\n")
    picks = hand.picker.picks
    hand.save()
    after = Path("v.par").read_text()
    assert after.split() == ["smute=2", *picks.words()] and not Path("v.bin").exists()
    assert node_words(user).keys() == {"par", "voutfile"}
    user.click_at(*user.spot(1))
    user.key("ctrl+z")
    assert Path("v.par").read_text() == before and not user.document.unsaved
    user.document.redo()
    assert Path("v.par").read_text() == after and open_picker(user).picker.picks == picks


def test_picks_can_stay_in_the_node_when_a_run_would_replace_its_par_file(user):
    Path("v.par").write_text("smute=2 vnmo=1500\n")
    kit.write()
    user.open("sunmo par=v.par < line.su > flat.su\nsuvelpick < line.su > v.par\n")
    hand = open_picker(user)
    hand.press("Suggest")
    hand.press("Save")
    user.press("Keep in the Node", user.dialog("A run writes"))
    names = [word.partition("=")[0] for word in user.document.flow.sequences[0].root.words]
    assert names == ["smute", "cdp", "tnmo", "vnmo"] and not user.windows()
    assert Path("v.par").read_text() == "smute=2 vnmo=1500\n"


def test_closing_a_picker_or_a_form_with_changes_asks_first(user):
    hand = suggested(user, "sunmo < line.su > flat.su\n")
    user.key("Escape")
    user.press("Cancel", user.dialog("Unsaved changes"))
    with pytest.raises(UserError, match="First save or dismiss"):
        user.window.editor.settled(user.window.quit)
    hand.press("Dismiss")
    user.press("Discard", user.dialog("Unsaved changes"))
    form = user.dialog("Parameters for")
    user.fill(form, "smute", "3")
    user.key("Escape")
    user.press("Save", user.dialog("Unsaved changes"))
    assert node_words(user) == {"smute": [[3]]} and not user.windows()


def test_what_was_typed_in_the_form_is_used_and_saved_with_the_picks(user):
    kit.write()
    user.open("sumute < line.su > out.su\n")
    user.fill(form := user.form(1), "mode", "1")
    user.press("Pick", form)
    hand = kit.Hand(user, user.dialog("Picks for"))
    hand.click(0, 1, 80)
    assert hand.samples(1)[:, :245].all() and not hand.samples(1)[:, 255:].any()
    hand.save()
    assert node_words(user).keys() == {"mode", "xmute", "tmute"} and len(user.document.history) == 2


@pytest.mark.parametrize(
    ("flow", "id", "message"),
    [
        ("sunmo > out.su", 1, "give this node a stdin, or a parent"),
        ("sunmo < cut.su > out.su", 1, "cut.su"),
        ("sumute mode=2 tmute=1 xmute=0 < line.su > out.su", 1, "has no line to draw"),
        ("sugain < cut.su | sunmo > out.su", 2, "The input could not be made"),
    ],
)
def test_what_cannot_be_picked_on_is_explained_in_the_form(user, flow, id, message):
    kit.write()
    Path("cut.su").write_bytes(Path("line.su").read_bytes()[:5000])
    user.open(flow + "\n")
    user.press("Pick", form := user.form(id))
    user.until(lambda: "✗" in form.summary["text"])
    assert message in words(form) and not user.windows("Picks for")


def test_the_form_of_a_node_with_a_thousand_functions_opens_and_keeps_them_all(user):
    cdps = ",".join(map(str, range(1000)))
    user.open(
        f"sunmo cdp={cdps} " + " ".join(f"tnmo=1 vnmo={1500 + i}" for i in range(1000)) + "\n"
    )
    form = user.form(1)
    assert len(form.fields.table.tree.get_children()) == 1000
    user.press("Edit Row", form)
    user.key("Tab")
    user.key("Tab")
    user.type("1400\n")
    user.press("Save", form)
    assert node_words(user)["vnmo"] == [[1400], *([1500 + i] for i in range(1, 1000))]
