"""Where a task's bytes come from and go to: pipes and files."""

from __future__ import annotations

import os
import select
import stat
import threading
from io import FileIO
from typing import Protocol

from tkdsu.disk.inherited import inherited_offset, lent_descriptor
from tkdsu.errors import cannot_write
from tkdsu.tuning import widen

BLOCK = 1 << 20


class Stopped(Exception):
    """The job is being stopped, so this thread has nothing more to do."""


class Sink(Protocol):
    def send(self, data: bytes) -> None:
        """BrokenPipeError if the reader has left."""

    def close(self) -> None:
        """Tell the reader that it has had everything."""


def pipe(wide: bool = False) -> tuple[FileIO, FileIO]:
    read, write = os.pipe()
    if wide:
        widen(write)
    return FileIO(read, "r"), FileIO(write, "w")


def reader_has_left(end: FileIO) -> bool:
    poll = select.poll()
    poll.register(end, select.POLLOUT)
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in poll.poll(0))


def open_input(path: str, stopping: threading.Event) -> FileIO:
    """Open a file, or wait for a named pipe's writer without being deaf to a stop."""
    if lent := lent_descriptor(path):
        return FileIO(os.dup(lent))
    file = FileIO(path, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))
    if offset := inherited_offset(path):
        file.seek(offset)
    poll = select.poll()
    poll.register(file, select.POLLIN)
    named = offset is None and stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
    while named and not poll.poll(100):
        if stopping.is_set():
            file.close()
            raise Stopped
    os.set_blocking(file.fileno(), True)
    return file


class FileSink:
    def __init__(self, file: FileIO, name: str = "a pipe") -> None:
        self.file, self.name = file, name

    def send(self, data: bytes | bytearray | memoryview) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            raise self._fault(error) from None

    def close(self) -> None:
        try:
            self.file.close()
        except OSError as error:  # a network file system may report a full disk only now
            raise self._fault(error) from None

    def _fault(self, error: OSError) -> Exception:
        if isinstance(error, BrokenPipeError):
            return error
        return cannot_write(self.name, error)
