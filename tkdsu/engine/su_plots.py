"""SU's own plot programs. They start once their traces are spooled, so no run waits for them."""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Callable

from tkdsu.agent.plan import HERE, Plan, Task
from tkdsu.engine.events import Notice, describe_exit
from tkdsu.errors import UserError
from tkdsu.hosts.client import Client
from tkdsu.hosts.service import Message
from tkdsu.text import printable

CRASH = r"(?i)segmentation fault|bus error|aborted|cannot connect|t open display|not found"


class Window:
    def __init__(
        self, agent: Client, task: Task, log: str, notify: Callable[[Notice], None]
    ) -> None:
        self.closed, self.failed = threading.Event(), False
        self._agent, self._log, self._notify = agent, log, notify
        self._said = ""
        self.name = f"the window of node {task.node} ({task.argv[0].rpartition('/')[2]})"
        self.takes_picks = task.stdout != os.devnull or any(
            word.startswith("mpicks=") or word.endswith("xpicker") for word in task.argv
        )
        self._job = agent.listen(self._hear)
        agent.ask("prepare", job=self._job, plan=Plan([task], []), host=HERE, interface="")()
        agent.tell("start", self._job, addresses={})

    def _hear(self, message: Message) -> None:
        if "log" in message:
            self._said = message["log"].strip().rpartition("\n")[2] or self._said
            with open(self._log, "ab") as log:
                log.write(message["log"].encode("latin-1"))
        elif message.keys() & {"ended", "fault", "lost", "reset"}:
            code = message.get("ended", {}).get("exit")
            # SU's plot programs start another to draw, and exit with 0 whatever becomes of it.
            crashed = code == 0 and re.search(CRASH, self._said) and "the program that draws ended"
            said = f"\n  | {printable(self._said)}\nIts log is {self._log}"
            if why := message.get("fault") or crashed or (code and describe_exit(code)):
                self.failed = True
                remedy = "--apps builtin or --images DIR draws it without SU"
                self._notify(Notice("error", f"{self.name} failed: {why}; {remedy}{said}"))
            elif self._said:
                self._notify(Notice("warning", f"{self.name} said:{said}"))
            self._agent.forget(self._job)
            answer = self._agent.ask("commit" if code == 0 else "stop", job=self._job)
            threading.Thread(target=self._close, args=(answer,), daemon=True).start()

    def _close(self, answer: Callable[[], object]) -> None:
        with contextlib.suppress(UserError):
            answer()
        self.closed.set()
