"""Reuse: a job's Steps become Steps that read earlier results, and that keep theirs for later.

A result's key is made of the recipes of its node and of all above it. Its record has the state of
each file that those nodes read, and it is used only if every one is still so.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.engine import keeper
from tkdsu.engine.dependencies import Dependencies, File, Judge, dependencies
from tkdsu.engine.events import NodeState
from tkdsu.engine.job_state import JobState
from tkdsu.engine.store import Store, key_of
from tkdsu.errors import UserError
from tkdsu.plan.host_choice import Site, choose_sites
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.placement import Capacity, Demand
from tkdsu.plan.steps import Step

# A result is dear if making it takes some twenty times as long as copying it.
DEAR_WEIGHT = 40  # as in Program
DEAR_SECONDS, DEAR_BYTES_A_SECOND = 0.2, 30_000_000
# The most bytes that are kept of a cheap stream: of any, and of one that is likely to be wanted.
TRIFLE, ON_THE_OFF_CHANCE = 1 << 20, 8 << 20
MOST_TRIFLES = 16  # nodes in a job; a larger one has no processes to spare for them
DIGESTED_A_SECOND = 10e6  # bytes of input, for each second of a run: about a fiftieth of its time
MOST_SAID = 1 << 16  # a node's messages are kept with its result, unless they are longer


class Account(NamedTuple):
    """What users were told of a node when it ran, and are told again when it is reused."""

    bytes_out: int
    traces_out: int | None
    said: str


class Provenance(NamedTuple):
    """Of a node whose output goes on to another job, as a sweep's shared nodes' does."""

    own: Dependencies  # as they were before it ran
    account: Account | None  # None if its output must not be built on


class _Last(NamedTuple):
    """A node at its sequence's latest run, by which to say what has changed and what is dear."""

    marks: dict[str, str] = {}  # empty if it has not run before
    words: str = ""  # a mark of those
    cpu: float = 0  # seconds, when it was last not reused
    size: int = 0  # of its output then
    kept: bool = False
    host: str = ""
    stays: bool = False  # on that host, since a result in the store needs it there


class _Node:
    """What reuse knows of one node of the job."""

    def __init__(self, site: Site, own: Dependencies, parent: _Node | None, last: _Last) -> None:
        self.site, self.step, self.own, self.last = site, site.step, own, last
        self.children: list[_Node] = []
        self.path: list[_Node] = [*(parent.path if parent else ()), self]  # from the root
        self.files: list[File] = [file for node in self.path for file in node.own.files]
        self.key = ""  # none if it must always run
        if not any(node.own.obstacle for node in self.path):
            self.key = key_of([node.own.recipe for node in self.path])
        self.accounts: list[Account] = []  # if it is reused, one for each node of its path
        self.account: Account | None = None  # once its output is known to be whole
        self.stored = self.step.stored
        self.draft = self.miss = ""
        self.is_kept_as_dear = False  # and not only if it is small

    @property
    def marks(self) -> dict[str, str]:
        """A short mark for each thing that it depends on, by which a change can be named."""
        files: dict[str, list[Any]] = {}
        for file in self.own.files:
            files.setdefault(file.label, []).append(file.state)
        names = [*self.own.recipe, *files]
        return {name: key_of([self.own.recipe.get(name), files.get(name)])[:8] for name in names}

    @property
    def change(self) -> str:
        """How it differs from the last run's, itself."""
        if self.stored or self.own.obstacle:
            return ""
        if not self.last.marks:
            return "it has not run before"
        changed = (name for name, mark in self.marks.items() if self.last.marks.get(name) != mark)
        return next((f"{name} changed" for name in changed), "")

    @property
    def why(self) -> str:
        """Why it has to run."""
        if self.own.obstacle:
            return self.own.obstacle
        for node in self.path:
            if node.own.obstacle:
                return f"node {node.step.id} ({node.step.app}), above it, always runs"
        if self.change:
            return self.change
        for node in self.path:
            if node.change:
                return f"node {node.step.id} ({node.step.app}), above it, changed"
        if self.miss:
            return self.miss
        if self.last.kept:
            return "its result is no longer in the store"
        return "its result was not kept"


