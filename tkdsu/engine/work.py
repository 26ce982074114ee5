"""What a run and a sweep share: the clock, the log, the store, and the jobs that are under way."""

from __future__ import annotations

import contextlib
import os
import queue
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

from tkdsu.agent.machine import Machine
from tkdsu.agent.plan import HERE
from tkdsu.engine import logs
from tkdsu.engine.events import (
    Ending,
    Event,
    Failure,
    NodeState,
    Notice,
    Paused,
    Picture,
    Printed,
    Result,
    Started,
)
from tkdsu.engine.job_state import JobState
from tkdsu.engine.monitor import Monitor
from tkdsu.engine.su_plots import PlotProcess
from tkdsu.errors import Level, Problem, UserError, explain
from tkdsu.flow.jobs import Job
from tkdsu.flow.model import Flow
from tkdsu.plan.host_choice import choose_hosts
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.options import Options
from tkdsu.plan.planner import Planner
from tkdsu.plan.staging import DataFile, Staging
from tkdsu.plan.steps import Step

if TYPE_CHECKING:
    from tkdsu.engine.reuse import Reuse
    from tkdsu.engine.store import Store

# A job is "ignored" if it is optional, and has failed or was left out.
JobStatus = Literal["waiting", "running", "skipped", "ignored", Ending]


class JobRun:
    """One job, from its plan to its end."""

    def __init__(
        self, job: Job, value: str | None = None, mark: str = "", prefix: str = ""
    ) -> None:
        """In a sweep, `mark` sets the `value`'s log files apart, and `prefix` its messages."""
        self.job, self.value, self.mark, self.prefix = job, value, mark, prefix
        self.status: JobStatus = "waiting"
        self.failure: Failure | None = None
        self.ready: Mapping[int, DataFile] = {}  # outputs that an earlier job has left for it
        self.wanted: Collection[int] = ()  # those that it is to leave for later jobs
        self.left: dict[int, DataFile] = {}  # all its nodes' outputs, once it has succeeded
        self.planner: Planner | None = None
        self.reuse: Reuse | None = None
        self.monitor: Monitor | None = None
        self.windows: list[PlotProcess] = []


