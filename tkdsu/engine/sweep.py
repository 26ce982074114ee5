"""A sweep: what its values have in common runs once, and the rest runs for each of them.

Each sequence in turn becomes a shared job, which leaves its streams in temporary files, and then a
job for each value, in which the shared nodes are `stored`. Every job is a Run of its own.
Light values start with the shared job, and their stored nodes are `held` until it has succeeded.
"""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from tkdsu.agent.machine import Machine
from tkdsu.agent.protocol import Scratch
from tkdsu.disk import remove, stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Event, Failure, NodeState, Notice, Picture, Printed, Result, Started
from tkdsu.engine.outcomes import Outcome, Swept, joined
from tkdsu.engine.part import Handover, Part
from tkdsu.engine.runner import Run
from tkdsu.engine.su_plots import Window
from tkdsu.engine.workspace import Sandbox
from tkdsu.errors import UserError, explain
from tkdsu.flow import edit
from tkdsu.flow.jobs import Job, paths_to
from tkdsu.flow.model import Flow
from tkdsu.plan.file_uses import Use
from tkdsu.plan.options import Options
from tkdsu.plan.placement import favouring
from tkdsu.plan.steps import Resolver
from tkdsu.plan.sweep_files import overwritten
from tkdsu.plan.sweep_plan import Round, SweepPlan, plan_sweep
from tkdsu.plan.variants import Variant, of_parameter


def try_values(
    flow: Flow,
    options: Options,
    machine: Machine,
    on_event: Callable[[Event], None] = lambda event: None,
    *,
    node: tuple[int, int],
    name: str,
    values: Sequence[str],
    repeat: int = -1,
) -> Sweep:
    """A sweep of one parameter of the `node` (sequence, id), which writes none of the flow's files.

    It shows the nodes of `options.view`, or else each end of the node's branch.
    """
    edit.refuse_unless_running(flow, *node)
    variants = of_parameter(flow, *node, name, values, repeat)
    options = options._replace(view=options.view or branch_ends(flow, node))
    return Sweep(name, variants, options, machine, on_event)


def branch_ends(flow: Flow, node: tuple[int, int]) -> tuple[tuple[int, int], ...]:
    sequence, id = node
    tree = flow.sequences[sequence - 1].as_run()
    return tuple((sequence, each.id) for each in tree.branch(id) if not tree.children(each.id))


