"""A visit to a large file of CMP gathers, in a process of its own. It prints its times as JSON,
and damages the file."""

from __future__ import annotations

import json
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

from benchmarks.measure import seconds
from tkdsu.datasets import index
from tkdsu.datasets.held import HeldFile
from tkdsu.gui.viewer.manager import lone_manager
from tkdsu.gui.viewer.window import Viewer
from tkdsu.plot.data import Data, Display, GatherChoice
from tkdsu.plot.gain import Gain
from tkdsu.plot.scene import Scene
from tkdsu.tuning import keep_freed_memory

bytes_read = 0


def count_reads() -> None:
    def counted(read):
        def call(file, spans):
            global bytes_read
            bytes_read += sum(length for _, length in spans)
            return read(file, spans)

        return call

    HeldFile.read, index.read_spans = counted(HeldFile.read), counted(index.read_spans)


def wait(viewer: Viewer, done: Callable[[], object]) -> None:
    while not done():
        viewer.update()
        time.sleep(0.005)


def stepping(viewer: Viewer, count: int = 9) -> tuple[float, float]:
    """The median time from an arrow to its picture, and the CPU time of Tk's thread in it."""

    def step() -> None:
        viewer.bar.step(1)
        viewer.update()

    start = time.thread_time()
    elapsed = statistics.median(seconds(step) for _ in range(count))
    return elapsed, (time.thread_time() - start) / count


def until_quiet() -> float:
    """The time until the last read of the file."""
    start = last = time.perf_counter()
    seen = bytes_read
    while time.perf_counter() - last < 0.5:
        time.sleep(0.005)
        if bytes_read != seen:
            seen, last = bytes_read, time.perf_counter()
    return last - start


def visit(path: str) -> dict[str, object]:
    keep_freed_memory()  # as the command does
    count_reads()
    manager, size, seen = lone_manager(), os.path.getsize(path), {}

    # What the first gather itself needs: the indexing that starts beside it is not counted.
    data = Data(path)
    gathers = data.gathers(data.first_key())
    Scene([data], gather=GatherChoice(gathers.key, gathers.first())).panels()
    seen["read"] = bytes_read / size

    start = time.perf_counter()
    viewer = manager.open([Data(path)])
    wait(viewer, viewer.canvas.find_all)
    seen["first"] = time.perf_counter() - start
    seen["next_indexing"] = stepping(viewer, 5)
    viewer.bar.progress.cancel_button.invoke()
    seen["cancel"] = until_quiet()

    viewer.show([Data(path)])
    shares = set()
    progress = viewer.bar.progress
    seen["index"] = seconds(
        partial(wait, viewer, lambda: shares.add(progress.share) or not progress.busy)
    )
    seen["steps"], seen["next"] = len(shares), stepping(viewer)
    viewer.change(display=Display(kind="wiggle", gain=Gain(agc=0.5)))
    seen["next_gained"] = stepping(viewer)
    viewer.change(display=Display())

    viewer.browse("offset")
    wait(viewer, lambda: viewer.canvas.plots)
    seen["across"], seen["across_fold"] = (
        stepping(viewer, 3)[0],
        viewer.canvas.plots[0].section.traces,
    )
    viewer.browse("cdp")
    file = viewer.scene.results[0].file
    with open(path, "r+b") as damaged:  # the length of the second gather's first trace
        damaged.seek(len(viewer.bar.gathers.numbers(1)) * size // file.traces + 114)
        damaged.write(b"\7\7")
    seen["damaged"] = stepping(viewer, 1)[0]
    seen["message"] = viewer.status["text"].partition(": ")[2].partition(",")[0]
    if viewer.canvas.plots or "samples" not in seen["message"]:
        raise RuntimeError("the damage was not reported")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seen | {"megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3)}


if __name__ == "__main__":
    print(json.dumps(visit(sys.argv[1])))
