"""SU's own plot programs. They start once their traces are spooled, so no run waits for them."""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.agent import protocol
from tkdsu.agent.plan import HERE, Plan, Task
from tkdsu.engine.commit import commit_job
from tkdsu.engine.events import Failure, Notice, describe_exit
from tkdsu.errors import UserError
from tkdsu.hosts.client import Client, Lost
from tkdsu.text import printable

CRASH = r"(?i)segmentation fault|bus error|aborted|cannot connect|t open display|not found"


class Window:
    def __init__(
        self, agent: Client, task: Task, log: str, notify: Callable[[Notice], None], optional: bool
    ) -> None:
        """The fault of an `optional` one is a warning, and it does not count as failed."""
        self._optional = optional
        self.closed, self.failed = threading.Event(), False
        self._agent, self._log, self._notify = agent, log, notify
        self._said = ""
        self.name = f"the window of node {task.node} ({task.argv[0].rpartition('/')[2]})"
        self.takes_picks = task.stdout != os.devnull or any(
            word.startswith("mpicks=") or word.endswith("xpicker") for word in task.argv
        )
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
            case protocol.TaskEnded(exit_code=0):
                # SU's plot programs start another to draw, and exit with 0 whatever becomes of it.
                crashed = re.search(CRASH, self._said)
                self._end("the program that draws ended" if crashed else "", keep=not crashed)
            case protocol.TaskEnded(exit_code=code):
                self._end(describe_exit(code))
            case protocol.TaskFault(reason=reason):
                self._end(reason)
            case protocol.JobReset() | Lost():
                self._end()

    def _end(self, fault: str = "", keep: bool = False) -> None:
        if fault:
            self.failed = not self._optional
            remedy = "--apps builtin or --images DIR draws it without SU"
            level = "error" if self.failed else "warning"
            self._tell(level, f"{self.name} failed: {fault}; {remedy}")
        elif self._said:
            self._tell("warning", f"{self.name} said:")
        self._agent.forget(self._job)
        # This is the thread that reads answers, so another must wait for them.
        threading.Thread(target=self._close, args=(keep,), daemon=True).start()

    def _tell(self, level: str, text: str) -> None:
        self._notify(Notice(level, str(Failure(text, (printable(self._said),), self._log))))

    def _close(self, keep: bool) -> None:
        try:
            if keep:
                commit_job(self._job, [self._agent])
        except UserError as error:
            self.failed = True
            self._notify(Notice("error", f"{self.name} failed: {error}"))
        with contextlib.suppress(UserError):
            self._agent.ask(protocol.Stop(self._job))()
        self.closed.set()
