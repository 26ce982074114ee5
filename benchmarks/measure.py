"""Timing work beside its peer, taking turns, so that the machine's mood touches both alike."""

from __future__ import annotations

import importlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil

TKDSU = [os.path.join(os.path.dirname(sys.executable), "tkdsu")]
CWPROOT = os.environ.get("CWPROOT")
ROUNDS = int(os.environ.get("BENCH_ROUNDS", 5))
SECONDS = float(os.environ.get("BENCH_SECONDS", 8))  # after which a row starts no further round
MEGABYTES = int(os.environ.get("BENCH_MB", 500))
HAS_DISPLAY = bool(os.environ.get("DISPLAY")) or sys.platform == "darwin"
NO_DISPLAY = "there is neither Xvfb nor a display"
HEADING = "| Work | Against | Measured | Target | Result | Detail |\n" + "| --- " * 6 + "|"

Work = Sequence[Any] | Callable[[], object]  # an argv, or a function


class Row(NamedTuple):
    work: str
    peer: str
    value: float | None  # None: not run, and `note` says why
    target: str  # "<= 0.9", ">= 10", or "" for a figure with no target
    note: str = ""


def table_line(row: Row) -> str:
    sign, _, limit = row.target.partition(" ")
    measured, result = "", "not run"
    if row.value is not None:
        measured, result = f"{row.value:.3g}" if row.value < 999 else f"{row.value:,.0f}", ""
        if limit:
            met = row.value <= float(limit) if sign == "<=" else row.value >= float(limit)
            result = "met" if met else "**missed**"
    cells = (row.work, row.peer, measured, row.target if limit else "", result, row.note)
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def print_rows(area: str, part: str, work: str) -> None:
    rows = getattr(importlib.import_module(f"benchmarks.{area}"), part)
    os.chdir(work)
    for row in rows(Path(work)):
        print(table_line(row), flush=True)


def scaled(size: int) -> int:
    """A size that is not in megabytes, shrunk as much as BENCH_MB shrinks those."""
    return max(1, size * MEGABYTES // 500)


def not_run(work: str, peer: str, target: str, why: str = "CWPROOT is not set") -> Row:
    return Row(work, peer, None, target, why)


def su(name: str) -> str:
    return f"{CWPROOT}/bin/{name}"


def call(argv: Sequence[Any], stdin: Path | str = os.devnull, **options: Any) -> None:
    """Run a command that must succeed. Its output is dropped unless `stdout=` is given."""
    options.setdefault("stdout", subprocess.DEVNULL)
    with open(stdin, "rb") as source:
        done = subprocess.run(list(map(str, argv)), stdin=source, stderr=subprocess.PIPE, **options)
    if done.returncode:
        raise RuntimeError(f"{argv} failed: {done.stderr.decode(errors='replace')}")


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work() if callable(work) else call(work)
    return time.perf_counter() - start


def rounds_within_time(most: int = ROUNDS, least: int = 1) -> Iterator[int]:
    """Counts rounds until the row has had its time."""
    deadline = time.monotonic() + SECONDS
    for done in range(most):
        if done >= least and time.monotonic() > deadline:
            return
        yield done


def compared(work: str, peer: str, target: str, pairs: Sequence[Sequence[float]]) -> Row:
    """The median ratio: our time over theirs, or for a ">=" target how many times as fast."""
    ratio = statistics.median(b / a if target.startswith(">=") else a / b for a, b in pairs)
    mine, other = (statistics.median(times) for times in zip(*pairs, strict=True))
    rounds = f"{len(pairs)} rounds" if len(pairs) > 1 else "1 round"
    return Row(work, peer, ratio, target, f"{mine:.3g} s against {other:.3g} s, {rounds}")


def race(work: str, peer: str, target: str, ours: Work, theirs: Work, rounds: int = ROUNDS) -> Row:
    pairs = [(seconds(ours), seconds(theirs)) for _ in rounds_within_time(rounds)]
    return compared(work, peer, target, pairs)


def against_su(work: str, peer: str, target: str, command: str, data: Path, rounds: int) -> Row:
    """A built-in program beside SU's of the same name, each reading `data`."""
    if not CWPROOT:
        return not_run(work, peer, target)
    name, *args = command.split()
    ours, theirs = (
        partial(call, [*argv, *args], data) for argv in ([*TKDSU, "app", name], [su(name)])
    )
    return race(work, peer, target, ours, theirs, rounds)


def peak_megabytes(argv: Sequence[Any], stdin: Path | str = os.devnull) -> float:
    """The most memory that any one process of a command held, sampled as it runs."""
    peak, quiet = 0, subprocess.DEVNULL
    with open(stdin, "rb") as source:
        process = psutil.Popen(list(map(str, argv)), stdin=source, stdout=quiet, stderr=quiet)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, *(member.memory_info().rss for member in family))
        except psutil.Error:
            continue
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{argv} failed")
    return peak / 1e6


def survey(work: Path, megabytes: int = MEGABYTES, fold: int = 48, ns: int = 1000) -> Path:
    """A file of noisy CMP gathers in the installed SU's byte order."""
    import numpy as np

    from tkdsu.apps.su.installed import byte_order, find_su
    from tkdsu.disk import replacing
    from tkdsu.traces.block import Block
    from tkdsu.traces.header import header_dtype
    from tkdsu.traces.stream import write_block

    path = work / f"survey-{megabytes}-{fold}x{ns}.su"
    if not path.exists():
        order = byte_order(find_su())
        samples = np.random.default_rng(1).standard_normal((fold, ns), np.float32)
        headers = np.zeros(fold, header_dtype(sys.byteorder))
        headers["ns"], headers["dt"], headers["trid"] = ns, 4000, 1
        headers["offset"] = 100 + 50 * np.arange(fold)
        with replacing(str(path)) as file:
            for gather in range(megabytes * 10**6 // (fold * (240 + 4 * ns))):
                headers["cdp"] = headers["fldr"] = gather + 1
                headers["tracl"] = fold * gather + 1 + np.arange(fold)
                write_block(file, Block(headers.copy(), samples * (1 + gather % 7)), order)
    return path
