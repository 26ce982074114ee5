"""Tells a file of traces from a flow, without numpy."""

from __future__ import annotations

import os

from tkdsu.datasets.dff import is_dff
from tkdsu.datasets.line import is_line
from tkdsu.errors import UserError
from tkdsu.traces.layout import SEGY, NotTraces
from tkdsu.traces.probe import probe

SUFFIXES = (".su", *SEGY, ".sg2", ".seg2", ".segd", ".sgd")


def holds_traces(path: str) -> bool:
    """Or is meant to: a damaged file does, so that its reader says what is wrong with it."""
    if is_line(path):
        return True
    try:
        probe(path)
    except NotTraces:
        is_named_so = path.lower().endswith(SUFFIXES) and os.path.isfile(path)
        return is_dff(path) or (is_named_so and not _is_text(path))
    except UserError:
        return os.path.isfile(path)
    return True


def _is_text(path: str) -> bool:
    with open(path, "rb") as file:
        start = file.read(4096)
    return bool(start) and b"\0" not in start
