"""The thesis's Tables 7.2 to 7.6, its closing question, and what its model predicts."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import threading
import time
from collections.abc import Iterator
from math import log10
from pathlib import Path

from benchmarks import sequences
from benchmarks.measure import (
    CWPROOT,
    MEGABYTES,
    ROUNDS,
    TKDSU,
    Row,
    not_run,
    rounds_within_time,
    scaled,
)
from tkdsu.comm.backend import open_backend
from tkdsu.comm.channel import Channel
from tkdsu.engine.compare import pipeline_time

PLOT = Path(__file__).parent.parent / "docs/images/messages.svg"
SAMPLES = (64, 256, 1024, 4096, 16384)
GIGABIT = 117e6  # bytes a second that TCP carries


def _tables() -> Iterator[Row]:
    for table, sequence, size in ((2, 1, 300), (3, 1, 500), (4, 2, 300), (5, 2, 500)):
        n = scaled(size)
        name, peer = f"Table 7.{table}: sequence {sequence}, N={n}, distributed", "sequential"
        if not CWPROOT:
            yield not_run(name, peer, "")
            continue
        flow = sequences.flow(sequence, n)
        command = [*TKDSU, "compare", flow, "--apps=su", f"--repeat={min(3, ROUNDS)}", "--json"]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        runs = result["runs"]
        times = ", ".join(f"{way} {run['elapsed']:.2f} s" for way, run in runs.items())
        yield Row(name, peer, runs["distributed"]["speedup"], "", times)
        if sequence == 2:
            real, ideal = runs["distributed"]["elapsed"], result["ideal"]
            note = f"{real:.2f} s against {ideal:.2f} s"
            yield Row(f"Table 7.6: N={n}", "the ideal time", real / ideal, "", note)


def _through_pipe(message: bytes, count: int) -> None:
    read, write = os.pipe()

    def send() -> None:
        with open(write, "wb", 0) as out:
            for _ in range(count):
                out.write(message)

    threading.Thread(target=send).start()
    with open(read, "rb", 0) as source:
        while source.read(1 << 20):
            pass


def _through_channel(message: bytes, count: int) -> None:
    backend = open_backend("zeromq", os.urandom(32).hex())
    receiver = Channel.listen(backend, sending=False)

    def send() -> None:
        with Channel.connect(backend, True, receiver.address) as sender:
            for _ in range(count):
                sender.send(message)

    threading.Thread(target=send).start()
    while receiver.receive() is not None:
        pass


def _speeds(ns: int, traces: int) -> list[float]:
    """MB/s through a pipe, in a message for each trace, and in large messages."""
    size = 240 + 4 * ns
    each = min(traces, max(1, (1 << 20) // size))
    ways = [(_through_pipe, 1), (_through_channel, 1), (_through_channel, each)]
    rates: list[list[float]] = [[] for _ in ways]
    for _ in rounds_within_time():
        for (way, packed), found in zip(ways, rates, strict=True):
            start, count = time.perf_counter(), traces // packed
            way(bytes(size * packed), count)
            found.append(size * packed * count / (time.perf_counter() - start) / 1e6)
    return [statistics.median(found) for found in rates]


def _draw(speeds: list[list[float]]) -> str:
    def y(rate: float) -> float:
        return round(260 - 60 * log10(max(rate, 1)), 1)

    xs = [70 + 90 * step for step in range(len(SAMPLES))]
    parts = ['<rect width="640" height="310" fill="white"/>', '<text x="20" y="14">MB/s</text>']
    for rate in (1, 10, 100, 1000, 10000):
        parts.append(f'<path d="M70 {y(rate)}H430" stroke="#ddd"/>')
        parts.append(f'<text x="62" y="{y(rate) + 8}" text-anchor="end">{rate}</text>')
    parts += [
        f'<text x="{x}" y="280" text-anchor="middle">{ns}</text>'
        for x, ns in zip(xs, SAMPLES, strict=True)
    ]
    parts.append('<text x="250" y="302" text-anchor="middle">samples in a trace</text>')
    styles = {
        "pipe, a write per trace": "#555",
        "CURVE, a message per trace": "#c60",
        "CURVE, 1 MiB messages": "#06c",
    }
    for at, (label, colour) in enumerate(styles.items()):
        points = " ".join(f"{x},{y(rates[at])}" for x, rates in zip(xs, speeds, strict=True))
        parts.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        parts.append(f'<text x="444" y="{50 + 20 * at}" fill="{colour}">{label}</text>')
    head = 'xmlns="http://www.w3.org/2000/svg" width="640" height="310" font-family="sans-serif"'
    return f'<svg {head} font-size="13">\n' + "\n".join(parts) + "\n</svg>\n"


def _messages() -> Iterator[Row]:
    cases = [(ns, min(50_000, MEGABYTES * 400_000 // (240 + 4 * ns))) for ns in SAMPLES]
    cases += [(1024, 100), (1024, 3000)]
    speeds = [_speeds(*case) for case in cases]
    for (ns, traces), (pipe, single, large) in zip(cases, speeds, strict=True):
        note = f"MB/s: pipe {pipe:.0f}, large messages {large:.0f}, one per trace {single:.0f}"
        yield Row(f"Messages, {traces} traces of {ns} samples", "a pipe", pipe / large, "", note)
    if "BENCH_MB" not in os.environ:  # the page shows the usual size
        PLOT.write_text(_draw(speeds[: len(SAMPLES)]))


def _prediction() -> Iterator[Row]:
    """p equal stages on p hosts, where each trace also takes its time on a gigabit link."""
    traces, crossing = 10_000, 4240 / GIGABIT
    for hosts in (4, 16, 64):
        gains = [
            hosts * traces * tau / pipeline_time([traces * max(tau, crossing)] * hosts, traces)
            for tau in (4240 / rate for rate in (15e6, 120e6, 2000e6))
        ]
        note = f"stages of 120 MB/s: {gains[1]:.1f}; of 2,000 MB/s: {gains[2]:.2f}"
        yield Row(
            f"Predicted, {hosts} stages of 15 MB/s on {hosts} hosts", "one core", gains[0], "", note
        )


def rows(work: Path) -> Iterator[Row]:
    yield from _tables()
    yield from _messages()
    yield from _prediction()
