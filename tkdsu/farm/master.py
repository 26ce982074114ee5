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
from pathlib import Path
from typing import NamedTuple

from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.datasets.query import read_gather
from tkdsu.disk import stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Notice, Started
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import results
from tkdsu.farm.engine import Engine, Local
from tkdsu.farm.ledger import FOLDER, Ledger, discard, locked
from tkdsu.farm.request import Input, Order
from tkdsu.farm.scheduler import Dealer, Slot
from tkdsu.farm.survey import Stopped, Survey
from tkdsu.farm.worker import GATHER, Outcome, Task
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options
from tkdsu.traces.layout import SEGY
from tkdsu.tuning import cores

WAITING, RUNNING, DONE, FAILED = range(4)
TICK = 0.1  # seconds
CHECKPOINT_SHARE = 0.05  # of the master's time, at most
LISTED = 10  # gathers that a message names


class Tally(NamedTuple):
    total: int = 0
    done: int = 0
    running: int = 0
    failed: int = 0
    remaining: float | None = None  # seconds

    def __str__(self) -> str:
        text = f"{self.done} of {self.total} gathers done, {self.running} running"
        text += f", {self.failed} failed" if self.failed else ""
        if self.remaining is None:
            return text
        minutes, seconds = divmod(round(self.remaining), 60)
        return f"{text}, {minutes // 60}:{minutes % 60:02}:{seconds:02} remaining"


