"""The velocity picker on a large file of gathers with 96 traces of 1,500 samples."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import (
    CWPROOT,
    HAS_DISPLAY,
    MEGABYTES,
    NO_DISPLAY,
    Row,
    call,
    not_run,
    peak_megabytes,
    race,
    seconds,
    su,
    survey,
)

FOLD, NS = 96, 1500
SIZE = 4 * MEGABYTES
SCAN = ("nv=100", "fv=1200", "dv=28.28")  # as the picker's
PICKS = ["cdp=1", "tnmo=1,2,4", "vnmo=1700,2200,3000"]
SESSION = """
import sys
sys.path.insert(0, sys.argv[1])
from benchmarks.picking import session
session(sys.argv[2])
"""


def open_picker(path: Path | str) -> Any:
    import tkinter

    from tkdsu.gui.pickers.preview import Preview
    from tkdsu.gui.pickers.velocity import VelocityPicker
    from tkdsu.gui.pickers.window import Subject
    from tkdsu.plot.readers import TraceFile

    preview = Preview("sunmo", PICKS, VelocityPicker.NAMES)
    picker = VelocityPicker(tkinter.Tk(), Subject("", preview, TraceFile(str(path)), print))
    picker.wait_visibility()
    picker.update()
    return picker


def indexed(picker: Any) -> None:
    while picker.bar.progress.busy:
        picker.update()
        time.sleep(0.01)


def step(picker: Any) -> None:
    """To the next gather: read it, scan it, correct it and draw all four panels."""
    picker.bar.step(1)
    picker.update()


def irregular(work: Path) -> Path:
    """A short line in which no offset comes twice, so that no hyperbola can be used again."""
    import numpy as np

    from tkdsu.plot.readers import TraceFile
    from tkdsu.traces.header import NATIVE
    from tkdsu.traces.stream import write_block

    traces = TraceFile(str(survey(work, 20, FOLD, NS))).read(np.arange(30 * FOLD))
    traces.headers["offset"] += traces.headers["cdp"]
    with open(path := work / "irregular.su", "wb") as file:
        write_block(file, traces, NATIVE)
    return path


def frames_a_second(picker: Any) -> float:
    canvas = picker.canvas
    x, y = map(round, canvas.pixel(1, 2, 2200))

    def move(right: int) -> None:
        canvas.event_generate("<Motion>", x=x + right, y=y)
        picker.update()

    canvas.event_generate("<ButtonPress-1>", x=x, y=y)
    times = [seconds(partial(move, right)) for right in range(1, 61)]
    canvas.event_generate("<ButtonRelease-1>", x=x + 60, y=y)
    assert picker.points[1].velocity > 2400, "the pick did not follow the pointer"
    return 1 / statistics.median(times)


def session(path: str) -> None:
    picker = open_picker(path)
    indexed(picker)
    frames_a_second(picker)
    for _ in range(20):
        step(picker)


def rows(work: Path) -> Iterator[Row]:
    name = f"pick velocities in {SIZE} MB"
    if not HAS_DISPLAY:
        yield not_run(name, "", "", NO_DISPLAY)
        return
    path, gather = survey(work, SIZE, FOLD, NS), work / "gather.su"
    with open(path, "rb") as file:
        gather.write_bytes(file.read(FOLD * (240 + 4 * NS)))
    theirs = partial(call, [su("suvelan"), *SCAN], gather)
    for which, line in ((name, path), ("pick where offsets never repeat", irregular(work))):
        picker = open_picker(line)
        indexed(picker)
        if line == path:
            yield Row(f"{name}: drag a pick", "frames a second", frames_a_second(picker), ">= 20")
        row = f"{which}: the next semblance, drawn", "SU's suvelan", "<= 2"
        yield race(*row, partial(step, picker), theirs) if CWPROOT else not_run(*row)
        picker.master.destroy()
    argv = [sys.executable, "-c", SESSION, Path(__file__).parent.parent, path]
    yield Row(name, "peak MB", peak_megabytes(argv), "<= 300")
    path.unlink()
