"""How soon the window is ready, and how smoothly a node drags in a large tree."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import HAS_DISPLAY, NO_DISPLAY, ROUNDS, Row, not_run, race
from tkdsu.cli.demo import FLOW

START = ("Window ready, with the demo's flow", "a bare Tk program", "<= 2.3")
DRAG = ("Slowest tenth of drag steps in a 200-node tree", "a frame at 60 Hz", "<= 1")

BARE = "import os, tkinter; r = tkinter.Tk(); r.wait_visibility(); r.update(); os._exit(0)"
# The real command, which leaves as soon as its window is on the screen and drawn.
OURS = """
import os, sys, tkinter
tkinter.Tk.mainloop = lambda r: (r.wait_visibility(), r.update(), os._exit(0))
from tkdsu.cli.main import main
main(sys.argv[1:])
"""


def drag_steps() -> list[float]:
    """Seconds from each move of the pointer until the canvas has been redrawn."""
    import tkinter

    from tkdsu.agent.machine import Machine
    from tkdsu.flow.load import parse
    from tkdsu.gui.window import Window

    root = tkinter.Tk()
    window = Window(root, Machine())
    nodes = [f"sugain:{n},{n // 3 or 1} tpow={n}" for n in range(2, 201)]
    window.document.open(parse(" | ".join(["suplane:1,-1", *nodes])), None)
    graph, steps = window.board.graph, []
    root.after(1500, root.quit)  # the check of the flow has a thread of its own
    root.mainloop()
    start = round(40 * graph.unit)
    graph.event_generate("<Button-1>", x=start, y=start)
    for step in range(300):
        began = time.perf_counter()
        graph.event_generate("<B1-Motion>", x=start + 2 * step, y=start + step)
        root.update()
        steps.append(time.perf_counter() - began)
    graph.event_generate("<ButtonRelease-1>")
    if window.document.find((1, 1)).position is None:
        raise RuntimeError("the node did not move")
    return steps


def headline(work: Path) -> Iterator[Row]:
    ours, bare = [sys.executable, "-c", OURS, FLOW], [sys.executable, "-c", BARE]
    yield race(*START, ours, bare, 3 * ROUNDS) if HAS_DISPLAY else not_run(*START, NO_DISPLAY)


def rows(work: Path) -> Iterator[Row]:
    if not HAS_DISPLAY:
        yield not_run(*DRAG, NO_DISPLAY)
        return
    slow = statistics.quantiles(drag_steps(), n=10)[-1]
    yield Row(DRAG[0], DRAG[1], slow * 60, DRAG[2], f"{slow * 1000:.1f} ms a step")
