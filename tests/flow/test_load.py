import json
import random
from pathlib import Path

import pytest

from tests.flow.flows_of_1996 import FLOWS
from tests.flow.helpers import resolve
from tkdsu.errors import UserError
from tkdsu.flow.load import load, parse
from tkdsu.flow.save import to_text


def tree(text):
    return [(n.id, n.parent, n.app, n.host) for n in parse(text).sequences[0].nodes]


@pytest.mark.parametrize("name", FLOWS)
def test_a_flow_in_the_layout_of_1996_gives_its_tree_before_and_after_saving(name):
    text, expected = FLOWS[name]
    Path("old").write_text(text)
    load("old").save("saved")
    for path in ("old", "saved"):
        [job], problems = resolve(load(path), {})
        found = [{key: getattr(c, key) for key in expected[0]} for c in job.commands]
        assert (json.loads(json.dumps(found)), problems) == (expected, [])


def test_a_plain_pipeline_is_one_branch():
    assert tree("a n=3 |\n\n b |c") == [(1, -1, "a", None), (2, 1, "b", None), (3, 2, "c", None)]


def test_nodes_come_in_pre_order_whatever_their_order_in_the_file():
    nodes = tree("c@:3,2 | a@h.org:1,-1 | b:2,1 | d@$H:9,1 | e | f:4,2")
    assert nodes == [
        (1, -1, "a", "h.org"),
        (2, 1, "b", None),
        (3, 2, "c", None),
        (4, 2, "f", None),
        (9, 1, "d", "$H"),
        (5, 9, "e", None),
    ]


@pytest.mark.parametrize("app", ["/home/a@b/prog", '"a@b"', r"a\@b", "${P:-a@b}", '"a:1,2"'])
def test_a_quoted_mark_or_a_folder_is_part_of_the_name(app):
    assert tree(app) == [(1, -1, app, None)]


def test_neither_depth_nor_width_is_limited():
    chain = parse(" |\n".join(["sugain scale=2"] * 5000))
    assert len(resolve(parse(to_text(chain)), {})[0][0].commands) == 5000
    fan = parse("a:1,-1" + "".join(f" | b:{i},1" for i in range(2, 50)))
    assert len(fan.sequences[0].children(1)) == 48


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('a\nb title="x y\nc', "2:9", "never closed"),
        ("a 'x", "1:3", "never closed"),
        ('a t="x”', "1:5", "curly quote"),
        ("a ${X:-1", "1:3", "never closed"),
        ("a ${X:1:2}", "1:3", "no such"),
        ("a \\\n title=“x y”", "2:8", "curly quote"),
        ("a x=−1", "1:5", "minus"),
        ("a x=–1", "1:5", "minus"),
        ("a\xa0x=1", "1:2", "no-break"),
        ("\x1b[32m# note\x1b[0m", "1:1", "colour code"),
        ("a:1,-1 |\n b:1,1", "2:2", "number 1 is already taken"),
        ("a:1,-1 | b:5,9", "1:10", "node 5 names parent 9, but there is no node 9"),
        ("a:1,-1 | d:4,2 | b:2,3 | c:3,2", "1:18", "cycle"),
        ("a:1,1", "1:1", "cycle"),
        ("a:1,-1 | b:2,-1", "1:10", "second root"),
        ("a:1,-1\nb:2,1", "2:1", "| missing"),
        ("a:1", "1:1", "number,parent"),
        ("a | b < f", "1:5", "only a root"),
        ("a > f | b", "1:1", "only a leaf"),
        ("a |\n", "1:3", "no program follows"),
        ("a &&\n", "1:3", "no command follows"),
        ("a\n| b", "2:1", "no program stands before"),
        ("a\n x=1 > f", "2:2", "\\ missing"),
        ("a >\nb", "1:3", "file name"),
        ("a > f > g", "1:7", "at most one"),
        ("a 3> f", "1:3", "redirection 3>"),
        ("a | exit", "1:5", "stand alone"),
        ("a label=t(s)", "1:10", "quotes"),
        ("a\nfor i in 1 2; do b; done", "2:1", "a loop (for)"),
        ("a | while read x; do b; done", "1:5", "a loop (while)"),
        ("if a; then b; fi", "1:1", "a conditional (if)"),
        ("case $x in a) b;; esac", "1:1", "a conditional (case)"),
        ("a || b", "1:3", "a conditional (||)"),
        ("[ -f x ] && b", "1:1", "a conditional ([ ... &&)"),
        ("a <<EOF\nit's\nEOF", "1:3", "a here-document"),
        ("(a; b) | c", "1:1", "a subshell"),
        ("{ a; b; } | c", "1:1", "a command group"),
        ("f() { a; }", "1:2", "a function"),
        ("N=`a`", "1:3", "command substitution"),
        ('a n="$(b)"', "1:6", "command substitution"),
        ("a ${N:-$(b)}", "1:8", "command substitution"),
        ("a $((1+2))", "1:3", "arithmetic"),
        ("a <(b)", "1:3", "process substitution"),
        (". ./other", "1:1", "another script"),
        ("read x", "1:1", "(read)"),
        ("#!/bin/bash\ncat {a,b}.su", "2:5", "brace expansion"),
        ("a " + "${X:-" * 500, "1:253", "nested"),
        ("# tkdsu format 4\na", "1:1", "upgrade tkdsu"),
    ],
)
def test_a_refusal_gives_the_place_and_the_cause(text, place, cause):
    with pytest.raises(UserError) as refusal:
        parse(text, "f.dsu")
    assert str(refusal.value).startswith(f"f.dsu:{place}: ")
    assert cause in refusal.value.message


def test_any_text_is_either_refused_or_saved_faithfully():
    pieces = [*"ab \n\n|&;<>'\"\\$#{}=@:~", " ", " ", "&&", "2>", ">&2", "2>&1", ":2,1", ":1,-1"]
    pieces += ["exit", "cd", "export", "${a", ":-", "a=", "\\\n"]
    rng, loaded = random.Random(4), 0
    for _ in range(8000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 9)))
        try:
            flow = parse(text)
        except UserError:
            continue
        loaded += 1
        jobs = [
            [job._replace(commands=[c._replace(place=None, source=()) for c in job.commands])]
            for each in (flow, parse(to_text(flow)))
            for job in resolve(each, {})[0]
        ]
        assert parse(to_text(flow)) == flow, text
        assert jobs[: len(jobs) // 2] == jobs[len(jobs) // 2 :], text
    assert loaded > 1000
