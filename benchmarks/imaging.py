"""The built-in filtering, moveout and migration programs against SU's, as whole processes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure
from benchmarks.measure import CWPROOT, MEGABYTES, ROUNDS, TKDSU, Row, call, su

FILTER, SEMBLANCE = "sufilter f=5,10,40,50", "suvelan"
STREAMING = {
    FILTER: "<= 1",
    "sunmo tnmo=0,4 vnmo=1500,3000": "<= 1",
    "sunmo cdp=1,3000 tnmo=0 vnmo=1500 tnmo=0 vnmo=2500": "<= 1",
    SEMBLANCE: "<= 1",
    "supef": "<= 1",
    "suacor": "<= 1.25",
    "suspecfx": "<= 1.25",
}
MIGRATING = {
    "sugazmig tmig=0,4 vmig=1,2": ">= 10",
    "sumigps tmig=0,4 vmig=1,2": ">= 2",
    # The velocity never settles, so no phase factor is used twice.
    "sugazmig tmig=0,40 vmig=1,2": ">=",
    "sumigps tmig=0,40 vmig=1,2": ">=",
}
N = measure.scaled(1000)
SECTION = f"nt={N} nxm={N} v00=1 dvdz=0.2 smooth=1 ref=0,.5;1,.5;2,1;2.5,1.5;3,1;4,.5;5,.5"
LINE = 10 * N  # traces; on fewer, Stolt's migration takes less time than Python's start
STOLT = f"sustolt cdpmin=1 cdpmax={LINE} dxcdp=0.05 tmig=0 vmig=1"


def _row(command: str, target: str, data: Path, size: str) -> Row:
    return measure.against_su(f"Built-in {command}, {size}", "SU's", target, command, data, ROUNDS)


def _streaming(work: Path, command: str) -> Row:
    size = MEGABYTES // 5 if command == SEMBLANCE else MEGABYTES
    return _row(command, STREAMING[command], measure.survey(work, size), f"{size} MB")


def headline(work: Path) -> Iterator[Row]:
    yield from (_streaming(work, command) for command in (FILTER, SEMBLANCE))


def rows(work: Path) -> Iterator[Row]:
    survey, section = measure.survey(work), work / "section.su"
    for command in STREAMING:
        if command not in (FILTER, SEMBLANCE):
            yield _streaming(work, command)
    peak, command = max(
        (measure.peak_megabytes([*TKDSU, "app", *command.split()], survey), command)
        for command in STREAMING
    )
    yield Row("Peak memory of those programs (MB)", "", peak, "<= 150", command)
    if CWPROOT:
        with open(section, "wb") as file:
            call([su("susynlv"), *SECTION.split()], stdout=file)
    for command, target in MIGRATING.items():
        yield _row(command, target, section, f"N={N}")
    if CWPROOT:
        with open(section, "wb") as file:
            call([su("susynlv"), *SECTION.split(), f"nxm={LINE}"], stdout=file)
    yield _row(STOLT, "<= 1.25", section, f"{N} samples")
