import random

import pytest

from tkdsu.errors import UserError
from tkdsu.flow import clips, edit
from tkdsu.flow.joins import joinable
from tkdsu.flow.load import parse
from tkdsu.flow.model import Node
from tkdsu.flow.resolve import resolve
from tkdsu.flow.save import to_text
from tkdsu.lexer.quoting import from_field, joins_in, quote, replace_joins, to_field
from tkdsu.lexer.symbols import Symbols


def resolved(text, **variables):
    jobs, problems = resolve(parse(text), variables, lambda app: False)
    return jobs[0].commands, [(each.node, each.message) for each in problems]


@pytest.mark.parametrize(
    ("words", "args", "joins"),
    [
        ("<(1) <(2) <(1)", ("<(1)", "<(2)", "<(1)"), (1, 2)),
        ("par=<(02)", ("par=<(2)",), (2,)),
        ("in=<(2),'a b',<(1)", ("in=<(2),a b,<(1)",), (2, 1)),
        (r"""'<(1)' "<(2)" \<\(1\)""", ("<(1)", "<(2)", "<(1)"), ()),
        ("$V ${W:-<(2)}", ("<(1)", "<(2)"), ()),
        ("$V <(2)", ("<(1)", "<(2)"), (2,)),
    ],
)
def test_only_an_unquoted_number_in_brackets_is_a_join(words, args, joins):
    commands, problems = resolved(f"export V='<(1)'\na | b | c {words}")
    assert (commands[2].args, commands[2].joins, problems) == (args, joins, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a | <(1) x", "cannot name a program"),
        ("a | b@<(1)", "cannot name a program or a host"),
        ("A=<(1)", "cannot be the value of a variable"),
        ("a | A=<(1) b", "cannot be the value of a variable"),
        ("export A=<(1)", "cannot follow export"),
        ("cd <(1)", "cannot follow cd"),
        ("a < <(1)", "cannot follow <"),
        ("a | b ><(1)", "cannot follow >"),
        ("a | b 2> <(1)", "cannot follow 2>"),
        ("a <(sort x)", "process substitution"),
        ("a <(1 2)", "process substitution"),
    ],
)
def test_a_join_stands_only_among_parameters(text, message):
    with pytest.raises(UserError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("text", "node", "message"),
    [
        ("a | b <(7)", 2, "node 2 (b) joins node 7, but its sequence has no node 7"),
        ("a | b <(2)", 2, "node 2 (b) joins its own output"),
        ("a | b <(4) | c | d", 2, "node 2 (b) joins node 4 (d), which needs its output"),
        ("a:1,-1 | b:2,1 <(3) | c:3,1 <(2)", 3, "circle (2 -> 3 -> 2)"),
        ("a:1,-1 |\n#[off] b:2,1 |\nc:3,1 <(2)", 3, "joins node 2 (b), which is switched off"),
        ("a | b <(1) '<(1)'", 2, "both a join and plain text"),
        ("a | b <(1).su", 2, "a join is a whole file name"),
        ("a | b 2<(1)", 2, "a join is a whole file name"),
    ],
)
def test_a_faulty_join_loads_and_is_a_problem_at_its_node(text, node, message):
    commands, [(at, said)] = resolved(text)
    assert at == node and message in said
    assert not any(command.joins for command in commands)


def test_a_bypassed_node_joins_nothing_and_can_be_joined():
    commands, problems = resolved("a |\n#[bypass] b <(9)\ncat |\nc <(2)")
    assert [(c.app, c.joins) for c in commands] == [("a", ()), ("cat", ()), ("c", (2,))]
    assert not problems


def test_a_pipeline_with_a_join_is_saved_with_its_numbers():
    assert to_text(parse("a | b <(1)")) == "# tkdsu format 3\na:1,-1 |\nb:2,1 <(1)\n"
    assert to_text(parse("a | b '<(1)'")) == "a |\nb '<(1)'\n"
    assert to_text(parse("a |\n#[bypass] b <(1)\ncat")).startswith("# tkdsu format 3\n")


def test_a_long_chain_of_joins_resolves():
    chain = " | ".join(f"b <({id})" for id in range(1, 2000))
    commands, problems = resolved(f"a | {chain}")
    assert commands[-1].joins == (1999,) and not problems
    assert "circle" in resolved(f"a <(2000) | {chain}")[1][0][1]


