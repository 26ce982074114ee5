"""sufdshot and surtm: beside the plain stencil and Devito, on all cores, and their memory.

Devito is no requirement. DEVITO_PYTHON names a Python that has it; without one, its rows are not
run. Its time is that of its compiled operators alone, with their memory in hand. Ours is the whole
program's, from the model's file to the traces, once numba has loaded. Both are CPU seconds.
Ours leaves out the cells that no wave has reached, or from which none can return in time: over half
of this work, and less with longer traces, as in the 4 s row.
Its TTI operator is the usual one of space order 8, whose first derivatives are of order 4; ours
are of order 8.
"""

from __future__ import annotations

import importlib.util
import json
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import measure
from benchmarks.measure import TKDSU, Row, not_run, rounds_within_time
from tkdsu.apps import in_memory, params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.builtin.waves import edges, grid, migration, modelling
from tkdsu.apps.builtin.waves.clock import Clock
from tkdsu.apps.builtin.waves.model import read_model
from tkdsu.apps.builtin.waves.shots import shots
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block, new_headers, to_rows
from tkdsu.traces.header import NATIVE
from tkdsu.tuning import CORES, cores

DEVITO_PYTHON = os.environ.get("DEVITO_PYTHON")
HAS_NUMBA = bool(importlib.util.find_spec("numba"))
DX, FPEAK, EDGE = 10, 20, 40
TILTED = {"epsfile": 0.2, "deltafile": 0.1, "thetafile": 40}
LOOKS = {"sufdshot": modelling.LOOKS_PER_PERIOD, "surtm": migration.LOOKS_PER_PERIOD}


def scene(work: Path, nx: int, nz: int, seconds: float) -> tuple[list[str], Block]:
    """A gradient, and one shot in its middle with a receiver on every column."""
    np.tile(np.linspace(1500, 4500, nz, dtype="f4"), (nx, 1)).tofile(work / "waves.bin")
    headers = new_headers(nx)
    headers["sx"], headers["gx"], headers["dt"] = nx * DX // 2, DX * np.arange(nx), 4000
    samples = np.random.default_rng(1).standard_normal((nx, round(seconds / 0.004) + 1), "f4")
    words = [f"vfile={work}/waves.bin", f"nx={nx}", f"nz={nz}", f"dx={DX}", f"fpeak={FPEAK}"]
    return words, Block(headers, samples)


def tilted_medium(work: Path, nx: int, nz: int) -> list[str]:
    """Anisotropy that grows along the line, so that no coefficient is a constant."""
    for name, greatest in TILTED.items():
        np.linspace(greatest / 2, greatest, nx, dtype="f4").repeat(nz).tofile(work / f"{name}.bin")
    return [f"{name}={work}/{name}.bin" for name in TILTED]


def clock_of(name: str, words: list[str], shot: Block) -> Clock:
    p = params.parse(PROGRAMS[name], words)
    model = read_model("surtm", p)
    return Clock(model, next(shots(name, p, Traces.of(shot), model)), LOOKS[name])


def cpu_seconds(work: Callable[[], object]) -> float:
    with mock.patch.dict(os.environ, {CORES: "1"}):
        start = time.thread_time()
        work()
        return time.thread_time() - start


def sliced_stencil(shape: tuple[int, int], steps: int) -> None:
    """The same update as a textbook would write it."""
    before, now = np.ones((2, shape[0] + 8, shape[1] + 8), "f4")
    courant, keep = np.full(shape, 0.1, "f4"), np.full(shape, 0.99, "f4")
    (nx, nz), weights = shape, grid.STENCIL.astype("f4")
    inner = np.s_[4:-4, 4:-4]
    for _ in range(steps):
        laplacian = 2 * weights[0] * now[inner]
        for k in range(1, 5):
            laplacian += weights[k] * (
                now[4 - k : 4 - k + nx, 4:-4]
                + now[4 + k : 4 + k + nx, 4:-4]
                + now[4:-4, 4 - k : 4 - k + nz]
                + now[4:-4, 4 + k : 4 + k + nz]
            )
        before[inner] += keep * (2 * (now[inner] - before[inner]) + courant * laplacian)
        before, now = now, before


def ratio(work: str, peer: str, target: str, pairs: list[tuple[float, float]]) -> Row:
    row = measure.compared(work, peer, target, pairs)
    return row._replace(note=f"CPU time: {row.note}")


def against_slices(work: Path) -> Row:
    words, shot = scene(work, 1000, 400, 0.6)
    ours = partial(in_memory.apply, "sufdshot", [*words, f"nb={EDGE}", "kernel=numpy"], shot)
    steps = clock_of("sufdshot", words, shot).steps
    theirs = partial(sliced_stencil, (1000 + 2 * EDGE, 400 + 2 * EDGE), steps)
    with mock.patch.object(grid, "FRINGE_CELLS", 1000):  # so that both update every cell
        pairs = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in rounds_within_time()]
    return ratio("sufdshot in numpy, 1000 by 400", "The sliced stencil", ">= 2", pairs)


