"""The far end of a link: `tkdsu agent` greets, learns which service to be, and becomes it."""

from __future__ import annotations

import contextlib
import json
import os
import threading
from typing import IO, Any

from tkdsu.entries import find
from tkdsu.errors import UserError, explain

PROTOCOL = 1
GREETING = b"tkdsu-agent protocol "
BEAT_SECONDS = 1.0
# Beats are counted rather than timed, so that a suspended process does not blame its peer.
SILENT_BEATS = 10

Message = dict[str, Any]


class Link:
    """Lines of JSON, and raw bytes between them, over a process's stdin and stdout."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self.reader, self.writer = reader, writer
        self._lock, self._silence = threading.Lock(), 0

    def send(self, message: Message) -> None:
        line = json.dumps(message).encode() + b"\n"
        with self._lock:
            self.writer.write(line)
            self.writer.flush()

    def tell(self, topic: int, **message: Any) -> None:
        """Send, and leave it to whoever receives to notice a broken link."""
        with contextlib.suppress(OSError, ValueError):
            self.send({"topic": topic, **message})

    def receive(self) -> Message | None:
        """The next message, or None once the other end has gone."""
        line, self._silence = self.reader.readline(), 0
        message: Message | None = json.loads(line) if line.endswith(b"\n") else None
        return message

    def is_silent(self) -> bool:
        """Call once a beat. Over a cut network, a link does not close."""
        self._silence += 1
        return self._silence > SILENT_BEATS

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.writer.close()


def _expanded(path: str) -> str:
    return os.path.expanduser(os.path.expandvars(path))


def serve() -> int:
    if os.isatty(0):
        raise UserError("tkdsu starts its agents itself; try: tkdsu hosts")
    link = Link(open(os.dup(0), "rb"), open(os.dup(1), "wb"))  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # a stray print must not reach the link
    # The newline ends whatever a login script has left unfinished.
    link.writer.write(b"\n%s%d\n" % (GREETING, PROTOCOL))
    link.writer.flush()
    if (request := link.receive()) is None:
        return 1
    try:
        os.chdir(_expanded(request["workdir"] or "."))
    except OSError as error:
        link.send({"error": f"cannot work in {explain(error)}; correct wd= in the host file"})
        return 1
    if request["path"]:
        folders = [os.path.abspath(_expanded(folder)) for folder in request["path"].split(":")]
        os.environ["PATH"] = ":".join([*folders, os.environ.get("PATH", os.defpath)])
    try:
        service = find(request["service"])
    except ImportError as error:
        link.send({"error": f"its tkdsu lacks {error.name}; install it there as it is here"})
        return 1
    link.send({"address": (os.environ.get("SSH_CONNECTION", "").split()[2:3] or [""])[0]})
    with contextlib.suppress(BrokenPipeError):
        service(link)
    link.close()
    return 0
