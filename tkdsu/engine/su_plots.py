"""Plots with a process of their own: SU's, and ours when a run must wait for its picks.

They start once their traces are spooled, so they hold up no other node.
"""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.agent import protocol
from tkdsu.agent.plan import HERE, Plan
from tkdsu.disk import replacing
from tkdsu.engine.commit import commit_job
from tkdsu.engine.events import Failure, Notice, describe_exit
from tkdsu.errors import Level, UserError, explain
from tkdsu.hosts.client import Client, Lost
from tkdsu.plan.drawing import PlotWindow
from tkdsu.text import printable

CRASH = r"(?i)segmentation fault|bus error|aborted|cannot connect|t open display|not found"


class PlotProcess:
    def __init__(
        self,
        agent: Client,
        plot: PlotWindow,
        log: str,
        notify: Callable[[Notice], None],
        optional: bool,
    ) -> None:
        """The fault of an `optional` one is a warning, and it does not count as failed."""
        self._plot, self._optional, task = plot, optional, plot.task
        self.closed, self.failed, self.takes_picks = threading.Event(), False, plot.takes_picks
        self._agent, self._log, self._notify = agent, log, notify
        self._said, self._printed_to = "", os.path.join(task.cwd, task.stdout)
        self.name = f"the window of node {task.node} ({task.argv[0].rpartition('/')[2]})"
        if plot.picks and not os.access(os.path.dirname(plot.picks), os.W_OK):
            notify(Notice("warning", f"{self.name} cannot save picks in {plot.picks}"))
        self._job = agent.listen(self._hear)
        agent.ask(protocol.Prepare(self._job, Plan([task], []), HERE, interface=""))()
        agent.tell(protocol.Start(self._job, listeners=[]), self._job)

    def _hear(self, news: NamedTuple) -> None:
        match news:
            case protocol.TaskSaid(text=text):
                last_line = text.decode(errors="replace").strip().rpartition("\n")[2]
                self._said = last_line or self._said
                with open(self._log, "ab") as log:
                    log.write(text)
            case protocol.TaskEnded(exit_code=0, bytes_out=printed):
                # SU's plot programs start another to draw, and exit with 0 whatever becomes of it.
                crashed = re.search(CRASH, self._said)
                would_empty = not printed and os.path.exists(self._printed_to)
                keep = not (crashed or would_empty)
                self._end("the program that draws ended" if crashed else "", keep)
            case protocol.TaskEnded(exit_code=code):
                self._end(describe_exit(code))
            case protocol.TaskFault(reason=reason):
                self._end(reason)
            case protocol.JobReset() | Lost():
                self._end()

    def _end(self, fault: str = "", keep: bool = False) -> None:
        if fault:
            self.failed = not self._optional
            if not self._plot.task.entry:
                fault += "; --apps builtin or --images DIR draws it without SU"
            level: Level = "error" if self.failed else "warning"
            self._tell(level, f"{self.name} failed: {fault}")
        elif self._said:
            self._tell("warning", f"{self.name} said:")
        self._agent.forget(self._job)
        # This is the thread that reads answers, so another must wait for them.
        threading.Thread(target=self._close, args=(keep,), daemon=True).start()

    def _tell(self, level: Level, text: str) -> None:
        self._notify(Notice(level, str(Failure(text, (printable(self._said),), self._log))))

    def _close(self, keep: bool) -> None:
        try:
            self._save_picks()
            if keep:
                commit_job(self._job, [self._agent])
        except (UserError, OSError) as error:
            self.failed = True
            self._notify(Notice("error", f"{self.name} failed: {explain(error)}"))
        with contextlib.suppress(UserError):
            self._agent.ask(protocol.Stop(self._job))()
        self.closed.set()

    def _save_picks(self) -> None:
        """However the window ended, new picks replace the old, and none leave them as they were."""
        path, draft = self._plot.picks, self._plot.draft
        if not (path and os.path.exists(draft)):
            return
        with open(draft, "rb") as file:
            picks = file.read()
        if picks or not os.path.exists(path):
            with replacing(path) as saved:
                saved.write(picks)
