import os
import shlex
import subprocess
import sys

import pytest

from tests.support import CWPROOT, TKDSU, require

# To --hosts, the name of a missing file is a host's. No test is to reach one that it did not make.
NO_HOSTS = "sh -c 'echo this test has set no TKDSU_RSH >&2; exit 255'"
os.environ["TKDSU_RSH"] = NO_HOSTS  # for fixtures that outlast a test


@pytest.fixture(autouse=True)
def isolated(tmp_path, tmp_path_factory, monkeypatch):
    """Each test has its own working folder, home and logs, and no SU, display or ssh."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(home))
    # Otherwise matplotlib lists the fonts again for each new home.
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path_factory.getbasetemp() / "matplotlib"))
    monkeypatch.setenv("DSULOG", str(home / "log"))
    for name in list(os.environ):
        if name in ("CWPROOT", "DISPLAY") or name.startswith(("XDG_", "TKDSU_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("TKDSU_RSH", NO_HOSTS)
    path = os.environ["PATH"].split(os.pathsep)
    monkeypatch.setenv("PATH", os.pathsep.join(d for d in path if not os.path.exists(f"{d}/sushw")))


@pytest.fixture
def real_su(isolated, monkeypatch):
    if not CWPROOT:
        pytest.skip("CWPROOT is not set")
    monkeypatch.setenv("CWPROOT", CWPROOT)
    return CWPROOT


@pytest.fixture
def tkdsu_on_path(isolated, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("bin")
    (folder / "tkdsu").write_text(f'#!/bin/sh\nexec {shlex.join(TKDSU)} "$@"\n')
    (folder / "tkdsu").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.path.dirname(sys.executable)}:{os.environ['PATH']}")


@pytest.fixture(scope="session")
def xvfb():
    read, write = os.pipe()
    command = [require("Xvfb"), "-displayfd", str(write), "-screen", "0", "1280x800x24"]
    command += ["-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server:
        os.close(write)
        with open(read) as number:
            yield f":{number.readline().strip()}"
        # Tk keeps its connection for the life of the process, and Xlib exits if it breaks
        # while in use, so the server goes last.
        server.terminate()


@pytest.fixture
def display(isolated, xvfb, monkeypatch):
    monkeypatch.setenv("DISPLAY", xvfb)
    return xvfb
