"""Keeping a number of workers in a batch queue, for as long as there is work for them."""

from __future__ import annotations

import contextlib
import glob
import itertools
import json
import math
import os
import shutil
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.disk import remove
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm.batch_system import OVER, WITHDRAWN, BatchJob, BatchSystem, QueueState
from tkdsu.farm.batch_words import HOPELESS
from tkdsu.farm.cluster import POLL, versions
from tkdsu.farm.ledger import JOBS
from tkdsu.farm.own_cluster import OwnCluster
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.text import plural

# Seconds between polls of the queue, which all its users share. They grow while nothing changes.
FIRST_POLL, RAREST_POLL = 1.0, 30.0
AGAIN = 30  # seconds until the next submission, after a fault that the other jobs outlived
FALSE_STARTS = 3  # jobs in a row that may end without their worker having joined
# Slurm can give this reason for a while of a job that it then starts. Seconds until it is believed.
UNSURE_REASON, UNSURE_SECONDS = "InvalidAccount", 600


class _QueuedJob(NamedTuple):
    ours: BatchJob
    since: float  # when it was submitted
    has_joined: bool = False
    seen: QueueState = QueueState("PENDING")

    @property
    def id(self) -> str:
        """For messages."""
        return self.ours.id or self.ours.name

    @property
    def is_hopeless(self) -> bool:
        if self.seen == ("PENDING", UNSURE_REASON):
            return time.monotonic() > self.since + UNSURE_SECONDS
        return self.seen.state == "PENDING" and bool(HOPELESS.fullmatch(self.seen.reason))


