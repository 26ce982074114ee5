import os
from pathlib import Path

import pytest

from tests.gui.driver import words
from tests.gui.test_running import finish
from tkdsu.canvas.layout import WIDTH
from tkdsu.canvas.look import FILLS
from tkdsu.flow.load import parse
from tkdsu.flow.save import to_text

CHAIN = "suplane |\nsugain scale=2 |\nsufilter f=1,2,30,40 > out.su\n"


@pytest.fixture(autouse=True)
def keep_pwd(monkeypatch):
    monkeypatch.setenv("PWD", os.getcwd())


def text_of(user):
    return to_text(user.document.flow)


def choose(user, key, program):
    user.key(key)
    chooser = user.dialog("(node")
    user.type(program + "\n")
    user.until(lambda: not chooser.winfo_exists())


def test_each_edit_is_one_step_of_undo(user):
    user.open(CHAIN)
    user.key("Right")
    seen = [text_of(user)]
    for keys, expected in (
        ("shift+Right", "suplane | sufilter f=1,2,30,40 | sugain scale=2 > out.su"),
        ("shift+Left", CHAIN),
        ("ctrl+c ctrl+v", CHAIN.replace("sugain scale=2 |\n", "sugain scale=2 |\n" * 2)),
        ("shift+Delete", "suplane | sugain scale=2"),
        ("ctrl+b", "suplane |\n#[bypass] sugain scale=2\ncat"),
        ("ctrl+shift+k", "#[off] suplane |\n#[off] #[bypass] sugain scale=2\n#[off] cat"),
    ):
        user.key(*keys.split())
        assert user.document.flow == parse(expected)
        seen.append(text_of(user))
    assert user.box(1)[0] == FILLS["idle"] and "switched off" in user.box(2)[1]
    for earlier in reversed(seen[:-1]):
        user.key("ctrl+z")
        assert text_of(user) == earlier


def test_what_would_break_the_chain_is_refused(user):
    user.open("suplane | sugain | supsimage > a.eps")
    for keys in ("ctrl+b", "shift+Right", "Right shift+Right", "Right ctrl+b"):
        user.window.status.say("")
        user.key(*keys.split())
        assert "kind of data" in user.status and not user.document.unsaved


def test_a_program_is_inserted_as_the_root_and_replaced(user):
    user.open("sugain < in.su | suximage perc=99 cmap=hsv2 title=T")
    choose(user, "ctrl+i", "sufilter")
    user.key("Right", "Right")
    choose(user, "ctrl+r", "wig")
    assert user.document.flow == parse("sufilter < in.su | sugain | suxwigb perc=99 title=T")
    assert "Left out: cmap=hsv2" in user.status


def test_a_branch_or_a_sequence_runs_alone_and_nodes_keep_their_parameters(user):
    user.open("suplane:1,-1 | sugain:2,1 scale=2 > a | sugain:3,1 > b\nsuspike > c")
    x, y = user.spot(2)
    user.click_at(x + round((WIDTH - 65) * user.graph.unit), y)
    menu = user.window.panel.node_menu
    user.until(menu.winfo_viewable)
    user.key("Escape")
    menu.invoke("Run This Branch")
    finish(user)
    assert sorted(os.listdir()) == ["a", "flow.dsu"]
    assert "scale=2" in user.box(2)[1] and "done" in user.box(2)[1]
    menu.invoke("Run This Sequence")
    finish(user)
    assert sorted(os.listdir()) == ["a", "b", "flow.dsu"] and not user.document.unsaved


def test_pasted_commands_with_an_input_of_their_own_are_a_new_sequence(user):
    user.open(CHAIN)
    for text, said in (("% sugain <out.su | surange", "as sequence 2"), ("a 'b", "never closed")):
        user.root.clipboard_clear()
        user.root.clipboard_append(text)
        user.key("ctrl+v")
        assert said in user.status
    assert user.document.flow == parse(CHAIN + "sugain < out.su | surange")


