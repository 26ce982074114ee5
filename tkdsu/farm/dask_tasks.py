"""What the farm runs inside a Dask worker, whoever started that."""

from __future__ import annotations

import asyncio
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import distributed

from tkdsu import __version__
from tkdsu.farm.partial_sums import Collect
from tkdsu.farm.worker import Attempt, AttemptOutcome, Worker

IDLE = 30  # seconds for which a Dask worker keeps our files, should the master be killed
Dask: Any = distributed  # most of its functions have no annotations


class Ending:
    """A batch job is ended by a signal to all its processes, which is no fault of a gather's."""

    begun = threading.Event()
    signal_wait = 0.0  # seconds to wait, after a failure, for the signal to reach this process too


class DaskRun:
    """What one run keeps in a Dask worker's process."""

    all: dict[str, DaskRun] = {}
    lock = threading.Lock()

    def __init__(self, run: str) -> None:
        self.worker, self.tasks, self.used = Worker(), 0, time.monotonic()
        threading.Thread(target=self._expire, args=(run,), daemon=True).start()

    def _expire(self, run: str) -> None:
        while True:
            time.sleep(1)
            with self.lock:
                patience = 10 * IDLE if self.worker.sums else IDLE  # sums wait for their turn
                if not self.tasks and time.monotonic() > self.used + patience:
                    self.all.pop(run, None)
                    return self.worker.close()


class Packed:
    """Keeps Dask from searching an attempt's lists for its own keys, and rebuilding its tuples."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt

    def __call__(self) -> Attempt:
        return self.attempt


def attempt(run: str, key: bytes, packed: Callable[[], Attempt]) -> list[Any]:
    # Dask does not interrupt a task, but marks it when it is cancelled or its client has gone.
    host = Dask.get_worker()
    task = host.state.tasks[key.decode()]

    def is_interrupted() -> bool:
        return Ending.begun.is_set() or host.status.name in ("closing", "closed")

    with DaskRun.lock:
        dask_run = DaskRun.all[run] = DaskRun.all.get(run) or DaskRun(run)
        dask_run.tasks += 1
    try:
        if not is_interrupted():
            outcome = dask_run.worker.run(
                packed(), lambda: task.state == "cancelled" or is_interrupted()
            )
            Ending.begun.wait(Ending.signal_wait if outcome.fault else 0)
            # Even a success is in doubt: a script may have gone on after losing a program.
            if not is_interrupted():
                return list(outcome)
        return list(AttemptOutcome("its worker was told to end", lost=True, leaving=True))
    finally:
        with DaskRun.lock:
            dask_run.tasks, dask_run.used = dask_run.tasks - 1, time.monotonic()


async def collect(run: str, order: Collect) -> list[Any]:
    """Needs none of the worker's threads, so it works while they are busy or it is paused."""
    if dask_run := DaskRun.all.get(run):
        return list(await asyncio.to_thread(dask_run.worker.collect, order))
    return list(AttemptOutcome("its worker has dropped it", lost=True))


def has_begun(key: str, dask_worker: Any) -> bool:
    task = dask_worker.state.tasks.get(key)
    return bool(task and task.state in ("executing", "memory", "error"))


async def leave(run: str) -> None:
    if dask_run := DaskRun.all.pop(run, None):
        await asyncio.to_thread(dask_run.worker.close)


def introduce(dask_worker: Any) -> tuple[str, str, str]:
    return __version__, str(dask_worker.name), socket.gethostname()
