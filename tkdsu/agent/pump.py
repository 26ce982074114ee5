"""Moving a stream's bytes to its readers, and counting them on the way.

On Linux, bytes that need not be seen pass from pipe to pipe without being copied.
"""

from __future__ import annotations

import fcntl
import os
import stat
import sys
import threading
import time
from collections.abc import Callable
from io import FileIO

from tkdsu.agent.streams import BLOCK, FileSink, Sink, Stopped
from tkdsu.agent.tally import Tally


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
    is_linux_pipe = sys.platform == "linux" and stat.S_ISFIFO(os.fstat(fd).st_mode)
    little = fcntl.fcntl(fd, fcntl.F_GETPIPE_SZ) // 8 if is_linux_pipe else 0
    may_splice = is_linux_pipe and hasattr(os, "splice") and all(map(_takes_pages, sinks))
    while sinks and not stopping.is_set():
        if may_splice and len(sinks) == 1 and not tally.must_see:
            try:
                size = _splice(fd, sinks, tally)
            except OSError:  # the system refuses; copying will work, or else say why not
                may_splice = False
                continue
        else:
            size = _copy(fd, sinks, tally)
        if not size:
            break
        if size < little:
            time.sleep(0.0003)  # SU writes 4 kB at a time; let the pipe gather a larger piece
    if stopping.is_set():
        raise Stopped
    if sinks:
        at_end()
    else:
        tally.leave()
    for sink in sinks:
        sink.close()


def _takes_pages(sink: Sink) -> bool:
    """Not a file: while a splice writes one, it locks the program out of its own pipe."""
    return isinstance(sink, FileSink) and not stat.S_ISREG(os.fstat(sink.file.fileno()).st_mode)


def _copy(fd: int, sinks: list[Sink], tally: Tally) -> int:
    """Pass on one piece and give its size. A sink that has stopped reading leaves the list."""
    data = os.read(fd, BLOCK)
    tally.see(data)
    for sink in sinks.copy() if data else ():
        try:
            sink.send(data)
        except BrokenPipeError:
            sinks.remove(sink)
            sink.close()
    return len(data)


def _splice(fd: int, sinks: list[Sink], tally: Tally) -> int:
    """As `_copy`, for a single sink."""
    (sink,) = sinks
    assert isinstance(sink, FileSink) and sys.platform == "linux"
    try:
        size = os.splice(fd, sink.file.fileno(), BLOCK)
    except BrokenPipeError:
        # A reader may leave just as the stream ends. Only a read shows whether more was to come.
        return _copy(fd, sinks, tally)
    tally.add(size)
    return size
