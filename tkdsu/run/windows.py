"""SU's own plot programs. They start once their traces are spooled, so no run waits for them."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable

from tkdsu.errors import UserError
from tkdsu.hosts.client import Client
from tkdsu.hosts.service import Message
from tkdsu.run.events import Notice, describe_exit
from tkdsu.run.logs import printable
from tkdsu.run.plan import HERE, Plan, Task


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
            if why := message.get("fault") or (code and describe_exit(code)):
                self.failed = True
                text = f"{self.name} failed: {why}\n  | {printable(self._said)}"
                self._notify(Notice("error", f"{text}\nIts log is {self._log}"))
            self._agent.forget(self._job)
            answer = self._agent.ask("commit" if code == 0 else "stop", job=self._job)
            threading.Thread(target=self._close, args=(answer,), daemon=True).start()

    def _close(self, answer: Callable[[], object]) -> None:
        with contextlib.suppress(UserError):
            answer()
        self.closed.set()
