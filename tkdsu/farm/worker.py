"""One attempt at one gather, on whichever machine it was sent to."""

from __future__ import annotations

import contextlib
import io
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
from tkdsu.apps.params import split_word
from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.datasets.query import Extent
from tkdsu.disk import stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Result
from tkdsu.engine.runner import Run
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm.gather_job import File, Work
from tkdsu.flow.jobs import Command, Job
from tkdsu.flow.model import Flow
from tkdsu.plan.names import filter_of, named_files
from tkdsu.plan.options import Options
from tkdsu.traces.block import reorder
from tkdsu.traces.header import trace_bytes, word
from tkdsu.traces.layout import NotTraces
from tkdsu.traces.stream import Reader

GATHER = "-"  # among the files that a worker lacks, whose names are absolute
LARGEST_COPY = 1 << 20  # a larger input is linked, if nothing may write to it
LOG_LINES = 50


class Task(NamedTuple):
    work: Work  # without jobs, it only brings files
    extents: list[Extent]  # empty unless the worker's host stores them
    sent: dict[str, bytes]  # what the worker lacked, by path or GATHER
    order: str  # of the traces sent and returned
    traces_only: bool  # a result of anything else is a failure
    time_limit: float | None


class Outcome(NamedTuple):
    fault: str = ""
    result: bytes = b""
    ns: int = 0  # 0 if the result is not traces
    said: tuple[logs.Entry, ...] = ()  # by the programs, on stderr
    lacks: tuple[str, ...] = ()  # nothing was run: send these


class Worker:
    """Runs any number of tasks at once. Its programs and files end with its process."""

    def __init__(self) -> None:
        self._machine, self._lock = Machine(), threading.Lock()
        self._home, self._agent = "", object()
        self._kept: dict[File, str] = {}  # the files that were sent
        self._order = byte_order(find_su())

    def home(self) -> str:
        with self._lock:
            agent = self._machine.here
            if agent is not self._agent or not os.path.isdir(self._home):  # they go together
                self._home, self._agent, self._kept = agent.ask(Scratch())(), agent, {}
            return self._home

    def close(self) -> None:
        self._machine.close()

    def run(self, task: Task, cancelled: Callable[[], bool]) -> Outcome:
        try:
            with _scratch(self.home()) as folder:
                places = {file.path: self._find(file, task.sent) for file in task.work.files}
                lacks = [path for path, place in places.items() if not place]
                if lacks or not task.work.jobs:
                    return Outcome(lacks=tuple(lacks))
                if not self._put_gather(task, f"{folder}/gather"):
                    return Outcome(lacks=(GATHER,))
                outcome = self._attempt(task, folder, places, cancelled)
            for file in task.work.files:
                if file.once and (copy := self._kept.pop(file, "")):
                    shutil.rmtree(os.path.dirname(copy))
            return outcome
        except (UserError, OSError) as error:
            return Outcome(explain(error))

    def _find(self, file: File, sent: dict[str, bytes]) -> str:
        """Where this machine has one of the user's files, or ''."""
        any_will_do = file.absolute and not file.watched
        if stamp(file.path) == file.stamp or (any_will_do and os.path.isfile(file.path)):
            return file.path
        with self._lock:
            if file not in self._kept and file.path in sent:
                path = os.path.join(tempfile.mkdtemp(dir=self._home), os.path.basename(file.path))
                with open(os.open(path, os.O_WRONLY | os.O_CREAT, file.mode), "wb") as copy:
                    copy.write(sent[file.path])
                self._kept[file] = path
            return self._kept.get(file, "")

    def _put_gather(self, task: Task, path: str) -> bool:
        if GATHER in task.sent:
            data = task.sent[GATHER]
            size = trace_bytes(word(data, "ns", task.order))
            rows = np.frombuffer(data, np.uint8).reshape(-1, size)
            data = reorder(rows, task.order, self._order).tobytes()
        else:
            try:
                data = b"".join(extent.read(self._order) for extent in task.extents)
            except (UserError, OSError):  # the master may have a way to it, or will say why not
                return False
        with open(path, "wb") as file:
            return bool(file.write(data))

    def _attempt(
        self, task: Task, folder: str, places: dict[str, str], cancelled: Callable[[], bool]
    ) -> Outcome:
        work, root = task.work, f"{folder}/root"
        _furnish(root, work, places)
        jobs = [_moved(job, work, folder, places) for job in work.jobs]
        _check_programs(work, jobs)
        options = Options(apps=work.apps, headless=True, cwd=root, log_dir=f"{folder}/log")
        run = Run(Flow(), options, self._machine, jobs=jobs)
        ended, deadline = threading.Event(), time.monotonic() + (task.time_limit or np.inf)

        def watch() -> None:
            while not ended.wait(0.05):
                if cancelled() or time.monotonic() > deadline:
                    return run.stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            result = run.execute()
        finally:
            ended.set()
        outcome = Outcome(said=_said(result))
        if result.status != "ok":
            late = time.monotonic() > deadline
            why = (
                f"it overran the time limit of {task.time_limit:g} s" if late else "it was stopped"
            )
            return outcome._replace(fault=result.failures[0].account if result.failures else why)
        try:
            with open(f"{folder}/result", "rb") as file:
                data, ns = _examine(file.read(), task)
        except UserError as error:
            return outcome._replace(fault=str(error))
        return outcome._replace(result=data, ns=ns)