def test_the_text_is_edited_with_its_errors_in_place(user):
    user.open(CHAIN)
    user.key("ctrl+t")
    page = user.dialog("Text of")
    apply_at = user.button("Apply", page).winfo_rooty()
    user.key("ctrl+End")
    user.type("sugian title='a")
    user.key("ctrl+Return")
    assert "Line 4: this quote is never closed" in words(page) and not user.document.unsaved
    assert page.text.get("fault.first") == "'"
    page.text.insert("end", "'")
    user.until(lambda: "did you mean sugain" in words(page))
    assert page.text.get("fault.first", "fault.last") == "sugian"
    user.window.reshaping.switch_sequence()
    user.press("Apply", page)
    assert "changed elsewhere" in words(page)
    user.until(lambda: "did you mean sugain" in words(page))  # a second line, which comes late
    user.root.update()
    assert user.button("Apply", page).winfo_rooty() == apply_at
    user.press("Apply", page)
    assert user.document.flow == parse(CHAIN + "sugian title='a'")
    assert user.document.undo() == "Undid: edit the text."


def test_a_long_script_folds_shows_its_comments_and_prints_to_one_pane(user):
    user.open("echo one\necho two\nrm -f x\n# Look at it.\nsuplane | surange\necho three\n")
    graph = user.graph

    def texts():
        return [graph.itemcget(i, "text") for i in graph.find_all() if graph.type(i) == "text"]

    assert {key[0] for key in graph.places} == {4, 5} and "# Look at it." in texts()
    ((x, y), _) = graph.folds["chores", 1]
    user.click_at(
        graph.winfo_rootx() + round((x + 20) * graph.unit),
        graph.winfo_rooty() + round((y + 8) * graph.unit),
    )
    user.until(lambda: (2, 1) in graph.places)
    user.key("F5")
    finish(user)
    said = user.window.printed.text.get("1.0", "end")
    assert said.startswith("one\ntwo\n── surange (node 4.2)\n32 traces") and "three" in said
    assert user.window.printed.winfo_viewable() and not user.windows()
    user.click(user.window.printed.text)
    user.window.printed.text.tag_add("sel", "1.0", "1.3")
    user.key("ctrl+c")
    assert user.root.clipboard_get() == "one"


def test_the_canvas_zooms_and_clicks_still_find_their_nodes(user):
    user.open("suplane:1,-1" + "".join(f" | sugain:{id},1" for id in range(2, 12)))
    usual = user.graph.bbox("all")[3]
    user.key("ctrl+9")
    assert user.graph.bbox("all")[3] <= user.graph.winfo_height() < usual
    user.click_at(*user.spot(11))
    assert user.document.current == (1, 11)
    user.key("ctrl+0")
    user.send("keydown", "ctrl", "click", 4, "keyup", "ctrl")
    assert user.graph.bbox("all")[3] > 1.2 * usual


def test_a_flow_whose_inputs_lie_beside_it_offers_to_work_there(user, tmp_path):
    os.mkdir("line")
    Path("line/in.txt").write_text("here")
    Path("line/f.dsu").write_text("cat < in.txt > out.txt\ncat < out.txt > last.txt\n")
    user.window.files.open("line/f.dsu")
    user.until(lambda: "beside the flow" in words(user.root))
    notes = user.window.board.notes.text
    x, y, _, _ = user.until(lambda: notes.bbox("link.first"))
    user.click_at(notes.winfo_rootx() + x + 5, notes.winfo_rooty() + y + 5)
    user.until(lambda: "beside the flow" not in words(user.root))
    assert user.window.panel.folder["text"].endswith("/line") and not user.document.unsaved
    user.key("F5")
    finish(user)
    assert (tmp_path / "line/last.txt").read_text() == "here"
    user.click(user.window.panel.folder)
    ask = user.dialog("Working folder")
    user.type("nowhere\n")
    assert "cannot work in nowhere" in words(ask)
    user.key("ctrl+a")
    user.type("..\n")
    user.key("ctrl+k", "ctrl+s")
    assert "#[off]" in (tmp_path / "line/f.dsu").read_text() and os.listdir() == ["line"]


def test_a_long_file_name_stays_on_the_line_of_its_sign(user):
    user.open("suplane nt=50 > a-name-that-is-too-long-for-the-box.su\n")
    _, first, second, *_ = user.box(1)[1].split("\n")
    assert first.startswith("> a-name") and second.strip() == "nt=50"
