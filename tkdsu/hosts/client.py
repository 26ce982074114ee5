"""Talking to one running agent, and noticing when it is lost."""

from __future__ import annotations

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from tkdsu.errors import UserError, WorkError
from tkdsu.hosts.link import HostLink
from tkdsu.hosts.service import BEAT_SECONDS, SILENT_BEATS, Message

Handler = Callable[[Message], None]
new_topic = itertools.count(1).__next__


class Client:
    """Every message has a topic, and goes to the handler that listens for that topic."""

    def __init__(self, link: HostLink, watched: bool) -> None:
        self.link, self.host, self.name = link, link.host, link.host.name
        self.lost = ""  # why, once it is
        self._handlers: dict[int, Handler] = {}
        threading.Thread(target=self._read, daemon=True).start()
        if watched:
            threading.Thread(target=self._beat, daemon=True).start()
            threading.Thread(target=self._watch, daemon=True).start()

    @property
    def address(self) -> str:
        """Where other hosts reach its data ports."""
        if self.host.is_local:
            return "127.0.0.1"
        return self.host.address or self.link.address or self.name

    @property
    def interface(self) -> str:
        """Where it listens: only on the address by which ssh came in, if that is known."""
        return "127.0.0.1" if self.host.is_local else self.link.address or "0.0.0.0"

    def listen(self, handler: Handler, topic: int = 0) -> int:
        """Gives the topic, by default a new one. If the agent is lost, the handler is told why."""
        self._handlers[topic := topic or new_topic()] = handler
        if self.lost:
            handler({"lost": self.lost})
        return topic

    def forget(self, topic: int) -> None:
        self._handlers.pop(topic, None)

    def tell(self, op: str, topic: int = 0, **arguments: Any) -> None:
        self.link.tell(topic, op=op, arguments=arguments)

    def ask(self, op: str, /, **arguments: Any) -> Callable[[], Any]:
        """Put a question now; the function returned waits for the answer."""
        answers: queue.SimpleQueue[Message] = queue.SimpleQueue()
        topic = self.listen(answers.put)
        self.tell(op, topic, **arguments)

        def wait() -> Any:
            answer = answers.get()
            self.forget(topic)
            if "lost" in answer:
                raise WorkError(answer["lost"])
            if "error" in answer:
                kind = UserError if answer["status"] == UserError.status else WorkError
                raise kind(f"host {self.name}: {answer['error']}")
            return answer["value"]

        return wait

    def call(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Have the host call its own copy of a function, whose arguments and value are JSON."""
        entry = f"{function.__module__}:{function.__name__}"
        return self.ask("call", entry=entry, arguments=arguments)

    def close(self) -> None:
        self.lost = self.lost or f"host {self.name} was halted"
        self.link.close()

    def _read(self) -> None:
        try:
            with contextlib.suppress(ValueError), self.link.reader:
                while (message := self.link.receive()) is not None:
                    if handler := self._handlers.get(message["topic"]):
                        handler(message)
        finally:
            if not self.lost:
                said = "".join(f" ({line})" for line in self.link.last_words()[-1:])
                self.lost = f"host {self.name} was lost: its agent or its connection ended{said}"
            for handler in list(self._handlers.values()):
                handler({"lost": self.lost})
            self.link.close()

    def _beat(self) -> None:
        while not self.lost:
            self.tell("beat")
            time.sleep(BEAT_SECONDS)

    def _watch(self) -> None:
        while not self.lost:
            time.sleep(BEAT_SECONDS)
            if self.link.is_silent():
                seconds = SILENT_BEATS * BEAT_SECONDS
                self.lost = f"host {self.name} was lost: no word from it for {seconds:.0f} s"
                self.link.kill()
