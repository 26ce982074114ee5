"""First breaks and statics on a long land line: memory, growth with the data, and SU's time.

The line has 1,000 traces for each of BENCH_MB's megabytes: 500,000 by default, which take 4 GB.
"""

from __future__ import annotations

import resource
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.measure import CWPROOT, TKDSU, Row, call, su
from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.stream import write_block

CHANNELS, NS, DT, SPACING = 100, 2000, 0.002, 20
SHOTS = max(16, measure.scaled(5000))
MAXPOWER = "sumaxpower maxshift=0.012"
COMMANDS = ("sufirstbreak", "surefstat picks={picks} v0=600", MAXPOWER)


def _line(work: Path, shots: int) -> Path:
    """A first arrival, and flat reflections below it. Each station delays both."""
    path, rng = work / f"land-{shots}.su", np.random.default_rng(1)
    hertz, channels = np.fft.rfftfreq(NS, DT), np.arange(CHANNELS)
    late = rng.uniform(-0.004, 0.004, shots + CHANNELS)
    wavelet = (hertz / 30) ** 2 * np.exp(-((hertz / 30) ** 2))
    series = rng.standard_normal(NS) * (np.arange(NS) * DT > 1.2)
    reflections = wavelet * np.fft.rfft(series)
    noise = 0.003 * rng.standard_normal((2 * CHANNELS, NS))
    with open(path, "wb") as file:
        for shot in range(shots):
            headers, stations = new_headers(CHANNELS), shot + 1 + channels
            headers["fldr"], headers["tracf"], headers["cdp"] = shot + 1, stations, shot + stations
            headers["sx"], headers["gx"] = SPACING * shot, SPACING * stations
            headers["offset"], headers["dt"], headers["trid"] = (
                SPACING * (1 + channels),
                1e6 * DT,
                1,
            )
            delays = (late[shot] + late[stations])[:, None]
            samples = np.fft.irfft(reflections * np.exp(-2j * np.pi * hertz * delays))
            since = DT * np.arange(NS) - 0.04 - headers["offset"][:, None] / 2000 - delays
            cycles = 30 * since.clip(0, 1)
            samples += np.sin(2 * np.pi * cycles) * np.exp(-2 * cycles)
            samples += rng.permutation(noise)[:CHANNELS]
            write_block(file, Block(headers, samples.astype(np.float32)), byte_order(find_su()))
    with open(path.with_suffix(".csv"), "wb") as picks:
        call([*TKDSU, "app", "sufirstbreak"], path, stdout=picks)
    return path


def _cost(command: str, line: Path) -> tuple[float, float]:
    """CPU seconds, and the peak of memory in MB."""
    words = [word.format(picks=line.with_suffix(".csv")) for word in command.split()]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    peak = measure.peak_megabytes([*TKDSU, "app", *words], line)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def rows(work: Path) -> Iterator[Row]:
    short, long = _line(work, SHOTS // 4), _line(work, SHOTS)
    for command in COMMANDS:
        name = f"{command.split()[0]}, {SHOTS * CHANNELS:,} traces of {NS:,} samples"
        (quarter, _), (whole, peak) = _cost(command, short), _cost(command, long)
        yield Row(f"{name}: peak memory (MB)", "", peak, "<= 500")
        note = f"{whole:.3g} s against {quarter:.3g} s"
        yield Row(f"{name}: CPU time", "A quarter of them", whole / quarter, "<= 5", note)
    long.unlink()
    shots = min(SHOTS // 4, 100)
    name = f"sumaxpower, {shots * CHANNELS:,} traces"
    if not CWPROOT:
        yield measure.not_run(name, "SU's suresstat", "<= 1")
        return
    line = short if shots == SHOTS // 4 else _line(work, shots)
    counts = f"ntraces={shots * CHANNELS} nshot={shots} nr={shots + CHANNELS} "
    counts += f"nc={2 * shots + CHANNELS} sfold={CHANNELS} rfold={CHANNELS} cfold={CHANNELS}"
    theirs = [su("suresstat"), "ssol=s.bin", "rsol=r.bin", "ntpick=6", "sub=1", *counts.split()]
    ours = [*TKDSU, "app", *MAXPOWER.split()]
    races = (partial(call, argv, line) for argv in (ours, theirs))
    yield measure.race(name, "SU's suresstat", "<= 1", *races)
