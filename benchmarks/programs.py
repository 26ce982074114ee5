"""The built-in header, window, gain and stack programs against SU's, as whole processes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import ROUNDS, TKDSU, Row, against_su, peak_megabytes, survey

SLOW = ("sugain jon=1", "sugain agc=1 wagc=0.2", "suaddnoise seed=1")
COMMANDS = (
    "sushw key=sx,ep a=6400,1 c=-100,1 j=48,48",
    "suchw key1=gx key2=offset key3=sx c=1",
    "sugethw key=cdp,offset",
    "surange",
    "suwind key=offset max=1200",
    "suwind tmin=0.5 tmax=3",
    "sugain scale=2",
    "sugain tpow=2",
    "sugain pbal=1",
    "sumute xmute=0,2500 tmute=0.2,1.5 ntaper=20",
    "sustack",
    "susort offset cdp",
    *SLOW,
)


def rows(work: Path) -> Iterator[Row]:
    data = survey(work)
    for command in COMMANDS:
        rounds = ROUNDS if command in SLOW else 3 * ROUNDS
        yield against_su(command, "SU", "<= 1.25", command, data, rounds)
    peak, worst = max((peak_megabytes([*TKDSU, "app", *c.split()], data), c) for c in COMMANDS)
    yield Row("most memory of any of these programs (MB)", "", peak, "<= 150", worst)