class Farm:
    """Any thread may call `stop`, and read `tally`, `names` and each gather's entry in `states`."""

    def __init__(
        self, flow: Flow, options: Options, order: Order, tell: Callable[[Notice | Started], None]
    ) -> None:
        self._flow, self._options, self._order, self._tell = flow, options, order, tell
        self._output = os.path.realpath(order.output)
        self.tally, self.names, self.states = Tally(), list[str](), bytearray()
        self.faults: dict[int, str] = {}  # of the gathers given up
        self._stopping, self._failures = False, 0
        self._inbox: queue.SimpleQueue[tuple[Slot, Outcome | Exception]] = queue.SimpleQueue()
        self._busy: dict[Slot, tuple[int, threading.Thread]] = {}
        self._first, self._alike = b"", 0  # results equal to the first; -1 once one is not
        self._aside: set[str] = set()
        self._bringing: dict[str, threading.Lock] = {}

    def stop(self) -> None:
        self._stopping = True

    def execute(self) -> bool:
        """True once the output is whole, False if stopped. A failure is a WorkError."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(source := Input(self._order))
            source.order = byte_order(find_su())
            # Be refused before the long reading if we can, but leave nothing if that finds a fault.
            if begun := os.path.exists(self._output + FOLDER):
                stack.enter_context(locked(self._output))
            try:
                self._survey = Survey(
                    self._flow, self._options, self._order, source, lambda: self._stopping
                )
                if not begun:
                    stack.enter_context(locked(self._output))
                return self._run(stack)
            except Stopped:
                return False
            except (sqlite3.Error, OSError) as error:
                raise WorkError(f"{explain(error)}; see to that, and run this again") from None

    def _open_engine(self) -> Engine:
        order = self._order
        if not (order.hosts or order.scheduler):
            return Local(order.workers or cores())
        try:
            from tkdsu.farm.cluster import Joined, Launched

            return (Joined if order.scheduler else Launched)(order, self._tell)
        except ImportError as error:
            remedy = "install tkdsu's cluster extra, in its clone: pip install '.[cluster]'"
            raise UserError(f"a cluster needs Dask ({error}); {remedy}") from None

    def _open_ledger(self, stack: contextlib.ExitStack, restart: bool) -> set[int]:
        if restart:
            discard(self._output)
        self._ledger = stack.enter_context(contextlib.closing(Ledger(self._output)))
        if not self._ledger.facts:
            results.clear(self._output)
            shutil.rmtree(f"{self._output}{FOLDER}/logs", ignore_errors=True)
        return self._survey.enter(self._ledger)

    def _run(self, stack: contextlib.ExitStack) -> bool:
        order, survey = self._order, self._survey
        for note in survey.notes:
            self._tell(Notice(note.level, str(note)))
        self._engine = stack.enter_context(contextlib.closing(self._open_engine()))
        done = self._open_ledger(stack, order.restart)
        if (made := self._ledger.facts.get("output")) and not os.path.exists(self._output):
            self._tell(Notice("info", f"{order.output} has gone, so it is made again"))
            self._ledger.close()
            done, made = self._open_ledger(stack, restart=True), None
        self.names, total = survey.names, len(survey.names)
        self.states = bytearray(DONE if number in done else WAITING for number in range(total))
        self.tally = Tally(total, len(done))
        if made:
            if tuple(made) != stamp(self._output)[:2]:
                raise UserError(f"{order.output} has changed since it was made; add --restart")
            results.clear(self._output)
            self._tell(Notice("info", f"{order.output} is complete already; --restart redoes it"))
            return True
        if done:
            self._tell(Notice("info", f"Resuming: {len(done)} of {total} gathers are done"))
        self._results = results.REDUCERS[order.reduce](
            self._output, survey.source.order, self._ledger
        )
        self._results.commit()
        self._log = stack.enter_context(contextlib.closing(logs.LogWriter(logs.new_folder())))
        logs.prune()
        self._tell(Started(self._log.folder))
        stored = ((n, each.extents[0].host) for n, each in enumerate(survey.gathers))
        self._dealer = Dealer((pair for pair in stored if pair[0] not in done), order.retries)
        try:
            self._follow()
        except WorkError:  # never raised in the middle of a merge
            self._results.commit()
            raise
        finally:
            stopped = self._halt()
        self._results.commit()
        if not stopped:
            self._finish()
        return not stopped

    def _follow(self) -> None:
        due, began, before = 0.0, None, self.tally.done
        while (self._dealer or self._busy) and not self._stopping:
            slots, now = self._engine.slots(), time.monotonic()
            for slot, number in list(self._dealer.deal(slots, self._busy, now)):
                began = began or now
                self._start(slot, number)
            self.tally = self.tally._replace(running=len(self._busy))
            aside = self._dealer.aside({slot.host for slot in slots})
            for host in aside - self._aside:
                self._warn(f"host {host} fails every gather, and is set aside until a trial works")
            self._aside = aside
            if now >= due:
                self._results.commit()
                due = now + (time.monotonic() - now) / CHECKPOINT_SHARE
            with contextlib.suppress(queue.Empty):
                self._end(*self._inbox.get(timeout=TICK))
                total, done = self.tally[:2]
                if began and done > before:
                    pace = (time.monotonic() - began) / (done - before)
                    self.tally = self.tally._replace(
                        remaining=pace * (total - done - len(self.faults))
                    )

    def _halt(self) -> bool:
        """End the attempts that are under way. Says whether work is left."""
        left, self._stopping = bool(self._dealer or self._busy), True
        deadline = time.monotonic() + 5
        for number, thread in self._busy.values():
            thread.join(max(0, deadline - time.monotonic()))
            self.states[number] = WAITING
        self.tally = self.tally._replace(running=0, remaining=None)
        return left

    def _warn(self, text: str, aloud: bool = True) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", "warning", text))
        if aloud:
            self._tell(Notice("warning", text))

    def _start(self, slot: Slot, number: int) -> None:
        def attempt() -> None:
            try:
                self._inbox.put((slot, self._attempt(slot, number)))
            except Exception as error:
                self._inbox.put((slot, error))

        self.states[number] = RUNNING
        self._ledger.mark(
            number, "running", host=slot.host, worker=slot.name, start=time.time(), end=None
        )
        self._busy[slot] = number, (thread := threading.Thread(target=attempt, daemon=True))
        thread.start()

    def _attempt(self, slot: Slot, number: int) -> Outcome:
        """In a thread of its own."""
        survey, order = self._survey, self._order
        gather, work = survey.gathers[number], survey.work(number)
        near = all(extent.host in slot.stores for extent in gather.extents)
        traces_only = order.reduce == "sum" or self._output.lower().endswith((".su", *SEGY))
        task = Task(
            work, gather.extents * near, {}, survey.source.order, traces_only, order.time_limit
        )
        outcome = Outcome(lacks=() if near else (GATHER,))
        try:
            while True:
                if outcome.lacks == (GATHER,):
                    task.sent[GATHER] = read_gather(survey.source, gather)
                elif outcome.lacks and (outcome := self._bring_files(slot, task)).fault:
                    break
                if not (outcome := self._engine.run(slot, task, lambda: self._stopping)).lacks:
                    break
        except (UserError, OSError) as error:
            outcome = Outcome(explain(error))
        survey.verify(number, work)
        return outcome

    def _bring_files(self, slot: Slot, task: Task) -> Outcome:
        """One worker at a time asks what its host still lacks, so a large model travels once."""
        task = task._replace(work=task.work._replace(jobs=[]), sent={})
        with self._bringing.setdefault(slot.host, threading.Lock()):
            while (outcome := self._engine.run(slot, task, lambda: self._stopping)).lacks:
                task = task._replace(sent={(path := outcome.lacks[0]): Path(path).read_bytes()})
        return outcome

    def _end(self, slot: Slot, outcome: Outcome | Exception) -> None:
        if isinstance(outcome, Exception):
            raise outcome
        (number, thread), fault = self._busy.pop(slot), outcome.fault
        if fault and self._stopping:  # which is then its cause
            self._busy[slot] = number, thread
            return
        name = self.names[number]
        for entry in outcome.said:
            line = f"{name}: {entry.text}\n".encode()
            self._log.stderr(entry._replace(host=slot.host), [], line)
        if not fault:
            try:
                columns = self._results.add(number, name, outcome.result, outcome.ns)
            except UserError as error:
                fault = str(error)
            else:
                self._ledger.mark(number, "done", end=time.time(), error=None, **columns)
                self._dealer.succeeded(number, slot.host)
                self.states[number] = DONE
                self._note_likeness(outcome)
                self.tally = self.tally._replace(done=self.tally.done + 1)
                return
        log, cause = f"{self._output}{FOLDER}/logs/{number + 1}-{name}.log", fault.split("\n")[0]
        os.makedirs(os.path.dirname(log), exist_ok=True)
        with open(log, "a", encoding="utf-8", errors="backslashreplace") as file:
            print(f"{time.strftime('%F %T')} {name} on {slot.name}: {cause}", file=file)
            file.writelines(f"  node {e.node} ({e.app}): {e.text}\n" for e in outcome.said)
        again = self._dealer.failed(number, slot.host, time.monotonic())
        self._ledger.mark(
            number, "waiting" if again else "failed", end=time.time(), error=cause, log=log
        )
        self.states[number] = WAITING if again else FAILED
        self._failures += 1
        text = f"gather {name} on {slot.name}: {cause}; {'will retry' if again else 'giving up'}"
        self._warn(text, aloud=self._failures <= LISTED)
        if self._failures == LISTED + 1:
            self._warn("there are more failures; tkdsu log has them all")
        if not again:
            self.faults[number] = f"gather {name}: {fault}\nIts log is {log}"
            self.tally = self.tally._replace(failed=len(self.faults))

    def _note_likeness(self, outcome: Outcome) -> None:
        """The same traces from every gather are the sign of a flow that ignores its input."""
        if outcome.ns and self._alike >= 0:
            self._first = self._first or outcome.result
            self._alike = self._alike + 1 if outcome.result == self._first else -1
            self._first = self._first if self._alike > 0 else b""

    def _finish(self) -> None:
        output, total = self._order.output, len(self.names)
        if self.faults:
            lines = [f"{len(self.faults)} of {total} gathers failed, so {output} was not written."]
            lines += [self.faults[number] for number in sorted(self.faults)[:LISTED]]
            lines += ["tkdsu farm status lists the rest."] * (len(self.faults) > LISTED)
            raise WorkError("\n".join([*lines, "Run this again to retry only those that failed."]))
        rows = self._ledger.rows("SELECT number FROM gathers WHERE NOT result_bytes")
        if len(rows) == total:
            raise WorkError(f"no gather gave a result, so {output} was not written; check the flow")
        if rows:
            names = ", ".join(self.names[number] for (number,) in rows[:LISTED])
            more = ", ..." * (len(rows) > LISTED)
            self._warn(f"{len(rows)} of {total} gathers gave an empty result: {names}{more}")
        if self._alike > 1:
            self._warn(f"{self._alike} gathers gave the very same traces; does the flow read them?")
        self._results.publish()
