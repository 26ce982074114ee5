import pytest

from tkdsu.flow import clips, edit
from tkdsu.flow.load import parse

FORKED = parse("a:1,-1 < f | b:2,1 x=1 | c:3,2 > g | d:4,2")


def attached(flow, id, text):
    return clips.attach(flow, 1, id, clips.read(text), lambda node: node.app != "plot")[0]


@pytest.mark.parametrize(
    "text",
    [
        '% sufilter f=1,-2 | plot title="a b" > o',
        "sufilter f=1,\u22122 |\n  plot\xa0title=\u201ca b\u201d > o",
        'sufilter\tf=1,-2 |\nplot \\\n  title="a b" > o',
        "su\ufb01lter f=1,-2\n  | plot title=\u201ca b\u201d > o |",
        'ann@geo:~/line$ sufilter f=1,-2 |\n> plot \\ \n> title="a b" > o\nsome output\nann@geo:~$',
        '(base) [ann@geo line]$ sufilter f=1,-2 | plot title="a b" \\\n> o',
        '\x1b[32mann@mac line %\x1b[0m sufilter f=1,-2 | plot title="a b" > o\r\n',
    ],
)
def test_text_from_a_terminal_or_a_book_is_read_as_it_was_meant(text):
    assert clips.read(text) == parse('sufilter f=1,-2 | plot title="a b" > o')


@pytest.mark.parametrize("text", ['a title="\u201cit\u201d 5% of $ x"', "P=5% a", "a 5% b"])
def test_text_that_is_a_flow_is_not_tidied(text):
    assert clips.read(text) == parse(text)


def test_parameters_that_a_book_put_on_further_lines_join_their_command():
    clip = clips.read("  N=1\n  M=2\n  a x=1\n     y=2\n     z=3 | b\n  K=3\n")
    assert clip == parse("N=1\nM=2\na x=1 y=2 z=3 | b\nK=3")


def test_a_copy_has_the_variables_that_it_needs():
    flow = parse("A=1\nB=$A\nC=3\na:1,-1 | b:2,1 x=${B} | c:3,2")
    text = clips.copy(flow, flow.sequences[0].branch(2))
    assert text == "A=1\nB=$A\nb x=${B} |\nc\n"
    assert attached(parse("A=2\nz > f"), 1, text) == parse("A=2\nB=$A\nz | b x=${B} | c > f")


def test_what_cannot_join_a_chain_starts_a_branch_with_files_of_its_own():
    assert attached(parse("a | b"), 1, "plot") == parse("a:1,-1 | b:2,1 | plot:3,1")
    text = clips.copy(FORKED, FORKED.sequences[0].branch(2))
    tree = attached(FORKED, 1, text).sequences[0]
    found = [(node.app, node.parent, node.stdout) for node in tree.nodes[4:]]
    assert found == [("b", 1, None), ("c", 5, "g-2"), ("d", 5, None)]


def test_sequences_are_pasted_after_a_chain_and_before_exit():
    clip = clips.read("#!/bin/sh\nN=1\nx $N\nexit 0")
    assert clips.insert(parse("a && b\nc"), 1, clip) == (parse("a && b\nN=1\nx $N\nc"), 3)
    assert clips.insert(parse("N=1\na\nexit"), 1, clip) == (parse("N=1\na\nx $N\nexit"), 2)


def test_a_new_root_takes_the_input_and_a_branch_goes_with_its_files():
    flow, id = edit.insert_before(FORKED, 1, 1, "n")
    assert (flow, id) == (parse("n:5,-1 < f | a:1,5 | b:2,1 x=1 | c:3,2 > g | d:4,2"), 5)
    assert edit.delete_branch(FORKED, 1, 2) == parse("a:1,-1 < f")


def test_programs_move_along_a_chain_and_files_and_forks_stay():
    swap = edit.swap_with_parent
    assert swap(FORKED, 1, 2) == parse("b:2,-1 x=1 < f | a:1,2 | c:3,1 > g | d:4,1")
    assert swap(FORKED, 1, 3) == parse("a:1,-1 < f | c:3,1 | b:2,3 x=1 > g | d:4,3")
