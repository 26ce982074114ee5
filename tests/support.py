"""Helpers that tests of several packages share."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TKDSU = [sys.executable, "-m", "tkdsu"]
CWPROOT = os.environ.get("CWPROOT")  # read once: tests run without it unless they use `real_su`


def tkdsu(*words, **options):
    """Run the command. Output is text unless text=False is given."""
    options.setdefault("text", True)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([*TKDSU, *map(str, words)], capture_output=True, **options)
    assert "Traceback" not in str(done.stderr), done.stderr
    return done


def missing(what):
    """Skip for want of a tool, except in CI, where that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not available")


def require(tool):
    return shutil.which(tool, path=os.environ["PATH"] + ":/usr/sbin:/sbin") or missing(tool)


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value
