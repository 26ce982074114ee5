"""The master's loop: hands out gathers, merges their results, and marks them in the ledger."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tkdsu.engine import logs
from tkdsu.errors import UserError, WorkError
from tkdsu.farm.delivery import Delivery
from tkdsu.farm.engine import Engine
from tkdsu.farm.ledger import GatherState, Ledger
from tkdsu.farm.partial_sums import Collect, RemoteSum, RemoteSums, unpack
from tkdsu.farm.progress import DONE, FAILED, LISTED, RUNNING, WAITING, FarmProgress
from tkdsu.farm.results import GatherResults, Sum
from tkdsu.farm.scheduler import LOSSES, Scheduler, Slot
from tkdsu.farm.worker import AttemptOutcome

TICK = 0.1  # seconds
CHECKPOINT_SHARE = 0.05  # of the master's time, at most
GRACE = 5.0  # seconds for attempts to end once they are told to, and again for sums to come in


class DispatcherParts(NamedTuple):
    engine: Engine
    delivery: Delivery
    scheduler: Scheduler
    ledger: Ledger
    results: GatherResults
    progress: FarmProgress
    log: logs.LogWriter
    warn: Callable[[str, bool], None]  # the text, and whether to show it as well as log it
    failure_logs: str  # their folder
    sum_on_workers: Sum | None  # the results again, if workers are to add up their own


class _Running(NamedTuple):
    number: int  # of its gather
    thread: threading.Thread


class Dispatcher:
    """Each attempt, and each fetching of a partial sum, waits in a thread of its own and then puts
    the next step in the inbox. Only the thread that follows touches the parts.
    """

    def __init__(self, parts: DispatcherParts, stopping: threading.Event) -> None:
        self._parts, self._progress, self._stopping = parts, parts.progress, stopping
        self._inbox: queue.SimpleQueue[Callable[[], None] | Exception] = queue.SimpleQueue()
        self._busy: dict[Slot, _Running] = {}
        self._remote_sums, self._abandoned = RemoteSums(), threading.Event()
        self._hosts_aside: set[str] = set()
        self._failures = 0

    def has_work(self) -> bool:
        return bool(self._parts.scheduler or self._busy or self._remote_sums)

    def follow(self) -> None:
        """Keep the workers busy and take in their results, until all is done or it is stopped."""
        parts, progress = self._parts, self._progress
        next_checkpoint, left_before = 0.0, progress.counts.left
        began: float | None = None  # when the first attempt started
        while self.has_work() and not self._stopping.is_set():
            if parts.scheduler.is_hopeless():
                raise WorkError(
                    "workers keep ending before their gathers do; give them more memory or a "
                    "longer walltime, and run this again to resume"
                )
            slots, now = parts.engine.slots(len(parts.scheduler)), time.monotonic()
            for slot, number in list(parts.scheduler.deal(slots, self._busy, now)):
                began = began or now
                self._start(slot, number, sum(other.cores == slot.cores for other in slots))
            self._collect(self._busy, now)
            note = parts.engine.note()
            progress.change(running=len(self._busy), note=note)
            if note != parts.ledger.facts.get("note", ""):
                parts.ledger.note(note=note)
            self._note_hosts_aside(slots)
            if now >= next_checkpoint:
                parts.results.commit()
                next_checkpoint = now + (time.monotonic() - now) / CHECKPOINT_SHARE
            if self._take_next() and began and (made := left_before - progress.counts.left) > 0:
                progress.change(remaining=(time.monotonic() - began) / made * progress.counts.left)

    def save_sums(self) -> None:
        """After an early end, fetch what the workers have added up, if that is quick."""
        self._stopping.set()
        deadline = time.monotonic() + GRACE
        while self._remote_sums and (now := time.monotonic()) < deadline:
            self._collect({}, now)
            self._take_next()

    def halt(self) -> None:
        """End all that is under way."""
        self._stopping.set()
        self._abandoned.set()
        deadline = time.monotonic() + GRACE
        for running in self._busy.values():
            running.thread.join(max(0, deadline - time.monotonic()))
        self._progress.halt()

    def _in_thread(
        self, wait: Callable[[], AttemptOutcome], then: Callable[[AttemptOutcome], None]
    ) -> threading.Thread:
        def work() -> None:
            try:
                self._inbox.put(partial(then, wait()))
            except Exception as error:
                self._inbox.put(error)

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        return thread

    def _take_next(self) -> bool:
        try:
            step = self._inbox.get(timeout=TICK)
        except queue.Empty:
            return False
        if not isinstance(step, Exception):
            step()
        elif not self._stopping.is_set():
            raise step
        return True

    def _note_hosts_aside(self, slots: list[Slot]) -> None:
        aside = self._parts.scheduler.aside({slot.host for slot in slots})
        for host in aside - self._hosts_aside:
            text = f"host {host} fails every gather, and is set aside until a trial works"
            self._parts.warn(text, True)
        self._hosts_aside = aside

    def _start(self, slot: Slot, number: int, neighbours: int) -> None:
        parts, sharers = self._parts, min(neighbours, self._progress.counts.left)
        keep = self._remote_sums.keep(slot, number) if parts.sum_on_workers else None
        self._progress.states[number] = RUNNING
        parts.ledger.mark(
            number, "running", host=slot.host, worker=slot.name, start=time.time(), end=None
        )
        attempt = partial(parts.delivery.attempt, slot, number, sharers, keep)
        self._busy[slot] = _Running(number, self._in_thread(attempt, partial(self._take, slot)))

    def _take(self, slot: Slot, outcome: AttemptOutcome) -> None:
        if outcome.fault and self._stopping.is_set():  # that is the cause, so the gather just waits
            return
        number = self._busy.pop(slot).number
        for entry in outcome.said:
            line = f"{self._progress.names[number]}: {entry.text}\n".encode()
            self._parts.log.stderr(entry._replace(host=slot.host), [], line)
        if not outcome.fault:
            try:
                self._accept(slot, number, outcome)
                return
            except UserError as error:
                outcome = outcome._replace(fault=str(error))
        self._fail(slot, number, outcome)

    def _accept(self, slot: Slot, number: int, outcome: AttemptOutcome) -> None:
        """On a UserError, nothing has changed."""
        parts, progress, name = self._parts, self._progress, self._progress.names[number]
        if kept := outcome.kept:
            assert parts.sum_on_workers
            parts.sum_on_workers.admit(name, kept, outcome.ns)
            self._remote_sums.accept(slot, time.monotonic())
            parts.ledger.mark(number, "held", end=time.time(), error=None, result_bytes=kept.size)
            progress.change(held=progress.counts.held + 1)
        else:
            columns = parts.results.add(number, name, outcome.result, outcome.ns)
            parts.ledger.mark(number, "done", end=time.time(), error=None, **columns)
            progress.states[number] = DONE
            progress.change(done=progress.counts.done + 1)
        parts.scheduler.succeeded(number, slot.host)
        if outcome.ns:
            progress.identical.add(kept.digest if kept else outcome.result)

    def _collect(self, busy: dict[Slot, _Running], now: float) -> None:
        parts = self._parts
        for remote_sum in self._remote_sums.due(busy, now):
            order = Collect(remote_sum.sum_id, tuple(remote_sum.attempts), parts.results.order)
            fetch = partial(parts.engine.collect, remote_sum.slot, order, self._abandoned.is_set)
            self._in_thread(fetch, partial(self._take_sum, remote_sum, order))

    def _take_sum(self, remote_sum: RemoteSum, order: Collect, outcome: AttemptOutcome) -> None:
        parts, progress = self._parts, self._progress
        numbers = [attempt.number for attempt in order.attempts]
        self._remote_sums.ended(remote_sum)
        progress.change(held=progress.counts.held - len(numbers))
        if outcome.fault:
            lost = AttemptOutcome(f"the sum that it was in is gone ({outcome.fault})", lost=True)
            for number in numbers:
                self._fail(remote_sum.slot, number, lost)
            return
        assert parts.sum_on_workers
        parts.sum_on_workers.merge(min(numbers), unpack(order, outcome.result, outcome.ns))
        for number in numbers:
            parts.ledger.mark(number, "done")
            progress.states[number] = DONE
        progress.change(done=progress.counts.done + len(numbers))

    def _fail(self, slot: Slot, number: int, outcome: AttemptOutcome) -> None:
        parts, progress, name = self._parts, self._progress, self._progress.names[number]
        is_free = outcome.lost and parts.scheduler.lost(number)
        if outcome.lost and not is_free:
            remedy = "it may need more memory, or a longer walltime"
            outcome = AttemptOutcome(f"{outcome.fault}, as in {LOSSES} attempts before; {remedy}")
        cause = outcome.fault.split("\n")[0]
        log = None if is_free else self._write_log(slot, number, cause, outcome)

        state: GatherState
        if is_free or parts.scheduler.failed(number, slot.host, time.monotonic()):
            state, verdict = "waiting", "will retry"
            progress.states[number] = WAITING
        else:
            state, verdict = "failed", "giving up"
            progress.states[number] = FAILED
            progress.faults[number] = f"gather {name}: {outcome.fault}\nIts log is {log}"
            progress.change(failed=len(progress.faults))
        parts.ledger.mark(number, state, end=time.time(), error=cause, log=log)

        self._failures += 1
        parts.warn(f"gather {name} on {slot.name}: {cause}; {verdict}", self._failures <= LISTED)
        if self._failures == LISTED + 1:
            parts.warn("there are more failures; tkdsu log has them all", True)

    def _write_log(self, slot: Slot, number: int, cause: str, outcome: AttemptOutcome) -> str:
        name = self._progress.names[number]
        log = f"{self._parts.failure_logs}/{number + 1}-{name}.log"
        os.makedirs(os.path.dirname(log), exist_ok=True)
        with open(log, "a", encoding="utf-8", errors="backslashreplace") as file:
            print(f"{time.strftime('%F %T')} {name} on {slot.name}: {cause}", file=file)
            file.writelines(f"  node {e.node} ({e.app}): {e.text}\n" for e in outcome.said)
        return log
