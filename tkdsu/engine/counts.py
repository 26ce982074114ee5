"""What follows from the counts of a job's streams: the share done, and traces that went astray."""

from __future__ import annotations

from tkdsu.engine.job_state import JobState
from tkdsu.text import traces_text


def shares_done(state: JobState) -> dict[int, float | None]:
    """Of each node that has been started: from 0 to 1, or None if it cannot be told."""
    planned, totals = state.planned, traces_in(state)
    shares: dict[int, float | None] = {}
    for node, reader in planned.first.items():
        now, step, total = state.nodes[node], planned.steps[node], totals[node]
        decoded = None if state.is_main(reader) else state.traces.get(reader)
        if now.status == "ok":  # its small output may wait whole in a pipe, and says nothing more
            shares[node] = None
        elif step.one_for_one and total:
            shares[node] = min(1.0, (now.traces_out or 0) / total)
        elif step.scope == "all" and step.forkmerge is None:  # its work starts once it has read all
            shares[node] = None
        elif node not in planned.inputs:
            shares[node] = shares.get(step.parent)
        elif reader in state.shares_read:
            shares[node] = state.shares_read[reader]
        else:
            shares[node] = min(1.0, decoded / total) if decoded is not None and total else None
    return shares


def traces_in(state: JobState) -> dict[int, int | None]:
    """All that each node gets, where that is known yet. Parents are planned before children."""
    planned = state.planned
    totals: dict[int, int | None] = {}
    for node, reader in planned.first.items():
        parent, file = state.parent(node), planned.inputs.get(node)
        if file and file.traces is not None:
            totals[node] = file.traces
        elif not parent:  # the helpers that bring a root its input may have counted it
            ends = (state.ended.get(at) for at in range(reader, planned.main[node]))
            totals[node] = next((end.traces_out for end in ends if end and end.traces_out), None)
        elif parent.status == "ok" or state.ending(parent.id):
            totals[node] = parent.traces_out
        else:
            totals[node] = totals.get(parent.id) if planned.steps[parent.id].one_for_one else None
    return totals


def miscounts(state: JobState) -> dict[int, str]:
    """A warning for each one-for-one program that has ended, and has lost or gained traces."""
    warnings = {}
    for node, got in traces_in(state).items():
        ended, step = state.ending(node), state.planned.steps[node]
        if not (step.one_for_one and ended and ended.whole) or ended.traces_out is None:
            continue
        if got is not None and got != ended.traces_out:
            # A program that stops reading cuts its parent short, which then had more to give.
            above = state.ending(step.parent)
            at_least = "at least " if above and not above.whole else ""
            warnings[node] = (
                f"{state.label(node)} got {at_least}{traces_text(got)} and gave "
                f"{ended.traces_out:,}, though it should give one for each; check its result"
            )
    return warnings
