"""What follows from the counts of a job's streams: the share done, and traces that went astray."""

from __future__ import annotations

from collections.abc import Iterator

from tkdsu.engine.events import Notice
from tkdsu.engine.job_state import JobState
from tkdsu.text import traces_text


def share_done(state: JobState, node: int) -> float | None:
    """From 0 to 1, or None if it cannot be told."""
    now, step = state.nodes[node], state.planned.steps[node]
    if now.status == "ok":
        return 1.0
    if step.one_for_one and (total := _traces_in(state, node)):
        return min(1.0, (now.traces_out or 0) / total)
    if step.scope == "all" and step.forkmerge is None:  # its work starts once it has read all
        return None
    if parent := state.parent(node):
        # A small input waits whole in the pipe, which says nothing of its reader's progress.
        return None if parent.status == "ok" else share_done(state, parent.id)
    reader = _first_task(state, node)
    if reader in state.shares_read:
        return state.shares_read[reader]
    decoded, total = state.traces.get(reader), state.planned.input_traces
    if decoded is not None and total and not state.is_main(reader):
        return min(1.0, decoded / total)
    return None


def miscounts(state: JobState) -> Iterator[Notice]:
    """On a job that succeeded: the one-for-one programs that lost or gained traces."""
    for node, step in state.planned.steps.items():
        ended = state.ended[state.planned.main[node]]
        if not (step.one_for_one and ended.whole) or ended.traces_out is None:
            continue
        got = _traces_in(state, node)
        if got is None or got == ended.traces_out:
            continue
        # A program that stops reading cuts its parent short, which then had more to give.
        parent = state.parent(node)
        was_cut = parent and not state.ended[state.planned.main[parent.id]].whole
        yield Notice(
            "warning",
            f"{state.label(node)} got {'at least ' if was_cut else ''}{traces_text(got)} and gave "
            f"{ended.traces_out:,}, though it should give one for each; check its result",
        )


def _first_task(state: JobState, node: int) -> int:
    return next(index for index, task in enumerate(state.tasks) if task.node == node)


def _traces_in(state: JobState, node: int) -> int | None:
    """All that the node gets, if that is known yet."""
    planned = state.planned
    if parent := state.parent(node):
        ended = state.ended.get(planned.main[parent.id])
        return ended.traces_out if ended else _traces_due(state, parent.id)
    if planned.input_traces is not None:
        return planned.input_traces
    # The helpers that bring a root its input come before it in the plan.
    helpers = (state.ended.get(at) for at in range(_first_task(state, node), planned.main[node]))
    return next((each.traces_out for each in helpers if each and each.traces_out), None)


def _traces_due(state: JobState, node: int) -> int | None:
    """All that a running node is to give, if that is known."""
    return _traces_in(state, node) if state.planned.steps[node].one_for_one else None
