"""Reuse: which of a job's outputs are in the store already, and which to put there.

Each node has a record, whose key is made of the node's recipe and of the results that feed it. The
record holds only while the files that the node read are unchanged. A new record names a new result,
so a change anywhere gives new keys to all the nodes that it reaches.
"""

from __future__ import annotations

import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.disk.changes import SMALL, is_unchanged, is_untouched
from tkdsu.engine.counts import miscounts
from tkdsu.engine.dependencies import PROGRAM, Dependencies, dependencies, look_at, obstacle
from tkdsu.engine.job_state import JobState
from tkdsu.engine.store import Store, key_of
from tkdsu.errors import UserError
from tkdsu.flow.jobs import sources, upstream
from tkdsu.plan.host_choice import Placement
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.placement import Capacity, Demand
from tkdsu.plan.staging import DataFile, FileCopy, Staging, delivered, output_of, stages_of
from tkdsu.plan.steps import Step
from tkdsu.plan.wiring import Content

# A result is slow if making it takes some twenty times as long as copying it.
SLOW_WEIGHT = 40  # as in Program
SLOW_SECONDS, SLOW_BYTES_A_SECOND = 0.2, 30_000_000
SMALL_RESULT = 8 << 20  # bytes
DIGESTED_A_SECOND = 10e6  # bytes of input, for each second of a run: about a fiftieth of its time
MOST_SAID = 1 << 16  # a node's messages are kept with its result, unless they are longer


class ResultRecord(NamedTuple):
    """What a node made, from what, and what users were told of it. Its values are those of JSON."""

    result: str
    files: list[Any]  # a Snapshot of each that it read
    content: Sequence[Any]
    bytes_out: int
    traces_out: int | None
    said: str
    warnings: list[str]
    kept: Sequence[int] = ()  # the size and CRC-32 of its output, if the store was given that


class _Last(NamedTuple):
    """A node at its sequence's latest run, by which to say what has changed and what is slow."""

    marks: dict[str, str] = {}  # empty if it has not run before
    words: str = ""  # a mark of those
    cpu: float = 0  # seconds, when it was last not reused
    size: int = 0  # of its output then
    kept: bool = False
    host: str = ""
    stays: bool = False  # on that host, since a result in the store needs it there


class _ReusedNode:
    """What reuse knows of one node of the job."""

    def __init__(self, placed: Placement, own: Dependencies, last: _Last) -> None:
        self.host, self.step, self.own, self.last = placed.host, placed.step, own, last
        self.key = ""  # none if it must always run
        self.record: ResultRecord | None = None  # one that still holds
        self.result = ""
        self.fixed_above = self.changed_above = ""  # the label of a node that makes this one run
        self.miss = f"its result {'is no longer in the store' if last.kept else 'was not kept'}"
        # A short mark for each thing that it depends on, by which a change can be named.
        parts: dict[str, list[Any]] = {name: [part] for name, part in own.recipe.items()}
        for file, snapshot in own.files.items():
            parts.setdefault(file.label, []).append(snapshot.digest or snapshot.times)
        self.marks = {name: key_of(part)[:8] for name, part in parts.items()}
        changed = (name for name, mark in self.marks.items() if last.marks.get(name) != mark)
        self.change = next((f"{name} changed" for name in changed), "")
        if self.change and not last.marks:
            self.change = "it has not run before"

    @property
    def why(self) -> str:
        """Why it has to run."""
        if self.own.obstacle:
            return self.own.obstacle
        if self.fixed_above:
            return f"{self.fixed_above} always runs"
        if self.changed_above and not self.change:
            return f"{self.changed_above} changed"
        return self.change or self.miss

    @property
    def is_slow(self) -> bool:
        """By its last run, or else by what is known of its program."""
        if self.last.cpu and not self.change:
            return self.last.cpu >= max(SLOW_SECONDS, self.last.size / SLOW_BYTES_A_SECOND)
        return self.step.program.weight >= SLOW_WEIGHT or self.step.program.origin == "user"


