"""supstm against SU's suktmig2d, on two cores against one, and its memory."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.measure import CWPROOT, TKDSU, Row, call, su
from tkdsu.tuning import cores

NT, CDPS = 601, measure.scaled(800)
SECTION = f"nt={NT} dt=.004 nxm={CDPS} dxm=.0125 nxo=1 fxo=.4 ref=0,.5;5,1.5;10,.8;20,1.5"
PSTM = [*TKDSU, "app", "supstm", "dx=12.5", "cdpmin=1", "angmax=60", "vnmo=2000"]
TARGETS = {"numpy": ">= 4", "numba": ">= 12"}


def _on(count: int, kernel: str, data: Path, cdps: int) -> partial[None]:
    argv = [*PSTM, f"cdpmax={cdps}", f"kernel={kernel}"]
    return partial(call, argv, data, env=os.environ | {"TKDSU_CORES": str(count)})


def rows(work: Path) -> Iterator[Row]:
    section, velocities = work / "one-offset.su", work / "rms.bin"
    with open(section, "wb") as file:
        maker = [su("susynlv")] if CWPROOT else [*TKDSU, "app", "susynlv"]
        call([*maker, *SECTION.split()], stdout=file)
    np.full((CDPS, NT), 2000, np.float32).tofile(velocities)
    theirs = [su("suktmig2d"), f"vfile={velocities}", "dx=12.5", "angmax=60"]
    megabytes = max(1, measure.MEGABYTES // 25)
    survey, cdps = measure.survey(work, megabytes), max(1, 5 * megabytes)
    for kernel, target in TARGETS.items():
        title = f"supstm kernel={kernel}, {CDPS} traces of {NT} samples, one core"
        shared = f"supstm kernel={kernel} on two cores"
        if kernel == "numba" and not importlib.util.find_spec("numba"):
            yield measure.not_run(title, "suktmig2d", target, "numba is not installed")
            continue
        _on(1, kernel, section, 1)()  # numba compiles once, and keeps the result
        if CWPROOT:
            ours = _on(1, kernel, section, CDPS)
            yield measure.race(title, "suktmig2d", target, ours, partial(call, theirs, section))
        else:
            yield measure.not_run(title, "suktmig2d", target)
        if cores() < 2:
            yield measure.not_run(shared, "One core", ">= 1.7", "there is one core")
        else:
            # The quicker kernel needs more work for its start to count as little.
            more = 3 if kernel == "numba" else 1
            data = measure.survey(work, more * megabytes)
            two, one = (_on(count, kernel, data, more * cdps) for count in (2, 1))
            yield measure.race(shared, "One core", ">= 1.7", two, one)
    small, large = (
        measure.peak_megabytes([*PSTM, f"cdpmax={10 * cdps}", "angmax=2", "kernel=numpy"], data)
        for data in (survey, measure.survey(work, 5 * megabytes))
    )
    note = f"{large:.0f} MB against {small:.0f} MB"
    yield Row("supstm's memory with five times the input", "Its own", large / small, "<= 1.2", note)
