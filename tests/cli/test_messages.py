"""Failures whose cause lies in the command's surroundings."""

import subprocess

import pytest

from tests.engine.helpers import flow
from tests.support import TKDSU, tkdsu
from tests.traces.made import put, su


def in_shell(line, *words):
    """`line` starts tkdsu as "$@"."""
    command = ["sh", "-c", line, "sh", *TKDSU, *words]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize("words", ["run f.dsu", "data info a.su", "hosts"])
def test_a_deleted_working_folder_is_named(words):
    done = in_shell('mkdir gone; cd gone; rmdir ../gone; "$@"', *words.split())
    assert done.returncode and "the working folder has been deleted" in done.stderr


@pytest.mark.parametrize("limit", [7, 16, 28])
def test_the_limit_on_open_files_is_named(limit):
    done = in_shell(f'ulimit -n {limit}; "$@"', "run", flow("seq 9" + " | cat" * 12))
    assert done.returncode == 1 and "raise it with ulimit -n" in done.stderr
    assert "ssh" not in done.stderr


@pytest.mark.parametrize(
    "words", ["app suplane", "data cat a.su", "run flow.dsu", "export flow.dsu", "run --help"]
)
def test_output_to_a_closed_stdout_is_a_failure(words):
    put("a.su", su())
    flow("seq 3")
    done = in_shell('"$@" >&-', *words.split())
    assert done.returncode == 1 and "stdout is closed" in done.stderr


def test_a_run_needs_stdout_only_for_its_json(tmp_path):
    assert in_shell('"$@" >&-', "run", flow("seq 1 >> n"), "--json").returncode == 2
    assert in_shell('"$@" >&-', "run", "flow.dsu").returncode == 0
    assert (tmp_path / "n").read_text() == "1\n"


@pytest.mark.parametrize(
    "words", ["run @", "data info @", "run --h=@", "app segyread tape=@", "run flow.dsu"]
)
def test_escape_bytes_in_a_name_are_spelt_out(words):
    flow("cat '\x1b[31m'")
    done = tkdsu(*words.replace("@", "\x1b[31m").split())
    assert done.returncode and "[31m" in done.stderr and "\x1b" not in done.stderr + done.stdout
