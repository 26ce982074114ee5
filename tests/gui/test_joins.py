"""Joins in the window: the form, the canvas and the clipboard."""

from pathlib import Path

from tests.gui.driver import words
from tests.gui.pickers import kit
from tests.gui.pickers.kit import open_picker
from tests.gui.test_running import finish
from tkdsu.flow.load import parse
from tkdsu.gui.editor.fields import JOIN_LABEL


def node_words(user, id):
    return user.document.find((1, id)).words


def arcs(user):
    user.root.update()
    return len(user.graph.find_withtag("join"))


def test_a_form_offers_the_nodes_that_make_no_circle_and_the_canvas_draws_the_join(user):
    user.open("suplane:1,-1 | sugain:2,1 | suximage:3,2 | sudiff:4,1 <(1) | sugain:5,4 > a.su")
    form = user.form(4)
    user.press(JOIN_LABEL, form)
    nodes, uses = user.dialog("Output of node").inputs
    assert nodes["values"] == ("1: suplane", "2: sugain") and uses.get() == "one more file"
    nodes.current(1)
    user.key("Return")
    user.press("Save", form)
    assert (node_words(user, 4), arcs(user)) == (("<(1)", "<(2)"), 2)
    user.document.undo()
    assert arcs(user) == 1


def test_a_file_field_offers_it_too_and_plain_text_stays_plain(user):
    user.open("suplane | sumigps vfile=v.bin note='<(1)' > a.su")
    form = user.form(2)
    entry = next(entry for field, entry in form.fields.entries.items() if field.name == "vfile")
    for key, text in (("Escape", "v.bin"), ("Return", "<(1)")):
        entry.set(JOIN_LABEL)
        entry.event_generate("<<ComboboxSelected>>")
        user.dialog("Output of node")
        user.key(key)
        assert text in [entry.get() for entry in form.fields.entries.values()]
    user.press("Save", form)
    assert node_words(user, 2) == ("vfile=<(1)", "note='<(1)'")


def test_a_form_does_not_join_a_node_that_has_taken_the_number_of_the_one_chosen(user):
    user.open("suplane:1,-1 | sumigps:2,1 > a.su | sugain:3,1")
    form = user.form(2)
    user.fill(form, "vfile", "<(3)")
    user.document.change("edit", parse("suplane:1,-1 | sumigps:2,1 > a.su | suop:3,1"), (1, 1))
    user.press("Save", form)
    assert "no longer sugain" in words(form) and node_words(user, 2) == ()


def test_a_pasted_join_keeps_its_node_only_where_that_is_known_to_be_the_same(user):
    text = "suplane:1,-1 | sugain:2,1 | sudiff:3,1 <(1) <(2) > a.su"
    user.open(text)
    user.click_at(*user.spot(3))
    user.key("ctrl+c")
    user.click_at(*user.spot(1))
    user.key("ctrl+v")
    assert node_words(user, 4) == ("<(1)", "<(2)")
    user.open(text)
    user.click_at(*user.spot(1))
    user.key("ctrl+v")
    assert "joins node 1, which is not in it" in user.status and len(user.tree) == 3


def test_picks_take_the_place_of_a_joined_par_and_write_no_file(user):
    kit.write()
    user.open("sugain:2,-1 < line.su | sunmo:1,2 par=<(3) > flat.su | suvelpick:3,2")
    hand = open_picker(user)
    hand.press("Suggest")
    hand.press("Save")
    user.press("Keep in the Node", user.dialog("come from a join"))
    assert [word.partition("=")[0] for word in node_words(user, 1)] == ["cdp", "tnmo", "vnmo"]
    assert not list(Path().glob("<*"))


def test_a_join_made_in_the_window_runs(user):
    user.open("suplane | sugain scale=3 | sudiff:3,1 > a.su\nsuplane | sugain scale=2 > b.su")
    form = user.form(3)
    for index in (1, 0):
        user.press(JOIN_LABEL, form)
        user.dialog("Output of node").inputs[0].current(index)
        user.key("Return")
    user.press("Save", form)
    user.key("F5")
    finish(user)
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes()