class BatchCluster(OwnCluster):
    """Only the monitor's thread runs the batch system's commands, which can be slow."""

    def __init__(self, request: Request, tell: Callable[[Notice], None]) -> None:
        folder = os.path.realpath(request.output) + JOBS
        shutil.rmtree(folder, ignore_errors=True)  # with the key of a run that was killed
        os.makedirs(folder, exist_ok=True)
        self._folder, self._system = folder, BatchSystem(request, folder)
        self._jobs: dict[str, _QueuedJob] = {}  # by name
        self._names = (f"job{number}" for number in itertools.count(1))
        self._ended: UserError | None = None
        self._false_starts, self._not_before, self._warned = 0, 0.0, ""
        self._pause, self._next_poll = FIRST_POLL, 0.0
        self._has_submitted, self._told = False, ""
        super().__init__(request, tell, *self._system.door())
        self._key_file = f"{self._system.shared}/.tkdsu-key-{self._id}"
        self._monitor = threading.Thread(target=self._keep, daemon=True)
        self._monitor.start()

    def _write_key(self) -> None:
        """Not in the job's script, which the batch system keeps and may show to others."""
        descriptor = os.open(self._key_file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w") as file:
            json.dump({"versions": versions(), "enrolment": self._setup._asdict()}, file)

    def _keep(self) -> None:
        try:
            self._write_key()
            while not self._closed.wait(POLL):
                self._follow_workers()
                if self._jobs and time.monotonic() > self._next_poll:
                    self._poll_queue()
                self._fill()
        except UserError as error:
            self._ended = error
        except Exception as error:
            self._ended = WorkError(f"cannot keep jobs in the queue: {explain(error)}")

    def _working(self) -> set[str]:
        """The names of the jobs whose workers are here."""
        return {slots[0].host.partition("@")[0] for slots in self._known.values() if slots}

    def _follow_workers(self) -> None:
        working = self._working()
        for name, job in list(self._jobs.items()):
            if name in working and not job.has_joined:
                self._jobs[name], self._false_starts = job._replace(has_joined=True), 0
            elif job.has_joined and name not in working:
                self._system.cancel([self._jobs.pop(name).ours])  # it may only have hung
                self._tell(Notice("info", f"Job {job.id} has ended"))

    def _poll_queue(self) -> None:
        """Ask after the jobs whose workers have yet to come."""
        awaited = {name: job for name, job in self._jobs.items() if not job.has_joined}
        states = self._system.states(job.ours.id for job in awaited.values()) if awaited else {}
        self._next_poll = time.monotonic() + self._pause
        self._pause = min(1.5 * self._pause, RAREST_POLL)
        for name, job in awaited.items():
            self._update(name, job._replace(seen=states.get(job.ours.id, job.seen)))
        if not self._working() and (note := self.note()) != self._told:
            self._told = note
            if note:
                self._tell(Notice("info", note))

    def _update(self, name: str, job: _QueuedJob) -> None:
        if job.is_hopeless:
            self._system.cancel([self._jobs.pop(name).ours])
            text = f"Slurm can never start job {job.id} ({job.seen.reason}); change --walltime, "
            text += "--workers, --memory or --partition, or the account in the configuration"
            self._note_failure(WorkError(text), bool(self._working()))
            return
        if job.seen.state not in OVER:
            self._jobs[name] = job
            return
        del self._jobs[name]
        how = job.seen.state.lower()
        if job.seen.state in WITHDRAWN:
            self._tell(Notice("info", f"Job {job.id} has ended ({how})"))
            return
        self._false_starts += 1
        if self._false_starts >= FALSE_STARTS:
            words = self._system.last_words(job.id)
            text = f"job {job.id} ended ({how}) before its worker joined: {words}"
            self._note_failure(WorkError(text), bool(self._working()))

    def _fill(self) -> None:
        """Submit jobs, but none for which there would be no gather."""
        gathers = self._waiting + len(self._under_way) if self._waiting else 0
        wanted = min(self._request.jobs or 1, math.ceil(gathers / self._system.cores))
        while len(self._jobs) < wanted and time.monotonic() > self._not_before:
            if self._closed.is_set():
                return
            name = next(self._names)
            try:
                job = self._system.submit(name, self._setup.scheduler, self._key_file)
            except WorkError as error:
                refusal = error if self._has_submitted else UserError(str(error))
                self._note_failure(refusal, bool(self._jobs))
                return
            self._jobs[name], self._has_submitted = _QueuedJob(job, time.monotonic()), True
            if not job.id:
                text = f"cannot tell the id of job {job.name} from what {self._system.name} printed"
                self._tell(Notice("warning", f"{text}; when the farm ends, check that it has gone"))
            self._pause, self._next_poll = FIRST_POLL, time.monotonic() + FIRST_POLL

    def _note_failure(self, error: UserError, others_go_on: bool) -> None:
        if not others_go_on:
            raise error
        self._not_before = time.monotonic() + AGAIN
        if str(error) != self._warned:
            self._warned = str(error)
            self._tell(Notice("warning", f"{error}; going on with the other jobs"))

    def note(self) -> str:
        awaited = [job.seen for job in self._jobs.copy().values() if not job.has_joined]
        if not (queued := [seen for seen in awaited if seen.state == "PENDING"]):
            return f"{plural(len(awaited), 'job')} starting" if awaited else ""
        reasons = ", ".join(sorted({seen.reason for seen in queued} - {"", "None"}))
        text = f"{plural(len(queued), 'job')} waiting in the queue"
        return f"{text} ({reasons})" if reasons else text

    def _refuse(self, address: str, why: str) -> None:
        if why != self._warned:  # one that is out of reach is tried again and again
            self._warned = why
            super()._refuse(address, f"{why}; see `interface` in dask-jobqueue's configuration")

    def _cores_of(self, name: str, machine: str) -> str:
        return name  # each job has its own

    def _without_workers(self) -> str:
        return ""  # a queue takes as long as it takes

    def slots(self, waiting: int) -> list[Slot]:
        if self._ended:
            raise self._ended
        return super().slots(waiting)

    def close(self) -> None:
        self._closed.set()
        self._monitor.join()
        remove(self._key_file)
        self._system.cancel(job.ours for job in self._jobs.values())
        super().close()
        for path in glob.glob(f"{glob.escape(self._folder)}/*"):
            with contextlib.suppress(OSError):
                if not os.path.getsize(path):
                    os.unlink(path)
