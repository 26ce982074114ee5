"""One shot as a seismograph stores it, in SEG-2 or SEG-D. Needs no numpy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.traces.header import MAX_NS
from tkdsu.traces.layout import Layout

Strings = dict[str, str]
Words = dict[str, float]


class FieldTrace(NamedTuple):
    start: int  # the offset of its samples
    size: int  # their bytes
    ns: int
    code: int  # its format's own
    scale: float  # what gives its samples in millivolts; 0 if they hold nothing
    words: Words  # its SU header


class FieldRecord(NamedTuple):
    layout: Layout  # its `code` is the first trace's
    strings: Strings  # what it says of itself, to be shown as its text header
    traces: list[FieldTrace]
    end: int  # the offset after it


def common_length(name: str, traces: Sequence[FieldTrace], warnings: list[str]) -> int:
    lengths = [trace.ns for trace in traces]
    least, most = min(lengths), max(lengths)
    if not 0 < most <= MAX_NS:
        raise UserError(f"{name} has {most:,} samples a trace; SU's hold 1 to {MAX_NS:,}")
    if most * len(traces) > 8 * sum(lengths):
        raise UserError(f"{name} has traces of {least} to {most} samples, too unlike to be padded")
    if least < most:
        warnings.append(f"{name} has traces of {least} to {most} samples; zeros fill the shorter")
    return most
