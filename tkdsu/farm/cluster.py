"""Dask as the engine, on a cluster that the user has. `own_cluster.py` makes one for the run.

Each task is pinned to the worker that the master chose, since only the master knows where a
gather has failed. Dask finds the workers, carries the data, and notices what is lost.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import logging
import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Collection, Coroutine
from typing import Any

from tkdsu import __version__
from tkdsu.datasets.dff import LOCALHOST
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import dask_tasks
from tkdsu.farm.dask_tasks import Dask
from tkdsu.farm.partial_sums import Collect
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.farm.worker import Attempt, AttemptOutcome

POLL = 0.25  # seconds
PATIENCE = 30  # seconds for an answer from the scheduler or a worker
SHOWN = 2000  # waiting gathers, at most, that Dask is told of
LOST = AttemptOutcome("its worker was lost", lost=True)


def quiet() -> None:
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    for name in ("tornado", "asyncio", *logging.root.manager.loggerDict):
        if name.startswith(("distributed.", "tornado", "asyncio")):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module=r"distributed\.")


def versions() -> dict[str, str]:
    """Those that must be the same at both ends, since pickles pass between them."""
    return {"tkdsu": __version__, "Dask": Dask.__version__}


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    for name, version in theirs.items():
        if version != ours[name]:
            return (
                f"it has {name} {version}, and the farm has {ours[name]}; install the same on both"
            )
    return ""


def _dask_mismatch(report: dict[str, Any]) -> str:
    """`report` is a Dask server's account of its versions, which needs no pickle."""
    return mismatch({"Dask": report["packages"]["distributed"]}, versions())


