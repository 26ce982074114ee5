"""The records of the built-in programs. Importing this loads no program, and not numpy."""

from __future__ import annotations

from tkdsu.apps import plots
from tkdsu.apps.builtin import header_records, imaging_records, segy_records, trace_records
from tkdsu.apps.record import Param, Program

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
    entry="tkdsu.forkmerge.program:main",
    bare="program",
)

PROGRAMS: dict[str, Program] = {
    program.name: program._replace(complete=True, repeatable=True)
    for program in (
        *trace_records.RECORDS,
        *header_records.RECORDS,
        *imaging_records.RECORDS,
        *segy_records.RECORDS,
        *plots.PROGRAMS.values(),
        FORKMERGE,
    )
}