class Reuse:
    """For one job: `place` its nodes, `look_up` their results, `add_copies`, and then `finish`."""

    def __init__(self, store: Store, probe: HostProbe, flow: str, value: str | None) -> None:
        """`flow` is its file's name, if it has one, and `value` is that of a sweep."""
        self._store, self._probe = store, probe
        where = [os.path.abspath(flow or "."), probe.facts[HERE].cwd, probe.job.sequence, value]
        self._last_name = f"{key_of(where)}.last"
        recorded = store.read(self._last_name) or {}
        self._last = {int(id): _Last(**fields) for id, fields in recorded.items()}
        self._changing = {step.path(name) for step in probe.steps for name in step.growing_files}
        self.nodes: dict[int, _ReusedNode] = {}  # each after its sources
        self.reused: dict[int, ResultRecord] = {}
        self._limits: dict[int, int] = {}  # the most bytes to keep of each output

    def place(self, nodes: Sequence[Demand], hosts: dict[str, Capacity]) -> dict[int, str]:
        """A result holds only for the host that made it, so an unedited node with one stays."""
        demands, unedited = [], {-1}
        for node, step in zip(nodes, self._probe.steps, strict=True):
            last = self._last.get(node.id, _Last())
            if node.parent in unedited and last.words == _words_mark(step):
                unedited.add(node.id)
            stays = node.id in unedited and last.stays and last.host in node.hosts
            demands.append(node._replace(hosts=(last.host,)) if stays else node)
        return self._probe.options.place(demands, hosts)

    def look_up(
        self, placements: list[Placement], ready: Mapping[int, DataFile], wanted: Collection[int]
    ) -> dict[int, DataFile]:
        """The nodes that need not run, beside those that are `ready`. See Staging."""
        by_id = {placed.step.id: placed for placed in placements}
        results = {id: file.result for id, file in ready.items()}
        stages = stages_of(by_id[id].step for id in by_id if id not in ready)
        unknown = (id for id in stages if not (by_id[id].step.complete or by_id[id].step.is_plot))
        first_unknown = min((stages[id] for id in unknown), default=len(stages))
        for id, stage in stages.items():
            own = dependencies(self._probe, by_id[id], self._changing)
            if stage > first_unknown and (read := by_id[id].step.inputs):
                own = Dependencies(f"a program that runs before it may write {read[0]}")
            node = self.nodes[id] = _ReusedNode(by_id[id], own, self._last.get(id, _Last()))
            for source in sources(node.step):
                self._inherit(node, source, by_id[source].step, results[source])
            if not (own.obstacle or node.fixed_above):
                node.key = key_of([own.recipe, [results[each] for each in sources(node.step)]])
                node.record = self._record_of(node)
                node.result = node.record.result if node.record else os.urandom(8).hex()
            results[id] = node.result

        # From the leaves up, so that the lowest result is the one that is read.
        found, needed = {}, delivered(self._probe, wanted) | set(wanted)
        for id, node in reversed(self.nodes.items()):
            record, path = node.record, ""
            if record and record.kept and id in needed:
                path = self._store.take(node.key, *record.kept)
            if record and (path or id not in needed):
                file = output_of(id, Content(*record.content), path)
                found[id] = file._replace(traces=record.traces_out, result=record.result)
                self.reused[id] = record
            else:
                needed.update(sources(node.step))
        return found

    def _inherit(self, node: _ReusedNode, id: int, step: Step, result: str) -> None:
        """From one of its sources: the highest node that always runs, or that has changed."""
        above, label = self.nodes.get(id), f"node {id} ({step.app}), above it,"
        if not (result or node.fixed_above):
            node.fixed_above = (above and above.fixed_above) or label
        if above and not node.changed_above:
            node.changed_above = above.changed_above or (label if above.change else "")

    def _record_of(self, node: _ReusedNode) -> ResultRecord | None:
        if not (fields := self._store.read(f"{node.key}.json")):
            return None
        record = ResultRecord(**fields)
        for (file, now), before in zip(node.own.files.items(), record.files, strict=True):
            if not self._probe.call(file.host, is_unchanged, file.path, before, now):
                node.miss = f"{file.label} changed"
                return None
        return record

    def add_copies(self, staging: Staging, wanted: Collection[int]) -> None:
        """The store keeps what is slow to make, what is being worked on, and what is small."""
        worked_on = set(wanted)
        for node in filter(self._is_worked_on, self.nodes.values()):
            worked_on.update(sources(node.step))
        sizes: dict[int, int] = defaultdict(int)  # to be expected
        for id, node in self.nodes.items():
            step, limit = node.step, self._store.limit
            read = [each.size for file, each in node.own.files.items() if file.label != PROGRAM]
            sizes[id] = node.last.size or max([sizes[step.parent], *read])
            if not (node.is_slow or id in worked_on):
                is_small = sizes[id] <= SMALL_RESULT and node.host == HERE
                limit = min(limit, SMALL_RESULT) if is_small else 0
            if limit and node.key and id not in self.reused and step.program.writes != "nothing":
                self._limits[id] = limit
                is_done_by_then = step.scope == "all" and step.program.reads != "nothing"
                copy = FileCopy(self._store.own_file(), limit, drains=is_done_by_then)
                staging.copies.setdefault(id, copy)

    def _is_worked_on(self, node: _ReusedNode) -> bool:
        """It is the user's current node, or the highest on its branch to have been edited."""
        is_focus = (self._probe.job.sequence, node.step.id) == self._probe.options.focus
        is_edited = bool(node.change) or node.last.words != _words_mark(node.step)
        return bool(self._last) and not node.changed_above and (is_edited or is_focus)

    def finish(self, job: JobState, staging: Staging) -> None:
        """Record what is whole, even if the job failed further down, and name those results."""
        outputs = job.planned.outputs
        seconds = max(state.elapsed for state in job.nodes.values())
        suspect = miscounts(job)  # these draw a warning, which only a fresh run can give
        for id, node in self.nodes.items():
            has_run = node.key and id in outputs and id not in self.reused and id not in suspect
            if has_run and all(outputs[source].result for source in sources(node.step)):
                with contextlib.suppress(OSError, UserError):
                    if self._keep(node, job, staging, seconds):
                        outputs[id] = outputs[id]._replace(result=node.result)
        with contextlib.suppress(OSError):
            for id in self.reused:  # after the data, so that a record is the last to be dropped
                self._store.touch(f"{self.nodes[id].key}.json")
        with contextlib.suppress(OSError):
            self._remember(job)
            self._store.trim_if_full()

    def _keep(self, node: _ReusedNode, job: JobState, staging: Staging, seconds: float) -> bool:
        """False if nothing may be built on its output."""
        id, before = node.step.id, node.own.files
        state, step = job.nodes[id], job.planned.steps[id]
        if state.status != "ok" or os.path.getsize(state.log) > MOST_SAID:
            return False
        # A par= file that it joins may name more files, or bring in chance.
        joined = [job.planned.outputs[each].path for each in step.joins]
        unseen = set(step.inputs).difference(joined, (file.label for file in before))
        if unseen or (joined and obstacle(self._probe, step, self._changing)):
            return False
        # An input that is known by its bytes will still be known if it is written anew.
        largest = SMALL if node.record else seconds * DIGESTED_A_SECOND
        now = [look_at(self._probe, file, largest) for file in before]
        if not all(map(is_untouched, before.values(), now)):
            return False
        if node.record and state.exit_code:  # it was cut short, so the old counts are the true ones
            return True
        kept: Sequence[int] = ()
        with contextlib.suppress(OSError, KeyError):  # there is no whole copy, or no room for it
            if os.path.getsize(path := staging.copies[id].path) <= self._limits[id]:
                kept = () if state.exit_code else self._store.add(node.key, path)
        with open(state.log, "rb") as log:
            said = os.fsdecode(log.read())
        files = node.record.files if node.record else now
        made = job.planned.outputs[id].content, state.bytes_out, state.traces_out
        node.record = ResultRecord(node.result, files, *made, said, job.planned.warnings[id], kept)
        self._store.write(f"{node.key}.json", node.record._asdict())
        return True

    def _remember(self, job: JobState) -> None:
        kept = [id for id, node in self.nodes.items() if node.record and node.record.kept]
        needed = upstream(self._probe.steps, kept)
        for id, node in self.nodes.items():
            state = job.nodes[id]
            ran = state.status == "ok" and not state.reused
            self._last[id] = _Last(
                node.marks,
                _words_mark(node.step),
                cpu=state.cpu if ran else node.last.cpu,
                size=state.bytes_out if ran else node.last.size,
                kept=bool(node.record and node.record.kept),
                host=node.host,
                stays=id in needed and self._probe.options.mode == "distributed",
            )
        record = {str(id): last._asdict() for id, last in self._last.items()}
        self._store.write(self._last_name, record)


def _words_mark(step: Step) -> str:
    return key_of([step.app, step.words])
