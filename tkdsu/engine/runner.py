"""Running a flow: its jobs in their order, told as events."""

from __future__ import annotations

import os
import queue
import time
from collections.abc import Callable

from tkdsu.agent.machine import Machine
from tkdsu.engine import logs
from tkdsu.engine.events import Event, Failure, NodeState, Notice, Picture, Printed, Result, Started
from tkdsu.engine.monitor import Monitor
from tkdsu.engine.su_plots import Window
from tkdsu.errors import UserError, explain
from tkdsu.flow.jobs import Job
from tkdsu.flow.model import Flow
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.options import Options
from tkdsu.plan.planner import JobPlan, plan_job
from tkdsu.plan.prepare import prepare, survey_for
from tkdsu.plan.steps import Step


def _plan(survey: Survey, log_dir: str) -> JobPlan:
    def printed_path(step: Step) -> str:
        return os.path.join(log_dir, logs.file_name(survey.job.sequence, step.id, step.app, "out"))

    return plan_job(survey, printed_path)


class Run:
    """`on_event` is called from the thread that executes, but for a plot window's late failure."""

    def __init__(
        self,
        flow: Flow,
        options: Options,
        machine: Machine,
        on_event: Callable[[Event], None] = lambda event: None,
        jobs: list[Job] | None = None,
    ) -> None:
        """`jobs`, if given, are run in place of the flow's own, and are not checked."""
        self.flow, self.options, self.machine, self._on_event = flow, options, machine, on_event
        self.windows: list[Window] = []
        self._jobs = jobs
        # What other threads want done in the one that executes; None only wakes it.
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._stopping = False
        self._nodes: dict[tuple[int, int], NodeState] = {}
        self._shown: list[Picture | Printed] = []
        self._running: dict[int, Monitor] = {}
        self._outcomes: dict[int, str] = {}
        self._failures: list[Failure] = []

    def stop(self) -> None:
        """Safe in any thread, and in a signal handler."""
        self._stopping = True
        self._inbox.put(None)

    def execute(self) -> Result:
        """Raises UserError for bad input, found before anything has started."""
        if self._jobs is None:
            jobs, notes, survey = prepare(self.flow, self.options, self.machine)
        else:
            jobs, notes = self._jobs, []
            survey = survey_for(jobs[0], self.options, self.machine)
        folder = self.options.log_dir or logs.new_folder()
        first = _plan(survey, folder)
        self.machine.here  # noqa: B018  (the clock starts once it is up)
        self._log, self._began = logs.LogWriter(folder), time.monotonic()
        try:
            self._emit(Started(folder))
            self._record("info", f"running {self.flow.path or 'a flow'}, {self.options.mode}")
            for note in notes:
                self._emit(Notice(note.level, str(note)))
            for job in jobs:
                for each in job.commands:
                    self._emit(NodeState(job.sequence, each.id, each.app, parent=each.parent))
            self._follow(jobs, first)
            result = self._result(time.monotonic() - self._began)
        finally:
            for monitor in self._running.values():
                monitor.end("stopped")
            self._log.close()
        if not self.options.log_dir:
            logs.prune()
        self._on_event(result)
        return result

    def _record(self, level: str, text: str) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", level, text))

    def _emit(self, event: Event) -> None:
        if isinstance(event, NodeState):
            self._nodes[event.sequence, event.id] = event
        elif isinstance(event, Notice) and event.new:
            self._record(event.level, event.message)
        elif isinstance(event, Picture | Printed):
            self._shown.append(event)
        self._on_event(event)

    def _must_end(self) -> bool:
        outcomes = self._outcomes.values()
        failed = "failed" in outcomes and not self.options.keep_going
        return self._stopping or failed or "stopped" in outcomes

    def _follow(self, jobs: list[Job], first: JobPlan) -> None:
        while not self._must_end() and len(self._outcomes) < len(jobs):
            if (at := self._next(jobs)) is not None:
                self._start(at, jobs[at], first if at == 0 else None)
            elif handle_news := self._inbox.get():
                handle_news()
            for at, monitor in list(self._running.items()):
                if monitor.status != "running":
                    self._finish(at, monitor)
        for at, monitor in list(self._running.items()):
            monitor.end("stopped")
            self._finish(at, monitor)

    def _next(self, jobs: list[Job]) -> int | None:
        """The first job that a shell would start now."""
        unfinished = False
        for at, job in enumerate(jobs):
            if at in self._outcomes:
                continue
            if job.after_wait and unfinished:
                return None
            if at not in self._running and (not job.if_previous_ok or at - 1 in self._outcomes):
                return at
            if not job.background:
                return None
            unfinished = True
        return None

    def _start(self, at: int, job: Job, planned: JobPlan | None) -> None:
        if job.if_previous_ok and self._outcomes[at - 1] != "ok":
            self._outcomes[at] = "skipped"
            return
        try:
            if planned is None:
                planned = _plan(survey_for(job, self.options, self.machine), self._log.folder)
            monitor = Monitor(planned, self._log, self._began, self._emit, self._inbox.put)
        except (UserError, OSError) as error:
            self._outcomes[at] = "failed"
            self._failures.append(Failure(explain(error)))
            place = getattr(error, "place", None)
            at_fault = next((each for each in job.commands if each.place == place), job.commands[0])
            self._emit(self._nodes[job.sequence, at_fault.id]._replace(status="failed"))
            return
        for warning in planned.warnings:
            self._emit(Notice("warning", warning))
        self._running[at] = monitor
        monitor.start()

    def _finish(self, at: int, monitor: Monitor) -> None:
        del self._running[at]
        self._outcomes[at] = monitor.status
        if monitor.failure:
            self._failures.append(monitor.failure)
        if monitor.status == "ok":
            self._open_su_plots(at, monitor)

    def _open_su_plots(self, at: int, monitor: Monitor) -> None:
        for task in monitor.planned.su_plots.values():
            log = monitor.state.nodes[task.node].log
            window = Window(self.machine.here, task, log, self._on_event)
            self.windows.append(window)
            in_foreground = not monitor.planned.job.background
            if window.takes_picks and in_foreground and self._has_waiting_nodes():
                self._await(at, window)

    def _has_waiting_nodes(self) -> bool:
        return any(state.status == "waiting" for state in self._nodes.values())

    def _await(self, at: int, window: Window) -> None:
        """Later sequences may read the picks. The clock stands still meanwhile."""
        self._emit(Notice("info", f"Make your picks, and close {window.name} to go on."))
        since = time.monotonic()
        while not (window.closed.wait(0.1) or self._stopping):
            pass
        self._began += time.monotonic() - since
        if window.failed:
            self._outcomes[at] = "failed"
            self._failures.append(Failure(f"{window.name} failed, so its picks cannot be used"))

    def _result(self, elapsed: float) -> Result:
        for state in list(self._nodes.values()):
            if state.status == "waiting":
                self._emit(state._replace(status="skipped"))
        if self._log.fault:
            self._emit(Notice("warning", f"the logs are incomplete: {self._log.fault}"))
        finished = all(state.status == "ok" for state in self._nodes.values())
        all_ok = finished and set(self._outcomes.values()) == {"ok"}
        if self._failures:
            status, headline = "failed", self._failures[0].cause.partition("\n")[0]
            self._record("error", f"failed after {elapsed:.2f} s: {headline}")
        else:
            status = "ok" if all_ok else "stopped"
            self._record("info", f"{status} after {elapsed:.2f} s")
        return Result(
            status,
            elapsed,
            tuple(self._nodes.values()),
            self._log.folder,
            tuple(self._failures),
            tuple(each for each in self._shown if isinstance(each, Picture)),
            tuple(each for each in self._shown if isinstance(each, Printed)),
        )
