"""One attempt at one gather, on whichever machine it was sent to."""

from __future__ import annotations

import contextlib
import io
import math
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tkdsu.agent.machine import Machine
from tkdsu.agent.protocol import Scratch
from tkdsu.apps.catalog import locate
from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.datasets.query import Extent
from tkdsu.disk import Stamp, stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Result
from tkdsu.engine.runner import Run
from tkdsu.engine.workspace import Workspace, with_files_renamed
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm.gather_files import InputFile
from tkdsu.farm.gather_job import GatherJob
from tkdsu.farm.partial_sums import SMALL, Collect, Keep, Kept, WorkerSums
from tkdsu.farm.request import VARIABLE
from tkdsu.flow.jobs import Job
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options
from tkdsu.traces.block import reorder
from tkdsu.traces.header import trace_bytes, word
from tkdsu.traces.layout import NotTraces
from tkdsu.traces.stream import Reader
from tkdsu.tuning import CORES, PART, cores

LOG_LINES = 50
POLL = 0.05  # seconds between checks of whether an attempt must stop
Places = dict[str, str]  # where this machine has each of the user's files, by the user's path


class Attempt(NamedTuple):
    job: GatherJob
    byte_order: str  # of the traces sent and returned
    traces_only: bool  # a result of anything else is a failure
    time_limit: float | None
    sharers: int = 1  # the attempts that may run on its host at once, and so share the cores
    extents: tuple[Extent, ...] = ()  # where the gather is, if the worker may have that file
    stamps: dict[str, Stamp] = {}  # by which it knows a file of the user's to be the same
    traces: bytes | None = None  # otherwise, the gather itself
    files: dict[str, bytes] = {}  # some that the worker lacked; never changed in place
    files_only: bool = False  # keep those, and run nothing
    keep: Keep | None = None  # add a large result to a sum here, rather than send it


class AttemptOutcome(NamedTuple):
    fault: str = ""
    result: bytes = b""
    ns: int = 0  # 0 if the result is not traces
    said: tuple[logs.Entry, ...] = ()  # by the programs, on stderr
    # With either of these nothing was run: send what it lacks, and ask again.
    lacks_files: tuple[str, ...] = ()
    lacks_gather: bool = False
    kept: Kept | None = None  # in place of the result
    lost: bool = False  # the fault is that the worker went, which is not held against the gather
    leaving: bool = False  # it will take no more


class Worker:
    """Runs any number of attempts at once. Its programs and files end with its process."""

    def __init__(self) -> None:
        self._machine, self._lock = Machine(), threading.Lock()
        self._home = ""  # a scratch folder, which its agent removes on ending
        self._agent = object()
        self._received: dict[InputFile, str] = {}  # the files that were sent, and their copies
        self._byte_order, self.sums = byte_order(find_su()), WorkerSums()

    def home(self) -> str:
        with self._lock:
            agent = self._machine.here
            if agent is not self._agent or not os.path.isdir(self._home):
                self._home = agent.ask(Scratch())()
                self._agent, self._received = agent, {}
            return self._home

    def close(self) -> None:
        self._machine.close()

    def collect(self, order: Collect) -> AttemptOutcome:
        data, ns = self.sums.hand_over(order)
        return (
            AttemptOutcome(result=data, ns=ns)
            if data
            else AttemptOutcome("it was not all there", lost=True)
        )

    def run(self, attempt: Attempt, cancelled: Callable[[], bool]) -> AttemptOutcome:
        files = attempt.job.files
        try:
            if attempt.keep:
                self.sums.settle(attempt.keep)
            with _scratch(self.home()) as folder:
                places = {file.path: self._find(file, attempt.files) for file in files}
                lacking = tuple(path for path, place in places.items() if not place)
                if lacking or attempt.files_only:
                    return AttemptOutcome(lacks_files=lacking)
                if not self._put_gather(attempt, f"{folder}/gather"):
                    return AttemptOutcome(lacks_gather=True)
                outcome = self._execute(attempt, folder, places, cancelled)
            for file in files:
                if file.once and (copy := self._received.pop(file, "")):
                    shutil.rmtree(os.path.dirname(copy))
            return outcome
        except (UserError, OSError) as error:
            return AttemptOutcome(explain(error))

    def _find(self, file: InputFile, sent: dict[str, bytes]) -> str:
        """Where this machine has one of the user's files, or ''."""
        any_will_do = file.absolute and not file.watched
        if stamp(file.path) == file.stamp or (any_will_do and os.path.isfile(file.path)):
            return file.path
        with self._lock:
            if file not in self._received and file.path in sent:
                path = os.path.join(tempfile.mkdtemp(dir=self._home), os.path.basename(file.path))
                with open(os.open(path, os.O_WRONLY | os.O_CREAT, file.mode), "wb") as copy:
                    copy.write(sent[file.path])
                self._received[file] = path
            return self._received.get(file, "")

    def _put_gather(self, attempt: Attempt, path: str) -> bool:
        """Write it in the byte order of this machine's programs. False if it is not to be had."""
        if attempt.traces is not None:
            size = trace_bytes(word(attempt.traces, "ns", attempt.byte_order))
            rows = np.frombuffer(attempt.traces, np.uint8).reshape(-1, size)
            data = reorder(rows, attempt.byte_order, self._byte_order).tobytes()
        elif any(stamp(path) != theirs for path, theirs in attempt.stamps.items()):
            return False
        else:
            try:
                data = b"".join(extent.read(self._byte_order) for extent in attempt.extents)
            except (UserError, OSError):  # the master may have a way to it, or will say why not
                return False
        with open(path, "wb") as file:
            file.write(data)
        return bool(data)

    def _execute(
        self, attempt: Attempt, folder: str, places: Places, cancelled: Callable[[], bool]
    ) -> AttemptOutcome:
        """`folder` holds the gather, and gets the workspace, the logs and the result."""
        job = attempt.job
        workspace = _workspace(f"{folder}/root", job, places)
        _check_programs(job, workspace)
        jobs = _jobs_in(workspace, attempt, places, f"{folder}/gather", f"{folder}/result")
        options = Options(apps=job.apps, headless=True, cwd=workspace.root, log_dir=f"{folder}/log")
        run = Run(Flow(), options, self._machine, jobs=jobs)

        deadline = time.monotonic() + (attempt.time_limit or math.inf)
        result = _execute_until(run, lambda: cancelled() or time.monotonic() > deadline)
        said = _said(result)
        if result.status != "ok":
            if result.failures:  # told without their logs' paths, since those are not kept
                return AttemptOutcome(
                    "\n".join(each.account for each in result.failures), said=said
                )
            if time.monotonic() > deadline:
                return AttemptOutcome(
                    f"it overran the time limit of {attempt.time_limit:g} s", said=said
                )
            return AttemptOutcome("it was stopped", said=said)
        try:
            with open(f"{folder}/result", "rb") as file:
                data, ns = _examine(file.read(), attempt)
            if attempt.keep and len(data) > SMALL:
                kept = self.sums.put_aside(attempt.keep, data, ns, attempt.byte_order)
                return AttemptOutcome(ns=ns, said=said, kept=kept)
        except UserError as error:
            return AttemptOutcome(str(error), said=said)
        return AttemptOutcome(result=data, ns=ns, said=said)


