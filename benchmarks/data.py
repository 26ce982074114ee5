"""Reading SEG-Y, and how the data commands' time and memory grow with the file."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import (
    CWPROOT,
    MEGABYTES,
    TKDSU,
    Row,
    call,
    not_run,
    peak_megabytes,
    race,
    su,
    survey,
)

DATA = [*TKDSU, "data"]


def read_segy(work: Path, code: int, kind: str) -> Row:
    names = f"Read {MEGABYTES} MB of {kind} SEG-Y", "SU's segyread", "<= 1"
    if not CWPROOT:
        return not_run(*names)
    path = work / "survey.sgy"
    call([*TKDSU, "app", "segywrite", f"tape={path}", f"format={code}"], survey(work))
    theirs = partial(call, [su("segyread"), f"tape={path}"], cwd=work)
    row = race(*names, [*DATA, "cat", path], theirs)
    path.unlink()
    return row


def commands(path: Path) -> dict[str, list[object]]:
    """In an order in which each finds what it needs."""
    dff = path.with_suffix(".dff")
    split = [*DATA, "split", path, dff, "--sections=4", "--key=cdp"]
    return {
        "info": [*DATA, "info", path],
        "split, block": split,
        "split, spread": [*split, "--pattern=spread"],
        "cat of sections": [*DATA, "cat", dff],
        "sum": [*DATA, "sum", path, path],
        "index": [*DATA, "index", path],
        "cat --sort": [*DATA, "cat", path, "--sort=offset,cdp"],
    }


def headline(work: Path) -> Iterator[Row]:
    yield read_segy(work, 1, "IBM")


def rows(work: Path) -> Iterator[Row]:
    yield read_segy(work, 5, "IEEE")
    large, small = commands(survey(work)), commands(survey(work, MEGABYTES // 4))
    for name, argv in large.items():
        yield race(f"data {name}, {MEGABYTES} MB", "a quarter of it", "<= 4.5", argv, small[name])
        yield Row(f"data {name}, {MEGABYTES} MB: peak MB", "", peak_megabytes(argv), "<= 200")
    for made in (*work.glob("survey-*.dff*"), *work.glob("survey-*.index")):
        made.unlink()
