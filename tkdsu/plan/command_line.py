"""The argv that starts a program."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from tkdsu.apps.record import Program
from tkdsu.apps.su.installed import is_program


def wide_buffers() -> list[str]:
    """Words to put before one of SU's filters, which otherwise makes a system call every 4 kB."""
    paths = (os.path.join(folder, "stdbuf") for folder in os.get_exec_path())
    stdbuf = next(filter(is_program, paths), "") if sys.platform == "linux" else ""
    return [os.path.abspath(stdbuf), "-i128K", "-o128K"] if stdbuf else []


def is_su_filter(program: Program) -> bool:
    return program.origin == "su" and program.reads == program.writes == "traces"


def command_line(program: Program, args: Sequence[str], buffers: Sequence[str] = ()) -> list[str]:
    """`buffers` are the `wide_buffers` of the host that runs it."""
    if program.hides_failure:
        return ["/bin/sh", "-e", program.path, *args]
    before = buffers if is_su_filter(program) else ()
    return [*before, program.path or program.name, *args]
