import tkinter as tk
from pathlib import Path

from tests.gui.driver import words
from tkdsu.canvas.look import FILLS
from tkdsu.flow import edit
from tkdsu.flow.load import load
from tkdsu.gui.widgets.basics import scroll_with_wheel

FORKED = "suplane:1,-1 | sugain:2,1 agc=1 | suximage:3,2 | sufilter:4,1 | suxwigb:5,4\n"


def test_an_empty_window_says_how_to_begin_and_explains_its_buttons(user):
    assert "Press Add" in user.graph.itemcget("welcome", "text")
    fork = user.button("Fork")
    user.send("mousemove", fork.winfo_rootx() + 9, fork.winfo_rooty() + 9)
    assert "new branch" in user.window.status["text"]
    user.press("Delete")
    assert "press Add" in user.window.status["text"]
    user.key("alt+v")
    user.until(lambda: "as far as the current node" in user.window.status["text"])
    user.key("Escape", "Escape")
    assert "as far as" not in user.window.status["text"]


def test_colours_follow_clicks_and_arrow_keys(user):
    user.open(FORKED + "suspike | sugain\n")
    assert [user.box(id)[0] for id in (1, 2, 3)] == [FILLS["current"], FILLS["set"], FILLS["new"]]
    user.click_at(*user.spot(3))
    assert (user.box(1)[0], user.box(3)[0]) == (FILLS["new"], FILLS["current"])
    walk = {"Down": (1, 5), "Left": (1, 4), "Down Up Up": (1, 2), "Left Left Down Right": (2, 2)}
    for keys, end in walk.items():
        user.key(*keys.split())
        assert user.document.current == end


def test_delete_rejoins_the_chain_refuses_a_fork_and_can_be_undone(user):
    user.open(FORKED)
    before = user.tree
    user.press("Delete")
    assert "2 branches" in user.status and user.tree == before
    user.key("Right", "Delete")
    assert (3, 1, "suximage") in user.tree and user.document.current == (1, 1)
    assert user.root.title().startswith("*")
    user.key("ctrl+z")
    assert user.tree == before and not user.document.unsaved
    user.key("ctrl+shift+z")
    assert len(user.tree) == 4


def test_duplicate_copies_a_branch_and_nothing_can_follow_a_plot(user):
    user.open(FORKED)
    user.key("Right", "ctrl+d")
    assert user.tree[-2:] == [(6, 1, "sugain"), (7, 6, "suximage")]
    user.key("Right", "ctrl+a")
    assert "only draws" in user.status and not user.windows()


def test_dragged_nodes_take_their_arrows_along_and_keep_their_places_in_the_file(user):
    user.open(FORKED)
    tidy = dict(user.graph.places)
    for id, button in ((3, 2), (5, 1)):
        x, y = user.spot(id)
        user.send("mousemove", x, y, "mousedown", button, "mousemove", x + 200, y + 150)
        tips = [user.graph.coords(line)[-2] for line in user.graph.find_withtag("arrow")]
        assert any(abs(tip - tidy[1, id][0] * user.graph.unit - 200) < 1 for tip in tips)
        user.send("mouseup", button)
        assert abs(user.spot(id)[1] - y - 150) <= 1
    moved = dict(user.graph.places)
    user.press("Save")
    user.window.files.open("flow.dsu")
    user.root.update()
    assert user.graph.places == moved
    user.window.editor.tidy()
    user.root.update()
    assert user.graph.places == tidy


def test_the_wheel_scrolls_and_keys_bring_a_node_into_view(user):
    user.open("suplane" + " | sugain" * 70)
    user.click_at(*user.spot(1), button=5, times=2)
    assert user.graph.yview()[0] > 0
    user.send("key", "--delay", 1, *["Right"] * 70)
    assert user.spot(71)[1] < user.graph.winfo_rooty() + user.graph.winfo_height()


def test_a_touchpads_small_moves_add_up_and_scroll_a_canvas_both_ways(user):
    canvas = tk.Canvas(user.graph, scrollregion=(0, 0, 5000, 5000), width=100, height=100)
    canvas.configure(xscrollincrement=1, yscrollincrement=1, highlightthickness=0)
    canvas.pack()
    event, bind = "<TouchpadScroll>", canvas.bind
    if tk.TkVersion < 9:  # it has no such event, but another carries the same number
        event = "<Lock-MouseWheel>"
        canvas.bind = lambda name, act: bind(name.replace("<TouchpadScroll>", event), act)
    scroll_with_wheel(canvas, canvas)
    canvas.update()
    for _ in range(8):
        canvas.event_generate(event, delta=-5 << 16 | -15 & 0xFFFF)
    assert (canvas.canvasx(0), canvas.canvasy(0)) == (2, 6)


