"""The records of an installed SU and of its programs."""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.apps.record import Program


class Installation(NamedTuple):
    root: str
    bin: str
    byte_order: str  # of the traces that its programs read and write: little or big
    version: str


class SuProgram(NamedTuple):
    program: Program
    accepted: str | None  # the names that it may read, with spaces between; None if any
    takes_words: bool  # may be given words with no "=", such as file names or sort keys
