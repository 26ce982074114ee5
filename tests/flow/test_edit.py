import pytest

from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.load import parse
from tkdsu.flow.model import Flow

TREE = parse("a:1,-1 < in | b:2,1 | c:3,2 > c.su | d:4,1")


def test_a_flow_can_be_built_from_nothing():
    flow, sequence = edit.new_sequence(Flow(), "a")
    flow, second = edit.add_after(flow, sequence, 1, "b")
    flow, third = edit.fork(flow, sequence, 1, "c")
    assert (flow, second, third) == (parse("a:1,-1 | b:2,1 | c:3,1"), 2, 3)


def test_a_new_sequence_goes_before_exit():
    assert edit.new_sequence(parse("a\nexit\nnotes"), "b") == (parse("a\nb\nexit\nnotes"), 2)


def test_add_inserts_on_the_main_branch():
    expected = parse("a:1,-1 < in | x:5,1 | b:2,5 | c:3,2 > c.su | d:4,1")
    assert edit.add_after(TREE, 1, 1, "x") == (expected, 5)


def test_the_output_file_stays_at_the_end_of_its_chain():
    longer, new = edit.add_after(parse("a >> f"), 1, 1, "b")
    assert longer == parse("a | b >> f")
    assert edit.delete(longer, 1, new) == parse("a >> f")


def test_forking_at_a_leaf_keeps_what_its_file_gets():
    assert edit.fork(parse("a > f"), 1, 1, "b") == (parse("a:1,-1 | cat:2,1 > f | b:3,1"), 3)


def test_delete_rejoins_the_chain():
    assert edit.delete(TREE, 1, 2) == parse("a:1,-1 < in | c:3,1 > c.su | d:4,1")
    assert edit.delete(parse("a < in | b"), 1, 1) == parse("b < in")


def test_delete_refuses_a_node_with_several_branches():
    with pytest.raises(UserError, match="feeds 2 branches"):
        edit.delete(TREE, 1, 1)


@pytest.mark.parametrize(
    ("before", "after"),
    [("a && b # why", "a\n# why"), ("a && b & c", "a & c"), ("a\nexit 1\nb", "a\nexit\nb")],
)
def test_deleting_a_whole_sequence_leaves_a_sound_script(before, after):
    assert edit.delete(parse(before), 2, 1) == parse(after)


def test_copies_of_a_branch_write_to_files_of_their_own():
    flow, copy = edit.duplicate_branch(TREE, 1, 2)
    flow, _ = edit.duplicate_branch(flow, 1, 2)
    tree = flow.sequences[0]
    assert [node.app for node in tree.branch(copy)] == ["b", "c"]
    assert [node.stdout for node in tree.nodes if node.app == "c"] == ["c.su", "c-2.su", "c-3.su"]


@pytest.mark.parametrize(
    "change",
    [{"stdout": "f"}, {"stdin": "f"}, {"words": ("a b",)}, {"words": ("'",)}, {"host": "a;b"}]
    + [{"app": app} for app in ("for", "cd", "exit", "x=1", "")],
    ids=str,
)
def test_a_node_that_could_not_be_loaded_again_is_refused(change):
    for flow in (TREE, parse("a | b | c")):
        with pytest.raises(UserError):
            edit.replace_node(flow, 1, flow.sequences[0].node(2)._replace(**change))


def test_variables_are_changed_in_place_added_before_use_and_removed():
    flow = parse("#!/bin/sh\nexport A=1 B=2 # sizes\np $C\nA=3")
    assert flow.variables == {"A": "1", "B": "2"}
    flow = edit.set_variable(edit.set_variable(flow, "B", '"x y"'), "C", "$B")
    assert flow == parse('#!/bin/sh\nexport A=1 B="x y" # sizes\nC=$B\np $C\nA=3')
    flow = edit.remove_variable(edit.remove_variable(flow, "A"), "B")
    assert flow == parse("#!/bin/sh\n# sizes\nC=$B\np $C")
    for name, value in (("2x", "1"), ("X", "a b")):
        with pytest.raises(UserError):
            edit.set_variable(flow, name, value)
