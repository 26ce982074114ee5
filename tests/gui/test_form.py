import random

import pytest

from tkdsu.apps import catalog
from tkdsu.errors import UserError
from tkdsu.flow.load import parse
from tkdsu.gui.editor.chooser import search
from tkdsu.gui.editor.form import Form, program_name, unwrap, wrap


def form_of(text):
    node = parse(text).sequences[0].root
    return Form(node.words, catalog.find(node.app)), node.words


def field(form, name, index=0):
    return [one for one in form.fields if one.name == name][index]


def test_what_is_usually_set_comes_first_also_in_a_form_of_sus_program():
    ours = catalog.find("sugain", "builtin")
    theirs = ours._replace(origin="su", usual=(), params=ours.params[::-1])
    for program in (ours, theirs):
        names = [one.name for one in Form((), program).fields]
        assert names[:4] == ["tpow", "gpow", "agc", "wagc"] and len(names) == len(ours.params)


def test_opening_and_saving_keeps_every_word_as_it_was_written():
    awkward = """nt="101" nt='5' ref="0,1;2,3" ref=4,5 odd=1 dt=void x="" $OPTS *.su "-geometry 1x1"
        t='a"b' u=${N:-3} v=\\$5 "" é=1 "w=a b" ="""
    words = parse("susynlv " + awkward.replace("\n", " ")).sequences[0].root.words
    for seed in range(50):
        some = tuple(random.Random(seed).sample(words, 9))
        form = Form(some, catalog.find("susynlv"))
        form.set_options(form.options)
        assert form.words() == some


def test_edits_stay_in_place_void_removes_and_new_words_go_last():
    form, _ = form_of("susynlv ref=1,1 odd=7 nt=5 ref=2,2")
    assert [one.text for one in form.fields if one.name == "ref"] == ["1,1", "2,2"]
    assert form.fields[-1].name == "odd"
    field(form, "ref", 1).text = "3,3;4,4"
    field(form, "nt").text = "void"
    field(form, "dt").text = " $DT "
    form.add("ref").text = "5,5"
    assert form.words() == ("ref=1,1", "odd=7", 'ref="3,3;4,4"', 'dt="$DT"', "ref=5,5")


def test_options_keep_their_order_among_the_other_words():
    form, _ = form_of("echo one a=1 *.su three")
    form.set_options("uno *.su  three 'and four'")
    assert form.words() == ("uno", "a=1", "*.su", "three", "'and four'")
    for bad in ("'open", "a | b", "a; b last", "> file", "a &", "# note", "a >", "2>&1", "$(date)"):
        with pytest.raises(UserError):
            form.set_options(bad)
    form.set_options("uno")
    assert form.words() == ("uno", "a=1")


def test_a_bad_value_is_explained_but_a_variable_is_left_for_the_check():
    form, _ = form_of("susynlv nt=many dt=$DT")
    assert "not a whole number" in form.fault(field(form, "nt"))
    assert form.fault(field(form, "dt")) is None
    field(form, "dt").text = "${D T}"
    assert "dollar" in form.fault(field(form, "dt"))


def test_a_number_of_the_installed_su_may_be_a_list(real_su):
    form, _ = form_of("sustolt dxcdp=1,2 vscale=x")
    assert form.fault(field(form, "dxcdp")) is None
    assert "not a number" in form.fault(field(form, "vscale"))


def test_copies_wrap_a_node_and_come_off_again():
    node = parse("forkmerge n=4 by=cdp suvelan nv=50 > out.su").sequences[0].root
    copies, inner = unwrap(node)
    assert (copies, inner.app, inner.words) == (("n=4", "by=cdp"), "suvelan", ("nv=50",))
    assert program_name(node) == "suvelan"
    assert wrap(copies, inner) == node
    assert unwrap(inner) == (None, inner)


def test_a_parameter_typed_under_options_goes_to_its_field():
    form, _ = form_of("susynlv nt=10 ref=1,1")
    form.set_options("nt=20 dt='0.002' bare ref=2,2 odd=1")
    assert form.options == "bare"
    assert [each.text for each in form.fields if each.name in ("nt", "dt")] == ["20", "0.002"]
    assert form.words() == ("nt=20", "ref=1,1", "dt='0.002'", "bare", "ref=2,2", "odd=1")


def first_found(apps):
    return [search(catalog.programs(apps), text)[0].name for text in ("velocity analysis", "wig")]


def test_the_chooser_puts_the_everyday_program_first():
    assert first_found("builtin") == ["suvelan", "suxwigb"]


def test_the_chooser_puts_the_everyday_program_first_among_sus(real_su):
    assert first_found("auto") == ["suvelan", "suxwigb"]


MANY = "sunmo cdp=1,5,9 tnmo=0,1 vnmo=1500,2000 smute=2 tnmo=1 vnmo=2100 tnmo=1 vnmo=2200"


def test_many_picks_are_rows_and_not_fields_unless_they_do_not_pair_off():
    form, words = form_of(MANY)
    assert form.pick_rows() == [("1", "0,1", "1500,2000"), ("5", "1", "2100"), ("9", "1", "2200")]
    assert "vnmo" not in [one.name for one in form.fields] and form.words() == words
    for odd in (MANY + " vnmo=1", MANY.replace("2100", "$V"), MANY.replace("1,5,9", "1,5")):
        form, _ = form_of(odd)
        assert not form.pick_rows() and field(form, "vnmo", 2)


def test_a_name_that_is_given_very_often_is_shown_in_part_and_kept_whole():
    form, words = form_of("susynlv" + " ref=1,1" * 50)
    assert len(form.unshown("ref")) == 10 and form.words() == words


def test_rows_of_picks_are_checked_added_and_removed_and_copied_to_another_node(user):
    user.open(f"{MANY} < in.su | supstm dx=5 vnmo=7 > out.su\n")
    form = user.form(1)
    user.press("New Row", form)
    user.type("5\n")
    ask = user.dialog("Velocity function")
    assert "cdp 5 has a row" in ask.complaint["text"]
    user.key("ctrl+a")
    user.type("3\t0.5 1.5\n")
    user.press("Remove", form)
    user.press("Save", form)
    picks = [
        "cdp=3,5,9",
        "tnmo=0.5,1.5",
        "vnmo=1500,2000",
        "tnmo=1",
        "vnmo=2100",
        "tnmo=1",
        "vnmo=2200",
    ]
    assert user.document.flow.sequences[0].node(1).words == ("smute=2", *picks)
    user.press("Picks of node…", form := user.form(2))
    user.key("Return")
    assert len(form.fields.table.rows) == 3
    user.press("Save", form)
    assert user.document.flow.sequences[0].node(2).words == ("dx=5", *picks)
