"""Running a flow: its jobs in their order, told as events."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from tkdsu.agent.machine import Machine
from tkdsu.engine.events import Event, Failure, NodeState, Notice, Result
from tkdsu.engine.su_plots import PlotProcess
from tkdsu.engine.work import JobRun, JobStatus, Work
from tkdsu.flow.jobs import Job, next_job
from tkdsu.flow.model import Flow
from tkdsu.plan.host_facts import HostProbe
from tkdsu.plan.options import Options
from tkdsu.plan.prepare import prepare, probe_for


class Run(Work):
    def __init__(
        self,
        flow: Flow,
        options: Options,
        machine: Machine,
        on_event: Callable[[Event], None] = lambda event: None,
        jobs: list[Job] | None = None,
    ) -> None:
        """`jobs`, if given, are run in place of the flow's own, and are not checked."""
        super().__init__(flow, options, machine, on_event)
        self._jobs = jobs

    def execute(self) -> Result:
        """Raises UserError for bad input, found before anything has started."""
        if self._jobs is None:
            jobs, notes, probe = prepare(self.flow, self.options, self.machine)
        else:
            jobs, notes = self._jobs, []
            probe = probe_for(jobs[0], self.options, self.machine)
        self._runs = runs = [JobRun(job) for job in jobs]
        with self._at_exit:
            notes += self._open_store()
            if not (jobs[0].optional or jobs[0].is_pause):
                self._plan_job(runs[0], probe)
            self._begin(notes)
            for job in jobs:
                for each in job.commands:
                    self._emit(NodeState(job.sequence, each.id, each.app, parent=each.parent))
            self._follow(jobs)
            self._stop_jobs()
            failures = [run.failure for run in runs if run.failure]
            result = self._result(failures, all(run.status in ("ok", "ignored") for run in runs))
        self._on_event(result)
        return result

    def _plan_job(self, run: JobRun, probe: HostProbe | None = None) -> None:
        probe = probe or probe_for(run.job, self.options, self.machine)
        self._plan(run, probe, followed=run is not self._runs[-1])

    def _follow(self, jobs: list[Job]) -> None:
        fatal = {"stopped"} if self.options.keep_going else {"stopped", "failed"}
        while not (self._stopping or any(run.status in fatal for run in self._runs)):
            begun = {at for at, run in enumerate(self._runs) if run.status != "waiting"}
            ended = {at for at in begun if self._runs[at].status != "running"}
            if len(ended) == len(jobs):
                return
            if (at := next_job(jobs, ended, begun)) is None:
                self._wait()
            elif jobs[at].if_previous_ok and self._runs[at - 1].status != "ok":
                self._end(self._runs[at], "skipped")
            elif jobs[at].left_out:
                self._end(self._runs[at], "ignored")
            else:
                self._start(self._runs[at], partial(self._plan_job, self._runs[at]))

    def _end(self, run: JobRun, status: JobStatus, failure: Failure | None = None) -> None:
        super()._end(run, status, failure)
        for window in run.windows:
            is_followed = any(each.status == "waiting" for each in self._runs)
            if window.takes_picks and is_followed and not run.job.background:
                self._await_picks(run, window)

    def _await_picks(self, run: JobRun, window: PlotProcess) -> None:
        """Later sequences may read them. The clock stands still meanwhile."""
        self._emit(Notice("info", f"Make your picks, and close {window.name} to go on."))
        since = time.monotonic()
        while not (window.closed.wait(0.1) or self._stopping):
            pass
        self._began += time.monotonic() - since
        if window.failed:
            run.status = "failed"
            run.failure = Failure(f"{window.name} failed, so its picks cannot be used")
