"""What the agent is to expect of a node's output, so that it can count it at the least cost."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tkdsu.agent.plan import Counted
from tkdsu.plan.steps import Step
from tkdsu.traces.layout import SEGY


def counting(step: Step, readers: Iterable[Step], order: str) -> dict[str, Any]:
    """Those fields of the Task that runs the step. `readers` are its children."""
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
