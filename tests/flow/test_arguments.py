import subprocess

import pytest

from tests.flow.helpers import resolve
from tkdsu.flow.arguments import arguments, used, with_arguments
from tkdsu.flow.load import parse
from tkdsu.flow.save import to_text
from tkdsu.lexer.quoting import quote

WORDS = '$1 "$2" $# "$@" $@ "$*" $* "a$@b" ${10} $10 ${3:-x} ${#1} ${1%.su} "${@:-none}" ${1+"$@"}'


@pytest.mark.parametrize("given", [[], ["a.su"], ["a b", "", "$c'"], list("abcdefghijk")])
def test_arguments_expand_as_in_sh(given):
    text = f'X="$@"\nprintf [%s] {WORDS} "$X"'
    (job,), _ = resolve(with_arguments(parse(text), map(quote, given)), {})
    ours = "".join(f"[{word}]" for word in job.commands[0].args[1:])
    assert ours == subprocess.check_output(["sh", "-c", text, "sh", *given], text=True)


def test_they_are_saved_below_the_opening_lines_and_replace_the_defaults():
    flow = with_arguments(parse("#!/bin/sh\nA=1\nB=$1\nsuplane\n"), ["a"])
    assert to_text(flow) == "#!/bin/sh\nA=1\nset -- a\nB=$1\nsuplane\n"
    assert arguments(with_arguments(flow, ["b", "c"])) == ("b", "c")
    assert "set" not in to_text(with_arguments(flow, []))


def test_a_later_set_changes_them_as_in_sh():
    flow = with_arguments(parse('set -- "$2" z\necho "$@" $3'), ["a", "b", "c"])
    (job,), problems = resolve(flow, {})
    assert job.commands[0].args == ("b", "z") and "give arguments after --" in problems[0].message


def test_a_quoted_dollar_is_no_use_of_an_argument():
    assert used(parse("awk '{print $1}' \\$2 \"it's $3 \\$4'\" ${#X} > ${12}")) == {"3", "12"}