def test_a_bad_value_is_explained_in_place_and_tab_goes_round_the_fields(user):
    user.open(FORKED)
    form = user.form(2)
    assert all(user.button(name, form).instate(["disabled"]) for name in ("stdin", "stdout"))
    entries = list(form.fields.entries.values())
    user.key("shift+Tab")
    assert form.focus_get() is entries[-1]
    user.key("Tab")
    assert form.focus_get() is entries[0]
    user.fill(form, "tpow", "two\n")
    assert "'two' is not a number" in words(form) and not user.document.unsaved
    user.fill(form, "tpow", "2")
    user.fill(form, "agc", "void\n")
    assert user.document.find((1, 2)).words == ("tpow=2",) and not user.windows()


def test_unlisted_parameters_options_hosts_and_copies_are_set_from_the_form(user):
    user.open("suplane | sugain agc=1\n")
    form = user.form(2)
    user.answer(form, "Add", "extra")
    user.type("a b")
    user.answer(form, "Hostname", "localhost")
    user.answer(form, "Copies", "0")
    assert "at least one" in words(user.dialog("Copies"))
    user.key("BackSpace", "3", "Return")
    user.answer(form, "Options", "word")
    user.press("Save", form)
    node = user.document.find((1, 2))
    assert (node.app, node.host) == ("forkmerge", "localhost")
    assert node.words == ("n=3", "sugain", "agc=1", 'extra="a b"', "word")
    assert user.box(2)[1].startswith("sugain\n@localhost ×3")
    form = user.form(2)
    assert "agc:" in words(form)
    user.answer(form, "Copies", "1")
    user.key("Return")
    assert user.document.find((1, 2)).app == "sugain"


def test_a_form_does_not_overwrite_a_node_that_has_changed_meanwhile(user):
    user.open(FORKED)
    form = user.form(2)
    user.window.editor.delete()
    user.press("Save", form)
    assert "changed or deleted" in words(form) and len(user.tree) == 4


def test_variables_can_be_edited_and_unset_ones_are_offered(user):
    user.open("N=5\nsuplane ntr=$N nt=$M\n")
    user.key("ctrl+e")
    user.dialog("Variables")
    user.key("ctrl+a", "7", "Tab", "9", "Return")
    assert user.document.flow.variables == {"N": "7", "M": "9"}
    user.key("ctrl+z")
    assert user.document.flow.variables == {"N": "5"}


def test_parameters_can_be_typed_after_a_programs_name_and_are_checked(user):
    user.open("suplane\n")
    user.key("ctrl+a")
    chooser = user.dialog("Add after")
    for typed, complaint in (("sugain agc=x", "agc=x: "), ("sugain > out.su", "put quotes round")):
        user.type(f"{typed}\n")
        user.until(lambda complaint=complaint: complaint in words(chooser))
        user.key("ctrl+a")
    assert len(user.tree) == 1
    user.type("suximage title='a b' perc=$P -geometry 400x400\n")
    added = user.document.flow.sequences[0].node(2)
    assert sorted(added.words) == ["-geometry", "400x400", "perc=$P", "title='a b'"]


def test_an_unknown_program_is_marked_and_any_command_can_be_added(user):
    user.open("suplane | sugian\n")
    user.until(lambda: "✗ unknown" in user.box(2)[1])
    assert "did you mean sugain" in words(user.root)
    user.key("ctrl+a")
    chooser = user.dialog("Add after")
    user.type("nonesuch\n")
    user.until(lambda: "there is no program 'nonesuch'" in words(chooser))
    user.key("ctrl+a")
    user.type("mkfifo\n")
    assert user.tree[1][2] == "mkfifo"


def test_help_searches_and_shows_coloured_code(user):
    user.open(FORKED)
    user.click_at(*user.spot(2), button=3)
    page = user.dialog("Help for sugain")
    user.type("AGC\n")
    assert page.count["text"].startswith("2 of")
    assert page.text.get("here.first", "here.last").lower() == "agc"
    user.press("See Code", page)
    code = user.dialog("Source")
    assert code.text.get("@0,0", "@0,0 lineend").startswith("def sugain(") and code.text.tag_ranges(
        "Keyword"
    )
    user.key("Escape")
    page.close()
    user.press("Help")
    user.dialog("Help")
    user.key("Return")
    assert "Ctrl+Z" in words(user.dialog("Help for tkdsu"))


