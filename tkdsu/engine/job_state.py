"""What is known of a running job's nodes and tasks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tkdsu.agent.protocol import TaskEnded
from tkdsu.engine.events import Event, NodeState
from tkdsu.plan.job_plan import JobPlan


class JobState:
    """Nodes go by their ids, and tasks by their indexes in the plan."""

    def __init__(
        self,
        planned: JobPlan,
        nodes: dict[int, NodeState],
        prefix: str,
        emit: Callable[[Event], None],
    ) -> None:
        """`prefix` goes before its lines in the log."""
        self.planned, self.nodes, self.prefix, self.emit = planned, nodes, prefix, emit
        self.tasks = planned.plan.tasks
        self.ended: dict[int, TaskEnded] = {}
        self.traces: dict[int, int | None] = {}  # that each task has written so far
        self.shares_read: dict[int, float] = {}  # of its file, by each task that reads one
        self.empty: set[int] = set()  # tasks that ended well, yet wrote nothing
        self.unfinished: dict[int, set[int]] = {node: set() for node in nodes}  # its tasks

    def add_tasks(self, first: int) -> list[int]:
        """Take note of those from this index on. Gives their nodes."""
        planned = self.planned
        for index, task in enumerate(self.tasks[first:], first):
            self.unfinished[task.node].add(index)
        nodes = list(dict.fromkeys(task.node for task in self.tasks[first:]))
        for node in nodes:
            main, program = planned.main[node], planned.steps[node].program
            drawn_by_us = program.display and main in planned.spools and main not in planned.windows
            origin = "builtin" if drawn_by_us else program.origin
            self.nodes[node] = self.nodes[node]._replace(origin=origin)
        return nodes

    def change(self, node: int, **changes: Any) -> None:
        state = self.nodes[node]._replace(**changes)
        if state != self.nodes[node]:
            self.nodes[node] = state
            self.emit(state)

    def is_main(self, index: int) -> bool:
        """Whether the task is its node's own, and no helper."""
        return self.planned.main[self.tasks[index].node] == index

    def ending(self, node: int) -> TaskEnded | None:
        """That of its own task, once there is one."""
        return self.ended.get(self.planned.main.get(node, -1))

    def parent(self, node: int) -> NodeState | None:
        return self.nodes.get(self.nodes[node].parent)

    def dry_source(self, node: int) -> NodeState | None:
        """Where a node's input dried up: the highest of the empty nodes just above it."""
        found, above = None, self.parent(node)
        while above and self._is_empty(above):
            found, above = above, self.parent(above.id)
        return found

    def _is_empty(self, node: NodeState) -> bool:
        has_ended_empty = node.status == "ok" and not node.bytes_out
        return has_ended_empty or self.planned.main.get(node.id) in self.empty

    def label(self, node: int) -> str:
        state = self.nodes[node]
        sequence = f" of sequence {state.sequence}" if state.sequence > 1 else ""
        return f"node {node}{sequence} ({state.app})"
