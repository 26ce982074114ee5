"""One flow run three ways, and the figures of the thesis's chapter 7."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tkdsu.agent.machine import Machine
from tkdsu.agent.protocol import Scratch
from tkdsu.disk import digest
from tkdsu.engine.events import Event, NodeState, Notice, Picture, Printed, Result
from tkdsu.engine.runner import Run
from tkdsu.engine.suspects import Suspect, shown_name, suspects
from tkdsu.engine.workspace import Sandbox
from tkdsu.errors import UserError, WorkError
from tkdsu.flow.jobs import Job, leaves, paths_to
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Mode, Options
from tkdsu.plan.prepare import prepare
from tkdsu.plan.steps import Resolver
from tkdsu.traces.probe import probe

WAYS = ("sequential", "local", "distributed")


class Interrupted(WorkError):
    status = 130


def busy(node: NodeState) -> float:
    """The time that a node would take alone: it may have waited, or used several cores."""
    return min(node.cpu, node.elapsed)


def pipeline_time(stages: list[float], traces: int) -> float:
    """With a processor for each stage. For p equal stages it is the thesis's (n + p - 1) tau."""
    return (sum(stages) + (traces - 1) * max(stages)) / traces


class Comparison(NamedTuple):
    results: dict[str, Result]  # the median run of each way
    outputs: int
    differing: tuple[str, ...]
    traces: int  # in the largest output; 0 if there are none
    spread: float | None = None  # seconds between a way's fastest and slowest rounds, if several
    suspects: tuple[Suspect, ...] = ()  # of making the outputs differ

    @property
    def branches(self) -> list[list[NodeState]]:
        """The slowest root-to-leaf path of each sequence, timed in the sequential run."""
        paths: dict[tuple[int, int], list[NodeState]] = {}
        slowest: dict[int, list[NodeState]] = {}
        for node in self.results["sequential"].nodes:
            above = paths.get((node.sequence, node.parent), [])
            path = paths[node.sequence, node.id] = [*above, node]
            rival = slowest.get(node.sequence, path)
            slowest[node.sequence] = max(path, rival, key=lambda nodes: sum(map(busy, nodes)))
        return list(slowest.values())

    @property
    def ideal(self) -> float:
        return sum(busy(node) for branch in self.branches for node in branch)

    @property
    def predicted(self) -> float:
        return sum(pipeline_time(list(map(busy, b)), self.traces or 1) for b in self.branches)

    @property
    def bottleneck(self) -> NodeState:
        slowest = max(self.results["sequential"].nodes, key=busy)
        return next(node for node in self.results["distributed"].nodes if node[:2] == slowest[:2])

    @property
    def pays(self) -> bool:
        """Whether distribution gains more than the rounds varied by, and at least a tenth."""
        return self.gain > max(self.spread or 0, 0.1 * self.results["local"].elapsed)

    @property
    def gain(self) -> float:
        return self.results["local"].elapsed - self.results["distributed"].elapsed

    def figures(self, way: str) -> dict[str, float]:
        result = self.results[way]
        hosts = len({node.host for node in result.nodes})
        speedup = self.results["sequential"].elapsed / result.elapsed
        return {
            "hosts": hosts,
            "elapsed": result.elapsed,
            "speedup": speedup,
            "efficiency": speedup / hosts,
            "overhead": result.elapsed - self.ideal,
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "runs": {way: self.results[way].as_json() | self.figures(way) for way in WAYS},
            "ideal": self.ideal,
            "predicted": self.predicted,
            "traces": self.traces,
            "identical": not self.differing,
            "differing": self.differing,
            "bottleneck": self.bottleneck._asdict(),
            "pays": self.pays,
            "spread": self.spread,
            "unrepeatable": [each._asdict() for each in self.suspects],
        }


def _one_by_one(jobs: list[Job]) -> Iterator[Job]:
    """What leads to each leaf as a job of its own, as plain SU needs."""
    for job in jobs:
        written: set[int] = set()  # a node that two leaves join must not append twice
        for leaf in _input_changed_last(job):
            path = paths_to(job, [leaf]).commands
            commands = tuple(c._replace(stdout=None) if c.id in written else c for c in path)
            written.update(each.id for each in path)
            yield job._replace(commands=commands, background=False, if_previous_ok=False)