@contextlib.contextmanager
def _scratch(home: str) -> Iterator[str]:
    """A folder that is removed while the next task starts."""
    folder = tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True)
    try:
        yield folder.name
    finally:
        threading.Thread(target=folder.cleanup).start()


def _furnish(root: str, work: Work, places: dict[str, str]) -> None:
    """Mirror what the flow names under `root`, so that relative paths mean what they did."""
    for folder in work.folders:
        os.makedirs(root + folder, exist_ok=True)
    for file in work.files:
        mirror = root + os.path.normpath(file.path)
        if not (file.absolute or os.path.lexists(mirror)):
            os.makedirs(os.path.dirname(mirror), exist_ok=True)
            linked = file.spared and file.stamp[0] > LARGEST_COPY
            (os.symlink if linked else shutil.copy)(places[file.path], mirror)


def _moved(job: Job, work: Work, folder: str, places: dict[str, str]) -> Job:
    """The job in its scratch folder, with the worker's own names for absolute paths."""
    cwd = f"{folder}/root{job.cwd}"
    copies = {file.path: places[file.path] for file in work.files if file.absolute}
    copies = {path: place for path, place in copies.items() if path != place}

    def renamed(text: str) -> str:
        value = split_word(text)[1]
        return text.removesuffix(value) + copies.get(value, value)

    def command(each: Command) -> Command:
        each, at = each._replace(args=tuple(map(renamed, each.args))), (job.sequence, each.id)
        # A name in a par= file is overruled by a word on the command line.
        given = {text.partition("=")[0] for text in each.args}
        named = dict(named_files(each, cwd)) if copies else {}
        more = [f"{name}={named[name]}" for name in named.keys() - given if named[name] in copies]
        return each._replace(
            args=(*each.args, *map(renamed, more)),
            stdin=f"{folder}/gather"
            if at in work.fed
            else copies.get(each.stdin or "", each.stdin),
            stdout=f"{folder}/result" if at == work.last else each.stdout,
        )

    return job._replace(cwd=cwd, commands=tuple(map(command, job.commands)))


def _check_programs(work: Work, jobs: list[Job]) -> None:
    """A result must not depend on where it was made."""
    for job in jobs:
        for command in job.commands:
            app = filter_of(command)[0]
            if work.apps != "auto" or (wanted := work.origins.get(app)) not in ("su", "builtin"):
                continue
            found = locate(app, work.apps, job.cwd, command.env)
            if found and {found.origin, wanted} == {"su", "builtin"}:
                raise WorkError(
                    f"{app} is SU's on one machine and built in on another; install SU on both, "
                    "or choose with --apps"
                )


def _said(result: Result) -> tuple[logs.Entry, ...]:
    return tuple(
        logs.Entry(time.time(), "", node.sequence, node.id, node.app, "", line)
        for node in result.nodes
        for line in logs.tail(node.log, LOG_LINES)
    )


def _examine(data: bytes, task: Task) -> tuple[bytes, int]:
    """The result in the task's byte order, and its ns. Raises UserError if it is damaged."""
    if task.traces_only or task.work.writes != "other":
        try:
            reader = Reader(io.BytesIO(data), "its result")
            rows = [reorder(each, reader.order, task.order).data for each in reader.chunks()]
            return b"".join(rows), reader.ns
        except NotTraces:
            if task.traces_only or task.work.writes == "traces":
                raise
    return data, 0
