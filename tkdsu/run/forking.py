"""The words of a forkmerge node, and which programs can be split in which way."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from tkdsu.apps import habits, params
from tkdsu.apps.builtin import records
from tkdsu.apps.record import Program
from tkdsu.disk import is_device
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command

NAME = "forkmerge"
MOST_COPIES = 120  # two file descriptors each have to fit in one message to the fork server


class Forking(NamedTuple):
    copies: int | None
    by: str | None
    sums: bool
    app: str
    args: tuple[str, ...]


def parse(words: Sequence[str]) -> Forking:
    at = params.program_at(words)
    if at is None:
        raise UserError("forkmerge needs a program, as in: forkmerge n=4 sufilter")
    own = params.parse(records.FORKMERGE, words[:at])
    for name in {word.partition("=")[0] for word in words[:at]} - own.values.keys():
        raise UserError(f"forkmerge takes n=, by= and merge=; put {name}= after {words[at]}")
    if own.n is not None and not 1 <= own.n <= MOST_COPIES:
        raise UserError(f"forkmerge n={own.n}: give from 1 to {MOST_COPIES} copies")
    if own.merge == "sum" and not own.by:
        raise UserError("merge=sum adds one image for each gather; name their key with by=")
    return Forking(own.n, own.by, own.merge == "sum", words[at], tuple(words[at + 1 :]))


def scope(forking: Forking, program: Program, cwd: str = "") -> str:
    """What the program must see at once. Raises if the cuts asked for would change its result."""
    name, found, args = program.name, program.scope, list(forking.args)
    if program.display or program.reads in ("nothing", "other") or name == NAME:
        raise UserError(f"{name} is not a filter of traces, so forkmerge cannot split its work")
    with contextlib.suppress(UserError):  # an earlier sequence may yet write the file
        args = params.read_par_files(args, cwd)
    if ours := records.PROGRAMS.get(habits.passes_on(name) or name):  # SU's has its parameters
        known = [word for word in args if word.partition("=")[0] not in ours.refused]
        foreign = len(known) < len(args)
        if name == "suwind":  # forkmerge itself sees that all blocks start at one time
            known = [word for word in known if not word.startswith(("tmin=", "tmax="))]
        with contextlib.suppress(UserError):  # the program will say what is wrong
            found = records.scope(ours, params.parse(ours, known))
        if found != ours.scope and ours.name != "sugain":
            raise UserError(
                f"with these parameters {name} counts its traces or carries something from one "
                "to the next, so each copy would start afresh; run it without forkmerge"
            )
        found = "unknown" if foreign and found == "trace" else found
    pairs = (word.split("=", 1) if "=" in word else ("", word) for word in args)
    files = [v for key, v in pairs if habits.writes_file(name, key) and v and not is_device(v)]
    if (files and name != "sulog") or program.writes == "nothing":  # sulog's never varies
        raise UserError(
            f"{name} writes {files[-1] if files else 'files'} for itself, so each copy would "
            "overwrite the work of the last; run it without forkmerge"
        )
    if found == "all" and not forking.by:
        raise UserError(
            f"{name} needs its whole input, so parts would give a different result; run it "
            "without forkmerge, or give by=KEY to run it on each gather alone"
        )
    if found == "gather":
        keys = [word[4:] for word in args if word.startswith("key=")]
        usual = next((param.default for param in program.params if param.name == "key"), None)
        key = keys[-1] if keys else usual or "cdp"
        if forking.by != key:
            raise UserError(f"{name} works on gathers, which must stay whole; give by={key}")
    return found


def doubt(forking: Forking) -> str:
    part = "gather" if forking.by else "trace"
    return (
        f"tkdsu does not know whether {forking.app} treats each {part} on its own; "
        "if it does not, forkmerge changes its result"
    )


def filter_of(command: Command) -> tuple[str, tuple[str, ...]]:
    """The program that does a node's work, and its arguments: for forkmerge, the one it runs."""
    if command.app == NAME and (at := params.program_at(command.args)) is not None:
        return command.args[at], command.args[at + 1 :]
    return command.app, command.args
