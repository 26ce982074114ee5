"""A sweep: what its values have in common runs once, and the rest runs for each of them.

Each sequence in turn becomes a shared job, which leaves its streams in files (`plan/staging.py`),
and then a job for each value, which reads them.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial

from tkdsu.agent.machine import Machine
from tkdsu.agent.protocol import Scratch
from tkdsu.disk import remove
from tkdsu.engine.events import Event, Failure, NodeState, Notice, Outcome, Picture, Printed, Swept
from tkdsu.engine.work import JobRun, JobStatus, Work
from tkdsu.engine.workspace import Sandbox
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.jobs import Job, downstream, paths_to, sources
from tkdsu.flow.model import Flow
from tkdsu.plan.file_uses import Use
from tkdsu.plan.options import Options
from tkdsu.plan.placement import favouring
from tkdsu.plan.prepare import probe_for
from tkdsu.plan.steps import Resolver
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
    """The last nodes that its output reaches, through pipes or joins."""
    sequence, id = node
    nodes = flow.sequences[sequence - 1].as_run().nodes
    reached = downstream(nodes, [id])
    reached -= {source for each in nodes for source in sources(each)}
    return tuple((sequence, each.id) for each in nodes if each.id in reached)


class Sweep(Work):
    """With `options.view` it changes no file.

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
        super().__init__(variants[0].flow if variants else Flow(), options, machine, on_event)
        self._name, self._variants = name, variants
        self._outcomes = {each.value: Outcome(each.value) for each in variants}
        self._common: list[Failure] = []  # those that hold for all the values
        self._last_ok: set[str] = set()  # the values for which the latest sequence succeeded
        self._unprinted: dict[str, list[Printed]] = {}  # by value, in their order
        self._shared: dict[int, JobRun] = {}  # by sequence
        self._scratch = ""

    def execute(self) -> Swept:
        """Raises UserError for input that is bad for every value, before anything has started."""
        plan = plan_sweep(self._name, self._variants, self.options, self.machine)
        with self._at_exit:
            self._begin([*plan.notes, *self._open_store()])
            self._announce(plan)
            for at, each in enumerate(plan.rounds):
                only_shared_left = not any(later.varying for later in plan.rounds[at:])
                has_failures = any(outcome.failures for outcome in self._outcomes.values())
                if only_shared_left and has_failures and not self.options.keep_going:
                    break  # these may gather every value's files, or remove them
                self._round(each, plan)
            swept = self._conclusion(plan)
        self._on_event(swept.result)
        return swept

    def _announce(self, plan: SweepPlan) -> None:
        for value, error in plan.refused.items():
            self._outcomes[value] = Outcome(value, "failed", (Failure(error),))
            self._record("error", f"{self._name}={value}: {error}")
        for each in plan.rounds:
            for place, (value, job) in enumerate(each.jobs.items()):
                for node in job.commands:
                    state = NodeState(job.sequence, node.id, node.app, parent=node.parent)
                    if node.id in each.varying:
                        self._emit(state._replace(value=value))
                    elif not place:
                        self._emit(state)

    def _round(self, this: Round, plan: SweepPlan) -> None:
        job = next(iter(this.jobs.values()))
        going = [value for value in this.jobs if self._goes_on(value, job)]
        if job.if_previous_ok and not this.varying and (plan.refused or going != list(this.jobs)):
            going = []
        self._last_ok -= this.jobs.keys()
        if self._stopping or not going or job.left_out:
            return
        if job.sequence not in self._shared:
            self._shared[job.sequence] = self._run_shared(this, job)
        shared = self._shared[job.sequence]
        if shared.status != "ok":
            self._note(going, shared.status, shared.failure, is_common=True)
            return
        self._last_ok.update(going)
        before = plan.files.watch() if this.varying and self._variants[1:] else {}
        self._run_values(this, going if this.varying else [], shared, plan.slots)
        is_last_use = self._variants[-1].value in this.jobs
        if shared.planner and is_last_use:
            shared.planner.staging.remove_files()
        if fault := plan.files.fault(before):
            self._note(list(self._outcomes), "failed", Failure(fault), is_common=True)

    def _goes_on(self, value: str, job: Job) -> bool:
        if job.if_previous_ok and value not in self._last_ok:
            return False
        status = self._outcomes[value].status
        return status == "ok" or (status == "failed" and self.options.keep_going)

    def _run_shared(self, this: Round, job: Job) -> JobRun:
        run = JobRun(paths_to(job, {each.id for each in job.commands} - this.varying))
        readers = (c for each in this.jobs.values() for c in each.commands if c.id in this.varying)
        run.wanted = {id for reader in readers for id in sources(reader)} - this.varying
        if run.job.commands:
            self._start(run, partial(self._plan_job, run, self.options))
        else:
            run.status = "ok"
        self._wait_for(0)
        return run

    def _run_values(self, this: Round, values: list[str], shared: JobRun, slots: list[str]) -> None:
        self._unprinted, hosts = {value: [] for value in values}, dict[JobRun, str]()
        # A root that varies gets no stdin, since the values cannot all read one.
        options = self.options._replace(headless=True, stdin="")
        for value in values:
            self._wait_for(len(slots) - 1)
            if self._stopping:
                break
            job = paths_to(this.jobs[value], this.varying)
            commands = (  # a shared node has written its files already
                each if each.id in this.varying else each._replace(stdout=None, stderr=None)
                for each in job.commands
            )
            mark = f"value-{list(self._outcomes).index(value) + 1}."
            job = job._replace(commands=tuple(commands))
            run = JobRun(job, value, mark, f"{self._name}={value}: ")
            run.ready = {c.id: shared.left[c.id] for c in job.commands if c.id not in this.varying}
            free = slots.copy()
            for other in self._running:
                free.remove(hosts[other])
            hosts[run] = free[0]
            own = options._replace(place=favouring(free[0], options.place))
            self._start(run, partial(self._plan_job, run, own))
        self._wait_for(0)

    def _plan_job(self, run: JobRun, options: Options) -> None:
        job = run.job
        if options.view and _may_write(run, options):
            if not self._scratch:
                self._scratch = self.machine.here.ask(Scratch())()
                self._at_exit.callback(remove, self._scratch)
            start, resolver = os.path.abspath(options.cwd), Resolver(options.apps)
            sandbox = Sandbox(f"{self._scratch}/{run.mark}mirror", start, [job], resolver)
            job, options = sandbox.jobs[0], options._replace(cwd=sandbox.cwd, trial=True)
        self._plan(run, probe_for(job, options, self.machine))

    def _wait_for(self, most: int) -> None:
        """Until no more than so many jobs are running."""
        while len(self._running) > most and not self._stopping:
            self._wait()
        if self._stopping:
            self._stop_jobs()

    def _end(self, run: JobRun, status: JobStatus, failure: Failure | None = None) -> None:
        super()._end(run, status, failure)
        if self._scratch:
            remove(f"{self._scratch}/{run.mark}mirror")
        if run.value is None:
            return
        if run.status != "ok":
            self._note([run.value], run.status, run.failure)
        for value in list(self._unprinted):  # values start in their order, and print in it
            if any(other.value == value for other in self._running):
                break
            while self._unprinted[value]:
                self._emit(self._unprinted[value].pop(0))

    def _note(
        self, values: list[str], status: JobStatus, failure: Failure | None, is_common: bool = False
    ) -> None:
        """A job has not succeeded for these values."""
        self._last_ok.difference_update(values)
        if failure and is_common and failure not in self._common:
            self._common.append(failure)
        for each in (self._outcomes[value] for value in values):
            if failure:
                each = each._replace(status="failed", failures=(*each.failures, failure))
            elif status == "stopped" and each.status == "ok":
                each = each._replace(status="stopped")
            self._outcomes[each.value] = each

    def _emit_of(self, run: JobRun, event: Event) -> None:
        if run.value is None:
            self._emit(event)
        elif isinstance(event, Notice):
            self._emit(event._replace(message=run.prefix + event.message))
        elif isinstance(event, NodeState | Picture) and event.id not in run.ready:
            self._emit(event._replace(value=run.value))
        elif isinstance(event, Printed):
            self._unprinted[run.value].append(event._replace(value=run.value))

    def _conclusion(self, plan: SweepPlan) -> Swept:
        jobs = (job for each in plan.rounds for job in each.jobs.values())
        optional = {job.sequence for job in jobs if job.optional}
        needed = (state for state in self._nodes.values() if state.sequence not in optional)
        unfinished = {state.value for state in needed if state.status != "ok"}
        failures, outcomes = self._common.copy(), []
        for each in self._outcomes.values():
            is_cut_short = each.value in unfinished or (self._stopping and None in unfinished)
            if each.status == "ok" and is_cut_short:
                each = each._replace(status="stopped")
            own = (failure for failure in each.failures if failure not in self._common)
            failures += [f._replace(cause=f"{self._name}={each.value}: {f.cause}") for f in own]
            shown = [event for event in self._shown if event.value == each.value]
            pictures = tuple(event for event in shown if isinstance(event, Picture))
            printed = tuple(event for event in shown if isinstance(event, Printed))
            outcomes.append(each._replace(pictures=pictures, printed=printed))
        order = [None, *self._outcomes]
        self._shown.sort(key=lambda event: order.index(event.value))
        result = self._result(failures, all(each.status == "ok" for each in outcomes))
        return Swept(self._name, tuple(outcomes), result)


def _may_write(run: JobRun, options: Options) -> bool:
    """Whether a job with no `>` needs a mirror. Refuses one that would write outside that."""
    steps = [s for s in Resolver(options.apps).steps(run.job, options.cwd) if s.id not in run.ready]
    for step in steps:
        for file in step.files:
            if file.source == "script" and file.use is Use.SCRATCH and os.path.isabs(file.name):
                text = f"{step.app} would write {file.name} itself; give that file a relative name"
                raise UserError(text, step.command.place)
    return any(step.outputs or not (step.complete or step.is_plot) for step in steps)
