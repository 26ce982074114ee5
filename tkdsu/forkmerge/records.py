"""The record of forkmerge."""

from tkdsu.apps.record import Param, Program

RECORDS = (
    Program(
        "forkmerge",
        "run several copies of a program on parts of the input, and merge their output in order",
        "Parallel",
        (
            Param("n", None, "number of copies", "int", hint="one per core"),
            Param("by", None, "header key whose gathers stay whole", "key", hint="any trace"),
            Param("merge", "concat", "join the outputs, or add them", choices=("concat", "sum")),
        ),
        "Its own parameters come first, then the program: forkmerge n=4 by=cdp suvelan nv=50",
        entry="program:main",
        bare="program",
    ),
)
