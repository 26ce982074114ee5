"""The master's side of one attempt: getting a gather and its files to a worker."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable

from tkdsu.datasets.dff import LOCALHOST
from tkdsu.datasets.query import Extent
from tkdsu.errors import UserError, explain
from tkdsu.farm.engine import Engine
from tkdsu.farm.inventory import Inventory
from tkdsu.farm.partial_sums import Keep
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.farm.watch import FileChanged
from tkdsu.farm.worker import Attempt, AttemptOutcome
from tkdsu.traces.layout import SEGY


class Delivery:
    """Sends a worker only what it lacks. Safe in threads."""

    def __init__(
        self, request: Request, inventory: Inventory, engine: Engine, stopping: Callable[[], bool]
    ) -> None:
        self._inventory, self._engine, self._stopping = inventory, engine, stopping
        self._time_limit = request.time_limit
        named_for_traces = os.path.realpath(request.output).lower().endswith((".su", *SEGY))
        self._traces_only = request.reduce == "sum" or named_for_traces
        self._host_locks: dict[str, threading.Lock] = {}
        self._unshared: set[str] = set()  # the hosts that do not see the user's input

    def attempt(self, slot: Slot, number: int, sharers: int, keep: Keep | None) -> AttemptOutcome:
        """Blocks until it has ended. Raises WorkError if what it read has changed meanwhile."""
        inventory = self._inventory
        job = inventory.job_for(number)
        attempt = Attempt(job, inventory.source.order, self._traces_only, self._time_limit, sharers)
        try:
            outcome = self._run(slot, number, attempt._replace(keep=keep))
        except FileChanged:
            raise
        except (UserError, OSError) as error:
            outcome = AttemptOutcome(explain(error))
        inventory.verify(number, job)
        return outcome

    def _run(self, slot: Slot, number: int, attempt: Attempt) -> AttemptOutcome:
        source, gather = self._inventory.source, self._inventory.gathers[number]
        stored = [extent for extent in gather.extents if extent.host in slot.stores]
        shared = [extent for extent in gather.extents if self._may_share(slot, extent)]
        is_within_reach = len(stored) + len(shared) == len(gather.extents)
        if is_within_reach and not self._inventory.must_be_sent(number):
            extents = tuple(
                extent._replace(path=os.path.abspath(extent.path)) if extent in shared else extent
                for extent in gather.extents
            )
            stamps = {os.path.abspath(each.path): source.stamps[each.path] for each in shared}
            attempt = attempt._replace(extents=extents, stamps=stamps)
        else:
            attempt = attempt._replace(traces=self._inventory.read(number))
        while True:
            outcome = self._engine.run(slot, attempt, self._stopping)
            if outcome.lacks_gather:
                if shared:
                    self._unshared.add(slot.host)
                attempt = attempt._replace(traces=self._inventory.read(number))
            elif outcome.lacks_files:
                if (sending := self._send_files(slot, attempt)).fault:
                    return sending
            else:
                return outcome

    def _may_share(self, slot: Slot, extent: Extent) -> bool:
        """Whether a worker elsewhere is worth asking to read a file of the user's."""
        is_elsewhere = extent.host not in slot.stores
        return extent.host == LOCALHOST and is_elsewhere and slot.host not in self._unshared

    def _send_files(self, slot: Slot, attempt: Attempt) -> AttemptOutcome:
        """One worker at a time asks what its host still lacks, so a large model travels once."""
        with_files = attempt._replace(files_only=True, traces=None)
        with self._host_locks.setdefault(slot.host, threading.Lock()):
            while (outcome := self._engine.run(slot, with_files, self._stopping)).lacks_files:
                path = outcome.lacks_files[0]
                with_files = with_files._replace(files={path: self._inventory.watch.read(path)})
        return outcome
