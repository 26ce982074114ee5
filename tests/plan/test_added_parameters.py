"""A parameter that only the built-in program has is never handed to an installed SU."""

import subprocess
from pathlib import Path

import pytest

from tests.engine.helpers import flow
from tests.support import tkdsu
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.record import Program
from tkdsu.flow.jobs import Command
from tkdsu.plan.steps import Resolver


@pytest.mark.parametrize(
    ("line", "origin"),
    [
        ("suradon choose=1", "su"),
        ("suradon sparse=3", "builtin"),
        ("sudipfilt key=fldr", "builtin"),
        ("sufxdecon key=cdp", "builtin"),
        ("sustolt vfile=rms.su", "builtin"),
        ("suttoz vfile=later.su", "builtin"),
        ("sumigps vfile=<(2)", "builtin"),
        ("sugazmig vfile=v.su", "builtin"),
        ("sugazmig vfile=v.bin", "su"),
        ("supef par=window.par", "builtin"),
        ("forkmerge supef tcorr=0 xcorr=0", "builtin"),
        ("/opt/su/bin/suradon sparse=3", "su"),
    ],
)
def test_on_a_host_with_su_the_words_decide_whose_program_runs(line, origin):
    Path("window.par").write_text("vcorr=1800")
    app, *args = line.split()
    step = Resolver("builtin").step(Command(1, -1, app, args=tuple(args)), "")
    assert step.with_program(Program(step.app, origin="su")).program.origin == origin


def test_each_added_name_is_a_parameter():
    for program in PROGRAMS.values():
        names = {word.partition("=")[0] for word in program.added}
        assert names <= {param.name for param in program.params}


def test_a_run_and_its_script_give_our_result_beside_su(real_su, tkdsu_on_path):
    tkdsu("run", flow("suplane | sushw key=fldr a=1 c=1 j=16 > in.su"), check=True)
    path = flow("sudipfilt key=fldr slopes=-.002,0,.002 amps=0,1,0 dx=1 < in.su > out.su")
    tkdsu("run", "--apps", "builtin", path, check=True)
    ours, script = Path("out.su").read_bytes(), tkdsu("export", path, check=True).stdout
    for command in (["tkdsu", "run", path], ["bash", "-c", f"PATH=$CWPROOT/bin:$PATH\n{script}"]):
        Path("out.su").unlink()
        subprocess.run(command, check=True)
        assert Path("out.su").read_bytes() == ours


def test_a_section_made_in_the_same_run_is_read_as_one_beside_su(real_su):
    made = "suplane > in.su\nsuvelfield vnmo=2000 > v.su\n"
    joined = "sugain:1,-1 < in.su | suvelfield:2,1 vnmo=2000 | suttoz:3,1 vfile=<(2) > b.su"
    tkdsu("run", flow(f"{made}suttoz vfile=v.su < in.su > a.su\n{joined}"), check=True)
    tkdsu("run", "--apps", "builtin", flow("suttoz v=2000 < in.su > c.su"), check=True)
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes() == Path("c.su").read_bytes()
