"""zap, sudoc, suhelp and sukeyword, as a script finds them under `tkdsu exec`."""

from __future__ import annotations

import contextlib
import os
import re
import sys

from tkdsu.apps.header_meanings import MEANINGS
from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.search_path import RUN_MARK
from tkdsu.cli import doc
from tkdsu.cli.screen import why_no_window
from tkdsu.entries import exit_status
from tkdsu.errors import UserError
from tkdsu.traces.header import DATA_KEYS, FIELDS, SEGY_KEYS, check_key

WAIT_SECONDS = 2  # for the windows to go, before the script opens the next ones


def _program(argv: list[str]) -> str:
    """The name by which a process was called, whether it is SU's, our launcher or our Python."""
    if "tkdsu.cli.main:launched" in argv[:-1]:
        return argv[argv.index("tkdsu.cli.main:launched") + 1]
    is_script = len(argv) > 1 and argv[0] == "/bin/sh"
    return os.path.basename(argv[1] if is_script else argv[0]) if argv else ""


def zap(words: list[str]) -> None:
    """Close this run's plots whose names match a regular expression."""
    import psutil

    if len(words) != 1:
        raise UserError("name the plots to close, as in: zap ximage, or zap 'xwigb|xgraph'")
    try:
        pattern = re.compile(words[0])
    except re.error as error:
        raise UserError(f"{words[0]!r} is not a regular expression: {error}") from None
    run, closed = os.environ.get(RUN_MARK), []
    if not run or why_no_window():  # plots are being written to files, and end by themselves
        return
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):  # it has ended, or is another user's
            name = _program(process.cmdline())
            if name in DISPLAYS and pattern.search(name) and process.environ().get(RUN_MARK) == run:
                process.terminate()
                closed.append(process)
    psutil.wait_procs(closed, WAIT_SECONDS)


def sudoc(words: list[str]) -> None:
    if not words:
        raise UserError("name a program, as in: sudoc sugain; suhelp lists them")
    suhelp(words)


def suhelp(words: list[str]) -> None:
    for name in words or [""]:
        doc.show(name, os.environ.get("TKDSU_APPS", "auto"))


def sukeyword(words: list[str]) -> None:
    """Say what these header words mean. With none, or with SU's -o alone, list them all."""
    for key in [check_key(word, DATA_KEYS) for word in words if word != "-o"] or DATA_KEYS:
        start, kind = FIELDS[SEGY_KEYS.get(key, key)]
        width = 2 if kind in "hH" else 4
        print(f"{key:8} bytes {start + 1:3}-{start + width:<3}  {MEANINGS[key]}")


def launched() -> int:
    """The helper's name and its words follow the two of `entries.command`."""
    name, *words = sys.argv[3:]
    helpers = {helper.__name__: helper for helper in (zap, sudoc, suhelp, sukeyword)}
    return exit_status(name, lambda: helpers[name](words))
