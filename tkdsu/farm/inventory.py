"""The gathers and the files that a farm reads, and whether a ledger is of them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from tkdsu.datasets.dff import LOCALHOST
from tkdsu.datasets.query import GatherLocation, list_gathers, read_gather
from tkdsu.datasets.source import SourcePart
from tkdsu.errors import Problem, UserError
from tkdsu.farm import identity
from tkdsu.farm.gather_files import InputFile
from tkdsu.farm.gather_job import GatherJob, GatherJobs
from tkdsu.farm.ledger import Ledger
from tkdsu.farm.request import Input, Request
from tkdsu.farm.watch import Watch, changed, digest_of
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options


class StoppedEarly(Exception):
    """Before any gather had started."""


def value_of(gather: GatherLocation) -> str:
    return f"{gather.value:.7g}" if isinstance(gather.value, float) else str(gather.value)


def _contents(source: Input, part: SourcePart) -> list[Any]:
    """Of one file of the input, as a ledger stores it."""
    layout, checksum = part.layout, source.checksums.get(part.name)
    return [part.traces, layout.format, layout.order, layout.ns, layout.dt, checksum]


def _local_files(gather: GatherLocation) -> list[str]:
    return [extent.path for extent in gather.extents if extent.host == LOCALHOST]


class Inventory:
    """Reads the whole input, or its index. Gathers are numbered from 0 in its order."""

    def __init__(
        self,
        flow: Flow,
        options: Options,
        request: Request,
        source: Input,
        stopping: Callable[[], bool],
    ) -> None:
        self.source, self.gathers = source, list[GatherLocation]()
        self.watch = Watch()
        source.check()
        for part in source.content:
            if part.host == LOCALHOST:
                self.watch.add(part.path, read_up_to=0)
        for gather in list_gathers(source, request.key):
            if stopping():
                raise StoppedEarly
            if not self.gathers:  # a fault in the flow should not wait for the whole input
                self._jobs = GatherJobs(flow, options, request, value_of(gather))
            self.gathers.append(gather)
        if not self.gathers:
            raise UserError(f"{request.input} has no traces; name another --input")
        self._digests = self._digests_of_gathers(stopping)
        self._values = list(map(value_of, self.gathers))
        self.names = [f"{request.key}={value}" for value in self._values]
        self.notes = self._jobs.notes + [Problem("warning", text) for text in self._warnings()]
        self._identity: identity.Identity = {
            identity.INPUT: [_contents(source, part) for part in source.content],
            identity.KEY: request.key,
            identity.REDUCE: request.reduce,
            identity.VARIABLES: dict(options.variables),
            identity.FLOW: self._jobs.fingerprint(self._values),
            identity.PROGRAMS: [self._jobs.origins, source.order],
            identity.ROOTS: self._jobs.later_trials or None,
            identity.WILDCARDS: self._jobs.matches,
        }
        self._watched: dict[str, InputFile] = {}  # as they were at the start
        self._readers: dict[str, list[int]] = {}  # of each, unless all gathers have the same jobs
        self._find_watched_files(stopping)

    def _digests_of_gathers(self, stopping: Callable[[], bool]) -> dict[int, str]:
        """Of those in memory, so that each can be checked without reading the whole input."""
        digests = {}
        for number, gather in enumerate(self.gathers):
            if stopping():
                raise StoppedEarly
            if any(map(self.watch.is_in_memory, _local_files(gather))):
                digests[number] = digest_of(read_gather(self.source, gather))
        self.watch.check_all()
        return digests

    def _warnings(self) -> Iterator[str]:
        yield from self.source.warnings
        name, times = Counter(self.names).most_common(1)[0]
        if times > 1:
            yield f"{name} comes in {times} places, and each is a gather; to join them, sort first"
        elif len(self.names) == 1:
            yield f"every trace has {name}, so there is one gather"

    def _find_watched_files(self, stopping: Callable[[], bool]) -> None:
        varies = self._jobs.varies
        for number, value in enumerate(self._values if varies else self._values[:1]):
            if stopping():
                raise StoppedEarly
            for file in self._jobs.job_for(value).files:
                if file.watched:
                    self._watched[file.path] = file
                    if varies:
                        self._readers.setdefault(file.path, []).append(number)

    def enter(self, ledger: Ledger) -> set[int]:
        """Begin a ledger, or refuse one that is of other work. Gives the gathers that are done."""
        is_new = not ledger.facts
        if is_new:
            ledger.create(self.gathers)
            ledger.note(identity=identity.to_stored(self._identity), files={})
        done = {row[0] for row in ledger.rows("SELECT number FROM gathers WHERE state = 'done'")}
        differences = identity.differences(self._identity, ledger.facts["identity"])
        digests = dict(ledger.facts["files"])
        for path, file in list(self._watched.items()):
            name = path if file.absolute else os.path.relpath(path)
            if file.absolute and name not in digests and not is_new:
                del self._watched[path]  # it has appeared since, so the flow may well write it
                continue
            now = self.watch.add(path)
            was_read = done.intersection(self._readers.get(path, done))
            if was_read and digests.get(name, now) != now:
                differences.append(f"the file {name}")
            digests[name] = now
        if differences:
            raise UserError(
                f"{differences[0]} has changed since {ledger.path} was begun; put it back to "
                "resume, or add --restart to begin again"
            )
        ledger.note(files=digests)
        ledger.reopen()
        return done

    def job_for(self, number: int) -> GatherJob:
        """Its watched files have the stamps that they had at the start."""
        job, files = self._jobs.job_for(self._values[number]), []
        for file in job.files:
            if at_start := self._watched.get(file.path):
                once = self._readers.get(file.path) == [number]
                stamp = None if self.watch.must_be_sent(file.path) else at_start.stamp
                file = file._replace(stamp=stamp, mode=at_start.mode, once=once)
            files.append(file._replace(watched=at_start is not None))
        return job._replace(files=files)

    def must_be_sent(self, number: int) -> bool:
        """Whether a worker may not read this gather for itself."""
        return number in self._digests

    def read(self, number: int) -> bytes:
        """One gather, to send to a worker."""
        gather = self.gathers[number]
        traces = read_gather(self.source, gather)
        if number in self._digests and digest_of(traces) != self._digests[number]:
            raise changed(_local_files(gather)[0])
        return traces

    def verify(self, number: int, job: GatherJob) -> None:
        """A result counts only if what it was made from is as it was at the start."""
        watched = [file.path for file in job.files if file.watched]
        self.watch.check_times([*_local_files(self.gathers[number]), *watched])
        self.watch.check_bytes(path for path in watched if not self.watch.must_be_sent(path))
