"""The kill campaign: python -m tests.kills COUNT [SEED], on Linux.

Each trial starts a command that writes over earlier files, and sends SIGTERM or SIGKILL to one of
its processes at a random moment. Every file must then be as it was or complete, as the status says,
and no process or temporary file may stay.
The seed fixes the choices; where they fall also depends on the scheduler.
"""

import collections
import contextlib
import ctypes
import importlib
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.engine.helpers import script
from tests.traces.made import noise, su
from tkdsu.cli.main import main
from tkdsu.datasets.source import TraceSource
from tkdsu.disk import remove
from tkdsu.errors import UserError

PR_SET_CHILD_SUBREAPER = 36
PATIENCE = 60  # seconds
# Loaded before forking, so that the kills fall in the work and not in Python's start.
PRELOADED = "cli.run cli.data engine.runner agent.server flow.load apps.harness"
TREE = "cat:1,-1 < ../in.su | cat:2,1 > a.su | cat:3,1 | cat:4,3 >> b.su"


class Case(NamedTuple):
    command: str
    files: str
    linked: bool = False  # so that b.su is appended to in place
    backend: str = ""


CASES = {
    "tree": Case("run ../tree.dsu", "a.su b.su"),
    "in place": Case("run ../tree.dsu", "a.su b.su", linked=True),
    "built-in": Case("run ../gain.dsu", "b.su"),
    "remote": Case("run ../far.dsu --mode distributed --hosts ../hosts", "a.su b.su"),
    "ssh arcs": Case("run ../far.dsu --hosts ../hosts", "a.su b.su", backend="ssh"),
    "travel": Case("run ../travel.dsu --hosts ../apart.hosts", "a.su b.su", backend="ssh"),
    "split": Case("data split ../in.su set.dff --sections 3 --key cdp", "set.dff"),
    "script": Case("bash ../chain.sh", "a.su"),
}


