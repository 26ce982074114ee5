"""Some cluster file systems refuse every lock."""

import contextlib
import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.engine.helpers import flow
from tests.support import TKDSU, tkdsu
from tests.traces import made
from tkdsu.disk import exclusive

REFUSING = """
import fcntl
def refuse(*_):
    raise OSError({number}, "not supported")
fcntl.flock = fcntl.lockf = refuse
"""
COUNTER = """
import os, sys, time
from tkdsu.disk.lock import locked
for _ in range(20):
    with locked(os.path.abspath("count")):
        if sys.argv[1:]:
            os._exit(0)
        count = int(open("count").read())
        time.sleep(0.002)
        open("count", "w").write(str(count + 1))
"""


@pytest.fixture(autouse=True, params=[524, errno.ENOSYS])
def no_locks(request, isolated, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(REFUSING.format(number=request.param))
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_writers_take_turns_and_a_dead_one_holds_nobody_up():
    Path("count").write_text("0")
    subprocess.run([sys.executable, "-c", COUNTER, "die"], check=True)
    writers = [subprocess.Popen([sys.executable, "-c", COUNTER]) for _ in range(3)]
    assert [each.wait() for each in writers] == [0] * 3
    assert (Path("count").read_text(), os.listdir()) == ("60", ["count"])


def test_runs_that_append_at_once_lose_nothing_and_a_farm_runs():
    made.put("in.su", data := made.su(fldr=[1, 1, 2, 2]))
    words = [*TKDSU, "run", flow("sugain < in.su >> all.su"), "--reuse"]
    runs = [subprocess.Popen(words, stdin=subprocess.DEVNULL) for _ in range(2)]
    assert [each.wait() for each in runs] == [0, 0] and Path("all.su").read_bytes() == 2 * data
    farm = "farm", "run", flow("sugain"), "--input", "in.su", "--key", "fldr", "--output", "out.su"
    tkdsu(*farm, "--reduce", "concat", check=True)
    assert Path("out.su").read_bytes() == data and not list(Path().glob("**/*-held*"))


def test_a_holder_on_another_machine_counts_until_it_falls_silent():
    os.mkdir("lock-held")
    Path("lock-held/of-elsewhere-1-a").touch()
    with contextlib.ExitStack() as stack:
        assert not exclusive._hold_folder(stack, os.path.abspath("lock-held"), wait=False)
        os.utime("lock-held/of-elsewhere-1-a", (0, 0))
        assert exclusive._hold_folder(stack, os.path.abspath("lock-held"), wait=False)
    assert os.listdir() == []
