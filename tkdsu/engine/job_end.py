"""What users are told when a job ends: why it failed, or its remarks and what it has to show."""

from __future__ import annotations

from collections.abc import Iterator

from tkdsu.engine.counts import miscounts
from tkdsu.engine.events import Lineage, Notice, Picture, Printed
from tkdsu.engine.job_state import JobState
from tkdsu.engine.logs import tail


def failure_cause(state: JobState, index: int, why: str) -> str:
    """Of a task that failed: its node's place, what happened, and any likely reason upstream."""
    planned, task = state.planned, state.tasks[index]
    step = planned.steps[task.node]
    text = f"{state.label(task.node)} failed"
    if len(planned.host_names) > 1:
        text += f" on {planned.host_names[task.host]}"
    if task.role:
        text += f" while {task.role}"
    text += f": {why}"
    if (place := step.command.place) and place.line:
        text = f"{place}: {text}"
    if step.program.reads != "nothing" and (source := state.dry_source(task.node)):
        text += f"\nIt got no traces: {state.label(source.id)} produced none."
    return text


def remarks(state: JobState) -> Iterator[Notice]:
    """On a job that succeeded."""
    steps = state.planned.steps
    for command in state.planned.job.commands:
        node, label = state.nodes[command.id], state.label(command.id)
        if not command.stderr and (lines := tail(node.log, 5)):
            yield Notice("info", "\n  | ".join([f"{label} said:", *lines]), new=False)
        if node.exit_code:
            for name in steps[node.id].growing_files:
                text = f"{name} may be cut short: the reader of {label} left early"
                yield Notice("warning", text)
    yield from (Notice("warning", text) for text in miscounts(state).values())
    for index in state.planned.redirected:
        task = state.tasks[index]
        if steps[task.node].program.writes == "traces" and not state.ended[index].bytes_out:
            source = state.dry_source(task.node) or state.nodes[task.node]
            text = f"{task.stdout} got no traces: {state.label(source.id)} produced none"
            yield Notice("warning", text)


def to_show(state: JobState) -> Iterator[Picture | Printed]:
    """The spools of a job that succeeded, but for those that have a process to draw them."""
    sequence = state.planned.job.sequence
    for index, spool in state.planned.spools.items():
        if index in state.planned.windows:
            continue
        if spool.plot is not None:
            lineage = _lineage(state, spool.node)
            picture = Picture(sequence, spool.node, spool.app, spool.plot, spool.path, lineage)
            yield picture._replace(optional=state.planned.job.optional)
        elif state.ended[index].bytes_out:
            yield Printed(sequence, spool.node, spool.app, spool.path, _is_binary(spool.path))


def _lineage(state: JobState, node: int) -> Lineage:
    """An input file counts as a program with no words."""
    programs: list[tuple[str, ...]] = []
    while step := state.planned.steps.get(node):
        if not step.is_plot:
            programs.append((step.app, *step.words))
        if step.command.stdin:
            programs.append((step.command.stdin,))
        node = step.parent
    return tuple(reversed(programs))


def _is_binary(path: str) -> bool:
    with open(path, "rb") as file:
        while data := file.read(1 << 20):
            if b"\0" in data:
                return True
    return False
