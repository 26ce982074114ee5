"""The master: hands out gathers, merges their results, and keeps the ledger."""

from __future__ import annotations

import contextlib
import os
import queue
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.disk import stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Notice, Started
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import results
from tkdsu.farm.delivery import Delivery
from tkdsu.farm.engine import Engine, Local
from tkdsu.farm.inventory import Inventory, Stopped
from tkdsu.farm.ledger import FOLDER, Ledger, discard, locked
from tkdsu.farm.progress import Likeness, Tally
from tkdsu.farm.request import Input, Request
from tkdsu.farm.scheduler import Scheduler, Slot
from tkdsu.farm.worker import Outcome
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options
from tkdsu.traces.block import Block
from tkdsu.tuning import cores

WAITING, RUNNING, DONE, FAILED = range(4)
TICK = 0.1  # seconds
CHECKPOINT_SHARE = 0.05  # of the master's time, at most
GRACE = 5.0  # seconds for the attempts under way to end, once they are told to
LISTED = 10  # gathers that a message names


class _Running(NamedTuple):
    number: int  # of its gather
    thread: threading.Thread


class Farm:
    """Any thread may call `stop` and `image`, and read `tally`, `names` and `states`.

    Each attempt waits for its worker in a thread of its own, and puts its outcome in the inbox.
    Only the thread that executes touches the ledger, the results and the scheduler.
    """

    def __init__(
        self,
        flow: Flow,
        options: Options,
        request: Request,
        tell: Callable[[Notice | Started], None],
    ) -> None:
        self._flow, self._options, self._request, self._tell = flow, options, request, tell
        self._output = os.path.realpath(request.output)
        self.tally = Tally()
        self.names: list[str] = []
        self.states = bytearray()
        self.faults: dict[int, str] = {}  # of the gathers given up
        self._sum: results.Sum | None = None
        self._stopping = False
        self._failed_attempts = 0
        self._inbox: queue.SimpleQueue[tuple[Slot, Outcome | Exception]] = queue.SimpleQueue()
        self._busy: dict[Slot, _Running] = {}
        self._likeness = Likeness()
        self._hosts_aside: set[str] = set()

    def stop(self) -> None:
        self._stopping = True

    def image(self) -> Block | None:
        """A copy of the sum so far, if there is one. Only for show: it may hold half a gather."""
        return self._sum.so_far() if self._sum and self.tally.done else None

    def _is_stopping(self) -> bool:
        return self._stopping

    def execute(self) -> bool:
        """True once the output is whole, False if stopped. A failure is a WorkError."""
        with contextlib.ExitStack() as stack:
            source = Input(self._request)
            stack.enter_context(source)
            source.order = byte_order(find_su())
            # Be refused before the long reading if we can, but leave nothing if that finds a fault.
            if begun := os.path.exists(self._output + FOLDER):
                stack.enter_context(locked(self._output))
            try:
                self._inventory = Inventory(
                    self._flow, self._options, self._request, source, self._is_stopping
                )
                if not begun:
                    stack.enter_context(locked(self._output))
                return self._run(stack)
            except Stopped:
                return False
            except (sqlite3.Error, OSError) as error:
                raise WorkError(f"{explain(error)}; see to that, and run this again") from None

    def _run(self, stack: contextlib.ExitStack) -> bool:
        for note in self._inventory.notes:
            self._tell(Notice(note.level, str(note)))
        self._engine = stack.enter_context(contextlib.closing(self._open_engine()))
        done = self._resume(stack)
        if self._is_complete_already():
            return True
        self._prepare(stack, done)
        try:
            self._follow()
        except WorkError:  # never raised in the middle of a merge
            self._results.commit()
            raise
        finally:
            work_is_left = self._has_work()
            self._halt()
        self._results.commit()
        if work_is_left:
            return False
        self._finish()
        return True

    def _open_engine(self) -> Engine:
        request = self._request
        if not request.on_cluster:
            return Local(request.workers or cores())
        try:
            from tkdsu.farm.cluster import Joined, Launched

            if request.scheduler:
                return Joined(request, self._tell)
            return Launched(request, self._tell)
        except ImportError as error:
            remedy = "install tkdsu's cluster extra, in its clone: pip install '.[cluster]'"
            raise UserError(f"a cluster needs Dask ({error}); {remedy}") from None

    def _resume(self, stack: contextlib.ExitStack) -> set[int]:
        """Take up the ledger, or begin one. Gives the gathers that are done."""
        done = self._open_ledger(stack, self._request.restart)
        if self._ledger.facts.get("output") and not os.path.exists(self._output):
            self._tell(Notice("info", f"{self._request.output} has gone, so it is made again"))
            self._ledger.close()
            done = self._open_ledger(stack, restart=True)
        self.names = self._inventory.names
        total = len(self.names)
        self.states = bytearray(DONE if number in done else WAITING for number in range(total))
        self.tally = Tally(total, len(done))
        return done

    def _open_ledger(self, stack: contextlib.ExitStack, restart: bool) -> set[int]:
        if restart:
            discard(self._output)
        self._ledger = stack.enter_context(contextlib.closing(Ledger(self._output)))
        if not self._ledger.facts:
            results.clear(self._output)
            shutil.rmtree(f"{self._output}{FOLDER}/logs", ignore_errors=True)
        return self._inventory.enter(self._ledger)

    def _is_complete_already(self) -> bool:
        size_and_time, output = self._ledger.facts.get("output"), self._request.output
        if not size_and_time:
            return False
        if tuple(size_and_time) != stamp(self._output)[:2]:
            raise UserError(f"{output} has changed since it was made; add --restart")
        results.clear(self._output)
        self._tell(Notice("info", f"{output} is complete already; --restart redoes it"))
        return True

    def _prepare(self, stack: contextlib.ExitStack, done: set[int]) -> None:
        request, inventory = self._request, self._inventory
        if done:
            self._tell(
                Notice("info", f"Resuming: {len(done)} of {len(self.names)} gathers are done")
            )
        reducer = results.REDUCERS[request.reduce]
        self._results = reducer(self._output, inventory.source.order, self._ledger)
        self._results.commit()
        if isinstance(self._results, results.Sum):
            self._sum = self._results
        self._log = stack.enter_context(contextlib.closing(logs.LogWriter(logs.new_folder())))
        logs.prune()
        self._tell(Started(self._log.folder))
        waiting = (
            (number, gather.extents[0].host)
            for number, gather in enumerate(inventory.gathers)
            if number not in done
        )
        self._scheduler = Scheduler(waiting, request.retries)
        self._delivery = Delivery(request, inventory, self._engine, self._is_stopping)

    def _has_work(self) -> bool:
        return bool(self._scheduler or self._busy)

    def _follow(self) -> None:
        """Keep the workers busy and take in their results, until all is done or it is stopped."""
        next_checkpoint, done_before = 0.0, self.tally.done
        began: float | None = None  # when the first attempt started
        while self._has_work() and not self._stopping:
            slots, now = self._engine.slots(), time.monotonic()
            for slot, number in list(self._scheduler.deal(slots, self._busy, now)):
                began = began or now
                self._start(slot, number, sum(other.host == slot.host for other in slots))
            self.tally = self.tally._replace(running=len(self._busy))
            self._note_hosts_aside(slots)
            if now >= next_checkpoint:
                self._results.commit()
                next_checkpoint = now + (time.monotonic() - now) / CHECKPOINT_SHARE
            try:
                slot, outcome = self._inbox.get(timeout=TICK)
            except queue.Empty:
                continue
            if isinstance(outcome, Exception):
                raise outcome
            self._take(slot, outcome)
            if began and self.tally.done > done_before:
                pace = (time.monotonic() - began) / (self.tally.done - done_before)
                left = self.tally.total - self.tally.done - self.tally.failed
                self.tally = self.tally._replace(remaining=pace * left)

    def _note_hosts_aside(self, slots: list[Slot]) -> None:
        aside = self._scheduler.aside({slot.host for slot in slots})
        for host in aside - self._hosts_aside:
            self._warn(f"host {host} fails every gather, and is set aside until a trial works")
        self._hosts_aside = aside

    def _halt(self) -> None:
        """End the attempts that are under way."""
        self._stopping = True
        deadline = time.monotonic() + GRACE
        for running in self._busy.values():
            running.thread.join(max(0, deadline - time.monotonic()))
            self.states[running.number] = WAITING
        self.tally = self.tally._replace(running=0, remaining=None)

    def _warn(self, text: str, aloud: bool = True) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", "warning", text))
        if aloud:
            self._tell(Notice("warning", text))

    def _start(self, slot: Slot, number: int, slots_on_host: int) -> None:
        sharers = min(slots_on_host, self.tally.total - self.tally.done - self.tally.failed)

        def attempt() -> None:
            try:
                self._inbox.put((slot, self._delivery.attempt(slot, number, sharers)))
            except Exception as error:
                self._inbox.put((slot, error))

        self.states[number] = RUNNING
        self._ledger.mark(
            number, "running", host=slot.host, worker=slot.name, start=time.time(), end=None
        )
        thread = threading.Thread(target=attempt, daemon=True)
        self._busy[slot] = _Running(number, thread)
        thread.start()

    def _take(self, slot: Slot, outcome: Outcome) -> None:
        if outcome.fault and self._stopping:  # stopping is the cause, so the gather just waits
            return
        number = self._busy.pop(slot).number
        name = self.names[number]
        for entry in outcome.said:
            line = f"{name}: {entry.text}\n".encode()
            self._log.stderr(entry._replace(host=slot.host), [], line)
        if outcome.fault:
            self._fail(slot, number, outcome)
            return
        try:
            columns = self._results.add(number, name, outcome.result, outcome.ns)
        except UserError as error:
            self._fail(slot, number, outcome._replace(fault=str(error)))
            return
        self._ledger.mark(number, "done", end=time.time(), error=None, **columns)
        self._scheduler.succeeded(number, slot.host)
        self.states[number] = DONE
        self.tally = self.tally._replace(done=self.tally.done + 1)
        if outcome.ns:
            self._likeness.add(outcome.result)

    def _fail(self, slot: Slot, number: int, outcome: Outcome) -> None:
        name, cause = self.names[number], outcome.fault.split("\n")[0]
        log = f"{self._output}{FOLDER}/logs/{number + 1}-{name}.log"
        os.makedirs(os.path.dirname(log), exist_ok=True)
        with open(log, "a", encoding="utf-8", errors="backslashreplace") as file:
            print(f"{time.strftime('%F %T')} {name} on {slot.name}: {cause}", file=file)
            file.writelines(f"  node {e.node} ({e.app}): {e.text}\n" for e in outcome.said)

        if self._scheduler.failed(number, slot.host, time.monotonic()):
            state, verdict = "waiting", "will retry"
            self.states[number] = WAITING
        else:
            state, verdict = "failed", "giving up"
            self.states[number] = FAILED
            self.faults[number] = f"gather {name}: {outcome.fault}\nIts log is {log}"
            self.tally = self.tally._replace(failed=len(self.faults))
        self._ledger.mark(number, state, end=time.time(), error=cause, log=log)

        self._failed_attempts += 1
        text = f"gather {name} on {slot.name}: {cause}; {verdict}"
        self._warn(text, aloud=self._failed_attempts <= LISTED)
        if self._failed_attempts == LISTED + 1:
            self._warn("there are more failures; tkdsu log has them all")

    def _finish(self) -> None:
        output, total = self._request.output, len(self.names)
        if self.faults:
            lines = [f"{len(self.faults)} of {total} gathers failed, so {output} was not written."]
            lines += [self.faults[number] for number in sorted(self.faults)[:LISTED]]
            if len(self.faults) > LISTED:
                lines.append("tkdsu farm status lists the rest.")
            raise WorkError("\n".join([*lines, "Run this again to retry only those that failed."]))
        empty = self._ledger.rows("SELECT number FROM gathers WHERE NOT result_bytes")
        if len(empty) == total:
            raise WorkError(f"no gather gave a result, so {output} was not written; check the flow")
        if empty:
            names = ", ".join(self.names[number] for (number,) in empty[:LISTED])
            more = ", ..." if len(empty) > LISTED else ""
            self._warn(f"{len(empty)} of {total} gathers gave an empty result: {names}{more}")
        if (alike := self._likeness.count) > 1:
            self._warn(f"{alike} gathers gave the very same traces; does the flow read them?")
        self._results.publish(self._inventory.source.origin)
