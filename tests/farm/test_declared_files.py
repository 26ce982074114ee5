"""The farm and compare go by what a program declares, whatever its parameters are called."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.farm.made import farm, result, survey
from tests.support import tkdsu

PROGRAM = """
from tkdsu.apps.user import Param, program

@program(Param("moveout", kind="file"), Param("vfile", "report", kind="outfile"))
def sutimes(block, moveout, vfile):
    with open(vfile, "w") as report:
        report.write("done")
    return block.samples * float(open(moveout).read())
"""


@pytest.fixture(autouse=True)
def users_program():
    path = Path("~/.config/tkdsu/programs/sutimes.py").expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(PROGRAM)
    Path("factor").write_text("2")
    Path("mine").write_bytes(bytes(2 << 20))  # so large that an input would be linked


def test_a_farm_brings_a_declared_input_and_does_not_watch_a_declared_output():
    samples = survey(2, "sutimes moveout=factor vfile=mine")
    farm("--retries", 0)
    assert np.array_equal(result(), 2 * samples) and os.path.getsize("mine") == 2 << 20
    Path("mine").write_text("other")
    assert "complete already" in farm()
    Path("factor").write_text("3")
    assert "the file factor has changed" in farm(status=2)


def test_gathers_may_not_share_a_declared_output():
    survey(2, "sutimes moveout=factor vfile=$PWD/mine > a.su\ncat $PWD/mine - < a.su")
    assert "would mix their data" in farm("--workers", 2, status=2)


def test_compare_keeps_a_declared_output_from_the_users_file_even_in_a_par_file():
    survey(1, "sutimes moveout=factor vfile=mine < in.su | sutimes par=p > o.su")
    Path("p").write_text(f"moveout=factor vfile={os.getcwd()}/mine")
    tkdsu("compare", "flow.dsu", check=True)
    assert os.path.getsize("mine") == 2 << 20


def test_a_file_that_a_farm_appends_to_starts_as_the_users():
    samples = survey(2, "echo tpow=0 >> p < /dev/null\nsugain par=p")
    Path("p").write_text("scale=2\n")
    farm("--retries", 0)
    assert np.array_equal(result(), 2 * samples) and Path("p").read_text() == "scale=2\n"


OLDER_PROGRAM = """
from tkdsu.apps.user import Param, program

@program(Param("report", kind="file"))
def sureport(block, report):
    with open(report, "w") as file:
        file.write("done")
    return block
"""


@pytest.mark.parametrize("command", ["compare", "farm"])
def test_an_output_declared_as_a_file_does_not_overwrite_the_users(command):
    Path("~/.config/tkdsu/programs/sureport.py").expanduser().write_text(OLDER_PROGRAM)
    survey(1, "sureport report=mine < in.su > o.su")
    if command == "farm":
        farm("--retries", 0)
    else:
        tkdsu("compare", "flow.dsu", check=True)
    assert os.path.getsize("mine") == 2 << 20
