"""Tells a file of traces from a flow, without numpy."""

from __future__ import annotations

from tkdsu.errors import UserError
from tkdsu.traces.layout import SEGY, Damaged
from tkdsu.traces.probe import probe

SUFFIXES = (".su", *SEGY, ".sg2", ".seg2", ".dff")


def holds_traces(path: str) -> bool:
    """Or is meant to: a damaged file does, so that its reader says what is wrong with it."""
    if path.lower().endswith(SUFFIXES):
        return True
    try:
        probe(path)
    except UserError as error:
        return isinstance(error, Damaged)
    return True
