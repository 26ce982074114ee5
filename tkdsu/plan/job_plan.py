"""What the planner makes of a job, and the engine reads."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from tkdsu.agent.plan import Plan
from tkdsu.plan import drawing
from tkdsu.plan.staging import DataFile, Staging


class Spool(NamedTuple):
    """A file on the user's machine that takes what a node has for the user to see."""

    node: int
    app: str
    path: str
    plot: tuple[str, ...] | None  # the parameters to draw it with; None if it is only printed


class JobPlan:
    """A plan, which grows by a stage at a time, and what its tasks mean in terms of the flow."""

    def __init__(self, staging: Staging) -> None:
        self.job, self.host_names, self.plan = staging.probe.job, staging.probe.names, Plan([], [])
        # By node. Each step has the program of its host.
        self.steps = {placed.step.id: placed.step for placed in staging.placements}
        self.outputs = dict(staging.ready)
        self.inputs: dict[int, DataFile] = {}  # if its stdin comes from a file
        self.warnings: dict[int, list[str]] = defaultdict(list)
        self.notes: list[str] = []  # that users have yet to be told
        self.first: dict[int, int] = {}  # the task that takes its stdin
        self.main: dict[int, int] = {}  # its own task
        self.redirected: list[int] = []  # the tasks that write a `>` file
        # By the index of the task that fills a spool.
        self.spools: dict[int, Spool] = {}
        self.windows: dict[int, drawing.PlotWindow] = {}
