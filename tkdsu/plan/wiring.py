"""What must go round a step so that it gets and gives the right form of data.

The planner makes helper tasks of these decisions, and export makes stages of a shell pipeline.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from tkdsu.agent.plan import Counted
from tkdsu.apps.segy_effects import step_line
from tkdsu.apps.su.screening import screen_words
from tkdsu.plan.examine import Examined, FileFormat, needs_of
from tkdsu.plan.segy_flow import passed_through
from tkdsu.plan.steps import Step
from tkdsu.traces.layout import SEGY, is_segy_name
from tkdsu.tuning import PART


class Content(NamedTuple):
    """What is known of the bytes in a file or on an arc."""

    traces: bool = False  # they may be traces
    order: str = ""  # the byte order that those probably have
    sure: bool = False  # they are traces, in that order
    format: FileFormat = "su"  # any other is of a file that must be decoded to give them
    origin: str = ""  # SegyFileHeaders, as text, of traces that have come from SEG-Y
    history: str = ""  # a line for each program of the job that they have passed through

    @classmethod
    def of_file(cls, found: Examined) -> Content:
        if found.format == "other":
            return cls()
        return cls(True, found.order, True, found.format, found.origin)


class Wiring(NamedTuple):
    order: str  # in which the step works
    decodes: str  # the format of its input, if that is a file to be given as traces in `order`
    reorders: bool  # its input passes through a filter that puts any traces in `order`
    drains: bool  # it runs on when its readers have left, so that its own files are whole
    output: Content
    screen: tuple[str, ...]  # the words of a filter that warns of its input, if it needs one


def wire(
    step: Step, root: Step, given: Content | None, order: str, has_numpy: bool = True
) -> Wiring:
    """`given` is None for a root that has no input."""
    program = step.program
    decodes = given.format if given and given.format != "su" else ""
    reorders = False
    if given and not decodes and program.reads in ("traces", "unknown"):
        # An unknown order is found by looking, which also catches damage that SU would not.
        must_look = needs_of(program) == "traces" and not program.display
        reorders = given.order != order if given.sure else must_look
    if program.writes == "traces":
        output = Content(True, order, sure=True)
    elif program.writes == "unknown":
        given = given or Content()
        converted = decodes or reorders or program.reads == "traces"
        output = Content(True, order) if converted else Content(given.traces, given.order)
    else:
        output = Content()
    drains = bool(step.growing_files) and _is_finite(root)
    before = given or Content()
    history = before.history + step_line(program.name, step.words) * (program.name != "cat")
    output = output._replace(origin=passed_through(before.origin, step), history=history)
    advises = has_numpy and step.forkmerge is None and PART not in step.command.env
    screen = screen_words(program, step.scope, step.key, step.given, advises) if given else ()
    return Wiring(order, decodes, reorders, drains, output, screen)


def becomes_segy(step: Step) -> bool:
    """Whether any traces in its output become SEG-Y on their way to its file."""
    return is_segy_name(step.command.stdout or "") and step.program.writes in ("traces", "unknown")


def _is_finite(root: Step) -> bool:
    """A source that nobody has described may never end."""
    return (
        bool(root.command.stdin) or root.complete or root.program.origin not in ("path", "missing")
    )


def counting(step: Step, readers: Iterable[Step], order: str) -> dict[str, Any]:
    """The fields of its Task that say how to count its output. `readers` are its children."""
    writes = _writes(step)
    # A command such as `head -c` may cut traces on purpose, for a reader that takes any bytes.
    to_program = any(each.program.reads == "traces" for each in readers)
    to_file = (step.command.stdout or "").lower().endswith((".su", *SEGY))
    whole = writes in ("traces", "even") or to_program or to_file
    return {"writes": writes, "order": order, "whole_traces": whole}


def _writes(step: Step) -> Counted:
    program = step.program
    if program.writes in ("other", "nothing"):
        return "other"
    if program.writes == "unknown" or step.command.stderr_to_stdout:
        return "unknown"
    # SU's library refuses to write a second length, and our programs have no cause to.
    one_length = program.origin in ("su", "builtin") and program.complete
    runs_differ = step.forkmerge is not None and step.scope != "trace"
    return "even" if one_length and not runs_differ else "traces"
