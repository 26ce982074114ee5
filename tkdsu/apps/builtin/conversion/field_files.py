"""surecords."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from tkdsu.apps.params import Values
from tkdsu.datasets.concat import joined
from tkdsu.datasets.line import ManyFiles, open_line
from tkdsu.text import warn
from tkdsu.traces.block import Block, to_block
from tkdsu.traces.header import NATIVE


def surecords(p: Values) -> Iterator[Block]:
    line = open_line(ManyFiles.of(p.files))
    for warning in line.warnings:
        warn("surecords", warning)
    for rows in joined(line, NATIVE, partial(warn, "surecords")):
        yield to_block(rows, NATIVE)