def start(command, stdout=os.devnull):
    if pid := os.fork():
        return pid
    status = 99
    try:
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(os.open(stdout, os.O_WRONLY | os.O_CREAT), 1)
        os.dup2(os.open("../said", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
        if command.startswith("bash"):
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)
            os.execvp("bash", command.split())
        status = main(command.split())
    finally:
        os._exit(status)


def finish(pid):
    """Its status, once its orphans have ended too; None if some had to be ended."""
    status, deadline, hung = None, time.monotonic() + PATIENCE, False
    with contextlib.suppress(ChildProcessError):
        while True:
            ended, how = os.waitpid(-1, os.WNOHANG)
            if ended == pid:
                status = os.waitstatus_to_exitcode(how)
            elif not ended:
                time.sleep(0.002)
            if time.monotonic() > deadline:
                hung = True
                for process in psutil.Process().children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        process.kill()
    return None if hung else status


def running(pid):
    """A process and its descendants. Quicker than psutil, which reads every process's entry."""
    found = []
    with contextlib.suppress(OSError):
        if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z":
            found.append(pid)
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            found += running(int(child))
    return found


def contents(name):
    if not name.endswith(".dff"):
        return Path(name).read_bytes()
    try:
        with TraceSource(name) as source:
            return b"".join(rows.tobytes() for rows in source.chunks())
    except UserError as error:
        return str(error)


def prepare(folder):
    os.chdir(folder)
    os.environ.update(HOME=folder, DSULOG=f"{folder}/log", TMPDIR=folder)
    for name in ("CWPROOT", "XDG_CACHE_HOME"):
        os.environ.pop(name, None)
    Path("in.su").write_bytes(su(noise(2000, 250), cdp=[n // 50 for n in range(2000)]))
    Path("tree.dsu").write_text(TREE)
    Path("gain.dsu").write_text("sugain < ../in.su scale=2 | cat | sugain scale=3 >> b.su")
    Path("chain.dsu").write_text(TREE.replace(">> b.su", "> /dev/null"))
    # A host on the loopback, whose link can be cut apart from its agent, as one through ssh can.
    Path("far.dsu").write_text(TREE.replace("cat:2", "cat@far:2").replace("cat:4", "cat@far:4"))
    Path("hosts").write_text(f"localhost\nfar ip=127.0.0.2 wd={folder}/work\n")
    # One with a disk of its own. It is sent model.su, and a.su is its side file.
    Path("travel.dsu").write_text("tee < ../in.su a.su | cat@far - ../model.su | cat >> b.su")
    shutil.copy("in.su", "model.su")
    os.makedirs("apart/work")
    Path("apart.hosts").write_text(f"far ip=127.0.0.2 wd={folder}/apart/work\n")
    script("rsh", 'shift; cat | SSH_CONNECTION="127.0.0.1 1 127.0.0.2 22" sh -c "$*" | cat')
    os.environ["TKDSU_RSH"] = f"{folder}/rsh"
    os.mkdir("before")
    os.chdir("before")
    for name in ("a.su", "b.su"):
        Path(name).write_bytes(su(noise(8, 250), cdp=list(range(8))))
    assert finish(start("data split a.su set.dff --sections 4 --key cdp")) == 0
    assert finish(start("export ../chain.dsu", "../chain.sh")) == 0


def reset(case):
    os.environ["TKDSU_BACKEND"] = case.backend
    os.chdir("..")
    shutil.rmtree("work", ignore_errors=True)
    os.chdir(shutil.copytree("before", "work"))
    if case.linked:
        os.link("b.su", "link.su")
    return [contents(name) for name in case.files.split()]


def is_committing():
    return any(name.endswith(("su.tkdsu-lock", "dff.tkdsu-lock")) for name in os.listdir())


def kill_one(pid, seconds, rng):
    """Says what was done, or nothing if it was too late. With no `seconds`, awaits the commit."""
    if seconds:
        time.sleep(rng.uniform(0, seconds))
    else:
        while running(pid) and not is_committing():
            time.sleep(0.0002)
        time.sleep(rng.uniform(0, 0.003))
    number, pick = rng.choice([signal.SIGTERM, signal.SIGKILL]), rng.random()
    if family := running(pid):
        place = int(pick * len(family))
        with contextlib.suppress(ProcessLookupError):
            os.kill(family[place], number)
            return f"{number.name} to process {place + 1} of {len(family)}"
    return ""


def judge(status, now, before, after):
    if status is None:
        return "FAULT: a process stayed"
    if now not in (before, after):
        return "FAULT: spoiled"
    state = "complete" if now == after else "as it was"
    if status < 0:  # the command itself was killed, so it could not say
        return f"{state}, killed"
    if (status == 0) != (now == after):
        return f"FAULT: {state} with status {status}"
    return f"{state}, {'failed' if status else 'succeeded'}"


def campaign(count, seed):
    rng, tally, wanted, seconds = random.Random(seed), collections.Counter(), {}, {}
    for name, case in CASES.items():
        before, began = reset(case), time.monotonic()
        assert finish(start(case.command)) == 0, Path("../said").read_text()
        seconds[name] = time.monotonic() - began
        wanted[name] = [contents(file) for file in case.files.split()]
        assert wanted[name] != before
    littered = 0
    while tally.total() < count:
        name = list(CASES)[tally.total() % len(CASES)]
        before = reset(case := CASES[name])
        if name == "travel" and rng.random() < 2 / 3:  # otherwise, as the last kill left it
            shutil.rmtree("../.cache/tkdsu/host", ignore_errors=True)
        pid = start(case.command)
        is_timed = name == "script" or rng.random() < 2 / 3
        done = kill_one(pid, seconds[name] if is_timed else 0, rng)
        status = finish(pid)
        if is_timed:  # follows the machine's load, so that one kill in six comes too late
            seconds[name] *= 1.02 if done else 0.9
        if not done:
            continue
        now = [contents(file) for file in case.files.split()]
        verdict = judge(status, now, before, wanted[name])
        for left in (*Path("..").glob("tkdsu-*"), *Path("../apart/work").iterdir()):
            verdict = "FAULT: a temporary file stayed"
            remove(str(left))
        tally[name, verdict] += 1
        littered += any(".tkdsu-" in file for file in os.listdir())
        if verdict.startswith("FAULT"):
            print(f"{name}: {done}: {verdict}: {Path('../said').read_text()[-300:]}", flush=True)
    for (name, verdict), times in sorted(tally.items()):
        print(f"{times:5} {name}: {verdict}")
    faults = sum(times for (_, verdict), times in tally.items() if verdict.startswith("FAULT"))
    print(f"{count} kills, {faults} faults; {littered} left a hidden file")
    return faults


if __name__ == "__main__":
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    for module in PRELOADED.split():
        importlib.import_module(f"tkdsu.{module}")
    with tempfile.TemporaryDirectory() as scratch:
        prepare(scratch)
        sys.exit(bool(campaign(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1)))
