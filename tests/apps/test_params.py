from pathlib import Path

import pytest

from tkdsu import entries
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import KINDS, complaint, parse, read_par_files
from tkdsu.apps.record import Param, Program
from tkdsu.errors import UserError

PROGRAM = Program(
    "sutest",
    params=(
        Param("n", "3", kind="int"),
        Param("v", kind="floats", repeats=True),
        Param("title"),
    ),
    refused=("exotic",),
)


def test_the_last_value_wins_unless_the_parameter_repeats():
    p = parse(PROGRAM, ["n=1", "v=1,2", "n=2", "v=3", "title=a=b,c"])
    assert (p.n, p.v, p.title) == (2, [[1, 2], [3]], "a=b,c")


def test_an_empty_value_means_the_default():
    p = parse(PROGRAM, ["n=1", "n="])
    assert (p.n, p.v, p.title, p.given) == (3, [], None, set())


def test_the_command_line_wins_over_the_last_par_file(tmp_path):
    Path("b.par").write_bytes(b"picked today\r\nn=5 v=1\r\ntitle='two words'\r\n")
    p = parse(PROGRAM, read_par_files(["n=7", "par=absent", "v=2", "par=b.par"], str(tmp_path)))
    assert (p.n, p.v, p.title, p.warnings) == (7, [[1], [2]], "two words", [])


def test_a_missing_par_file_is_named():
    with pytest.raises(UserError, match="absent.par"):
        read_par_files(["par=absent.par"])


def test_a_parameter_that_only_su_has_is_refused_by_name():
    with pytest.raises(UserError, match="has no exotic="):
        parse(PROGRAM, ["exotic=1"])


def test_unknown_names_and_stray_words_give_warnings():
    unknown, stray = parse(PROGRAM, ["titel=x", "0.2"]).warnings
    assert "did you mean title" in unknown
    assert "'0.2'" in stray


@pytest.mark.parametrize(
    "kind, good, bad",
    [
        ("int", ["-3", "+3", "3.0", "007"], ["1e3", "2.5", "x", "-", ".", "1,2", "9" * 5000]),
        ("float", [".5", "-1e-3", "2."], ["nan", "inf", "1e39", "1_0", "1,5", "4ms"]),
        ("floats", ["1", "1,-2.5"], ["0.1,", ",1", "1,,2", "1;2"]),
        ("keys", ["cdp,d2"], ["cdp,CDP", "unass"]),
    ],
)
def test_values_that_su_would_misread_are_refused(kind, good, bad):
    param = Param("x", kind=kind)
    assert [text for text in good + bad if complaint(param, text)] == bad


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)
def test_each_record_is_whole(program):
    assert program.summary and program.category and callable(entries.find(program.entry))
    names = [param.name for param in program.params] + list(program.refused)
    assert len(set(names)) == len(names)
    for param in program.params:
        assert param.help and param.kind in KINDS
        assert not param.default or complaint(param, param.default) is None
