"""What is learnt of SU's programs, on a made-up SU and on the real one."""

import marshal
import shlex
from pathlib import Path

import pytest

from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.apps.su import effects, facts, installed, traits
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command
from tkdsu.plan.copies import copies_of
from tkdsu.plan.file_uses import Use
from tkdsu.plan.steps import Resolver

COMMON = """sugain sufilter sunmo susort suwind sustack supef sumute suvelan sushw suchw sugazmig
    sustolt sumigfd sumigps sumigtk sukdmig2d suktmig2d""".split()  # noqa: SIM905
ASKS = 'getparstring("map", &name);'
WARP = """
#include "su.h"
#define USUAL "warp.bin"
char *sdoc[] = {" SUWARP - warp", " moveout=moveout  a file", " title=  a label", NULL};
int main(int argc, char **argv) {
    char *moveout = "", *grid, *report = "stdout", *title, *tmpdir;
    initargs(argc, argv);
    getparstring("moveout", &moveout); getparstring("title", &title);
    if (!getparstring("grid", &grid)) grid = USUAL;
    getparstring("picks", &report);
    if (!getparstring("tmpdir", &tmpdir)) tmpdir = getenv("CWP_TMPDIR");
    strcpy(spool, temporary_filename(folder));
    if (!fopen(moveout, "rb")) err("no moveout=%s at this time (sorry)", moveout);
    efopen(grid, "r"); efopen(report, "w"); efopen(spool, "w+"); eremove(spool);
    /* system("ls"); */
    while (gettr(&tr)) puttr(&tr);
}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, source=None, executable="compiled", folder="su/main/warping"):
        path = tmp_path / "su/bin" / name
        path.write_text(executable)
        path.chmod(0o755)
        if source:
            (tmp_path / "su/src" / folder).mkdir(parents=True, exist_ok=True)
            (tmp_path / "su/src" / folder / f"{name}.c").write_text(source)

    (tmp_path / "su/bin").mkdir(parents=True)
    monkeypatch.setenv("CWPROOT", str(tmp_path / "su"))
    return install


def step_of(line):
    app, *args = shlex.split(line)
    step = Resolver("su").step(Command(1, -1, app, args=tuple(args)), "")
    assert step.program.origin == "su"
    return step


def test_parameters_are_followed_to_the_files_that_they_open(install):
    install("suwarp", WARP)
    step = step_of("suwarp moveout=m picks=p tmpdir=t title=a/b")
    assert {file.name: file.use for file in step.files} == {
        "m": Use.READ,
        "p": Use.WRITE,
        "t": Use.SCRATCH,
        "warp.bin": Use.READ,
    }
    assert step.complete and step.repeatable
    assert step_of("suwarp").inputs == ["warp.bin"]


@pytest.mark.parametrize(
    "code",
    [
        'system("ls");',
        'epopen(command, "w");',
        'fopen("fixed", "r");',
        'fopen("/dev/urandom", "r");',
        'fopen(argv[1], "r");',
        'fopen(buffer, "r");',
        'name = "fixed"; fopen(name, "r");',
        "fdopen(3, mode);",
        "opener = fopen;",
        'getenv("HOME");',
        "VNDop(2, size);",
        "solve_(&n);",
        "#include <netcdf.h>",
        '#include "rest.c"',
        ASKS + 'fopen(name, "a");',
        ASKS + 'fopen(name, "r+");',
        ASKS + "fopen(name, mode);",
        ASKS + 'fopen(name, "r"); fopen(name, "w");',
        ASKS + 'fopen(name, "r"); remove(name);',
        ASKS + 'strcat(name, ".hdr"); fopen(name, "r");',
        ASKS + 'name = other; fopen(name, "r");',
        ASKS + 'choose(&name); fopen(name, "r");',
        ASKS + 'name = n ? "a" : "b"; fopen(name, "r");',
        ASKS + 'void load(int n, char *name) { fopen(name, "r"); }',
    ],
)
def test_what_is_not_understood_is_not_complete(code):
    assert effects.effects(ASKS + 'fopen(name, "r");').complete
    assert not effects.effects(code).complete


@pytest.mark.parametrize("call", ["time(NULL)", "getpid()", "franuni()", "drand48()"])
def test_chance_is_not_repeatable(install, call):
    install("suwarp", WARP.replace("/* system", f"x = {call}; /*"))
    assert step_of("suwarp").complete and not step_of("suwarp").repeatable


def test_without_source_the_table_vouches_for_the_common_programs_alone(install):
    for name in (*COMMON, "suwarp"):
        install(name)
    assert [name for name in (*COMMON, "suwarp") if not step_of(name).repeatable] == ["suwarp"]
    assert all(step_of(name).complete for name in COMMON)
    step = step_of("sukdmig2d ttfile=t jpfile=j")
    assert (step.inputs, step.outputs, step.scope) == (["t"], ["j"], "all")


def test_what_is_installed_can_deny_the_table(install):
    install("sugain", 'main() { fopen("gains", "r"); }')
    install("sunmo", executable="#!/bin/sh\n")
    install("suwarp", WARP, folder="tri/main")
    install("sustack", WARP.replace("title", "keyfile"))
    for name in ("sugain", "sunmo", "suwarp", "sustack"):
        assert not (step_of(name).complete or step_of(name).repeatable), name


@pytest.mark.parametrize(
    "line, complete, repeatable",
    [
        ("suaddnoise", True, False),
        ("suaddnoise seed=4", True, True),
        ("suaddnoise seed=4 f=1,2,3,4", False, False),
        ("sugazmig vfile=/dev/fd/3", False, False),
        ("sugazmig vfile=/dev/null", True, True),
    ],
)
def test_a_nodes_words_have_their_say(install, line, complete, repeatable):
    install(line.split()[0])
    assert (step_of(line).complete, step_of(line).repeatable) == (complete, repeatable)


@pytest.mark.parametrize(
    "words, refusal",
    [
        ("by=fldr susehw key1=fldr key2=tracf a=1 b=1", ""),
        ("by=cdp susehw key1=fldr", "give by=fldr"),
        ("by=cdp sudivstack", "give by=tracf"),
        ("by=fldr suvelan key=fldr", "give by=cdp"),
        ("sumath op=mult a=2", ""),
        ("sumath op=mult a=2 copy=2", "counts its traces"),
        ("supef cdp=1,3", "carries something"),
        ("sucentsamp", "carries something"),
        ("suagc panel=1", "whole input"),
    ],
)
def test_forkmerge_cuts_only_where_it_may(install, words, refusal):
    install(next(word for word in words.split() if "=" not in word))
    step = step_of(f"forkmerge {words}")
    if refusal:
        with pytest.raises(UserError, match=refusal):
            copies_of(step)
    else:
        assert copies_of(step).warning == ""


def test_a_description_cached_by_another_tkdsu_is_not_trusted(install):
    install("suwarp")
    catalog.find("suwarp")
    (file,) = Path.home().glob(".cache/tkdsu/*/suwarp")
    (version, _), stamps, (program, *rest) = marshal.loads(file.read_bytes())
    for maker in (version, (version, "/another/copy")):
        file.write_bytes(marshal.dumps((maker, stamps, (program | {"complete": True}, *rest))))
        assert not catalog.find("suwarp").complete


def test_no_program_has_two_rows():
    assert sum(len(names.split()) for names in traits._ROWS) == len(traits.TABLE)


def test_the_table_says_what_the_real_source_says(real_su):
    def summary(program):
        params = (*program.params, *program.unlisted)
        kinds = ("file", "outfile", "scratch")
        files = {(p.name, p.kind, p.default) for p in params if p.kind in kinds}
        return files, program.complete, program.repeatable, program.reads, program.writes

    su = installed.find_su()
    for name in (name for name, row in traits.TABLE.items() if row.audited):
        from_table = facts.with_facts(Program(name))
        assert summary(installed.describe(su, name).program) == summary(from_table), name
    for name in ("suradon", "segyread", "suagc", "susplit", "suget", "sucommand", "surandspike"):
        assert not catalog.find(name).repeatable, name


def test_a_command_is_not_taken_for_a_file():
    assert effects.effects(ASKS + 'epopen(name, "w");').files == ()
