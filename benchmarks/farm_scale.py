"""The farm on large clusters: its own scheduling code, with simulated workers and clock."""

from __future__ import annotations

import heapq
import importlib.util
import json
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Row, not_run
from tkdsu.farm.partial_sums import LONGEST_HOLD, RemoteSums
from tkdsu.farm.request import RETRIES
from tkdsu.farm.scheduler import Scheduler, Slot
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.stream import write_block

# Seconds a shot on each node in Table 1 of Suh et al., "Cluster programming for reverse time
# migration". It leaves out nodes 5 to 19, which get their group's mean from Table 2.
TABLE_1 = [786.9, 772.3, 796.5, 787.2, 796.7, *[787.5] * 15, 769.3, 783.9, 776.5, 781.0, 774.3]
TABLE_1 += [219.2, 215.6, 218.2, 217.8, 233.8, 225.4, 225.4]
TABLE_1 += [111.4, 111.3, 111.0, 110.9, 111.7, 113.8]
TABLE_1_SHOTS, TABLE_1_ELAPSED = 1348, 11950  # seconds, on the node that ended last

# Runs a farm with a longest hold of argv[1]. Prints its own processor time, and all the bytes that
# the master and its scheduler sent and received, of which those between the two count twice.
METERED = """
import sys, time
from tkdsu.cli.main import main
from tkdsu.farm import partial_sums
from tornado.iostream import SSLIOStream
partial_sums.LONGEST_HOLD, sizes = float(sys.argv[1]), []
def metered(plain):
    def call(*args):
        sizes.append(size := plain(*args))
        return size
    return call
for name in ("read_from_fd", "write_to_fd"):
    setattr(SSLIOStream, name, metered(getattr(SSLIOStream, name)))
start = time.process_time()
status = main(sys.argv[2:])
print([time.process_time() - start, sum(filter(None, sizes))])
sys.exit(status)
"""
SHOTS, TRACES, SAMPLES = 129, 2000, 500  # of the real farm, in which an image is as large as a shot


class Costs(NamedTuple):
    """Seconds of the master's time."""

    gather: float
    partial_sum: float


class Simulated(NamedTuple):
    elapsed: float
    master_busy: float  # seconds
    sums: int


def simulate(seconds: list[float], shots: int, costs: Costs, failures: float = 0.0) -> Simulated:
    """Each worker takes its `seconds` for a shot, and a failure comes only at the end of those.

    The master does one thing at a time. It spends the `costs`, and also the time that the
    scheduling really takes here, which grows with the workers.
    """
    slots = {Slot(f"w{n}", f"w{n}", (), f"w{n}"): each for n, each in enumerate(seconds)}
    offered, chance = list(slots), random.Random(1)
    scheduler, remote_sums = Scheduler(((n, "master") for n in range(shots)), RETRIES), RemoteSums()
    busy: dict[Slot, int] = {}
    ends: list[tuple[float, Slot]] = []
    counted, now, master_busy, sums = list[int](), 0.0, 0.0, 0
    while scheduler or busy or remote_sums:
        began = time.process_time()
        dealt = list(scheduler.deal(offered, busy, now))
        busy.update(dealt)
        fetched = list(remote_sums.due(busy, now))
        for remote_sum in fetched:
            counted += [attempt.number for attempt in remote_sum.attempts]
            remote_sums.ended(remote_sum)
        sums += len(fetched)
        spent = (
            time.process_time()
            - began
            + costs.gather * len(dealt)
            + costs.partial_sum * len(fetched)
        )
        for place, (slot, number) in enumerate(dealt, 1):
            remote_sums.keep(slot, number)
            heapq.heappush(ends, (now + spent * place / len(dealt) + slots[slot], slot))
        now, master_busy = now + spent, master_busy + spent
        if not ends or (scheduler and len(busy) < len(slots) and ends[0][0] > now + 0.1):
            now += 0.1  # a retry is waiting for its time
            continue
        end, slot = heapq.heappop(ends)
        now, number = max(now, end), busy.pop(slot)
        if chance.random() < failures:
            scheduler.failed(number, slot.host, now)
        else:
            scheduler.succeeded(number, slot.host)
            remote_sums.accept(slot, now)
    if sorted(counted) != list(range(shots)):
        raise RuntimeError("a simulated shot was not counted exactly once")
    return Simulated(now, master_busy, sums)


def _master(work: Path, shots: int, hold: float = LONGEST_HOLD) -> list[float]:
    """A real farm on Dask. Its worker has another name than ours, but sees the same files."""
    source, flow, hosts = (work / f"scale.{ending}" for ending in ("su", "dsu", "hosts"))
    flow.write_text("cat\n")
    hosts.write_text("node ip=localhost\n")
    shot = Block(new_headers(TRACES), np.ones((TRACES, SAMPLES), np.float32))
    with open(source, "wb") as file:
        for number in range(shots):
            shot.headers["fldr"] = number + 1
            write_block(file, shot)
    words = ["farm", "run", flow, "--input", source, "--output", work / "scale-sum.su", "--restart"]
    words += ["--reduce", "sum", "--workers", 1, "--hosts", hosts]
    argv = [sys.executable, "-c", METERED, str(hold), *map(str, words)]
    return json.loads(subprocess.run(argv, capture_output=True, check=True).stdout)


def rows(work: Path) -> Iterator[Row]:
    large = "simulated: 1,000 workers, 50,000 shots of 300 s, 1% failures: efficiency"
    if not importlib.util.find_spec("distributed"):
        yield not_run(large, "", ">= 0.95", "Dask is not installed")
        return
    start_up, _ = _master(work, 1)
    (spent, moved), (eager, _) = _master(work, SHOTS), _master(work, SHOTS, hold=-1)
    # To be safe, a partial sum is charged all that a gather costs when each is fetched at once.
    costs = Costs((spent - start_up) / (SHOTS - 1), (eager - start_up) / (SHOTS - 1))
    note = f"{1000 * costs.partial_sum:.3g} ms if each result is fetched"
    title = "farm sum on Dask, 4.5 MB shots and images: master's"
    yield Row(f"{title} CPU ms a shot", "", 1000 * costs.gather, "", note)
    size = TRACES * trace_bytes(SAMPLES)
    note = f"{moved / 1e6:.0f} MB for {SHOTS} shots on one worker"
    yield Row(f"{title} traffic a shot", "one image", moved / size / SHOTS, "<= 0.2", note)

    run = simulate(TABLE_1, TABLE_1_SHOTS, costs)
    note = f"{run.elapsed:,.0f} s against {TABLE_1_ELAPSED:,} s; {run.sums:,} sums fetched"
    title = "simulated: 38 nodes of three speeds, 1,348 shots: elapsed time"
    yield Row(title, "Suh et al., Table 1", run.elapsed / TABLE_1_ELAPSED, "", note)

    run = simulate([300.0] * 1000, 50_000, costs, 0.01)
    note = f"{run.elapsed:,.0f} s; master busy {run.master_busy / run.elapsed:.0%}; "
    yield Row(large, "", 50 * 300 / run.elapsed, ">= 0.95", f"{note}{run.sums:,} sums fetched")
