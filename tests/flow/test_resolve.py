import os

import pytest

from tests.flow.helpers import resolve
from tkdsu.flow.jobs import expand_globs
from tkdsu.flow.load import parse


def jobs_of(text, **variables):
    jobs, problems = resolve(parse(text), variables)
    assert problems == []
    return jobs


def args_of(text, **variables):
    return [list(c.args) for job in jobs_of(text, **variables) for c in job.commands]


def test_the_command_line_beats_the_file_which_beats_the_environment(monkeypatch):
    for name in "ABC":
        monkeypatch.setenv(name, "env")
    assert args_of("A=file B=file; p $A $B $C", A="line") == [["line", "file", "env"]]


def test_a_variable_has_the_value_that_it_has_at_that_line():
    text = 'N=1; p $N; N="$N 2"; p $N "$N"; unset N; : ${N:=3}; N=4 p $N'
    assert args_of(text) == [["1"], ["1", "2", "1 2"], ["3"]]


def test_a_default_assigned_in_a_pipeline_lasts_in_a_flow_but_not_in_a_script():
    text = "p ${Z:=4} $Z | q ${Z:-none}; r ${Z:=5}; s $Z"
    assert args_of(text) == [["4", "4"], ["4"], ["4"], ["4"]]
    assert args_of("#!/bin/sh\n" + text) == [["4", "4"], ["none"], ["5"], ["5"]]


def test_only_exported_and_prefixed_variables_reach_a_program(monkeypatch):
    monkeypatch.setenv("OLD", "1")
    monkeypatch.setenv("HOME", "/h")
    [job] = jobs_of("A=1 B=2 OLD=2; export B C=~/a:~/b; E=$A D=$E p | q")
    shared = {"B": "2", "C": "/h/a:/h/b", "OLD": "2"}
    assert [command.env for command in job.commands] == [{**shared, "D": "1", "E": "1"}, shared]


def test_void_leaves_a_parameter_out_and_repeats_keep_their_order():
    text = 'V=void; p ref=2 a=void b="void" c=$V ref=1 void t=avoid'
    assert args_of(text) == [["ref=2", "ref=1", "void", "t=avoid"]]


def test_a_quoted_option_is_split_only_for_a_display():
    words = '"-geometry 4x4+1+1" "title=a b"'
    assert args_of(f"p {words} | suximage {words}") == [
        ["-geometry 4x4+1+1", "title=a b"],
        ["-geometry", "4x4+1+1", "title=a b"],
    ]


def test_jobs_say_when_and_where_they_run():
    jobs = jobs_of("a & cd x && b &&\n c & wait; cd y; d && e; cd ../z; f")
    assert [(j.background, j.after_wait, j.if_previous_ok, j.cwd) for j in jobs] == [
        (True, False, False, ""),
        (True, False, False, "x"),
        (True, False, True, "x"),
        (False, True, False, "y"),
        (False, False, True, "y"),
        (False, False, False, "z"),
    ]


@pytest.mark.parametrize(
    ("text", "apps"),
    [("a; exit", ["a"]), ("a; exit $?", ["a"]), ("a; exit 3", ["a", "false"]), ("> f", ["true"])],
)
def test_the_shells_own_commands_become_programs_or_nothing(text, apps):
    assert [job.commands[0].app for job in jobs_of(text)] == apps


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p > o 2>&1", ("o", None, True)),
        ("p &> o", ("o", None, True)),
        ("p 2>&1 > o", ("o", None, False)),
        ("p 1>o 2>e", ("o", "e", False)),
        ("p x=2>o", ("o", None, False)),
    ],
)
def test_stderr_goes_where_sh_would_send_it(text, expected):
    [command] = jobs_of(text)[0].commands
    assert (command.stdout, command.stderr, command.stderr_to_stdout) == expected


def test_wildcards_match_the_files_that_exist_when_the_job_starts(tmp_path):
    [job] = jobs_of('G=*.su; cd "d[1]"; p $G "*.su" x*y "a "?.su; set -f')
    os.mkdir("d[1]")
    for name in ("b.su", "B.su", "a 1.su", ".hidden.su"):
        (tmp_path / "d[1]" / name).touch()
    [command] = expand_globs(job, str(tmp_path)).commands
    assert command.args == ("B.su", "a 1.su", "b.su", "*.su", "x*y", "a 1.su")


@pytest.mark.parametrize(
    ("text", "level", "line", "message"),
    [
        ("DATA=x\np $DATE $DATE", "warning", 2, "is not set, so it is empty (did you mean DATA?)"),
        ("p a=1 \\ \nb=2", "warning", 1, "does not continue the line"),
        ("p a=1\n  b=2 c=3\nq\n  N=1\nr $N", "warning", 2, "is a \\ missing"),
        ("p\nexit\nq", "warning", 2, "not run"),
        ("echo 'a\\n' > f", "warning", 1, "printf"),
        ("p\np ${X:?give a size}", "error", 2, "$X is needed: give a size"),
        ("set -eu\np $X", "error", 2, "$X is not set"),
        ("X=\np > $X", "error", 2, "file name $X is empty"),
        ("X=\n$X < f", "error", 2, "name, $X, is empty"),
        ("set x=1", "error", 1, "NAME=value"),
        ("IFS=,", "error", 1, "IFS"),
        ("p &\nq $!", "error", 2, "$! has no value"),
        ("A=0123456789\n" + "A=$A$A$A$A$A$A$A$A$A$A\n" * 6, "error", 7, "over 1 MiB"),
    ],
)
def test_a_problem_is_reported_once_with_its_line(text, level, line, message):
    [problem] = resolve(parse(text), {})[1]
    assert (problem.level, problem.place.line) == (level, line)
    assert message in problem.message


def test_many_large_expansions_are_refused_together():
    text = "A=0123456789\n" + "A=$A$A$A$A$A$A$A$A$A$A\n" * 4 + "p $A\n" * 1000
    [problem] = resolve(parse(text), {})[1]
    assert "over 4 MiB" in problem.message


def test_a_variable_given_in_vain_gets_a_warning():
    [problem] = resolve(parse("N=1; p nt=$N"), {"n": "5"})[1]
    assert "never uses $n" in problem.message and "did you mean N?" in problem.message
