"""How soon the window is ready, and how smoothly a node drags in a large tree."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measure import ROUNDS, Row, call, not_run, race
from tkdsu.cli.demo import FLOW

START = ("Window ready, with the demo's flow", "a bare Tk program", "<= 4")
DRAG = ("Slowest tenth of drag steps in a 200-node tree", "a frame at 60 Hz", "<= 1")

BARE = "import os, tkinter; r = tkinter.Tk(); r.wait_visibility(); r.update(); os._exit(0)"
# The real command, which leaves as soon as its window is on the screen and drawn.
OURS = """
import os, sys, tkinter
tkinter.Tk.mainloop = lambda r: (r.wait_visibility(), r.update(), os._exit(0))
from tkdsu.cli.main import main
main(sys.argv[1:])
"""


@contextmanager
def virtual_display() -> Iterator[str]:
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1280x800x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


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


def rows(work: Path) -> Iterator[Row]:
    if not shutil.which("Xvfb"):
        yield from (not_run(*row, "Xvfb is not installed") for row in (START, DRAG))
        return
    with virtual_display() as display:
        env = os.environ | {"DISPLAY": display}
        yield race(
            *START,
            lambda: call([sys.executable, "-c", OURS, FLOW], env=env),
            lambda: call([sys.executable, "-c", BARE], env=env),
            rounds=3 * ROUNDS,
        )
        # In a process of its own, since Xlib ends a process whose display goes away.
        command = [sys.executable, "-m", __name__]
        slow = float(subprocess.check_output(command, env=env, cwd=Path(__file__).parent.parent))
        yield Row(DRAG[0], DRAG[1], slow * 60, DRAG[2], f"{slow * 1000:.1f} ms a step")


if __name__ == "__main__":
    print(statistics.quantiles(drag_steps(), n=10)[-1])