@contextlib.contextmanager
def _scratch(home: str) -> Iterator[str]:
    """A folder that is removed while the next attempt starts."""
    folder = tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True)
    try:
        yield folder.name
    finally:
        threading.Thread(target=folder.cleanup).start()


def _workspace(root: str, job: GatherJob, places: Places) -> Workspace:
    """Absolute names stay outside it, and mean this machine's own files."""
    workspace = Workspace(root)
    for folder in job.folders:
        workspace.add_folder(folder)
    for file in job.files:
        if not file.absolute:
            workspace.add_file(file.path, places[file.path], file.only_read)
    return workspace


def _jobs_in(
    workspace: Workspace, attempt: Attempt, places: Places, gather: str, result: str
) -> list[Job]:
    """The jobs as they run here: from the file `gather` to the file `result`."""
    gather_job, share = attempt.job, str(max(1, cores() // attempt.sharers))
    absolute = {file.path: places[file.path] for file in gather_job.files if file.absolute}

    def local_name(name: str) -> str:
        return absolute.get(name, name)

    jobs = []
    for job in gather_job.jobs:
        commands = []
        for command, step in zip(job.commands, gather_job.steps[job.sequence], strict=True):
            command = with_files_renamed(command, step, local_name)
            command = command._replace(
                env={CORES: share, PART: "1", **command.env, VARIABLE: gather_job.value}
            )
            if (job.sequence, command.id) in gather_job.fed:
                command = command._replace(stdin=gather)
            elif command.stdin:
                command = command._replace(stdin=local_name(command.stdin))
            if (job.sequence, command.id) == gather_job.last:
                command = command._replace(stdout=result, append=False)
            commands.append(command)
        jobs.append(job._replace(cwd=workspace.mirror_of(job.cwd), commands=tuple(commands)))
    return jobs


def _check_programs(job: GatherJob, workspace: Workspace) -> None:
    """A result must not depend on where it was made."""
    if job.apps != "auto":
        return
    rivals = {"su", "builtin"}
    for steps in job.steps.values():
        for step in (step for step in steps if step.program.origin in rivals):
            ours = locate(step.app, job.apps, workspace.mirror_of(step.cwd), step.command.env)
            if ours and {ours.origin, step.program.origin} == rivals:
                raise WorkError(
                    f"{step.app} is SU's on one machine and built in on another; install SU on "
                    "both, or choose with --apps"
                )


def _execute_until(run: Run, must_stop: Callable[[], bool]) -> Result:
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(POLL):
            if must_stop():
                run.stop()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        return run.execute()
    finally:
        ended.set()


def _said(result: Result) -> tuple[logs.Entry, ...]:
    return tuple(
        logs.Entry(time.time(), "", node.sequence, node.id, node.app, "", line)
        for node in result.nodes
        for line in logs.tail(node.log, LOG_LINES)
    )


def _examine(data: bytes, attempt: Attempt) -> tuple[bytes, int]:
    """The result in the attempt's byte order, and its ns. Raises UserError if it is damaged."""
    writes = "traces" if attempt.traces_only else attempt.job.writes
    if writes == "other":
        return data, 0
    try:
        reader = Reader(io.BytesIO(data), "its result")
        rows = [reorder(each, reader.order, attempt.byte_order).data for each in reader.chunks()]
    except NotTraces:
        if writes == "traces":
            raise
        return data, 0
    return b"".join(rows), reader.ns
