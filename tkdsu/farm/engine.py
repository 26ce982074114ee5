"""What the master needs of an engine, and the one that uses this machine alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from tkdsu.datasets.dff import LOCALHOST
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError
from tkdsu.farm.partial_sums import Collect
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.farm.worker import Attempt, AttemptOutcome, Worker
from tkdsu.tuning import cores


class Engine(Protocol):
    def slots(self, waiting: int) -> list[Slot]:
        """Those there are now. Returns at once, or raises if none will come for the `waiting`."""

    def note(self) -> str:
        """On workers that are not at work, such as those that wait in a queue."""

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> AttemptOutcome:
        """Blocks until the attempt has ended, or its worker is lost. Called from many threads."""

    def collect(self, slot: Slot, order: Collect, cancelled: Callable[[], bool]) -> AttemptOutcome:
        """Fetch a partial sum from that slot's worker, likewise."""

    def close(self) -> None:
        """End every program that is running."""


class Local:
    def __init__(self, workers: int) -> None:
        self._slots = [
            Slot(f"{LOCALHOST}/{n + 1}", LOCALHOST, (LOCALHOST,)) for n in range(workers)
        ]
        self._worker = Worker()

    def slots(self, waiting: int) -> list[Slot]:
        return self._slots

    def note(self) -> str:
        return ""

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> AttemptOutcome:
        return self._worker.run(attempt, cancelled)

    def collect(self, slot: Slot, order: Collect, cancelled: Callable[[], bool]) -> AttemptOutcome:
        return self._worker.collect(order)

    def close(self) -> None:
        self._worker.close()


def open_engine(request: Request, tell: Callable[[Notice], None]) -> Engine:
    if not request.on_cluster:
        return Local(request.workers or cores())
    try:
        if request.queue:
            from tkdsu.farm.batch import BatchCluster

            return BatchCluster(request, tell)
        if request.scheduler:
            from tkdsu.farm.cluster import JoinedCluster

            return JoinedCluster(request, tell)
        from tkdsu.farm.own_cluster import HostCluster

        return HostCluster(request, tell)
    except ImportError as error:
        remedy = "install tkdsu's cluster extra, in its clone: pip install '.[cluster]'"
        raise UserError(f"a cluster needs Dask ({error}); {remedy}") from None
