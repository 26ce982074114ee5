"""The habits of real shell scripts, run as flows."""

import json
import os
import pty
import subprocess
from pathlib import Path

import pytest

import tkdsu as package
from tests.engine.helpers import column, flow, run
from tests.support import TKDSU, tkdsu
from tkdsu.flow.load import parse
from tkdsu.flow.save import to_text
from tkdsu.plan.check import check
from tkdsu.plan.options import Options
from tkdsu.traces.probe import probe

SH, WORK = "#!/bin/sh\n", "\nsuplane > work.su\n"
HABITS = (
    f"{SH}rm old.su\nmkdir .\nnoviewer a.eps &\nsuximage < none.su &\npause\n"
    'time suplane ntr=$1 > "$2"\nrm old.su\n'
)


@pytest.mark.parametrize(
    "text",
    [
        f"{SH}rm old.su",
        f"{SH}/bin/mkdir a 2> /dev/null",
        f"{SH}set -e; set +e; set -o pipefail; rm a",
        "gv a.eps &",
        "set -e; suwind < a.su | suximage &",
        "supswigb < a.su > a.eps &",
        "supswigb < a.su | gv - &",
    ],
)
def test_these_may_fail(text):
    assert check(parse(text + WORK), Options()).jobs[0].optional


@pytest.mark.parametrize(
    "text",
    [
        "rm old.su",
        "#!/bin/sh -ex\nrm old.su",
        f"{SH}set -e; rm old.su",
        f"{SH}mkdir a && cd a",
        f"{SH}cp a.su b.su",
        f"{SH}mv a.su b.su",
        f"{SH}ls a.su > list",
        f"{SH}gv a.eps",
        f"{SH}suximage < a.su",
        f"{SH}mymodel out.su &",
        f"{SH}suplane > a.su &",
        f"{SH}suplane | tee a.su | suximage &",
        f"{SH}suplane | sustrip head=h | ximage n1=64 &",
        f"{SH}sh model.sh | suximage &",
        f"{SH}suplane:1,-1 | suximage:2,1 | sugain:3,1 > a.su &",
        f"{SH}suximage mpicks=picks < a.su &",
    ],
)
def test_these_may_not(text):
    assert not check(parse(text + WORK), Options()).jobs[0].optional


def test_a_flow_that_only_plots_fails_with_its_plot():
    assert not check(parse("suplane | suximage &"), Options()).jobs[0].optional


def test_a_script_goes_on_past_its_chores_and_plots():
    result = run(HABITS, "--", "3", "a b.su")
    assert result["status"] == "ok" and probe("a b.su").traces == 3
    assert column(result, "status") == [
        "failed",
        "failed",
        "skipped",
        "failed",
        "ok",
        "ok",
        "failed",
    ]
    assert result["stderr"].count("going on without it") == 4
    assert "noviewer is not installed" in result["stderr"]


def test_so_does_its_export(tkdsu_on_path):
    Path("a.sh").write_text(tkdsu("export", flow(HABITS), "--", "3", "a b.su").stdout)
    done = subprocess.run(["bash", "a.sh"], stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 0 and probe("a b.su").traces == 3


def test_so_do_a_sweep_and_a_comparison():
    text = f"{SH}rm $N.su\ngv $N.eps &\nsuwind < none.su | suximage title=$N &\npause\n"
    text += "suplane ntr=$N nt=$1 > $N.su"
    assert run(text, "--sweep", "N=2:3:1", "--", "9")["status"] == "ok"
    assert (probe("3.su").traces, probe("3.su").ns) == (3, 9)
    assert tkdsu("compare", "flow.dsu", "N=4", "--", "9").returncode == 0


def test_so_does_a_farm():
    run("suplane ntr=4 | sushw key=fldr a=1 c=1 j=2 > in.su")
    text = f"{SH}rm old.su\ngv a.eps &\npause\nsugain scale=2"
    done = tkdsu("farm", "run", flow(text), "--input=in.su", "--key=fldr", "--output=out.su")
    assert done.returncode == 0, done.stderr
    assert probe("out.su").traces == 4


def test_python_gives_arguments_too():
    assert package.run(parse('suplane ntr=$1 > "$2"'), arguments=[3, "a $b.su"]).status == "ok"
    assert probe("a $b.su").traces == 3


def test_a_failure_with_traces_still_stops_a_script():
    result = run(f"{SH}rm old.su\nsugain < old.su > new.su{WORK}", status=1)
    assert column(result, "status") == ["failed", "failed", "skipped"]


def test_a_background_plot_that_cannot_be_drawn_is_a_warning():
    Path("floats").write_bytes(bytes(10))
    said = run(f"ximage < floats &\nximage n1=2 < floats &{WORK}")["stderr"]
    assert "n1= is required" in said and "warning: cannot draw node 2.1" in said


def test_time_hides_nothing_from_checks_and_images():
    assert "nt=many" in tkdsu("check", flow("time -p suplane nt=many")).stderr
    assert len(run("suplane | time suxwigb", "--images", "out")["images"]) == 1


@pytest.mark.parametrize(
    ("text", "saved", "app"),
    [
        ("time -p A=1 suplane\n", None, "suplane"),
        ("time@far:1,-1 suplane\n", "time suplane@far:1,-1\n", "suplane"),
        ("time -o t suplane\n", None, "time"),
    ],
)
def test_time_is_kept_in_the_file(text, saved, app):
    assert parse(text).sequences[0].root.app == app
    assert to_text(parse(text)).endswith(saved or text)


def test_a_double_dash_still_ends_the_flags():
    flow("suplane ntr=$N", "-odd.dsu")
    for words in (["--", "-odd.dsu", "N=3"], ["./-odd.dsu", "--", "N=3"]):
        done = tkdsu("check", "--json", *words)
        assert json.loads(done.stdout)["sequences"][0]["nodes"][0]["args"] == ["ntr=3"]
    assert "never uses $1" in tkdsu("check", "./-odd.dsu", "--", "3").stderr


@pytest.mark.parametrize("answer", ["return", "interrupt"])
def test_pause_waits_on_a_terminal_while_the_background_goes_on(answer):
    keyboard, terminal = pty.openpty()
    command = [*TKDSU, "run", flow(f"touch beside &\npause do the work{WORK}")]
    with subprocess.Popen(command, stdin=terminal, stderr=subprocess.PIPE, text=True) as process:
        lines = [process.stderr.readline(), process.stderr.readline()]
        assert lines[0] == "Press Return to do the work\n" and "touch" in lines[1]
        assert Path("beside").exists() and not Path("work.su").exists()
        os.write(keyboard, b"\n") if answer == "return" else process.terminate()
        assert process.wait(20) == (0 if answer == "return" else 130)
    assert Path("work.su").exists() == (answer == "return")
    os.close(keyboard)
    os.close(terminal)
