"""What the master needs of an engine, and the one that uses this machine alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from tkdsu.datasets.dff import LOCALHOST
from tkdsu.farm.scheduler import Slot
from tkdsu.farm.worker import Attempt, Outcome, Worker


class Engine(Protocol):
    def slots(self) -> list[Slot]:
        """Those there are now. Returns at once; WorkError if there will be no more."""

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> Outcome:
        """Blocks until the attempt has ended, or its worker is lost. Called from many threads."""

    def close(self) -> None:
        """End every program that is running."""


class Local:
    def __init__(self, workers: int) -> None:
        self._slots = [
            Slot(f"{LOCALHOST}/{n + 1}", LOCALHOST, (LOCALHOST,)) for n in range(workers)
        ]
        self._worker = Worker()

    def slots(self) -> list[Slot]:
        return self._slots

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> Outcome:
        return self._worker.run(attempt, cancelled)

    def close(self) -> None:
        self._worker.close()
