"""Running a flow: its jobs in their order, told as events."""

from __future__ import annotations

import os
import queue
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from tkdsu.agent.machine import Machine
from tkdsu.engine import logs
from tkdsu.engine.events import (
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
from tkdsu.engine.monitor import Monitor
from tkdsu.engine.part import Handover, Part
from tkdsu.engine.su_plots import Window
from tkdsu.errors import Problem, UserError, explain
from tkdsu.flow.jobs import Job, next_job
from tkdsu.flow.model import Flow
from tkdsu.plan.host_choice import Site, choose_sites
from tkdsu.plan.host_facts import Survey
from tkdsu.plan.options import Options
from tkdsu.plan.planner import JobPlan, plan_job
from tkdsu.plan.prepare import prepare, survey_for
from tkdsu.plan.steps import Step

if TYPE_CHECKING:
    from tkdsu.engine.reuse import Reuse
    from tkdsu.engine.store import Store


class Run:
    """`on_event` is called from the thread that executes, but for a plot window's late failure."""

    def __init__(
        self,
        flow: Flow,
        options: Options,
        machine: Machine,
        on_event: Callable[[Event], None] = lambda event: None,
        jobs: list[Job] | None = None,
        part: Part | None = None,
    ) -> None:
        """`jobs`, if given, are run in place of the flow's own, and are not checked."""
        self.flow, self.options, self.machine, self._on_event = flow, options, machine, on_event
        self.windows: list[Window] = []
        self._jobs, self._part = jobs, part
        # What other threads want done in the one that executes; None only wakes it.
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._stopping = False
        self._nodes: dict[tuple[int, int], NodeState] = {}
        self._shown: list[Picture | Printed] = []
        self._running: dict[int, Monitor] = {}
        self._queue: list[Job] = []
        self._outcomes: dict[int, str] = {}  # ok, failed, stopped, skipped, or spared if optional
        self._failures: list[Failure] = []
        self._paused: set[int] = set()
        self._last_finish = 0.0
        self._latest_sites: list[Site] = []
        self._store: Store | None = None
        self._reuses: dict[int, Reuse] = {}  # jobs go by their indexes here and above

    def stop(self) -> None:
        """Safe in any thread, and in a signal handler."""
        self._stopping = True
        self._inbox.put(None)

    def execute(self) -> Result:
        """Raises UserError for bad input, found before anything has started."""
        try:
            return self._execute()
        finally:
            if self._store:
                self._store.close()

    def handover(self) -> Handover:
        """Once a part of a sweep has started: what the next parts need of it."""
        copies = self._part.copy_to if self._part else {}
        provenance = self._reuses[0].provenance() if self._reuses else {}
        return Handover({site.step.id: site for site in self._latest_sites}, copies, provenance)

    def _open_store(self) -> list[Problem]:
        from tkdsu.engine.store import Store

        self._store = Store()
        try:
            self._store.open()
        except OSError as error:
            self._store.close()
            self._store = None
            remedy = "XDG_CACHE_HOME names the place for results"
            return [Problem("warning", f"nothing is reused or kept: {explain(error)}; {remedy}")]
        return []

    def _plan(self, at: int, survey: Survey, log_dir: str) -> JobPlan:
        def printed_path(step: Step) -> str:
            mark = self._part.log.mark if self._part else ""
            name = logs.file_name(survey.job.sequence, step.id, step.app, f"{mark}out")
            return os.path.join(log_dir, name)

        return plan_job(survey, printed_path, partial(self._sites, at), at + 1 < len(self._queue))

    def _sites(self, at: int, survey: Survey) -> list[Site]:
        given = self._part.given if self._part else Handover()
        # Nothing may be kept that was made from streams of unknown origin.
        if self._store and given.sites.keys() == given.provenance.keys():
            from tkdsu.engine.reuse import Reuse

            value = self._part.value if self._part else None
            self._reuses[at] = Reuse(self._store, survey, self.flow.path or "", value)
        reuse = self._reuses.get(at)
        sites = reuse.sites() if reuse else choose_sites(survey)
        if self._part:
            sites = [self._part.revise(survey, site) for site in sites]
        self._latest_sites = sites
        return reuse.revise(sites, given.provenance) if reuse else sites

    def _execute(self) -> Result:
        if self._jobs is None:
            jobs, notes, survey = prepare(self.flow, self.options, self.machine)
        else:
            jobs, notes = self._jobs, []
            survey = survey_for(jobs[0], self.options, self.machine)
        if self.options.reuse:
            notes += self._open_store()
        part = self._part
        folder = part.log.folder if part else self.options.log_dir or logs.new_folder()
        self._queue = jobs
        # Bad input for the first job is found before anything starts, if the run depends on it.
        first = None if jobs[0].optional or jobs[0].is_pause else self._plan(0, survey, folder)
        self.machine.here  # noqa: B018  (the clock starts once it is up)
        self._log = part.log if part else logs.LogWriter(folder)
        self._began = part.began if part else time.monotonic()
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
        if not (part or self.options.log_dir):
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

    def _follow(self, jobs: list[Job], first: JobPlan | None) -> None:
        while not self._must_end() and len(self._outcomes) < len(jobs):
            if (at := next_job(jobs, self._outcomes, {*self._running, *self._paused})) is not None:
                self._start(at, jobs[at], first if at == 0 else None)
            elif handle_news := self._inbox.get():
                handle_news()
            for at, monitor in list(self._running.items()):
                if monitor.status != "running":
                    self._finish(at, monitor)
        for at, monitor in list(self._running.items()):
            monitor.end("stopped")
            self._finish(at, monitor)

    def _start(self, at: int, job: Job, planned: JobPlan | None) -> None:
        if job.if_previous_ok and self._outcomes[at - 1] != "ok":
            self._conclude(at, "skipped")
            return
        if job.left_out:
            self._conclude(at, "spared")
            return
        if job.is_pause:
            self._pause(at, job)
            return
        try:
            if planned is None:
                survey = survey_for(job, self.options, self.machine)
                planned = self._plan(at, survey, self._log.folder)
            emit = partial(self._emit_of_job, at)
            monitor = Monitor(planned, self._log, self._began, emit, self._inbox.put)
        except (UserError, OSError) as error:
            self._conclude(at, "failed", Failure(explain(error)))
            place = getattr(error, "place", None)
            at_fault = next((each for each in job.commands if each.place == place), job.commands[0])
            self._emit(self._nodes[job.sequence, at_fault.id]._replace(status="failed"))
            return
        for warning in planned.warnings:
            self._emit(Notice("warning", warning))
        if at in self._reuses:
            self._repeat_messages(self._reuses[at], monitor)
        self._running[at] = monitor
        monitor.start()
        if part := self._part:
            part.on_start(self.handover())
            if part.awaited:
                arrived = partial(self._arrived, monitor)
                part.awaited.add_done_callback(
                    lambda f: self._inbox.put(partial(arrived, f.result()))
                )

    def _arrived(self, monitor: Monitor, given: Handover | None) -> None:
        """The shared job of a sweep has ended, and this one was started ahead of that."""
        if given is None:
            self.stop()
            return
        for reuse in self._reuses.values():
            reuse.learn(given.provenance)
        monitor.release()

    def _pause(self, at: int, job: Job) -> None:
        """Jobs in the background go on meanwhile. Once they have ended, the clock stands still."""
        command, since = job.commands[0], time.monotonic()
        state = self._nodes[job.sequence, command.id]._replace(
            host="localhost", origin="builtin", start=since - self._began
        )

        def go_on() -> None:
            if at not in self._outcomes:
                if not self._running:
                    self._began += time.monotonic() - max(since, self._last_finish)
                self._paused.discard(at)
                self._emit(state._replace(status="ok", exit_code=0, done=1.0))
                self._conclude(at, "ok")

        if self.options.attended:
            self._paused.add(at)
            self._emit(state._replace(status="running"))
            self._emit(Paused(job.sequence, " ".join(command.args), lambda: self._inbox.put(go_on)))
        else:
            go_on()

    def _emit_of_job(self, at: int, event: Event) -> None:
        if isinstance(event, NodeState) and at in self._reuses:
            event = self._reuses[at].told(event)
        self._emit(event)

    def _repeat_messages(self, reuse: Reuse, monitor: Monitor) -> None:
        """A warning is as true of a reused result as it was of the fresh one."""
        for id, said in reuse.messages().items():
            node = monitor.state.nodes[id]
            tags = logs.Entry(0, node.host, node.sequence, id, node.app, "", "")
            self._log.stderr(tags, [node.log], said)

    def _conclude(self, at: int, outcome: str, failure: Failure | None = None) -> None:
        if failure and self._queue[at].optional:
            outcome = "spared"
            cause, *rest = failure.account.split("\n")
            self._emit(Notice("warning", "\n".join([f"{cause}; going on without it", *rest])))
        elif failure:
            self._failures.append(failure)
        self._outcomes[at] = outcome

    def _finish(self, at: int, monitor: Monitor) -> None:
        del self._running[at]
        self._last_finish = time.monotonic()
        if at in self._reuses:
            self._reuses[at].finish(monitor.state)
        self._conclude(at, monitor.status, monitor.failure)
        if monitor.status == "ok":
            self._open_windows(at, monitor)

    def _open_windows(self, at: int, monitor: Monitor) -> None:
        for plot in monitor.planned.windows.values():
            log = monitor.state.nodes[plot.task.node].log
            window = Window(self.machine.here, plot, log, self._on_event, self._queue[at].optional)
            self.windows.append(window)
            in_foreground = not monitor.planned.job.background
            if plot.takes_picks and in_foreground and self._has_waiting_nodes():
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
            elif state.status == "running":  # a pause
                self._emit(state._replace(status="stopped"))
        if self._log.fault:
            self._emit(Notice("warning", f"the logs are incomplete: {self._log.fault}"))
        all_ok = all(self._outcomes.get(at) in ("ok", "spared") for at in range(len(self._queue)))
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