class Reuse:
    """For one job: plan what `revise` makes of its `sites`, run that, and then `finish`."""

    def __init__(self, store: Store, survey: Survey, flow: str, value: str | None) -> None:
        """`flow` is its file's name, if it has one, and `value` is that of a sweep."""
        self._store, self._survey, self._judge = store, survey, Judge(survey)
        where = [os.path.abspath(flow or "."), survey.facts[HERE].cwd, survey.job.sequence, value]
        self._last_name = f"{key_of(where)}.last"
        recorded = store.read(self._last_name) or {}
        self._last = {int(id): _Last(**fields) for id, fields in recorded.items()}
        self._nodes: dict[int, _Node] = {}

    def sites(self) -> list[Site]:
        return choose_sites(self._survey, self._place)

    def _place(self, nodes: Sequence[Demand], hosts: dict[str, Capacity]) -> dict[int, str]:
        """A result holds only for the host that made it, so an unedited node with one stays."""
        held, unedited = [], {-1}
        for node, step in zip(nodes, self._survey.steps, strict=True):
            last = self._last.get(node.id, _Last())
            if node.parent in unedited and last.words == _words_mark(step):
                unedited.add(node.id)
            stays = node.id in unedited and last.stays and last.host in node.hosts
            held.append(node._replace(hosts=(last.host,)) if stays else node)
        return self._survey.options.place(held, hosts)

    def revise(self, sites: list[Site], given: Mapping[int, Provenance]) -> list[Site]:
        """`given` has those that are `stored` already."""
        for site in sites:
            id, parent = site.step.id, self._nodes.get(site.step.parent)
            own = given[id].own if site.step.stored else dependencies(self._survey, site)
            node = self._nodes[id] = _Node(site, own, parent, self._last.get(id, _Last()))
            if site.step.stored:
                node.account = given[id].account
            if parent:
                parent.children.append(node)
        # From the leaves up, so that the lowest result is the one that is read.
        for node in reversed(self._nodes.values()):
            if node.step.stored:
                continue
            feeds = not all(child.stored for child in node.children)
            if feeds or not node.children or node.step.copy_to or self._is_viewed(node):
                self._look_up(node)
            else:
                node.stored, node.accounts = os.devnull, node.children[0].accounts[:-1]
        return [self._revised(node) for node in self._nodes.values()]

    def learn(self, given: Mapping[int, Provenance]) -> None:
        """For a job that began before those that are `stored` had ended."""
        for id, node in self._nodes.items():
            if node.step.stored:
                node.account = given[id].account

    def _is_viewed(self, node: _Node) -> bool:
        return (self._survey.job.sequence, node.step.id) in self._survey.options.view

    def _look_up(self, node: _Node) -> None:
        if not (node.key and (about := self._store.about(node.key))):
            return
        for file, record in zip(node.files, about["files"], strict=True):
            try:
                is_same = self._judge.is_as(file, record)
            except (OSError, UserError):
                is_same = False
            if not is_same:
                node.miss = f"{file.label} changed"
                return
        node.stored = self._store.take(node.key, about)
        if node.stored:
            node.accounts = [Account(*each) for each in about["nodes"]]
        else:
            node.miss = "its result in the store was damaged"

    def _revised(self, node: _Node) -> Site:
        step = node.step._replace(stored=node.stored)
        if node.key and not node.stored and (room := self._room(node)):
            node.draft = self._store.own_file()
            node.is_kept_as_dear = room.most == self._store.limit
            is_done_by_then = step.scope == "all" and node.step.program.reads != "nothing"
            step = step._replace(keeper=keeper.words(node.draft, room, drains=is_done_by_then))
        return node.site._replace(step=step)

    def _room(self, node: _Node) -> keeper.Room | None:
        """How much of its output is worth keeping, if any."""
        limit = self._store.limit
        if node.step.program.writes == "nothing" or not limit:
            return None
        weight, seconds = self._work(node)
        is_dear = seconds >= max(DEAR_SECONDS, node.last.size / DEAR_BYTES_A_SECOND)
        is_wanted = self._last and any(map(self._is_worked_on, node.children))
        if is_dear or is_wanted or node.step.copy_to:
            return keeper.Room(limit, limit)
        if weight >= DEAR_WEIGHT:  # it may be dear, and its pace will show
            return keeper.Room(ON_THE_OFF_CHANCE, limit, DEAR_BYTES_A_SECOND)
        # Before anything has been changed, the likeliest node to be is the last, or the user's.
        if any(not child.children or self._is_focus(child) for child in node.children):
            room = ON_THE_OFF_CHANCE
        else:
            room = TRIFLE if len(self._nodes) <= MOST_TRIFLES else 0
        size = node.last.size or self._input_size(node)
        if room and size <= room and node.site.host == HERE:
            return keeper.Room(room, min(room, limit))
        return None

    def _input_size(self, node: _Node) -> int:
        root = node.path[0]
        names = [root.step.command.stdin, *root.step.main_inputs]
        return sum(file.state[0] for file in root.own.files if file.label in names)

    def _work(self, node: _Node) -> tuple[float, float]:
        """Its weight and its last CPU time, with those above it back to a result in the store."""
        weight = seconds = 0.0
        for each in reversed(node.path):
            if each.stored or each.is_kept_as_dear:
                break
            is_untried = each.step.program.origin == "user" and not each.last.marks
            weight += DEAR_WEIGHT if is_untried else each.step.program.weight
            seconds += each.last.cpu
        return weight, seconds

    def _is_focus(self, node: _Node) -> bool:
        return (self._survey.job.sequence, node.step.id) == self._survey.options.focus

    def _is_worked_on(self, node: _Node) -> bool:
        """It is the user's current node, or the highest on its branch to have been edited."""
        if any(above.change for above in node.path[:-1]):
            return False
        edited = node.last.words != _words_mark(node.step)
        return edited or bool(node.change) or self._is_focus(node)

    def told(self, state: NodeState) -> NodeState:
        """A node's state, with what only reuse knows."""
        node = self._nodes[state.id]
        if node.step.stored:
            return state
        if not node.accounts:
            return state._replace(why=node.why)
        size, traces, _ = node.accounts[-1]
        return state._replace(reused=True, bytes_out=size, traces_out=traces)

    def messages(self) -> dict[int, bytes]:
        """What each reused node wrote to its stderr when it ran."""
        reused = ((id, node.accounts[-1]) for id, node in self._nodes.items() if node.accounts)
        return {id: os.fsencode(account.said) for id, account in reused}

    def provenance(self) -> dict[int, Provenance]:
        """After `finish`."""
        return {id: Provenance(node.own, node.account) for id, node in self._nodes.items()}

    def finish(self, job: JobState) -> None:
        """Keep the results that are whole, even if the job failed further down. Never raises."""
        kept = set()
        for id, node in self._nodes.items():
            with contextlib.suppress(OSError, ValueError, UserError):
                if not node.step.stored:
                    node.account = node.accounts[-1] if node.accounts else _account(node, job)
                if node.draft and self._keep(node, job):
                    kept.add(id)
        with contextlib.suppress(OSError):
            self._remember(job.nodes, kept)
        self._store.trim()

    def _keep(self, node: _Node, job: JobState) -> bool:
        accounts = [each.account for each in node.path]
        if None in accounts or job.nodes[node.step.id].exit_code:
            return False
        keeper.finished(node.draft)  # first, since reading the inputs takes time
        seconds = max(job.nodes[each.step.id].elapsed for each in node.path)
        files = self._judge.record(node.files, largest=seconds * DIGESTED_A_SECOND)
        if files is None:
            return False
        self._store.add(node.key, node.draft, {"files": files, "nodes": accounts})
        return True

    def _remember(self, states: dict[int, NodeState], kept: set[int]) -> None:
        in_store = kept | {id for id, node in self._nodes.items() if node.stored}
        needed = {above.step.id for id in in_store for above in self._nodes[id].path}
        for id, node in self._nodes.items():
            state = self.told(states[id])
            ran = state.status == "ok" and not state.reused
            self._last[id] = _Last(
                node.marks,
                _words_mark(node.step),
                cpu=state.cpu if ran else node.last.cpu,
                size=state.bytes_out if ran else node.last.size,
                kept=id in in_store and node.stored != os.devnull,
                host=node.site.host,
                stays=id in needed and self._survey.options.mode == "distributed",
            )
        record = {str(id): last._asdict() for id, last in self._last.items()}
        self._store.write(self._last_name, record)


def _words_mark(step: Step) -> str:
    return key_of([step.app, step.words])


def _account(node: _Node, job: JobState) -> Account | None:
    """Of a node that was run. None if it did not succeed, or if a later run could not say all."""
    state = job.nodes[node.step.id]
    if state.status != "ok" or os.path.getsize(state.log) > MOST_SAID:
        return None
    above = node.path[-2].account if node.path[1:] else None
    got = above.traces_out if above else job.planned.input_traces
    was_cut = state.exit_code != 0
    if node.step.one_for_one and not was_cut and got not in (None, state.traces_out):
        return None  # it draws a warning, which only a fresh run can give
    with open(state.log, "rb") as log:
        return Account(state.bytes_out, state.traces_out, os.fsdecode(log.read()))
