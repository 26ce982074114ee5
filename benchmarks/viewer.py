"""The viewer's speed and memory on a large file, and how quickly the catalog answers."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import CWPROOT, MEGABYTES, TKDSU, Row, not_run, peak_megabytes, race, survey

FOLD, SAMPLES = 96, 1500
BROWSING_MEGABYTES = 4 * MEGABYTES

# Open the window, draw the image, draw the wiggles, and leave.
VIEW = """
import sys
from tkdsu.gui.viewer.desk import lone_desk
from tkdsu.plot.data import Data
viewer = lone_desk().open([Data(sys.argv[1], "suximage", ["perc=99"])], by="")
viewer.wait_visibility()
viewer.update()
viewer.display_bar.kind_button.invoke()
viewer.update()
"""


def _browsing(work: Path) -> Iterator[Row]:
    name = f"browse {BROWSING_MEGABYTES} MB"
    path = survey(work, BROWSING_MEGABYTES, FOLD, SAMPLES)
    command = [sys.executable, "-m", "benchmarks._browsing", str(path)]
    seen = json.loads(subprocess.check_output(command, cwd=Path(__file__).parent.parent))
    path.unlink()
    first = f"{seen['first']:.2g} s; every header takes {seen['index']:.2g} s"
    yield Row(f"{name}: first gather", "share of the file read", seen["read"], "<= 0.05", first)
    for what, key in (
        ("next gather, while indexing", "next_indexing"),
        ("next gather", "next"),
        ("next gather, as wiggles with AGC", "next_gained"),
    ):
        elapsed, cpu = seen[key]
        yield Row(f"{name}: {what}", "seconds", elapsed, "<= 0.1", f"{cpu:.2g} s of CPU")
    across = f"{seen['across_fold']} traces"
    yield Row(f"{name}: a gather of another sort", "seconds", seen["across"], "", across)
    yield Row(f"{name}: progress shown", "steps", seen["steps"], ">= 5")
    yield Row(f"{name}: Cancel ends the reading", "seconds", seen["cancel"], "<= 0.5")
    yield Row(f"{name}: damage is reported", "seconds", seen["damaged"], "", seen["message"])
    yield Row(name, "peak MB", seen["megabytes"], "<= 300")


def rows(work: Path) -> Iterator[Row]:
    name = f"view {2 * MEGABYTES} MB"
    if os.environ.get("DISPLAY") or sys.platform == "darwin":
        path = survey(work, 2 * MEGABYTES)
        yield Row(name, "peak MB", peak_megabytes([sys.executable, "-c", VIEW, path]), "<= 300")
        path.unlink()
        yield from _browsing(work)
    else:
        yield not_run(name, "peak MB", "<= 300", "there is no display; use xvfb-run")
    name, peer = "list SU's programs", "tkdsu doc --apps builtin"
    if CWPROOT:
        yield race(name, peer, "", [*TKDSU, "doc"], [*TKDSU, *peer.split()[1:]])
    else:
        yield not_run(name, peer, "")
