"""Moving a stream's bytes to its readers, and counting them on the way.

On Linux, bytes that need not be seen pass from pipe to pipe without being copied, at a fork too.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import os
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from io import FileIO
from typing import Any

from tkdsu.agent.streams import BLOCK, FileSink, Sink, Stopped, pipe
from tkdsu.agent.tally import Tally


class _Refused(Exception):
    """The system will not move pages, and nothing has been taken from the stream."""


def pump(
    source: FileIO,
    sinks: list[Sink],
    stopping: threading.Event,
    tally: Tally | None = None,
    at_end: Callable[[], None] = lambda: None,
) -> None:
    """Give every sink the source's bytes until it ends, or all of them have stopped reading.

    If it ends, `at_end` is called before any reader can know, and may raise to keep it so.
    """
    sinks, fd, tally = list(sinks), source.fileno(), tally or Tally()
    capacity = _pipe_capacity(fd)
    may_splice = capacity > 0 and all(map(_takes_pages, sinks))
    with contextlib.ExitStack() as stack:
        spare = None
        if may_splice and len(sinks) > 1:
            spare = [stack.enter_context(end) for end in pipe(wide=True)]
        while sinks and not stopping.is_set():
            try:
                if not may_splice or tally.must_see:
                    size = _copy(fd, sinks, tally)
                elif spare and len(sinks) > 1:
                    size = _fork(fd, sinks, tally, *spare)
                else:
                    size = _splice(fd, sinks, tally)
            except _Refused:  # copying will work, or else say why not
                may_splice = False
                continue
            if not size:
                break
            if size < capacity // 2:
                time.sleep(0.0003)  # each piece has a fixed cost, so let the pipe gather more
    if stopping.is_set():
        raise Stopped
    if sinks:
        at_end()
    else:
        tally.leave()
    for sink in sinks:
        sink.close()


def _pipe_capacity(fd: int) -> int:
    """In bytes; 0 for anything but one of Linux's pipes."""
    if sys.platform == "linux" and stat.S_ISFIFO(os.fstat(fd).st_mode):
        return fcntl.fcntl(fd, fcntl.F_GETPIPE_SZ)
    return 0


def _takes_pages(sink: Sink) -> bool:
    """Not a file: while a splice writes one, it locks the program out of its own pipe."""
    return isinstance(sink, FileSink) and not stat.S_ISREG(os.fstat(sink.file.fileno()).st_mode)


@contextlib.contextmanager
def _dropped_if_gone(sink: Sink, sinks: list[Sink]) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        sinks.remove(sink)
        sink.close()


def _copy(fd: int, sinks: list[Sink], tally: Tally) -> int:
    """Pass on one piece and give its size. A sink that has stopped reading leaves the list."""
    data = os.read(fd, BLOCK)
    tally.see(data)
    for sink in sinks.copy() if data else ():
        with _dropped_if_gone(sink, sinks):
            sink.send(data)
    return len(data)


def _splice(fd: int, sinks: list[Sink], tally: Tally) -> int:
    """As `_copy`, for a single sink."""
    try:
        size = _splice_to(sinks[0], fd, BLOCK)
    except BrokenPipeError:
        # A reader may leave just as the stream ends. Only a read shows whether more was to come.
        return _copy(fd, sinks, tally)
    except OSError:
        raise _Refused from None
    tally.add(size)
    return size


def _fork(fd: int, sinks: list[Sink], tally: Tally, spare_out: FileIO, spare_in: FileIO) -> int:
    """As `_copy`, for several. A tee cannot resume, so each is into a spare pipe that is empty."""
    *others, last = sinks
    if (size := _tee(fd, spare_in.fileno(), BLOCK)) < 0:
        raise _Refused
    for at, sink in enumerate(others):
        if at and size and _tee(fd, spare_in.fileno(), size) != size:
            raise OSError("the system failed to repeat a piece of the stream")
        with _dropped_if_gone(sink, sinks):
            _move(spare_out.fileno(), sink, size)
    with _dropped_if_gone(last, sinks):
        _move(fd, last, size)
    tally.add(size)
    return size


def _move(fd: int, sink: Sink, size: int) -> None:
    """Send bytes that wait in a pipe. They leave it even if the sink has stopped reading."""
    with contextlib.suppress(OSError):
        while size:
            size -= _splice_to(sink, fd, size)
    if size:
        sink.send(os.read(fd, size))


def _splice_to(sink: Sink, fd: int, most: int) -> int:
    assert isinstance(sink, FileSink)
    if sys.platform == "linux" and hasattr(os, "splice"):
        return os.splice(fd, sink.file.fileno(), most)
    raise OSError("this Python cannot splice")


@functools.cache
def _libc() -> Any:
    import ctypes

    return ctypes.CDLL(None)


def _tee(source: int, target: int, most: int) -> int:
    """Linux's call, which Python lacks: as a splice, but the source keeps the bytes. -1 if not."""
    try:
        from ctypes import c_size_t

        return int(_libc().tee(source, target, c_size_t(most), 0))
    except (ImportError, AttributeError):
        return -1
