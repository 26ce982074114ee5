"""Staging: a node's output is written to a file, and what reads it runs afterwards.

A join does that within a job, a sweep between its jobs, and reuse between runs. Since nothing reads
a file before it is whole, two branches that meet again cannot wait for each other.
"""

from __future__ import annotations

import contextlib
import graphlib
import os
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.disk import remove
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Linked, leaves, sources
from tkdsu.plan.host_choice import Placement
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.steps import Step
from tkdsu.plan.wiring import Content


class DataFile(NamedTuple):
    """What a node reads: the file of its `<`, or another node's output."""

    name: str  # as users know it
    host: str
    path: str  # empty for an output that is in no file
    content: Content
    traces: int | None = None
    result: str = ""  # by which reuse knows these bytes; empty if nothing may be built on them


def output_of(id: int, content: Content, path: str = "") -> DataFile:
    return DataFile(f"the output of node {id}", HERE, path, content)


class FileCopy(NamedTuple):
    """A file on the user's machine that gets a node's output as it passes."""

    path: str
    limit: int = 0  # if given, the run can do without the copy, and gives it up past this size
    drains: bool = True  # it is completed even if the node's readers leave early


def stages_of(nodes: Iterable[Linked]) -> dict[int, int]:
    """The stage of each node, from 0. Each comes after its sources; there must be no circle."""
    by_id = {node.id: node for node in nodes}
    stages: dict[int, int] = {}
    graph = {id: sources(node) for id, node in by_id.items()}
    for id in graphlib.TopologicalSorter(graph).static_order():
        if node := by_id.get(id):
            after_joins = (stages.get(joined, -1) + 1 for joined in node.joins)
            stages[id] = max([stages.get(node.parent, 0), *after_joins])
    return stages


def delivered(probe: HostProbe, wanted: Collection[int]) -> set[int]:
    """The nodes whose output goes to the user: to a `>` file, the terminal or a viewer."""
    job = probe.job
    viewed = {id for sequence, id in probe.options.view if sequence == job.sequence}
    redirected = {each.id for each in job.commands if each.stdout}
    return viewed | redirected | set(leaves(job)).difference(wanted)


class Staging:
    """Which of a job's nodes run when, and which outputs go through files. Nodes go by id."""

    def __init__(
        self,
        probe: HostProbe,
        placements: list[Placement],
        ready: Mapping[int, DataFile],
        wanted: Collection[int],
    ) -> None:
        """The nodes that are `ready` need not run. Other jobs will read those that are `wanted`."""
        self.probe, self.placements, self.ready = probe, placements, ready
        self.delivered = delivered(probe, wanted)
        self._folders: dict[str, str] = {}
        self._count = 0

        running = {each.step.id: each.step for each in placements if each.step.id not in ready}
        stage = stages_of(running.values())
        self.stages: list[list[Placement]] = [[] for _ in range(max(stage.values(), default=0) + 1)]
        for placed in placements:
            if placed.step.id in running or placed.step.id in self.delivered:
                self.stages[stage.get(placed.step.id, 0)].append(placed)
        read_later = set(wanted)
        for step in running.values():
            read = (step.data_source, *step.joins)
            read_later.update(id for id in read if stage.get(id, 0) < stage[step.id])
        self.copies = {
            id: FileCopy(self.new_path(HERE, running[id])) for id in read_later if id in running
        }

    def new_path(self, host: str, step: Step, name: str = "") -> str:
        """For a temporary file of this node's output, or for its file of that name."""
        if host not in self._folders:
            self._folders[host] = self.probe.scratch(host)
        self._count += 1
        suffix = ".su" if step.program.writes == "traces" else ""
        if name:  # programs may go by its ending, and take commas for a list
            suffix = "-" + os.path.basename(name)[-50:].replace(",", "-")
        return f"{self._folders[host]}/{self._count}-node-{step.id}{suffix}"

    def remove_files(self) -> None:
        for host, folder in self._folders.items():
            with contextlib.suppress(UserError):  # a lost agent has removed its own
                self.probe.call(host, remove, folder)
