"""What a forkmerge node asks for, and whether its program can be split in that way."""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.apps import params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.errors import UserError
from tkdsu.plan.steps import Step
from tkdsu.plan.wrapping import FORKMERGE

MOST_COPIES = 120  # two file descriptors each have to fit in one message to the fork server
# How the planner tells a forkmerge process of its part in a run.
APPS_VARIABLE = "TKDSU_APPS"  # whose program to use
LANES_VARIABLE = "TKDSU_LANES"  # how many copies are on other hosts, or FAR_COPY for one of those
FAR_COPY = "copy"


class Copies(NamedTuple):
    number: int | None  # None for one on each core
    by: str | None  # the header word whose gathers stay whole
    sums: bool
    warning: str  # why the result may not be that of one copy; empty if it is sure to be


def copies_of(step: Step) -> Copies:
    """Raises UserError if the words are wrong, or the cuts would change the result."""
    if step.forkmerge is None:
        raise UserError("forkmerge needs a program, as in: forkmerge n=4 sufilter")
    try:
        own = params.parse(PROGRAMS[FORKMERGE], step.forkmerge)
    except UserError as error:
        raise UserError(f"{FORKMERGE}: {error}") from None
    for name in {word.partition("=")[0] for word in step.forkmerge} - own.values.keys():
        raise UserError(f"forkmerge takes n=, by= and merge=; put {name}= after {step.app}")
    if own.n is not None and not 1 <= own.n <= MOST_COPIES:
        raise UserError(f"forkmerge n={own.n}: give from 1 to {MOST_COPIES} copies")
    if own.merge == "sum" and not own.by:
        raise UserError("merge=sum adds one image for each gather; name their key with by=")
    _refuse_cuts(step, own.by)
    warning = ""
    if step.scope == "unknown":
        warning = (
            f"tkdsu does not know whether {step.app} treats each {'gather' if own.by else 'trace'} "
            "on its own; if it does not, forkmerge changes its result"
        )
    return Copies(own.n, own.by, own.merge == "sum", warning)


def _refuse_cuts(step: Step, by: str | None) -> None:
    program, name = step.program, step.program.name
    if program.display or program.reads in ("nothing", "other") or program.bare == "program":
        raise UserError(f"{name} is not a filter of traces, so forkmerge cannot split its work")
    if step.scope == "stream":
        raise UserError(
            f"with these parameters {name} counts its traces or carries something from one "
            "to the next, so each copy would start afresh; run it without forkmerge"
        )
    if step.growing_files or program.writes == "nothing":
        written = step.growing_files[-1] if step.growing_files else "files"
        raise UserError(
            f"{name} writes {written} for itself, so each copy would overwrite the work of "
            "the last; run it without forkmerge"
        )
    if step.scope == "all" and not by:
        raise UserError(
            f"{name} needs its whole input, so parts would give a different result; run it "
            "without forkmerge, or give by=KEY to run it on each gather alone"
        )
    if step.scope == "gather" and by != step.key:
        raise UserError(f"{name} works on gathers, which must stay whole; give by={step.key}")
