"""Warnings of input that a program will take, but that is seldom what its user meant.

Built-in programs and an installed SU's are judged alike, by the first headers of their input.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.record import Program
from tkdsu.apps.su import screening
from tkdsu.text import warn
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import HEADER, Rows, column, headers_of, reorder
from tkdsu.traces.gathers import Boundaries, several_gathers
from tkdsu.traces.header import HEADER_BYTES, NATIVE, SEGY_KEYS, trace_bytes, word
from tkdsu.traces.lengths import in_angles
from tkdsu.traces.stream import first_not_finite
from tkdsu.traces.timing import Headers
from tkdsu.tuning import PART

SAMPLE = 10_000  # headers


class Mistake(NamedTuple):
    """`judge` is given the first headers and the program's key, and gives the warning or ""."""

    judge: Callable[[Headers, str], str]
    sample: int = SAMPLE
    # Whether these headers, from anywhere in the input, show that there is no mistake after all.
    clears: Callable[[Headers], bool] | None = None


def _repeats(values: NDArray[np.generic]) -> bool:
    return len(np.unique(values, axis=0)) < len(values)


def _unsorted(headers: Headers, key: str) -> str:
    firsts = Boundaries().starts(column(headers, key))
    names = [key]
    if key in ("cdp", *SEGY_KEYS) and "d2" not in own_words(headers[0]):
        names += ["iline", "xline"]  # each line of a cube may number its gathers anew
    if not _repeats(np.column_stack([column(headers, name)[firsts] for name in names])):
        return ""
    return (
        f"the traces are not sorted by {key}, and only neighbours are stacked; "
        f"put susort {key} before it"
    )


def _no_offsets(headers: Headers, key: str) -> str:
    if PART in os.environ:  # other parts may have offsets
        return ""
    return (
        "every offset is 0, so there is no moveout to correct; use traces from before the stack, "
        "and set their offset with sushw or suazimuth"
    )


def _prestack(headers: Headers, key: str) -> str:
    """Differing offsets alone show nothing: a stack may keep them, or use them as positions."""
    if not np.ptp(headers["offset"].astype(float)):
        return ""
    cdps = headers["cdp"][headers["cdp"] != 0]
    one_shot = len(np.unique(headers["sx"])) == 1 and len(np.unique(headers["gx"])) > 1
    if not (_repeats(cdps if len(cdps) else headers["offset"]) or one_shot):
        return ""
    return (
        "the input looks like prestack traces, but this migrates a stacked section; "
        "put susort cdp | sunmo | sustack before it"
    )


def _not_by_offset(headers: Headers, key: str) -> str:
    if len(Boundaries().starts(headers["offset"])) <= max(len(headers) / 2, 2):
        return ""
    return (
        "the offset changes from trace to trace, so each is migrated alone; stack them first, or "
        "sort them with susort offset cdp. If they are stacked, add sushw key=offset a=0"
    )


def _across_gathers(headers: Headers, key: str) -> str:
    if not (key := several_gathers(headers)):
        return ""
    return (
        "the input has several gathers, so events will leak from each into the next; "
        f"to filter them one at a time, write forkmerge by={key} before its name"
    )


def _angles(headers: Headers, key: str) -> str:
    if not in_angles(headers).any():
        return ""
    return (
        "the coordinates are longitudes and latitudes (counit), but SU's program takes them as "
        "lengths; use --apps builtin"
    )


MISTAKES = {
    "sustack": Mistake(_unsorted),
    "sunmo": Mistake(_no_offsets, 100, lambda headers: bool(headers["offset"].any())),
    "sustolt": Mistake(_not_by_offset, 100),
    **dict.fromkeys(screening.POSTSTACK, Mistake(_prestack)),
}
SU_MISTAKES = MISTAKES | {
    "sudipfilt": Mistake(_across_gathers),  # ours has a key= to advise
    "suazimuth": Mistake(_angles, 100),
}


def watched(
    program: str, mistake: Mistake, key: str, chunks: Iterator[Rows], order: str
) -> Iterator[Rows]:
    """The same traces, with a warning if they show the mistake."""
    held = bytearray()
    for rows in chunks:
        if mistake.clears and mistake.clears(headers_of(rows, order)):
            yield rows
            break
        wanted = mistake.sample - len(held) // HEADER_BYTES
        held += reorder(rows[:wanted, :HEADER_BYTES].copy(), order, NATIVE).tobytes()
        if wanted <= len(rows) and not mistake.clears:
            _judge(program, mistake, held, key)
            yield rows
            break
        yield rows
    else:
        _judge(program, mistake, held, key)
    yield from chunks


def _judge(program: str, mistake: Mistake, held: bytearray, key: str) -> None:
    if held and (text := mistake.judge(np.frombuffer(held, HEADER), key)):
        warn(program, text)


class NanOrigin:
    """Warns where a program gives NaN that it did not get, so that only the first one is named."""

    def __init__(self, program: Program) -> None:
        self._name, self._written = program.name, 0
        self._on = program.weight >= 1  # the lighter ones leave the samples as they are

    def reading(self, chunks: Iterator[Rows], order: str) -> Iterator[Rows]:
        for rows in chunks:
            self._on = self._on and first_not_finite(rows, order) is None
            yield rows

    def writing(self, rows: Rows, order: str) -> Rows:
        if self._on and rows.size:
            ns = word(rows.flat[:HEADER_BYTES].tobytes(), "ns", order)
            traces = rows.reshape(-1, trace_bytes(ns))
            if (at := first_not_finite(traces, order)) is not None:
                fact = f"it makes NaN or infinite samples, first in trace {self._written + at + 1}"
                warn(self._name, f"{fact}; check its parameters, since later programs spread them")
                self._on = False
            self._written += len(traces)
        return rows
