"""The master: takes up the ledger, has the dispatcher do what is left, and writes the output."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable

from tkdsu.apps.su.installed import byte_order, find_su
from tkdsu.disk import stamp
from tkdsu.engine import logs
from tkdsu.engine.events import Notice, Started
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import results
from tkdsu.farm.delivery import Delivery
from tkdsu.farm.dispatcher import Dispatcher, DispatcherParts
from tkdsu.farm.engine import open_engine
from tkdsu.farm.inventory import Inventory, StoppedEarly
from tkdsu.farm.ledger import LOGS, Ledger, discard, locked
from tkdsu.farm.progress import LISTED, FarmProgress
from tkdsu.farm.request import Input, Request
from tkdsu.farm.scheduler import Scheduler
from tkdsu.flow.model import Flow
from tkdsu.plan.options import Options
from tkdsu.traces.block import Block


class Farm:
    """Any thread may call `stop` and `image`, and read `progress`."""

    def __init__(
        self,
        flow: Flow,
        options: Options,
        request: Request,
        tell: Callable[[Notice | Started], None],
    ) -> None:
        self._flow, self._options, self._request, self._tell = flow, options, request, tell
        self._output = os.path.realpath(request.output)
        self.progress = FarmProgress([])
        self._sum: results.Sum | None = None
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def image(self) -> Block | None:
        """A copy of the sum so far, if there is one. Only for show: it may hold half a gather."""
        return self._sum.so_far() if self._sum and self.progress.counts.done else None

    def execute(self) -> bool:
        """True once the output is whole, False if stopped. A failure is a WorkError."""
        with contextlib.ExitStack() as stack:
            source = Input(self._request)
            stack.enter_context(source)
            source.order = byte_order(find_su())
            stack.enter_context(locked(self._output))
            try:
                self._inventory = Inventory(
                    self._flow, self._options, self._request, source, self._stopping.is_set
                )
                return self._run(stack)
            except StoppedEarly:
                return False
            except (sqlite3.Error, OSError) as error:
                raise WorkError(f"{explain(error)}; see to that, and run this again") from None

    def _run(self, stack: contextlib.ExitStack) -> bool:
        for note in self._inventory.notes:
            self._tell(Notice(note.level, str(note)))
        engine = open_engine(self._request, self._tell)
        self._engine = stack.enter_context(contextlib.closing(engine))
        done = self._resume(stack)
        if self._is_complete_already():
            return True
        dispatcher = self._prepare(stack, done)
        try:
            dispatcher.follow()
            dispatcher.save_sums()
        except WorkError:  # never raised in the middle of a merge
            dispatcher.save_sums()
            self._results.commit()
            raise
        finally:
            dispatcher.halt()
        self._results.commit()
        if dispatcher.has_work():
            return False
        self._finish()
        return True

    def _resume(self, stack: contextlib.ExitStack) -> set[int]:
        """Take up the ledger, or begin one. Gives the gathers that are done."""
        done = self._open_ledger(stack, self._request.restart)
        if self._ledger.facts.get("output") and not os.path.exists(self._output):
            self._tell(Notice("info", f"{self._request.output} has gone, so it is made again"))
            self._ledger.close()
            done = self._open_ledger(stack, restart=True)
        self.progress = FarmProgress(self._inventory.names, done)
        return done

    def _open_ledger(self, stack: contextlib.ExitStack, restart: bool) -> set[int]:
        if restart:
            discard(self._output)
        self._ledger = stack.enter_context(contextlib.closing(Ledger(self._output)))
        if not self._ledger.facts:
            results.clear(self._output)
            shutil.rmtree(self._output + LOGS, ignore_errors=True)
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

    def _prepare(self, stack: contextlib.ExitStack, done: set[int]) -> Dispatcher:
        request, inventory = self._request, self._inventory
        if done:
            total = len(inventory.names)
            self._tell(Notice("info", f"Resuming: {len(done)} of {total} gathers are done"))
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
        parts = DispatcherParts(
            engine=self._engine,
            delivery=Delivery(request, inventory, self._engine, self._stopping.is_set),
            scheduler=Scheduler(waiting, request.retries),
            ledger=self._ledger,
            results=self._results,
            progress=self.progress,
            log=self._log,
            warn=self._warn,
            failure_logs=self._output + LOGS,
            sum_on_workers=self._sum if request.on_cluster else None,
        )
        return Dispatcher(parts, self._stopping)

    def _warn(self, text: str, aloud: bool = True) -> None:
        self._log.add(logs.Entry(time.time(), "localhost", 0, 0, "tkdsu", "warning", text))
        if aloud:
            self._tell(Notice("warning", text))

    def _finish(self) -> None:
        names, faults = self.progress.names, self.progress.faults
        output, total = self._request.output, len(names)
        if faults:
            lines = [f"{len(faults)} of {total} gathers failed, so {output} was not written."]
            lines += [faults[number] for number in sorted(faults)[:LISTED]]
            if len(faults) > LISTED:
                lines.append("tkdsu farm status lists the rest.")
            raise WorkError("\n".join([*lines, "Run this again to retry only those that failed."]))
        empty = self._ledger.rows("SELECT number FROM gathers WHERE NOT result_bytes")
        if len(empty) == total:
            raise WorkError(f"no gather gave a result, so {output} was not written; check the flow")
        if empty:
            some = ", ".join(names[number] for (number,) in empty[:LISTED])
            more = ", ..." if len(empty) > LISTED else ""
            self._warn(f"{len(empty)} of {total} gathers gave an empty result: {some}{more}")
        if (alike := self.progress.identical.count) > 1:
            self._warn(f"{alike} gathers gave the very same traces; does the flow read them?")
        self._inventory.watch.check_all()
        self._results.publish(self._inventory.source.origin)