def test_the_installed_su_gives_forms_and_help_on_its_library(real_su, user):
    user.open("sustolt\n")
    assert "dxcdp:" in words(form := user.form(1))
    form.close()
    user.press("Help")
    user.dialog("Help")
    user.type("pfafft\n")
    assert "npfa" in words(user.dialog("Help for pfafft"))


def test_print_shows_the_sequence_from_the_current_node_down(user):
    user.open(FORKED)
    user.key("Right")
    user.press("Print")
    text = words(user.dialog("down"))
    assert "sugain:2,1 agc=1" in text and "suximage" in text and "sufilter" not in text


def test_loading_or_quitting_over_unsaved_work_asks_first(user):
    user.open(FORKED)
    user.key("Right", "Delete", "ctrl+q")
    user.press("Cancel", user.dialog("Unsaved"))
    user.pick("Load", "Example: impulse")
    assert len(user.tree) == 4
    user.press("Save", user.dialog("Unsaved"))
    assert len(load("flow.dsu").sequences[0].nodes) == 4
    assert user.document.name == "impulse.dsu" and user.document.path is None


def test_a_failed_save_or_load_is_reported_and_loses_nothing(user):
    user.open(FORKED)
    user.key("Right", "Delete")
    user.document.path = "gone/flow.dsu"
    user.key("ctrl+n")
    user.press("Save", user.dialog("Unsaved"))
    assert "gone" in user.status and user.document.unsaved and len(user.tree) == 4
    user.open("suplane 'open\n")
    assert "flow.dsu:1:" in user.status and len(user.tree) == 4


def test_text_that_looks_like_tcl_stays_text(user):
    text = '[set ::hit 1] {a \\ "b" %W'
    user.open(f"suplane | suximage title='{text}' '-displayof' | '[set ::hit 1]{{'\n")
    user.until(lambda: "[set ::hit 1]{" in words(user.root))
    user.send("mousemove", *user.spot(2))
    assert text in user.window.status["text"]
    form = user.form(2)
    assert next(iter(form.fields.entries.values())).get() == text
    user.key("Return", "ctrl+t")
    page = user.dialog("Text of")
    user.key("ctrl+f")
    user.type("[set ::hit 1]")
    assert page.count["text"].startswith("1 of 2") and not user.document.unsaved
    assert not user.root.tk.call("info", "exists", "::hit")


def test_an_output_file_passes_only_between_programs_that_write_traces(user):
    def writers():
        return {n.stdout: n.app for n in user.document.flow.sequences[0].nodes if n.stdout}

    user.open("suplane > a.su\n")
    user.choose("Add", "sugain")
    assert writers() == {"a.su": "sugain"} and "sugain now writes a.su" in user.status
    for program in ("suximage", "surange"):
        user.choose("Add", program)
        assert writers() == {"a.su": "cat"}
        user.key("ctrl+z")
    user.key("Left")
    user.choose("Add", "suxwigb")
    assert user.tree == [(1, -1, "suplane"), (2, 1, "sugain"), (3, 1, "suxwigb")]
    user.open("suplane | supsimage > a.eps\n")
    user.key("Right", "Delete")
    assert user.tree == [(1, -1, "suplane")] and writers() == {}


def test_nothing_runs_saves_or_quits_past_a_form_with_unsaved_changes(user):
    user.open(FORKED)
    form = user.form(2)
    user.fill(form, "tpow", "2")
    for key in ("F5", "F4", "ctrl+s", "ctrl+o", "ctrl+n", "ctrl+q"):
        user.window.status.say("")
        user.graph.focus_force()
        user.key(key)
        assert "First save or dismiss" in user.status and not user.window.runs.work
        assert user.dialog("(node 2)") is form
    user.key("Return", "ctrl+s")
    assert "tpow=2" in load("flow.dsu").sequences[0].node(2).words


def test_a_form_gives_no_file_to_a_former_leaf_and_nothing_to_another_flow(user):
    user.open("suplane | sugain\n")
    form = user.form(2)
    user.answer(form, "stdout", "a.su")
    user.document.change("add", edit.add_after(user.document.flow, 1, 2, "sufilter")[0], (1, 2))
    user.press("Save", form)
    assert "no longer a leaf" in words(form)
    user.open("suspike | sugain\n")
    user.press("Save", form)
    assert "changed or deleted" in words(form) and not user.document.unsaved


def test_save_does_not_silently_replace_what_another_program_wrote(user):
    user.open(FORKED)
    Path("flow.dsu").write_text("suspike\n")
    user.key("Right", "Delete", "ctrl+s")
    assert "another program" in user.status and Path("flow.dsu").read_text() == "suspike\n"
    user.key("ctrl+s")
    assert load("flow.dsu") == user.document.flow
