"""Distributed Seismic Unix: trees of SU programs, run over pipes or across hosts."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from tkdsu import run
from tkdsu.errors import UserError

if TYPE_CHECKING:
    from tkdsu.flow.model import Flow

__version__ = "0.2.0"
__all__ = ["UserError", "load", "run"]


def load(path: str | os.PathLike[str]) -> Flow:
    """Read a flow file or a straight-line shell script. Nothing is run."""
    from tkdsu.flow.load import load

    return load(path)
