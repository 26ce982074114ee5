"""Runs a built-in or user program as a Unix filter: parameters, input, output and errors.

A program is a generator `f(p, traces)`, or `f(p)` if it reads no traces. It yields Blocks,
text or bytes. Blocks are written in the byte order of the input. Most programs set up a function
of one block or gather, and return `traces.by_block` or `traces.by_gather` of it, which use all the
cores that this process may.
"""

from __future__ import annotations

import contextlib
import os
import sys

from tkdsu import entries
from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.record import Program
from tkdsu.errors import UserError, suggest
from tkdsu.text import warn
from tkdsu.tuning import cores, quick_imports

with quick_imports():
    import numpy as np

    from tkdsu.apps import mistakes, parallel
    from tkdsu.apps.trace_input import Traces
    from tkdsu.traces.block import Block, to_rows
    from tkdsu.traces.header import working_order
    from tkdsu.traces.stream import write_rows


def find(name: str) -> Program:
    """The built-in or user program of this name."""
    if name in PROGRAMS:
        return PROGRAMS[name]
    from tkdsu.apps import user

    programs, problems = user.programs()
    if name in programs:
        return programs[name]
    lines = [f"there is no such built-in program{suggest(name, [*PROGRAMS, *programs])}"]
    raise UserError("\n".join([*lines, *map(str, problems)]))


def run(program: Program, args: list[str]) -> int:
    function = entries.find(program.entry)
    if program.bare == "program":  # its words include another program's
        return int(function(args))
    p = params.parse(program, params.read_par_files(args))
    for warning in p.warnings:
        warn(program.name, warning)
    to_terminal = os.isatty(1)
    if program.writes == "traces" and to_terminal:
        raise UserError("traces are not for a terminal; add > FILE or | PROGRAM")
    if program.origin == "user":
        function = function(program.name)
    with (
        open(0, "rb", closefd=False) as stdin,
        open(1, "wb", closefd=False) as stdout,
        contextlib.redirect_stdout(sys.stderr),  # a stray print() must not land among the traces
        np.errstate(all="ignore"),  # as in C, infinities and NaNs pass without remark
        parallel.using(cores()),
    ):
        traces = Traces(stdin, program.name) if program.reads == "traces" else None
        origin = mistakes.NanOrigin(program)
        if traces:
            traces.chunks = origin.reading(traces.chunks, traces.order)
            if mistake := mistakes.MISTAKES.get(program.name):
                key = p.values.get(program.gather_key) or ""
                traces.chunks = mistakes.watched(
                    program.name, mistake, key, traces.chunks, traces.order
                )
        for result in (function(p, traces) if traces else function(p)) or ():
            if to_terminal and not isinstance(result, str):
                raise UserError("binary data is not for a terminal; add > FILE or | PROGRAM")
            if isinstance(result, Block) and not len(result.headers):
                continue
            if traces and program.writes == "traces":
                write_rows(stdout, origin.writing(traces.encode(result), traces.order))
            elif isinstance(result, Block):
                order = traces.order if traces else working_order()
                write_rows(stdout, origin.writing(to_rows(result, order), order))
            else:
                stdout.write(os.fsencode(result) if isinstance(result, str) else result)
    return 0


def main(words: list[str]) -> int:
    """Run `NAME ARG...` on file descriptors 0 and 1, and give its exit status."""
    return entries.exit_status(words[0], lambda: run(find(words[0]), words[1:]))
