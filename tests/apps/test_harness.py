"""`tkdsu app` as a process among pipes, files and terminals."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.apps.filters import Failed, decode, encode, gathers, run
from tests.support import TKDSU, tkdsu
from tkdsu.apps import trace_input

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def app(*words, **options):
    return tkdsu("app", *words, text=False, **options)


@pytest.mark.parametrize(
    "command", ["susort -offset", "suaddnoise seed=1", "sugain panel=1 pbal=1"]
)
def test_a_pipe_serves_as_well_as_a_file(command):
    data = gathers(count=3000, order="big")
    assert app(*command.split(), input=data).stdout == run(command, data)


def test_a_file_is_sorted_from_where_it_stands():
    Path("in.su").write_bytes(encode(np.ones((3, 9)), cdp=[1, 3, 2]))
    with open("in.su", "rb", buffering=0) as stdin:
        stdin.seek(240 + 36)
        assert decode(app("susort", stdin=stdin).stdout).headers["cdp"].tolist() == [2, 3]


def test_a_missing_scratch_folder_is_named(monkeypatch):
    monkeypatch.setenv("CWP_TMPDIR", "absent")
    done = app("susort", input=gathers())
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"in absent" in done.stderr


def test_a_source_writes_the_order_that_the_runner_asks_for(monkeypatch):
    monkeypatch.setenv("TKDSU_BYTE_ORDER", "big")
    assert run("sunull nt=5 ntr=1")[114:118] == bytes([0, 5, 15, 160])


@pytest.mark.parametrize("command", ["sugain", "susort", "sustack", "surange", "suaddnoise"])
@pytest.mark.parametrize(
    "data, message",
    [(b"", "no traces"), (gathers()[:-100], "59"), (b"some picks\n" * 99, "text")],
    ids=["empty", "cut", "text"],
)
def test_bad_input_is_a_failure(command, data, message):
    with pytest.raises(Failed, match=message):
        run(command, data)


def test_a_wrong_name_or_value_exits_with_2():
    done = app("sugian")
    assert done.returncode == 2 and b"did you mean sugain" in done.stderr
    done = app("sunull", "nt=many")
    assert (done.returncode, done.stderr) == (2, b"sunull: nt=many: 'many' is not a whole number\n")


def test_a_terminal_gets_the_self_doc_and_never_traces():
    ours, theirs = pty.openpty()
    with open(ours), open(theirs) as terminal:
        assert "wagc=0.5" in tkdsu("app", "sugain", stdin=terminal).stdout
        assert "< FILE" in tkdsu("app", "sugain", "agc=1", stdin=terminal).stderr
        command = [*TKDSU, "app", "suspike", "nt=9"]
        done = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE)
    assert done.returncode == 2 and b"> FILE" in done.stderr


def test_a_terminal_gets_text_made_of_bare_floats_but_never_the_floats():
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as screen, open(theirs) as terminal:
        streams = {"input": b"1 2 3 4 ", "stdout": terminal, "stderr": subprocess.PIPE}
        assert subprocess.run([*TKDSU, "app", "mkparfile"], **streams).returncode == 0
        assert screen.readline().strip() == b"par1=1"
        done = subprocess.run([*TKDSU, "app", "a2b"], **streams)
    assert done.returncode == 2 and b"> FILE" in done.stderr


def test_a_reader_that_leaves_ends_the_program_quietly():
    command = [*TKDSU, "app", "sunull", "nt=1000", "ntr=100000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as source:
        source.stdout.read(1)
        source.stdout.close()
        assert (source.stderr.read(), source.wait()) == (b"", 141)


def test_a_panel_that_cannot_fit_is_refused_from_the_size_of_the_file(monkeypatch):
    monkeypatch.setattr(trace_input, "free_memory", lambda: 60e6)
    with pytest.raises(Failed, match="9,000 traces of 500 samples would take 9. MB.* 60 MB is"):
        run("sugain panel=1", run("sunull nt=500 ntr=9000"))


@linux
@pytest.mark.parametrize("command", ["sugain tpow=1", "susort -tracl", "sustack"])
def test_memory_is_less_than_the_input(command):
    script = "import sys; from tkdsu.apps.harness import main; assert not main(sys.argv[1:]);"
    script += "print(open('/proc/self/status').read().split('VmHWM:')[1], file=sys.stderr)"
    maker = [*TKDSU, "app", "sunull", "nt=1000", "ntr=30000"]  # 127 MB
    with subprocess.Popen(maker, stdout=subprocess.PIPE) as source:
        words = [sys.executable, "-c", script, *command.split()]
        pipes = {"stdin": source.stdout, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        report = subprocess.run(words, check=True, **pipes).stderr
    assert int(report.split()[0]) < 80_000


@linux
def test_numpy_starts_no_threads_and_children_inherit_no_limit():
    script = "import os, tkdsu.apps.harness; print(os.listdir('/proc/self/task')[1:], *os.environ)"
    env = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    out = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert out.startswith("[]") and "THREADS" not in out