class Sweep:
    """With `options.view` it changes no file. Events come from several threads, one at a time.

    A value's NodeState, Picture and Printed have its `value`. Its plots are always Pictures.
    """

    def __init__(
        self,
        name: str,
        variants: Sequence[Variant],
        options: Options,
        machine: Machine,
        on_event: Callable[[Event], None] = lambda event: None,
    ) -> None:
        self._name, self._variants, self._options = name, variants, options
        self._machine, self._on_event = machine, on_event
        self.windows: list[Window] = []  # SU's own, of shared nodes
        self._outcomes = {each.value: Outcome(each.value) for each in variants}
        self._common = Outcome("")  # of the shared jobs
        self._last_ok: set[str] = set()  # the values for which the latest sequence succeeded
        self._nodes: dict[tuple[int, int, str | None], NodeState] = {}
        self._said: set[Notice] = set()  # of all values
        self._optional: set[int] = set()  # sequences so far that need not have succeeded
        self._runs: list[Run] = []
        self._stopping = False
        self._lock = threading.RLock()

    def stop(self) -> None:
        """Safe in any thread, and in a signal handler."""
        self._stopping = True
        for run in self._runs.copy():
            run.stop()

    def execute(self) -> Swept:
        """Raises UserError for input that is bad for every value, before anything has started."""
        plan = plan_sweep(self._name, self._variants, self._options, self._machine)
        self._scratch = self._machine.here.ask(Scratch())()
        self._log = logs.LogWriter(self._options.log_dir or logs.new_folder())
        self._began = time.monotonic()
        try:
            self._announce(plan)
            for at, each in enumerate(plan.rounds):
                only_shared_left = not any(later.varying for later in plan.rounds[at:])
                if only_shared_left and self._has_failures() and not self._options.keep_going:
                    break  # these may gather every value's files, or remove them
                self._round(each, plan)
        finally:
            self._log.close()
            remove(self._scratch)
        if not self._options.log_dir:
            logs.prune()
        swept = self._conclusion()
        self._on_event(swept.result)
        return swept

    def _announce(self, plan: SweepPlan) -> None:
        self._on_event(Started(self._log.folder))
        for note in plan.notes:
            self._say(note.level, str(note))
        for value, error in plan.refused.items():
            self._outcomes[value] = Outcome(value, "failed", (Failure(error),))
            self._log_own("error", f"{self._name}={value}: {error}")
        for each in plan.rounds:
            for place, (value, job) in enumerate(each.jobs.items()):
                for node in job.commands:
                    state = NodeState(job.sequence, node.id, node.app, parent=node.parent)
                    if node.id in each.varying:
                        self._hear(value, each, state)
                    elif not place:
                        self._hear(None, each, state)

    def _log_own(self, level: str, text: str) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", level, text))

    def _say(self, level: str, text: str) -> None:
        self._log_own(level, text)
        self._on_event(Notice(level, text))

    def _round(self, this: Round, plan: SweepPlan) -> None:
        job = next(iter(this.jobs.values()))
        going = [value for value in this.jobs if self._goes_on(value, job)]
        if job.if_previous_ok and not this.varying and len(going) < len(self._outcomes):
            going = []
        self._last_ok = set()
        if job.optional:
            self._optional.add(job.sequence)
        if self._stopping or not going or job.left_out:
            return
        slots = plan.slots[:1] * len(going) if this.is_light else plan.slots
        free: queue.SimpleQueue[str] = queue.SimpleQueue()
        for host in slots:
            free.put(host)
        ended: Future[Handover | None] = Future()
        results: dict[str, Future[Result]] = {}

        def run(value: str, shared: Handover) -> Result:
            host = free.get()
            try:
                return self._run_value(this, value, shared, host, ended)
            finally:
                free.put(host)

        def start_values(shared: Handover) -> None:
            if this.varying and not results:
                results.update((value, pool.submit(run, value, shared)) for value in going)

        with ThreadPoolExecutor(len(slots)) as pool:
            try:
                ended.set_result(shared := self._run_shared(this, going, start_values))
                if shared is None:
                    return
                before = [stamp(each.first.path) for each in plan.doubtful]
                start_values(shared)
                self._last_ok = set(going)
                for value, result in results.items():
                    self._take(value, result.result())
            except BaseException:
                self.stop()
                raise
        for path in shared.files.values():
            remove(path)
        if fault := overwritten(plan.doubtful, before):
            self._log_own("error", fault)
            self._share(Result("failed", 0, (), "", (Failure(fault),)), going)
            self._last_ok = set()

    def _run_shared(
        self, this: Round, going: list[str], start_values: Callable[[Handover], object]
    ) -> Handover | None:
        """None if it does not succeed. Light values start as it does, and wait for its end."""
        job = next(iter(this.jobs.values()))
        if not (ids := [each.id for each in job.commands if each.id not in this.varying]):
            return Handover()
        feeding = {each.parent for each in job.commands if each.id in this.varying}
        copies = {id: f"{self._scratch}/{job.sequence}-{id}" for id in ids if id in feeding}
        part = Part(logs.PartLog(self._log), self._began, copy_to=copies)
        if this.is_light:
            part = part._replace(on_start=start_values)
        result, shared = self._run(this, paths_to(job, ids), self._options, part)
        self._share(result, going)
        all_ran = all(node.status == "ok" for node in result.nodes)  # an optional job is ok anyway
        return shared if result.status == "ok" and all_ran else None

    def _share(self, result: Result, going: list[str]) -> None:
        """Take in what holds for all these values."""
        self._common = joined(self._common, result)
        ending = result._replace(pictures=(), printed=())
        for value in going:
            self._outcomes[value] = joined(self._outcomes[value], ending)

    def _take(self, value: str, result: Result) -> None:
        self._outcomes[value] = joined(self._outcomes[value], result)
        if result.status != "ok":
            self._last_ok.remove(value)
        with self._lock:
            for printed in result.printed:  # in the order of the values
                self._on_event(printed)

    def _has_failures(self) -> bool:
        return any(each.failures for each in self._outcomes.values())

    def _goes_on(self, value: str, job: Job) -> bool:
        if job.if_previous_ok and value not in self._last_ok:
            return False
        status = self._outcomes[value].status
        return status == "ok" or (status == "failed" and self._options.keep_going)

    def _run_value(
        self, this: Round, value: str, shared: Handover, host: str, ended: Future[Handover | None]
    ) -> Result:
        job = paths_to(this.jobs[value], this.varying)
        # A shared node has written its messages already.
        commands = [c if c.id in this.varying else c._replace(stderr=None) for c in job.commands]
        options = self._options._replace(headless=True, place=favouring(host, self._options.place))
        if not shared.sites:  # its root varies, and the values cannot all read one stdin
            options = options._replace(stdin="")
        number = list(self._outcomes).index(value) + 1
        log = logs.PartLog(self._log, f"value-{number}.", f"{self._name}={value}: ")
        part = Part(log, self._began, value, given=shared, awaited=ended if this.is_light else None)
        result, _ = self._run(this, job._replace(commands=tuple(commands)), options, part)
        return result._replace(
            pictures=tuple(each._replace(value=value) for each in result.pictures),
            printed=tuple(each._replace(value=value) for each in result.printed),
        )

    def _run(self, this: Round, job: Job, options: Options, part: Part) -> tuple[Result, Handover]:
        if self._stopping:
            return Result("stopped", 0, (), ""), Handover()
        job = job._replace(if_previous_ok=False)
        mirror = f"{self._scratch}/mirror-{os.urandom(4).hex()}"
        try:
            if options.view:
                job, options = _harmless(job, options, part, mirror)
            hear = partial(self._hear, part.value, this)
            run = Run(self._variants[0].flow, options, self._machine, hear, [job], part)
            self._runs.append(run)
            if self._stopping:
                run.stop()
            result = run.execute()
        except (UserError, OSError) as error:
            self._log_own("error", explain(error))
            return Result("failed", 0, (), "", (Failure(explain(error)),)), Handover()
        finally:
            remove(mirror)
        self.windows += run.windows
        return result, run.handover()

    def _hear(self, value: str | None, this: Round, event: Event) -> None:
        """An event of a value's job, or with None of a shared one."""
        with self._lock:
            match event:
                case NodeState() if value is None or event.id in this.varying:
                    state = event._replace(value=value)
                    if self._nodes.get(key := (event.sequence, event.id, value)) != state:
                        self._nodes[key] = state
                        self._on_event(state)
                case Notice() if value is None:
                    self._said.add(event)
                    self._on_event(event)
                case Notice() if event not in self._said:
                    self._on_event(event._replace(message=f"{self._name}={value}: {event.message}"))
                case Picture():
                    self._on_event(event._replace(value=value))
                case Printed() if value is None:
                    self._on_event(event)

    def _conclusion(self) -> Swept:
        for key, state in self._nodes.items():
            if state.status == "waiting":
                self._nodes[key] = state._replace(status="skipped")
                self._on_event(self._nodes[key])
        needed = (state for state in self._nodes.values() if state.sequence not in self._optional)
        unfinished = {state.value for state in needed if state.status != "ok"}
        failures, outcomes = list(self._common.failures), []
        for each in self._outcomes.values():
            is_cut_short = each.value in unfinished or (self._stopping and None in unfinished)
            if each.status == "ok" and is_cut_short:
                each = each._replace(status="stopped")
            own = (failure for failure in each.failures if failure not in self._common.failures)
            failures += [f._replace(cause=f"{self._name}={each.value}: {f.cause}") for f in own]
            outcomes.append(each)
        status = "ok" if all(each.status == "ok" for each in outcomes) else "stopped"
        status, elapsed = "failed" if failures else status, time.monotonic() - self._began
        result = Result(
            status,
            elapsed,
            tuple(self._nodes.values()),
            self._log.folder,
            tuple(failures),
            tuple(picture for each in (self._common, *outcomes) for picture in each.pictures),
            tuple(printed for each in (self._common, *outcomes) for printed in each.printed),
        )
        return Swept(self._name, tuple(outcomes), result)


def _harmless(job: Job, options: Options, part: Part, mirror: str) -> tuple[Job, Options]:
    """The job, which has no `>`, in a mirror if any of its programs may write a file itself."""
    resolver, start = Resolver(options.apps), os.path.abspath(options.cwd)
    steps = [step for step in resolver.steps(job, start) if step.id not in part.given.sites]
    writes = any(file.use is Use.WRITE for step in steps for file in step.files)
    if not writes and all(step.complete or step.is_plot for step in steps):
        return job, options
    for step in steps:
        for file in step.files:
            if file.source == "script" and file.use is Use.SCRATCH and os.path.isabs(file.name):
                text = f"{step.app} would write {file.name} itself; give that file a relative name"
                raise UserError(text, step.command.place)
    sandbox = Sandbox(mirror, start, [job], resolver)
    return sandbox.jobs[0], options._replace(cwd=sandbox.cwd, trial=True)
