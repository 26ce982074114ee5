"""Tables of first breaks: the CSV that our programs exchange, and pyGIMLi's .sgt."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.statics.stations import Doubles, along_line, numbered
from tkdsu.apps.params import need
from tkdsu.errors import UserError
from tkdsu.lexer.table import read_table

Keys = NDArray[np.int64]
NEEDED = ("fldr", "tracf", "time")
COLUMNS = (*NEEDED, "quality", "offset")
PICK = np.dtype([(name, float) for name in (*COLUMNS, "sx", "sy", "selev", "gx", "gy", "gelev")])
PickRows = NDArray[np.void]  # of PICK. A time of NaN means that the trace has no pick


def trace_keys(fldr: NDArray[Any], tracf: NDArray[Any]) -> Keys:
    """One number for each pair."""
    return np.asarray(fldr.astype(np.int64) * 2**32 + tracf.astype(np.int64))


def clash(keys: Keys) -> str:
    """A pick is found by fldr and tracf. This names two traces that share both, or is empty."""
    ordered = np.sort(keys)
    for key in ordered[1:][ordered[1:] == ordered[:-1]][:1].tolist():
        fldr = (key + 2**31) >> 32
        size = int(((keys + 2**31) >> 32 == fldr).sum())
        return (
            f"two traces have fldr={fldr} and tracf={key - (fldr << 32)}, so their picks cannot "
            "be told apart; give each shot its own fldr, and number its traces, as with "
            f"sushw key=tracf a=1 b=1 j={size} if every shot has {size}"
        )
    return ""


def need_distinct(keys: Keys) -> None:
    need(not (problem := clash(keys)), problem)


def csv_lines(picks: PickRows) -> Iterator[str]:
    """A line for each trace that has a pick."""
    for row in picks[np.isfinite(picks["time"])][list(COLUMNS)].tolist():
        yield "{:.0f},{:.0f},{:.6f},{:.2f},{:.10g}\n".format(*row)


def read_times(path: str) -> tuple[Keys, Doubles]:
    """The traces in a table of picks, in rising order, and their times."""
    table = read_table(path, "pick file")
    found = [table.find(name) for name in NEEDED]
    if not table.heading and len(table.rows[0]) == len(NEEDED):
        found = [0, 1, 2]
    columns = [column for column in found if column is not None]
    need(
        len(columns) == len(NEEDED),
        f"{path} needs a heading row that names the columns fldr, tracf and time, "
        "as sufirstbreak writes",
    )
    # A spreadsheet's user takes a pick out by emptying its cell.
    kept = [at for at, row in enumerate(table.rows) if row[columns[2]].lower() not in ("", "nan")]
    if len(kept) < len(table.lines):
        rows = [[table.rows[at][column] for column in columns] for at in kept]
        table = table._replace(heading=NEEDED, rows=rows, lines=[table.lines[at] for at in kept])
        columns = [0, 1, 2]
    need(kept, f"{path} has no picks: its time column is empty")
    fldr, tracf, times = (np.array(table.numbers(column)) for column in columns)
    for row in np.flatnonzero((fldr % 1 != 0) | (tracf % 1 != 0))[:1].tolist():
        raise UserError("fldr and tracf must be whole numbers", table.place(row))
    keys = trace_keys(fldr, tracf)
    order = np.argsort(keys, kind="stable")
    differ = (np.diff(keys[order]) == 0) & (np.diff(times[order]) != 0)
    for at in np.flatnonzero(differ)[:1].tolist():
        text = f"line {table.lines[order[at]]} gives this trace another time; remove one of the two"
        raise UserError(text, table.place(order[at + 1]))
    return keys[order], times[order]


def sgt_text(picks: PickRows) -> str:
    """The stations by distance along the line and elevation, then the picks between them.

    pyGIMLi cannot use a pick at the source itself, or one whose time is not positive.
    """
    picks = picks[(picks["time"] > 0) & (picks["offset"] != 0)]
    ends = [np.column_stack([picks[f"{end}x"], picks[f"{end}y"]]) for end in "sg"]
    need(
        (ends[0] != ends[1]).any(),
        "a .sgt file needs picks on traces that have sx and gx; set them first with sutable",
    )
    points, which = numbered(np.vstack(ends))
    elevations = np.zeros(len(points))
    for name, stations in zip(("selev", "gelev"), np.split(which, 2), strict=True):
        elevations[stations] = picks[name]
    distances = along_line(points)
    order = np.argsort(distances, kind="stable")
    sources, receivers = np.split(1 + np.argsort(order)[which], 2)
    lines = [f"{len(points)} # shot/geophone points", "#x y"]
    lines += [f"{distances[at]:.3f} {elevations[at]:.3f}" for at in order]
    lines += [f"{len(picks)} # measurements", "#s g t"]
    lines += [f"{s} {g} {t:.6f}" for s, g, t in zip(sources, receivers, picks["time"], strict=True)]
    return "\n".join(lines) + "\n"