class Work:
    """`on_event` is called from the thread that executes, but for a plot window's late failure."""

    def __init__(
        self, flow: Flow, options: Options, machine: Machine, on_event: Callable[[Event], None]
    ) -> None:
        self.flow, self.options, self.machine, self._on_event = flow, options, machine, on_event
        self.windows: list[PlotProcess] = []
        # What other threads want done in the one that executes; None only wakes it.
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._stopping, self._last_end = False, 0.0
        self._running: list[JobRun] = []
        self._nodes: dict[tuple[int, int, str | None], NodeState] = {}
        self._shown: list[Picture | Printed] = []
        self._store: Store | None = None
        self._log_dir = options.log_dir or logs.new_folder()
        self._at_exit = contextlib.ExitStack()

    def stop(self) -> None:
        """Safe in any thread, and in a signal handler."""
        self._stopping = True
        self._inbox.put(None)

    def _open_store(self) -> Iterator[Problem]:
        if not self.options.reuse:
            return
        from tkdsu.engine.store import Store

        store = self._at_exit.enter_context(contextlib.closing(Store()))
        try:
            store.open()
            self._store = store
        except OSError as error:
            remedy = "XDG_CACHE_HOME names the place for results"
            yield Problem("warning", f"nothing is reused or kept: {explain(error)}; {remedy}")

    def _begin(self, notes: Sequence[Problem]) -> None:
        self.machine.here  # noqa: B018  (the clock starts once it is up)
        if not self.options.log_dir:
            self._at_exit.callback(logs.prune)
        self._log = self._at_exit.enter_context(contextlib.closing(logs.LogWriter(self._log_dir)))
        self._at_exit.callback(self._stop_jobs)
        self._began = time.monotonic()
        self._emit(Started(self._log_dir))
        self._record("info", f"running {self.flow.path or 'a flow'}, {self.options.mode}")
        for note in notes:
            self._emit(Notice(note.level, str(note)))

    def _record(self, level: Level, text: str) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", level, text))

    def _emit(self, event: Event) -> None:
        if isinstance(event, NodeState):
            self._nodes[event.sequence, event.id, event.value] = event
        elif isinstance(event, Notice) and event.new:
            self._record(event.level, event.message)
        elif isinstance(event, Picture | Printed):
            self._shown.append(event)
        self._on_event(event)

    def _emit_of(self, run: JobRun, event: Event) -> None:
        self._emit(event)

    def _log_path(self, run: JobRun, step: Step, extension: str) -> str:
        name = logs.file_name(run.job.sequence, step.id, step.command.app, run.mark + extension)
        return os.path.join(self._log_dir, name)

    def _plan(self, run: JobRun, probe: HostProbe, followed: bool = False) -> None:
        """As far as its first stage. Raises UserError for bad input."""
        if not probe.facts[HERE].has_cwd:
            text = f"there is no folder {run.job.cwd} to work in; create it, or correct the cd"
            raise UserError(text, run.job.commands[0].place)
        if self._store:
            from tkdsu.engine.reuse import Reuse

            run.reuse = Reuse(self._store, probe, self.flow.path or "", run.value)
        placements = choose_hosts(probe, run.reuse.place if run.reuse else None)
        ready = dict(run.ready)
        if run.reuse:
            ready |= run.reuse.look_up(placements, run.ready, run.wanted)
        staging = Staging(probe, placements, ready, run.wanted)
        self._at_exit.callback(staging.remove_files)
        if run.reuse:
            run.reuse.add_copies(staging, run.wanted)
        run.planner = Planner(staging, lambda step: self._log_path(run, step, "out"), followed)
        run.planner.add_stage()

    def _start(self, run: JobRun, plan: Callable[[], None]) -> None:
        """`plan` is called unless the job has been planned. The job may end before this returns."""
        run.status = "running"
        self._running.append(run)
        if run.job.is_pause:
            self._pause(run)
            return
        try:
            if not run.planner:
                plan()
        except (UserError, OSError) as error:
            place, commands = getattr(error, "place", None), run.job.commands
            node = next((each for each in commands if each.place == place), commands[0])
            failed = NodeState(run.job.sequence, node.id, node.app, status="failed")
            self._emit_of(run, failed._replace(parent=node.parent))
            self._end(run, "failed", Failure(explain(error)))
            return
        assert run.planner
        state = self._state(run, run.planner)

        def on_end(status: Ending, failure: Failure | None) -> None:
            self._finish(run, state, status)
            self._end(run, status, failure)

        run.monitor = Monitor(run.planner, state, self._log, self._began, self._inbox.put, on_end)
        for id, record in sorted(run.reuse.reused.items()) if run.reuse else ():
            # A warning is as true of a reused result as it was of the fresh one.
            run.monitor.log_text(id, os.fsencode(record.said))
            for warning in record.warnings:
                state.emit(Notice("warning", warning))
            state.change(id, reused=True, bytes_out=record.bytes_out, traces_out=record.traces_out)
            if id not in state.planned.main:
                start = time.monotonic() - self._began
                state.change(id, status="ok", exit_code=0, start=start, done=1.0)
        run.monitor.start()

    def _pause(self, run: JobRun) -> None:
        """Jobs in the background go on meanwhile. Once they have ended, the clock stands still."""
        job, command, since = run.job, run.job.commands[0], time.monotonic()
        state = self._nodes[job.sequence, command.id, run.value]._replace(
            host="localhost", origin="builtin", start=since - self._began
        )

        def go_on() -> None:
            if run.status == "running":
                if self._running == [run]:
                    self._began += time.monotonic() - max(since, self._last_end)
                self._emit(state._replace(status="ok", exit_code=0, done=1.0))
                self._end(run, "ok")

        if self.options.attended:
            self._emit(state._replace(status="running"))
            self._emit(Paused(job.sequence, " ".join(command.args), lambda: self._inbox.put(go_on)))
        else:
            go_on()

    def _state(self, run: JobRun, planner: Planner) -> JobState:
        names, nodes = planner.staging.probe.names, {}
        for step, host, _ in planner.staging.placements:
            will_run = run.reuse and step.id not in planner.staging.ready
            nodes[step.id] = NodeState(
                run.job.sequence,
                step.id,
                step.command.app,
                names[host],
                log=self._log_path(run, step, "log"),
                origin=step.program.origin,
                parent=step.parent,
                why=run.reuse.nodes[step.id].why if run.reuse and will_run else "",
            )
        return JobState(planner.made, nodes, run.prefix, partial(self._emit_of, run))

    def _finish(self, run: JobRun, state: JobState, status: Ending) -> None:
        """Keep its results, leave what later jobs want of it, and open its plots."""
        assert run.planner
        staging, run.left = run.planner.staging, state.planned.outputs
        if run.reuse:
            run.reuse.finish(state, staging)
        if not run.wanted:
            staging.remove_files()
        for plot in state.planned.windows.values() if status == "ok" else ():
            log, agent = state.nodes[plot.task.node].log, self.machine.here
            run.windows.append(PlotProcess(agent, plot, log, self._on_event, run.job.optional))
        self.windows += run.windows

    def _end(self, run: JobRun, status: JobStatus, failure: Failure | None = None) -> None:
        if failure and run.job.optional:
            cause, *rest = failure.account.split("\n")
            text = "\n".join([f"{cause}; going on without it", *rest])
            self._emit_of(run, Notice("warning", text))
            status, failure = "ignored", None
        run.status, run.failure, self._last_end = status, failure, time.monotonic()
        if run in self._running:
            self._running.remove(run)

    def _wait(self) -> None:
        """Until a job has ended, or the work is to stop."""
        count = len(self._running)
        while len(self._running) == count and not self._stopping:
            if handle_news := self._inbox.get():
                handle_news()

    def _stop_jobs(self) -> None:
        for run in self._running.copy():
            if run.monitor:
                run.monitor.end("stopped")

    def _result(self, failures: Sequence[Failure], is_complete: bool) -> Result:
        elapsed = time.monotonic() - self._began
        for state in list(self._nodes.values()):
            if state.status == "waiting":
                self._emit(state._replace(status="skipped"))
            elif state.status == "running":  # a pause
                self._emit(state._replace(status="stopped"))
        if self._log.fault:
            self._emit(Notice("warning", f"the logs are incomplete: {self._log.fault}"))
        status: Ending = "ok" if is_complete else "stopped"
        if failures:
            status, headline = "failed", failures[0].cause.partition("\n")[0]
            self._record("error", f"failed after {elapsed:.2f} s: {headline}")
        else:
            self._record("info", f"{status} after {elapsed:.2f} s")
        return Result(
            status,
            elapsed,
            tuple(self._nodes.values()),
            self._log_dir,
            tuple(failures),
            tuple(each for each in self._shown if isinstance(each, Picture)),
            tuple(each for each in self._shown if isinstance(each, Printed)),
        )
