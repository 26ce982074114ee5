import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.engine.helpers import drafts, run, started
from tests.support import ROOT, wait_until
from tests.traces.made import noise, put, segy_head, su
from tkdsu.disk.commit import Draft
from tkdsu.disk.lock import locked

OLD, NEW = su(), su(noise(seed=1))
ALL = Path("all.su")


@contextlib.contextmanager
def held_at_the_commit():
    """A run that waits to append, its agent, and a function that lets it go on."""

    def committer():
        with contextlib.suppress(psutil.Error):
            for child in process.children():
                if any(file.path.endswith("tkdsu-lock") for file in child.open_files()):
                    return child

    ALL.write_bytes(OLD)
    with contextlib.ExitStack() as lock:
        lock.enter_context(locked(os.path.realpath(ALL)))
        with started(f"cat < {put('new.su', NEW)} >> all.su") as process:
            yield process, wait_until(committer), lock.close


@pytest.mark.parametrize("victims", ["agent", "server", "agent server"])
def test_a_commit_whose_processes_are_killed_is_done_once_and_succeeds(victims):
    with held_at_the_commit() as (process, agent, go_on):
        by_name = {"agent": agent, "server": agent.children()[0]}
        for name in victims.split():
            by_name[name].kill()
        go_on()
        assert process.wait(20) == 0, process.stderr.read()
    assert ALL.read_bytes() == OLD + NEW
    wait_until(lambda: not drafts())


def test_an_append_is_checked_against_the_file_as_it_is_by_then():
    with held_at_the_commit() as (process, _, go_on):
        ALL.write_bytes(shorter := su(noise(4, 32)))
        go_on()
        assert process.wait(20) == 1
        assert "32 samples, and would get little-endian traces of 64" in process.stderr.read()
    assert ALL.read_bytes() == shorter and not drafts()


def test_segy_of_any_name_is_not_appended_to():
    put("c.dat", before := segy_head(64, 1) + su(order="big"))
    assert "cannot append to" in run("suspike nt=64 >> c.dat", status=2)["stderr"]
    assert Path("c.dat").read_bytes() == before


SIGNAL_AT_BIRTH = """
import os, signal
from tkdsu.agent.fork_server import Spawner, _Server

def settle(self, spec, settle=_Server.settle):
    os.kill(os.getpid(), signal.SIGTERM)
    settle(self, spec)

_Server.settle = settle
spawner, (news, status) = Spawner(), os.pipe()
spec = dict(argv=["/bin/sh", "-c", ":"], entry="", preload="", tty="", cwd=".", env={})
spawner.spawn(1, spec, status, [0, 1, 2])
lines = open(news)
print(lines.readline(), lines.readline())
spawner.close()
"""


def test_sigterm_to_a_node_that_was_only_just_forked_is_its_end():
    said = subprocess.check_output([sys.executable, "-c", SIGNAL_AT_BIRTH], text=True, timeout=20)
    assert f'["ended", [{-signal.SIGTERM},' in said


@pytest.mark.skipif(not os.path.exists("/proc/thread-self/children"), reason="needs Linux's /proc")
def test_a_short_kill_campaign_finds_no_fault():
    command = [sys.executable, "-m", "tests.kills", "20"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "20 kills, 0 faults" in done.stdout, done.stdout + done.stderr


def test_a_run_sweeps_up_the_drafts_of_dead_writers_only():
    make = "from tkdsu.disk.commit import Draft; open(Draft.%s('all.su').hidden, 'x')"
    subprocess.run([sys.executable, "-c", make % "of"], check=True)  # another may resume this one
    Path(Draft.while_we_live("all.su").hidden).touch()
    spared = set(drafts())
    subprocess.run([sys.executable, "-c", make % "while_we_live"], check=True)
    assert len(drafts()) == 3
    run("echo > all.su")
    assert set(drafts()) == spared
