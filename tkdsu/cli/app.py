"""`tkdsu app NAME [ARG...]`: a built-in program as a Unix filter."""

from __future__ import annotations

import os
import stat
from typing import TYPE_CHECKING

from tkdsu.apps import harness
from tkdsu.entries import exit_status
from tkdsu.errors import UserError
from tkdsu.text import warn
from tkdsu.traces.probe import spots
from tkdsu.traces.read_warnings import sample_warnings
from tkdsu.traces.recognise import find_layout
from tkdsu.traces.segy_lengths import may_vary
from tkdsu.tuning import widen

if TYPE_CHECKING:
    import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a program; tkdsu doc lists them")
    parser.add_argument(
        "words", metavar="ARG", nargs="...", help="name=value, or --help for its own"
    )


def _start(name: str, words: list[str]) -> int:
    program = harness.find(name)
    # As in SU, the bare name typed at a terminal asks for the self-doc.
    idle = os.isatty(1 if program.reads == "nothing" else 0)
    if words in (["-h"], ["--help"]) or (idle and not words and program.bare != "text"):
        from tkdsu.apps import catalog

        print(catalog.help_text(program))
        return 0
    if idle and program.reads == "traces":
        raise UserError("it reads traces; add < FILE, or pipe them in")
    if program.reads == "traces":
        _warn_of_samples(name)
    widen(0)
    widen(1)
    return harness.run(program, words)


def _warn_of_samples(name: str) -> None:
    """Of a file on stdin, as a run does of one after `<`. Damage is for its reader to report."""
    status = os.fstat(0)
    if not stat.S_ISREG(status.st_mode):
        return
    start = os.lseek(0, 0, os.SEEK_CUR)

    def read(offset: int, count: int) -> bytes:
        return os.pread(0, count, start + offset)

    try:
        layout = find_layout(read, "the input")
    except UserError:
        return
    if (
        layout.is_even
        and not may_vary(read, layout, status.st_size - start)
        and (traces := (status.st_size - start - layout.start) // layout.size)
    ):
        for warning in sample_warnings(read, "the input", layout, spots(traces)):
            warn(name, warning)


def as_filter(name: str, words: list[str]) -> int:
    return exit_status(name, lambda: _start(name, words))


def run(args: argparse.Namespace) -> int:
    return as_filter(args.name, args.words)