class JoinedCluster:
    """The user's cluster. It is left as it was found."""

    def __init__(self, request: Request, tell: Callable[[Notice], None]) -> None:
        quiet()
        self._request, self._tell, self._id = request, tell, os.urandom(8).hex()
        self._known: dict[str, list[Slot]] = {}  # by each Dask worker's address
        self._paused: set[str] = set()  # for memory, or because they are about to leave
        self._leaving: set[Slot] = set()
        self._under_way: set[object] = set()
        self._waiting, self._stand_ins = 0, list[Any]()
        self._fault, self._closed = "", threading.Event()
        self._client = self._connect()
        # When there last was a worker, and when the last whole look for one began.
        self._seen = self._looked = time.monotonic()
        # Dask holds messages back to send many at once, but our workers wait for each of ours.
        self._client.scheduler_comm.interval = 0
        threading.Thread(target=self._poll, daemon=True).start()

    def _connect(self) -> Any:
        address = self._request.scheduler

        async def knock() -> Any:  # a Client that fails to start hangs, then prints a traceback
            options = Dask.Security().get_connection_args("client")
            async with Dask.rpc(address, timeout=10, connection_args=options) as scheduler:
                return await asyncio.wait_for(scheduler.versions(), PATIENCE)

        try:
            if not (why := _dask_mismatch(asyncio.run(knock()))):
                client = Dask.Client(address, timeout=10, set_as_default=False)
        except Exception as error:
            why = f"{explain(error)}; check the address, and that it runs Dask {Dask.__version__}"
        if why:
            raise UserError(f"cannot join the scheduler at {address}: {why}")
        if not client.nthreads():
            self._tell(Notice("info", f"Waiting up to {self._request.wait:g} s for a worker"))
        return client

    def _ask(self, question: str, **arguments: Any) -> Any:
        method = getattr(self._client.scheduler, question)
        return self._client.sync(method, callback_timeout=PATIENCE, **arguments)

    def _poll(self) -> None:
        while not self._closed.is_set():
            began = time.monotonic()
            try:
                threads = self._ask("ncores")
                self._paused = threads.keys() - self._ask("ncores_running")
                self._forget_departed(threads)
                for address in threads.keys() - self._known:
                    self._meet(address, threads[address])
                self._show_waiting_work()
            except Exception as error:
                self._fault = f"the Dask scheduler was lost ({explain(error)})"
                return
            self._looked = began
            self._closed.wait(POLL)

    def _forget_departed(self, addresses: Collection[str]) -> None:
        """A new worker may take the address of one that has gone, and inherits nothing with it."""
        self._known = {
            address: slots
            for address, slots in self._known.items()
            if address in addresses and not (slots and self._is_replaced(slots[0]))
        }
        self._leaving -= {slot for slot in self._leaving.copy() if slot.address not in self._known}

    def _is_replaced(self, slot: Slot) -> bool:
        """Whether another worker took its address between two polls, if that can be known."""
        return False

    def _show_waiting_work(self) -> None:
        """An adaptive cluster grows only for tasks that wait. These ask for what no worker has.

        Their keys begin as those of attempts do, so Dask expects them to take as long.
        """
        wanted = min(self._waiting, SHOWN)
        del self._stand_ins[wanted:]
        if keys := [_new_key() for _ in range(wanted - len(self._stand_ins))]:
            never = {f"tkdsu-{self._id}": 1}
            self._stand_ins += self._client.map(int, range(len(keys)), key=keys, resources=never)

    def _meet(self, address: str, threads: int) -> None:
        """Learn the slots of a worker that has just joined."""
        try:
            report = self._ask("broadcast", msg={"op": "versions"}, workers=[address])[address]
            if not (why := _dask_mismatch(report)):
                met = self._client.run(
                    dask_tasks.introduce, workers=[address], callback_timeout=PATIENCE
                )
                version, name, machine = met[address]
                why = mismatch({"tkdsu": version}, versions())
        except (OSError, asyncio.TimeoutError) as error:
            self._refuse(address, f"its worker is out of reach ({explain(error)})")
            return
        except Exception as error:
            why = f"{explain(error)}; install tkdsu {__version__} there"
        slots = []
        if why:
            self._refuse(address, why)
        else:
            count = min(threads, self._request.workers or threads)
            names = [name] if count == 1 else [f"{name}/{n + 1}" for n in range(count)]
            stores, cores = self._stores(name, machine, address), self._cores_of(name, machine)
            slots = [Slot(each, name, stores, address, cores) for each in names]
        self._known = self._known | {address: slots}

    def _refuse(self, address: str, why: str) -> None:
        self._tell(Notice("warning", f"worker {address} is not used: {why}"))

    def _stores(self, name: str, machine: str, address: str) -> tuple[str, ...]:
        ip = Dask.comm.get_address_host(address)
        return tuple({name, machine, machine.partition(".")[0], ip} - {LOCALHOST})

    def _cores_of(self, name: str, machine: str) -> str:
        return machine

    def _is_present(self, slot: Slot) -> bool:
        return slot in self._known.get(slot.address, ())

    def _without_workers(self) -> str:
        """Why to give up, or '' while one may still come."""
        wait = f"{self._request.wait:g} s, which --wait sets"
        if self._looked < self._seen + self._request.wait:
            return ""
        if self._paused:
            return f"Dask has kept them paused for {wait}; give them more memory"
        which = "none that can be used" if self._known else "none"
        return f"{which} has joined in {wait}"

    def note(self) -> str:
        return f"{len(self._paused)} paused by Dask" if self._paused else ""

    def slots(self, waiting: int) -> list[Slot]:
        if self._fault:
            raise WorkError(f"{self._fault}; run this again to resume")
        self._waiting = waiting
        unfit = self._paused | {slot.address for slot in self._leaving.copy()}
        slots = [
            slot
            for address, its_slots in self._known.items()
            if its_slots and address not in unfit and self._is_present(its_slots[0])
            for slot in its_slots
        ]
        if slots or self._under_way:
            self._seen = time.monotonic()
        elif waiting and (why := self._without_workers()):
            raise WorkError(f"no workers are left: {why}. Run this again to resume")
        return slots

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> AttemptOutcome:
        key, client, has_begun = _new_key(), self._client, False
        # The worker keeps the time limit. This is for one that never gets to the task, or hangs.
        deadline = time.monotonic() + (attempt.time_limit or math.inf) + PATIENCE

        def give_up() -> AttemptOutcome | None:
            nonlocal has_begun
            if time.monotonic() > deadline:
                return AttemptOutcome(
                    f"it overran the time limit of {attempt.time_limit:g} s, unanswered"
                )
            if slot.address in self._paused and not has_begun:
                asked = {"workers": [slot.address], "callback_timeout": PATIENCE}
                if not (has_begun := client.run(dask_tasks.has_begun, key, **asked)[slot.address]):
                    return AttemptOutcome(
                        "Dask has paused its worker, for want of memory", lost=True
                    )
            return LOST if cancelled() else None

        async def work() -> Any:
            # As bytes, or Dask would take the key for a task that this one needs.
            arguments = self._id, key.encode(), dask_tasks.Packed(attempt)
            future = client.submit(dask_tasks.attempt, *arguments, key=key, workers=[slot.address])
            try:  # a result can be lost on its way too, so one wait covers running and fetching
                return await client.gather(future, asynchronous=True)
            finally:
                future.release()

        return self._await(slot, work(), give_up)

    def collect(self, slot: Slot, order: Collect, cancelled: Callable[[], bool]) -> AttemptOutcome:
        fetch = self._fetch_sum(slot.address, order)
        return self._await(slot, fetch, lambda: LOST if cancelled() else None)

    async def _fetch_sum(self, address: str, order: Collect) -> Any:
        """Through the scheduler, which may be all of the cluster that we can reach."""
        answers = await self._client.run(dask_tasks.collect, self._id, order, workers=[address])
        return answers[address]

    def _await(
        self,
        slot: Slot,
        work: Coroutine[Any, Any, Any],
        give_up: Callable[[], AttemptOutcome | None],
    ) -> AttemptOutcome:
        coming = asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)
        self._under_way.add(coming)
        try:
            while not concurrent.futures.wait([coming], POLL).done:
                if self._fault or not self._is_present(slot):
                    return LOST
                if outcome := give_up():
                    return outcome
            outcome = AttemptOutcome(*coming.result())
            if outcome.leaving:
                self._leaving.add(slot)
            return outcome
        except (OSError, Dask.KilledWorker, concurrent.futures.CancelledError):
            return LOST
        except Exception as error:
            return AttemptOutcome(f"Dask could not run it: {explain(error)}")
        finally:
            coming.cancel()
            self._under_way.discard(coming)

    def close(self) -> None:
        self._closed.set()
        with contextlib.suppress(Exception):
            if not self._fault:
                self._client.run(dask_tasks.leave, self._id, on_error="ignore", callback_timeout=5)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)


def _new_key() -> str:
    return f"gather-{os.urandom(16).hex()}"
