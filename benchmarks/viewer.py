"""The viewer's speed and memory on a large file, and how quickly the catalog answers."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import (
    CWPROOT,
    HAS_DISPLAY,
    MEGABYTES,
    NO_DISPLAY,
    TKDSU,
    Row,
    call,
    not_run,
    peak_megabytes,
    race,
    survey,
)

FOLD, SAMPLES = 96, 1500
BROWSING_MEGABYTES = 4 * MEGABYTES
BROWSE = f"Browse {BROWSING_MEGABYTES} MB"

# Open the window, draw the image, draw the wiggles, and leave.
VIEW = """
import sys
from tkdsu.gui.viewer.manager import lone_manager
from tkdsu.plot.data import Data
viewer = lone_manager().open([Data(sys.argv[1], "suximage", ["perc=99"])], by="")
viewer.wait_visibility()
viewer.update()
viewer.display_bar.kind_button.invoke()
viewer.update()
"""


def _seen(work: Path) -> dict[str, Any]:
    """What one session of browsing measured."""
    if not (notes := work / "browsed.json").exists():
        path = survey(work, BROWSING_MEGABYTES, FOLD, SAMPLES)
        command = [sys.executable, "-m", "benchmarks._browsing", str(path)]
        notes.write_bytes(subprocess.check_output(command, cwd=Path(__file__).parent.parent))
        path.unlink()  # the session ends by damaging it
    return json.loads(notes.read_text())


def _step(seen: dict[str, Any], what: str, key: str) -> Row:
    elapsed, cpu = seen[key]
    return Row(f"{BROWSE}: {what}", "seconds", elapsed, "<= 0.1", f"{cpu:.2g} s of CPU")


def headline(work: Path) -> Iterator[Row]:
    if not HAS_DISPLAY:
        yield not_run(BROWSE, "", "", NO_DISPLAY)
        return
    seen = _seen(work)
    first = f"{seen['first']:.2g} s; every header takes {seen['index']:.2g} s"
    yield Row(f"{BROWSE}: first gather", "share of the file read", seen["read"], "<= 0.05", first)
    yield _step(seen, "next gather", "next")
    yield Row(BROWSE, "peak MB", seen["megabytes"], "<= 300")


def _browsing(work: Path) -> Iterator[Row]:
    name, seen = BROWSE, _seen(work)
    yield _step(seen, "next gather, while indexing", "next_indexing")
    yield _step(seen, "next gather, as wiggles with AGC", "next_gained")
    across = f"{seen['across_fold']} traces"
    yield Row(f"{name}: a gather of another sort", "seconds", seen["across"], "", across)
    yield Row(f"{name}: progress shown", "steps", seen["steps"], ">= 5")
    yield Row(f"{name}: Cancel ends the reading", "seconds", seen["cancel"], "<= 0.5")
    yield Row(f"{name}: damage is reported", "seconds", seen["damaged"], "", seen["message"])


def rows(work: Path) -> Iterator[Row]:
    name = f"view {2 * MEGABYTES} MB"
    if HAS_DISPLAY:
        path = survey(work, 2 * MEGABYTES)
        yield Row(name, "peak MB", peak_megabytes([sys.executable, "-c", VIEW, path]), "<= 300")
        path.unlink()
        yield from _browsing(work)
    else:
        yield not_run(name, "peak MB", "<= 300", NO_DISPLAY)
    name, peer = "list SU's programs", "tkdsu doc --apps builtin"
    if CWPROOT:
        call([*TKDSU, "doc"])  # the first listing asks every program, and is remembered
        yield race(name, peer, "", [*TKDSU, "doc"], [*TKDSU, *peer.split()[1:]])
    else:
        yield not_run(name, peer, "")
