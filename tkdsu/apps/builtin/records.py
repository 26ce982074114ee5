"""The records of the built-in programs. Importing this loads no program, and not numpy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tkdsu.apps import plots
from tkdsu.apps.builtin import header_records, imaging_records, segy_records, trace_records
from tkdsu.apps.record import Param, Program

if TYPE_CHECKING:
    from tkdsu.apps.params import Values

FORKMERGE = Program(
    "forkmerge",
    "run several copies of a program on parts of the input, and merge their output in order",
    "Parallel",
    (
        Param("n", None, "number of copies", "int", hint="one per core"),
        Param("by", None, "header key whose gathers stay whole", "key", hint="any trace"),
        Param("merge", "concat", "join the outputs, or add them", choices=("concat", "sum")),
    ),
    "Its own parameters come first, then the program: forkmerge n=4 by=cdp suvelan nv=50",
    entry="tkdsu.run.forkmerge:main",
)

PROGRAMS: dict[str, Program] = {
    program.name: program
    for group in (trace_records, header_records, imaging_records, segy_records)
    for program in group.RECORDS
} | {FORKMERGE.name: FORKMERGE, **plots.PROGRAMS}


def scope(program: Program, p: Values) -> str:
    """`program.scope` for these parameters, some of which make a program count or look back."""
    match program.name:
        case "sushw":
            whole = p.infile or any(p.b or ()) or any(p.c or ())
        case "sugain":
            whole = p.panel
        case "suwind":  # its times are measured on the first trace
            whole = p.skip or p.ordered or p.given & {"count", "tmin", "tmax"}
        case "suascii":
            bare = p.get("bare", p.option)
            whole = bare in (3, 4) or (bare == 5 and not p.key)
        case "supef":
            whole = len(p.mix) > 1 or p.outpar
        case "sunmo":
            whole = p.voutfile
        case _:
            whole = False
    return "all" if whole else program.scope