def test_fields_keep_joins_and_plain_text_apart():
    assert [to_field(word) for word in ("p=<(2)", "'<(2)'")] == ["p=<(2)", r"\<(2)"]
    assert from_field("p=a b,<(2)") == 'p="a b,"<(2)'
    assert replace_joins("<(1),'<(1)',<(02)", lambda id: f"<({id + 9})") == "<(10),'<(1)',<(11)"
    rng, symbols = random.Random(1), Symbols({"A": "a"})
    pieces = ["<(2)", "${A}", "${B:-<(2)}", *map(quote, ["<(2)", "\\", "$", ",", "<(", "2)", " "])]
    for _ in range(2000):
        word = "".join(rng.choices(pieces, k=rng.randint(1, 5)))
        again = from_field(to_field(word))
        assert (symbols.value(again), joins_in([again])) == (symbols.value(word), joins_in([word]))


JOINED = parse("a:1,-1 | b:2,1 | c:3,2 | d:4,1 <(3) par=<(1) > out")


def running(flow):
    return [node.id for node in flow.sequences[0].as_run().nodes]


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda flow: edit.delete(flow, 1, 3), "delete node 4"),
        (lambda flow: edit.delete(edit.switch_off(flow, 1, 4), 1, 3), "delete node 4"),
        (lambda flow: edit.delete_branch(flow, 1, 2), "delete node 4"),
        (lambda flow: edit.switch_off(flow, 1, 2), "switch node 4 off"),
        (lambda flow: edit.swap_with_parent(flow, 1, 4), "circle"),
        (lambda flow: edit.replace_node(flow, 1, Node(2, 1, "b", words=("<(4)",))), "circle"),
        (lambda flow: edit.replace_node(flow, 1, Node(2, 1, "b", words=("<(5)",))), "no node 5"),
        (lambda flow: edit.set_variable(flow, "A", "<(1)"), "cannot be the value"),
    ],
)
def test_an_edit_that_would_break_a_join_is_refused(change, remedy):
    with pytest.raises(UserError, match=remedy):
        change(JOINED)


def test_a_join_stays_at_its_place_in_the_chain_when_programs_change_places():
    expected = parse("a:1,-1 | c:3,1 | b:2,3 | d:4,1 <(2) par=<(1) > out")
    assert edit.swap_with_parent(JOINED, 1, 3) == expected


def test_a_copy_joins_its_own_nodes_and_the_same_others():
    flow = parse("a:1,-1 | b:2,1 | c:3,2 <(1) <(2) '<(3)'")
    copy = edit.duplicate_branch(flow, 1, 2)[0].sequences[0].node(5)
    assert copy.words == ("<(1)", "<(4)", "'<(3)'")


def test_a_faulty_flow_can_be_edited_and_no_new_node_takes_a_missing_id():
    flow, new = edit.add_after(parse("a | b <(3) <(2)"), 1, 1, "x")
    assert new == 4
    mended = edit.replace_node(flow, 1, Node(2, 4, "b", words=("<(4)",)))
    assert not resolved(to_text(mended))[1]


def test_switching_on_brings_back_all_that_is_joined():
    flow = parse("a:1,-1 | b:2,1 | c:3,1 | d:4,3 <(2) | e:5,1")
    for id in (3, 2, 5):
        flow = edit.switch_off(flow, 1, id)
    assert running(edit.switch_on(flow, 1, 3)) == [1, 2, 3, 4]


def test_running_a_branch_takes_in_both_sides_of_its_joins():
    flow = parse("a:1,-1 | b:2,1 | c:3,1 <(2) | d:4,1")
    assert running(edit.only(flow, 1, 3)) == running(edit.only(flow, 1, 2)) == [1, 2, 3]


@pytest.mark.parametrize("is_filter", [True, False], ids=["in the chain", "as a branch"])
def test_pasted_joins_follow_the_clip_and_never_mean_another_node(is_filter):
    def paste(text, same=()):
        flow, _ = clips.attach(JOINED, 1, 3, clips.read(text), lambda node: is_filter, same)
        return flow.sequences[0].node(6).words

    assert paste("x | y <(1)") == ("<(5)",)
    text = clips.copy(JOINED, (Node(7, 1, "x"), Node(8, 7, "y", words=("<(1)", "<(7)"))))
    assert paste(text, same=[1]) == ("<(1)", "<(5)")
    with pytest.raises(UserError, match="joins node 1, which is not in it"):
        paste(text)
    with pytest.raises(UserError, match="circle"):
        paste("x <(2) | y")


def test_only_nodes_that_make_no_circle_can_be_joined():
    (tree,) = JOINED.sequences
    assert [node.id for node in joinable(tree, 2)] == [1]
    assert [node.id for node in joinable(tree, 4)] == [1, 2, 3]
