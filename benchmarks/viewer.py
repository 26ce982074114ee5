"""The viewer's memory on a large file, and how quickly the catalog answers."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import CWPROOT, MEGABYTES, TKDSU, Row, not_run, peak_megabytes, race, survey

# Open the window, draw the image, draw the wiggles, and leave.
VIEW = """
import sys, tkinter
from tkdsu.gui.viewer.window import Viewer
root = tkinter.Tk()
viewer = Viewer(root, "suximage", ["perc=99"], sys.argv[1])
viewer.wait_visibility()
root.update()
viewer.kind_button.invoke()
root.update()
"""


def rows(work: Path) -> Iterator[Row]:
    name = f"view {2 * MEGABYTES} MB"
    if os.environ.get("DISPLAY") or sys.platform == "darwin":
        path = survey(work, 2 * MEGABYTES)
        yield Row(name, "peak MB", peak_megabytes([sys.executable, "-c", VIEW, path]), "<= 300")
        path.unlink()
    else:
        yield not_run(name, "peak MB", "<= 300", "there is no display; use xvfb-run")
    name, peer = "list SU's programs", "tkdsu doc --apps builtin"
    if CWPROOT:
        yield race(name, peer, "", [*TKDSU, "doc"], [*TKDSU, *peer.split()[1:]])
    else:
        yield not_run(name, peer, "")
