"""Talking to one running service, and noticing when it is lost."""

from __future__ import annotations

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from tkdsu.errors import UserError, WorkError
from tkdsu.hosts.link import HostLink
from tkdsu.hosts.messages import BEAT_SECONDS, SILENT_BEATS, Answer, Beat, Refusal, vocabulary

Handler = Callable[[NamedTuple], None]
new_topic = itertools.count(1).__next__


class Lost(NamedTuple):
    """Every handler's last message, if the link ends."""

    reason: str


class Client:
    """Every message has a topic, and goes to the handler that listens for that topic."""

    def __init__(self, link: HostLink, watched: bool, news: Any = None) -> None:
        """`news` is the union of the messages that the service sends unasked."""
        self.link, self.host, self.name = link, link.host, link.host.name
        self.lost = ""  # why, once it is
        self._kinds = vocabulary(news)
        self._handlers: dict[int, Handler] = {}
        threading.Thread(target=self._read, daemon=True).start()
        if watched:
            threading.Thread(target=self._beat, daemon=True).start()
            threading.Thread(target=self._watch, daemon=True).start()

    @property
    def interface(self) -> str:
        """Where it listens: only on the address by which ssh came in, if that is known."""
        return "127.0.0.1" if self.host.is_local else self.link.address or "0.0.0.0"

    def listen(self, handler: Handler, topic: int = 0) -> int:
        """Gives the topic, by default a new one. If the agent is lost, the handler is told why."""
        topic = topic or new_topic()
        self._handlers[topic] = handler
        if self.lost:
            handler(Lost(self.lost))
        return topic

    def forget(self, topic: int) -> None:
        self._handlers.pop(topic, None)

    def tell(self, request: NamedTuple, topic: int = 0) -> None:
        self.link.tell(request, topic)

    def ask(self, request: NamedTuple) -> Callable[[], Any]:
        """Put a question now; the function returned waits for the answer."""
        replies: queue.SimpleQueue[NamedTuple] = queue.SimpleQueue()
        topic = self.listen(replies.put)
        self.tell(request, topic)

        def wait() -> Any:
            reply = replies.get()
            self.forget(topic)
            match reply:
                case Answer(value):
                    return value
                case Refusal(reason, status):
                    kind = UserError if status == UserError.status else WorkError
                    raise kind(f"host {self.name}: {reason}")
                case Lost(reason):
                    raise WorkError(reason)

        return wait

    def close(self) -> None:
        self.lost = self.lost or f"host {self.name} was halted"
        self.link.close()

    def _read(self) -> None:
        try:
            with contextlib.suppress(EOFError, ValueError), self.link.reader:
                while True:
                    topic, message = self.link.receive(self._kinds)
                    if handler := self._handlers.get(topic):
                        handler(message)
        finally:
            if not self.lost:
                said = "".join(f" ({line})" for line in self.link.last_words()[-1:])
                self.lost = f"host {self.name} was lost: its agent or its connection ended{said}"
            for handler in list(self._handlers.values()):
                handler(Lost(self.lost))
            self.link.close()

    def _beat(self) -> None:
        while not self.lost:
            self.tell(Beat(remote=not self.host.is_local))
            time.sleep(BEAT_SECONDS)

    def _watch(self) -> None:
        while not self.lost:
            time.sleep(BEAT_SECONDS)
            if self.link.is_silent():
                seconds = SILENT_BEATS * BEAT_SECONDS
                self.lost = f"host {self.name} was lost: no word from it for {seconds:.0f} s"
                self.link.kill()
