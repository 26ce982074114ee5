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

from benchmarks.farm import command
from benchmarks.measure import TKDSU, Row, not_run
from tkdsu.farm.piles import Holdings
from tkdsu.farm.request import RETRIES
from tkdsu.farm.scheduler import Scheduler, Slot
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.stream import write_block

# Seconds a shot on each node in Table 1 of Suh et al., "Cluster programming for reverse time
# migration". It leaves out nodes 5 to 19, which get their group's mean from Table 2.
TABLE_1 = [786.9, 772.3, 796.5, 787.2, 796.7, *[787.5] * 15, 769.3, 783.9, 776.5, 781.0, 774.3]
TABLE_1 += [219.2, 215.6, 218.2, 217.8, 233.8, 225.4, 225.4]
TABLE_1 += [111.4, 111.3, 111.0, 110.9, 111.7, 113.8]
TABLE_1_SHOTS, TABLE_1_ELAPSED = 1348, 11950  # seconds, on the node that ended last

# Runs a farm, and prints its own processor time and the bytes of results that it took in.
METERED = """
import sys, time
from tkdsu.cli.main import main
from tkdsu.farm.cluster import Joined
sizes, plain = [], Joined._await
def metered(*args):
    outcome = plain(*args)
    sizes.append(len(outcome.result))
    return outcome
Joined._await, start = metered, time.process_time()
status = main(sys.argv[1:])
print([time.process_time() - start, sum(sizes)])
sys.exit(status)
"""


class Simulated(NamedTuple):
    elapsed: float
    master_busy: float  # seconds
    piles: int


def simulate(seconds: list[float], shots: int, cost: float, failures: float = 0.0) -> Simulated:
    """Each worker takes its `seconds` for a shot, and a failure comes only at the end of those.

    The master does one thing at a time. Each outcome takes it `cost`, and also the time that the
    scheduling really takes here, which grows with the workers.
    """
    slots = {Slot(f"w{n}", f"w{n}", (), f"w{n}"): each for n, each in enumerate(seconds)}
    offered, chance = list(slots), random.Random(1)
    scheduler, holdings = Scheduler(((n, "master") for n in range(shots)), RETRIES), Holdings()
    busy: dict[Slot, int] = {}
    ends: list[tuple[float, Slot]] = []
    counted, now, master_busy, piles = list[int](), 0.0, 0.0, 0
    while scheduler or busy or holdings:
        began = time.process_time()
        dealt = list(scheduler.deal(offered, busy, now))
        busy.update(dealt)
        for holding in list(holdings.due(busy, now)):
            counted += [ticket.number for ticket in holding.tickets]
            holdings.ended(holding)
            piles += 1
        spent = time.process_time() - began + cost * len(dealt)
        for place, (slot, number) in enumerate(dealt, 1):
            holdings.keep(slot, number)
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
            holdings.accept(slot, now)
    if sorted(counted) != list(range(shots)):
        raise RuntimeError("a simulated shot was not counted exactly once")
    return Simulated(now, master_busy, piles)


def _master(work: Path, shots: int) -> list[float]:
    """A real farm on Dask, in which each shot gives the image in image.su."""
    words = "--reduce", "sum", "--workers", 1, "--hosts", work / "scale-hosts"
    farm = command(work, shots, f"sh -c 'cat {work}/image.su'", *words)[len(TKDSU) :]
    argv = [sys.executable, "-c", METERED, *map(str, farm)]
    return json.loads(subprocess.run(argv, capture_output=True, check=True).stdout)


def rows(work: Path) -> Iterator[Row]:
    large = "simulated: 1,000 workers, 50,000 shots of 300 s, 1% failures: efficiency"
    if not importlib.util.find_spec("distributed"):
        yield not_run(large, "", ">= 0.95", "Dask is not installed")
        return
    (work / "scale-hosts").write_text("localhost\n")
    with open(work / "image.su", "wb") as file:
        write_block(file, Block(new_headers(2000), np.ones((2000, 500), np.float32)))
    size = (work / "image.su").stat().st_size
    (start_up, _), (spent, taken) = _master(work, 1), _master(work, 257)
    cost = (spent - start_up) / 256
    yield Row("farm sum on Dask, 4 MB images: master's CPU ms a gather", "", 1000 * cost, "")
    note = "257 shots, one worker"
    yield Row("farm sum on Dask: images sent for each shot", "", taken / size / 257, "<= 0.1", note)

    elapsed = simulate(TABLE_1, TABLE_1_SHOTS, cost).elapsed
    note = f"{elapsed:,.0f} s against {TABLE_1_ELAPSED:,} s"
    title = "simulated: 38 nodes of three speeds, 1,348 shots"
    yield Row(title, "Suh et al., Table 1", elapsed / TABLE_1_ELAPSED, "", note)

    run = simulate([300.0] * 1000, 50_000, cost, 0.01)
    note = f"{run.elapsed:,.0f} s; master busy {run.master_busy / run.elapsed:.0%}; "
    yield Row(large, "", 50 * 300 / run.elapsed, ">= 0.95", f"{note}{run.piles:,} sums fetched")
