"""What is known of a running job's nodes and tasks."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from tkdsu.agent.protocol import TaskEnded
from tkdsu.engine.events import NodeState
from tkdsu.engine.logs import LogWriter, file_name
from tkdsu.flow.jobs import Command
from tkdsu.plan.planner import JobPlan


class JobState:
    """Nodes go by their ids, and tasks by their indexes in the plan."""

    def __init__(self, planned: JobPlan, log: LogWriter, emit: Callable[[NodeState], None]) -> None:
        self.planned, self._emit = planned, emit
        self.tasks = planned.plan.tasks
        self.nodes = {each.id: self._waiting(each, log) for each in planned.job.commands}
        self.ended: dict[int, TaskEnded] = {}
        self.traces: dict[int, int | None] = {}  # that each task has written so far
        self.shares_read: dict[int, float] = {}  # of its file, by each task that reads one
        self.empty: set[int] = set()  # tasks that ended well, yet wrote nothing
        self.unfinished: dict[int, set[int]] = {node: set() for node in self.nodes}  # its tasks
        for index, task in enumerate(self.tasks):
            self.unfinished[task.node].add(index)

    def _waiting(self, command: Command, log: LogWriter) -> NodeState:
        planned, sequence = self.planned, self.planned.job.sequence
        main, program = planned.main[command.id], planned.steps[command.id].program
        drawn_by_us = program.display and main in planned.spools and main not in planned.windows
        name = file_name(sequence, command.id, command.app, f"{log.mark}log")
        return NodeState(
            sequence,
            command.id,
            command.app,
            planned.host_names[self.tasks[main].host],
            log=os.path.join(log.folder, name),
            origin="builtin" if drawn_by_us else program.origin,
            parent=command.parent,
        )

    def change(self, node: int, **changes: Any) -> None:
        state = self.nodes[node]._replace(**changes)
        if state != self.nodes[node]:
            self.nodes[node] = state
            self._emit(state)

    def is_main(self, index: int) -> bool:
        """Whether the task is its node's own, and no helper."""
        return self.planned.main[self.tasks[index].node] == index

    def parent(self, node: int) -> NodeState | None:
        return self.nodes.get(self.nodes[node].parent)

    def dry_source(self, node: int) -> NodeState | None:
        """Where a node's input dried up: the highest of the empty nodes just above it."""
        found, above = None, self.parent(node)
        while above and self.planned.main[above.id] in self.empty:
            was_read = self.planned.steps[above.id].stored  # so nothing came from above it
            found, above = above, None if was_read else self.parent(above.id)
        return found

    def label(self, node: int) -> str:
        state = self.nodes[node]
        sequence = f" of sequence {state.sequence}" if state.sequence > 1 else ""
        return f"node {node}{sequence} ({state.app})"
