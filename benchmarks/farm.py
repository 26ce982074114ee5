"""The farm: how it scales with workers, and what it spends on each gather."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import TKDSU, Row, not_run, race, scaled, seconds
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.stream import write_block

FEW, MANY = scaled(2000), scaled(20000)  # gathers


def command(work: Path, gathers: int, flow: str, *words: object) -> list[object]:
    """A farm over gathers of four short traces."""
    source, path = work / f"farm-{gathers}.su", work / "farm.dsu"
    headers = new_headers(4 * gathers)
    headers["dt"], headers["fldr"] = 4000, np.arange(len(headers)) // 4 + 1
    with open(source, "wb") as file:
        write_block(file, Block(headers, np.ones((len(headers), 100), np.float32)))
    path.write_text(flow)
    files = ["--input", source, "--output", work / "farmed.su"]
    return [*TKDSU, "farm", "run", path, *files, "--restart", *words]


def headline(work: Path) -> Iterator[Row]:
    slow = command(work, 20, "sh -c 'sleep 1; cat'", "--workers")
    yield race(
        "farm, 20 gathers of 1 s, 2 workers", "1 worker", ">= 1.85", [*slow, 2], [*slow, 1], 1
    )


def rows(work: Path) -> Iterator[Row]:
    def cost(gathers: int, *words: object) -> float:
        """Milliseconds a gather, all told: the flow is only cat."""
        return 1000 * seconds(command(work, gathers, "cat", "--workers", 1, *words)) / gathers

    few = {reduce: cost(FEW, "--reduce", reduce) for reduce in ("concat", "sum")}
    for reduce, each in few.items():
        yield Row(f"farm {reduce}, {FEW:,} gathers: ms a gather", "", each, "<= 20")
    # A machine's speed drifts over minutes, so the long run stands between two short ones.
    many, usual = cost(MANY), (few["concat"] + cost(FEW)) / 2
    note = f"{many:.3g} ms against {usual:.3g} ms"
    yield Row(f"farm, a gather of {MANY:,}", f"one of {FEW:,}", many / usual, "<= 1.1", note)
    title = f"farm on Dask, {FEW:,} gathers: ms a gather"
    if importlib.util.find_spec("distributed"):
        (work / "farm-hosts").write_text("localhost\n")
        yield Row(title, "", cost(FEW, "--hosts", work / "farm-hosts"), "<= 20")
    else:
        yield not_run(title, "", "<= 20", "Dask is not installed")
