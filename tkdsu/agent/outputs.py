"""The files that a job writes with `>` and `>>`."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import threading
from collections.abc import Callable
from io import FileIO

from tkdsu.agent.streams import BLOCK, FileSink, Stopped
from tkdsu.disk import inherit
from tkdsu.errors import WorkError


class Output:
    """A `>` or `>>`. A plain file is written under a hidden name until `commit`."""

    def __init__(self, path: str, write: str, mind: Callable[[str, bool], None]) -> None:
        self.name, self.append, self._mind = path, write == "append", mind
        self.path, self.draft = os.path.realpath(path), ""
        if write != "direct" and (os.path.isfile(path) or not os.path.exists(path)):
            folder, base = os.path.split(self.path)
            self.draft = os.path.join(folder, f".{base[:50]}.tkdsu-{os.urandom(6).hex()}")

    def open(self, stopping: threading.Event) -> FileSink:
        flags = (
            os.O_WRONLY | os.O_CREAT | os.O_NONBLOCK | (os.O_EXCL if self.draft else os.O_APPEND)
        )
        if self.draft:
            self._mind(self.draft, True)
        while True:
            try:
                fd = os.open(self.draft or self.name, flags, 0o666)
                break
            except OSError as error:
                if error.errno != errno.ENXIO or not stat.S_ISFIFO(os.stat(self.name).st_mode):
                    raise WorkError(f"cannot write {self.name}: {error.strerror}") from None
            if stopping.wait(0.02):  # a named pipe has no reader yet
                raise Stopped
        os.set_blocking(fd, True)
        if self.draft:
            inherit(fd, self.path)
        return FileSink(FileIO(fd, "w"), self.name)

    def commit(self, undo: contextlib.ExitStack) -> None:
        if self.draft and self.append and os.path.exists(self.path):
            with FileIO(self.draft) as draft, FileIO(self.path, "a") as file:
                undo.callback(os.truncate, self.path, file.tell())
                sink = FileSink(file, self.name)
                while data := draft.read(BLOCK):
                    sink.send(data)
                sink.close()
        elif self.draft:
            os.replace(self.draft, self.path)

    def discard(self) -> None:
        if self.draft:
            with contextlib.suppress(OSError):
                os.unlink(self.draft)
                self._mind(self.draft, False)
