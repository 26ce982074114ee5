import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.engine.helpers import flow
from tests.flow.flows_of_1996 import FLOWS
from tests.support import ROOT, tkdsu
from tkdsu.cli.main import COMMANDS


@pytest.mark.parametrize("name", FLOWS)
def test_check_gives_the_tree_of_a_flow_in_the_layout_of_1996(name):
    text, nodes = FLOWS[name]
    [sequence] = json.loads(tkdsu("check", flow(text), "--json").stdout)["sequences"]
    assert [{key: node[key] for key in nodes[0]} for node in sequence["nodes"]] == nodes


def test_check_draws_the_tree_and_places_each_problem():
    text = "suspike:1,-1 nt=$N |\n  sugian:2,1 | suximage:3,2 | sugain:4,1 scal=2 > 'a b'"
    done = tkdsu("check", flow(text), "--apps", "builtin", "N=9")
    assert done.returncode == 2
    assert done.stdout.splitlines()[1:] == [
        "  1 suspike nt=9",
        "  |- 2 sugian",
        "  |  3 suximage",
        "  `- 4 sugain scal=2 > 'a b'",
    ]
    assert "flow.dsu:2:3: error: unknown program sugian (did you mean sugain?)" in done.stderr
    problems = json.loads(tkdsu("check", "flow.dsu", "--json", "N=9").stdout)["problems"]
    assert [(each["level"], each["line"], each["node"]) for each in problems] == [
        ("error", 2, 2),
        ("warning", 2, 4),
    ]
    assert os.listdir() == ["flow.dsu"]


def test_a_chain_is_checked_up_to_the_limit_on_nodes_and_refused_past_it():
    assert tkdsu("check", flow("suplane" + " | sugain" * 999)).returncode == 0
    done = tkdsu("run", flow("suplane" + " | sugain" * 4999))
    assert done.returncode == 2 and "5,000 nodes, and the limit is 1,000" in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert f"usage: tkdsu {command}" in tkdsu(command, "--help").stdout


@pytest.mark.parametrize(
    "words, said",
    [
        ("rnu x", "did you mean run"),
        ("run absent.dsu", "absent.dsu"),
        ("run flow.dsu N", "write NAME=VALUE. A flow's $1 and $2 follow --"),
        ("run flow.dsu --mode distributed --hosts ./absent", "absent"),
        ("run flow.dsu --images flow.dsu", "name a folder"),
        ("compare flow.dsu --repeat 0", "from 1 up"),
        ("flow.dsu", "There is no display"),
        ("--apps builtin", "There is no display"),
    ],
)
def test_a_bad_command_line_is_explained(words, said):
    flow("suspike > a.su")
    done = tkdsu(*words.split())
    assert done.returncode == 2 and said in done.stderr and not done.stdout


def test_the_terminal_commands_need_no_tkinter(display):
    code = "import sys; sys.modules['_tkinter'] = None; from tkdsu.__main__ import start; start()"
    command = [sys.executable, "-c", code]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2 and "python3-tk" in refused.stderr
    assert len(refused.stderr.splitlines()) == 1
    assert subprocess.run([*command, "run", flow("suspike | suximage")]).returncode == 0
    assert os.listdir("tkdsu-images")


def test_the_demo_runs_from_a_wheel(tmp_path):
    """Only the package comes from the wheel; its dependencies are those of the tests."""
    import shutil
    import zipfile

    source = tmp_path / "source"
    shutil.copytree(ROOT / "tkdsu", source / "tkdsu", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", source]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(Path("dist").iterdir())).extractall("site")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    where = subprocess.check_output([sys.executable, "-c", "import tkdsu; print(tkdsu)"], env=env)
    assert b"/site/tkdsu/" in where
    assert tkdsu("demo", env=env).returncode == 0 and len(os.listdir("tkdsu-images")) == 3