def _input_changed_last(job: Job) -> list[int]:
    """The leaves. One that writes the root's `<` file must wait until the others have read it."""
    read = job.commands[0].stdin
    changing = [
        each.id
        for each in job.commands
        if read and each.stdout and os.path.normpath(each.stdout) == os.path.normpath(read)
    ]
    return sorted(leaves(job), key=lambda leaf: leaf in changing)


class Comparer:
    def __init__(
        self,
        flow: Flow,
        options: Options,
        machine: Machine,
        on_event: Callable[[Event], None],
        repeat: int = 1,
    ) -> None:
        self._flow, self._machine, self._on_event, self._repeat = flow, machine, on_event, repeat
        self._options = options._replace(headless=True, trial=True, keep_going=False, reuse=False)
        self._run: Run | None = None
        self._stopping = False
        self._traces = 0

    def stop(self) -> None:
        self._stopping = True
        if self._run:
            self._run.stop()

    def execute(self) -> Comparison:
        """Raises WorkError if a run fails or is stopped."""
        jobs, notes, _ = prepare(
            self._flow, self._options._replace(mode="distributed"), self._machine
        )
        for note in notes:
            self._on_event(Notice(note.level, str(note)))
        start = os.path.abspath(self._options.cwd)
        # Beside the user's files, so that it has their disk, and the hosts that share it.
        scratch = self._machine.here.ask(Scratch(start if os.access(start, os.W_OK) else ""))()
        results: dict[str, list[Result]] = {way: [] for way in WAYS}
        digests: list[dict[str, str]] = []
        resolver = Resolver(self._options.apps)
        try:
            for way in WAYS * self._repeat:
                self._on_event(Notice("info", f"Running the flow: {way}"))
                sandbox = Sandbox(os.path.join(scratch, "mirror"), start, jobs, resolver)
                results[way].append(self._once(way, sandbox))
                digests.append(self._digests(sandbox, results[way][-1]))
                shutil.rmtree(sandbox.root)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        names = sorted({name for each in digests for name in each})
        differing = tuple(name for name in names if len({each.get(name) for each in digests}) > 1)
        rounds = [[run.elapsed for run in results[way]] for way in ("local", "distributed")]
        steps = {job.sequence: resolver.steps(job, start) for job in jobs}
        return Comparison(
            {
                way: sorted(runs, key=lambda run: run.elapsed)[len(runs) // 2]
                for way, runs in results.items()
            },
            len(names),
            differing,
            self._traces,
            max(max(times) - min(times) for times in rounds) if self._repeat > 1 else None,
            suspects(steps, differing),
        )

    def _once(self, way: str, sandbox: Sandbox) -> Result:
        mode: Mode = "distributed" if way == "distributed" else "local"
        jobs = list(_one_by_one(sandbox.jobs)) if way == "sequential" else sandbox.jobs
        options = self._options._replace(mode=mode, cwd=sandbox.cwd)
        self._run = Run(self._flow, options, self._machine, self._on_event, jobs)
        if self._stopping:
            self._run.stop()
        result = self._run.execute()
        if result.status == "stopped":
            raise Interrupted("the comparison was stopped")
        if result.status != "ok":
            raise WorkError(f"in the {way} run, {result.message}")
        return result

    def _digests(self, sandbox: Sandbox, result: Result) -> dict[str, str]:
        files = sandbox.outputs()
        shown: tuple[Picture | Printed, ...] = (*result.pictures, *result.printed)
        files |= {shown_name(each.sequence, each.id, each.app): each.path for each in shown}
        for path in files.values():
            with contextlib.suppress(UserError):
                self._traces = max(self._traces, probe(path).traces)
        digests = {name: digest(path) for name, path in files.items()}
        for picture in result.pictures:
            os.unlink(picture.path)
        return digests