def against_devito(
    work: Path, name: str, target: str, tilted: bool = False, seconds: int = 2
) -> Row:
    medium = "TTI " if tilted else ""
    title = f"{medium}{name} in numba, 1000 by 400, {seconds} s, one core", "Devito", target
    if not (DEVITO_PYTHON and HAS_NUMBA):
        return not_run(*title, "it needs numba, and DEVITO_PYTHON")
    words, shot = scene(work, 1000, 400, seconds)
    words += tilted_medium(work, 1000, 400) if tilted else []
    clock = clock_of(name, words, shot)
    job = {"work": name, "vfile": f"{work}/waves.bin", "nx": 1000, "nz": 400, "dx": DX, "nb": EDGE}
    job |= {"fpeak": FPEAK, "sx": int(shot.headers["sx"][0])}
    job |= {"tilted": {name: f"{work}/{name}.bin" for name in TILTED} if tilted else None}
    job |= {"dt": clock.dt, "steps": clock.steps, "every": clock.every}
    job |= {"greatest_loss": -3 * math.log(edges.ECHO) / EDGE}
    ours = partial(in_memory.apply, name, [*words, f"nb={EDGE}", "kernel=numba"], shot)
    ours()
    argv = [DEVITO_PYTHON, str(Path(__file__).with_name("waves_devito.py")), json.dumps(job)]
    env, pipe = os.environ | {"DEVITO_LANGUAGE": "C"}, subprocess.PIPE
    with subprocess.Popen(argv, stdin=pipe, stdout=pipe, text=True, env=env) as devito:

        def theirs() -> float:
            print(file=devito.stdin, flush=True)
            return float(devito.stdout.readline())

        theirs()  # waits for it to compile
        return ratio(*title, [(cpu_seconds(ours), theirs()) for _ in rounds_within_time()])


def on_all_cores(work: Path, kernel: str, nx: int = 1000, nz: int = 400) -> Row:
    """numpy keeps to one core, as does a small grid, so the target leaves room for noise."""
    title = f"surtm in {kernel}, {nx} by {nz}, on {cores()} cores", "One core", ">= 0.95"
    if kernel == "numba" and not HAS_NUMBA:
        return not_run(*title, "it needs numba")
    words, shot = scene(work, nx, nz, 2 if kernel == "numba" else 0.4)
    ours = partial(in_memory.apply, "surtm", [*words, f"kernel={kernel}"], shot)
    ours()
    return measure.race(*title, ours, partial(cpu_seconds, ours))


def below_a_datum(work: Path) -> Row:
    """The traces are long enough for echoes from the bottom of the model."""
    words, shot = scene(work, 1000, 400, 3.5)
    redatumed = in_memory.apply("suredatum", [*words, "datum=2000"], shot)
    below, whole = (partial(in_memory.apply, "surtm", words, each) for each in (redatumed, shot))
    below()
    pairs = [(cpu_seconds(below), cpu_seconds(whole)) for _ in rounds_within_time()]
    return ratio("surtm below a datum at half the depth", "The whole depth", "<= 0.6", pairs)


def peak_memory(work: Path, tilted: bool) -> Row:
    words, shot = scene(work, 2000, 500, 6)
    words += tilted_medium(work, 2000, 500) if tilted else []
    to_rows(shot, NATIVE).tofile(work / "shot.su")
    start = time.perf_counter()
    peak = measure.peak_megabytes([*TKDSU, "app", "surtm", *words, "illum=1"], work / "shot.su")
    note, medium = f"in {time.perf_counter() - start:.3g} s", "TTI " if tilted else ""
    return Row(f"Peak memory of {medium}surtm, 2000 by 500, 6 s (MB)", "", peak, "<= 1000", note)


def salt_example(work: Path) -> Row:
    examples = Path(grid.__file__).parents[3] / "examples"
    farm = ["--input", "salt-shots.su", "--reduce", "sum", "--output", "salt-image.su", "--restart"]
    spent = measure.seconds([*TKDSU, "run", examples / "salt-shots.dsu", "--images", "pictures"])
    spent += measure.seconds([*TKDSU, "farm", "run", examples / "salt-rtm.dsu", *farm])
    note = "with numba" if HAS_NUMBA else "with numpy alone"
    return Row("The salt example, modelled and migrated (s)", "", spent, "<= 75", note)


def rows(work: Path) -> Iterator[Row]:
    yield against_slices(work)
    yield against_devito(work, "sufdshot", "<= 1")
    yield against_devito(work, "surtm", "<= 0.8")
    yield against_devito(work, "surtm", "<= 0.8", seconds=4)
    yield from (against_devito(work, name, "<= 1", tilted=True) for name in LOOKS)
    yield from (on_all_cores(work, kernel) for kernel in ("numpy", "numba"))
    yield on_all_cores(work, "numba", 300, 120)
    yield below_a_datum(work)
    yield from (peak_memory(work, tilted) for tilted in (False, True))
    yield salt_example(work)
