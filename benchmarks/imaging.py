"""The built-in filtering, moveout and migration programs against SU's, as whole processes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure
from benchmarks.measure import CWPROOT, MEGABYTES, ROUNDS, TKDSU, Row, call, su

STREAMING = {
    "sufilter f=5,10,40,50": "<= 1",
    "sunmo tnmo=0,4 vnmo=1500,3000": "<= 1",
    "sunmo cdp=1,3000 tnmo=0 vnmo=1500 tnmo=0 vnmo=2500": "<= 1",
    "suvelan": "<= 1",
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
SECTION = "nt=1000 nxm=1000 v00=1 dvdz=0.2 smooth=1 ref=0,.5;1,.5;2,1;2.5,1.5;3,1;4,.5;5,.5"


def _row(command: str, target: str, data: Path, size: str) -> Row:
    rounds = 3 if command == "suvelan" else ROUNDS
    return measure.against_su(f"Built-in {command}, {size}", "SU's", target, command, data, rounds)


def rows(work: Path) -> Iterator[Row]:
    survey, section = measure.survey(work), work / "section.su"
    for command, target in STREAMING.items():
        yield _row(command, target, survey, f"{MEGABYTES} MB")
    peak, command = max(
        (measure.peak_megabytes([*TKDSU, "app", *command.split()], survey), command)
        for command in STREAMING
    )
    yield Row("Peak memory of those programs (MB)", "", peak, "<= 150", command)
    if CWPROOT:
        with open(section, "wb") as file:
            call([su("susynlv"), *SECTION.split()], stdout=file)
    for command, target in MIGRATING.items():
        yield _row(command, target, section, "N=1000")
