"""Using every core: threads for long array operations, and processes for many short ones."""

from __future__ import annotations

import collections
import contextlib
import itertools
import mmap
import os
import socket
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from tkdsu.traces.block import Rows
from tkdsu.tuning import cores

Item = TypeVar("Item")
Result = TypeVar("Result")


def threads() -> int:
    """The cores that we may use, up to the number whose work in hand fits the memory limit."""
    return min(cores(), 4)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, on all cores, reading only a few items ahead. numpy lets threads overlap."""
    from concurrent.futures import Future, ThreadPoolExecutor

    def quietly(item: Item) -> Any:
        with np.errstate(all="ignore"):  # the harness's setting does not reach other threads
            return work(item)

    count, started = threads(), collections.deque[Future[Result]]()
    with ThreadPoolExecutor(count) as pool:
        for item in items:
            started.append(pool.submit(quietly, item))
            if len(started) > count + 1:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


class _Helper:
    """A copy of this process, which changes the traces put in the memory that the two share."""

    def __init__(self, change: Callable[[Rows], None], most: int, width: int) -> None:
        self._change, self._chunks = change, list[Rows]()
        self._rows = np.frombuffer(mmap.mmap(-1, most * width), np.uint8).reshape(most, width)
        self._line, theirs = socket.socketpair()
        with theirs, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the thread that reads ahead, which it never needs
            self._pid = os.fork()
            if not self._pid:
                try:
                    os.dup2(theirs.fileno(), 0)
                    os.closerange(1, 1 << 10)
                    while count := os.read(0, 8):
                        change(self._rows[: int(count)])
                        os.write(0, b".")
                finally:
                    os._exit(0)

    def give(self, chunks: list[Rows]) -> None:
        self._chunks, self._count = chunks, sum(map(len, chunks))
        np.concatenate(chunks, out=self._rows[: self._count])
        with contextlib.suppress(OSError):
            self._line.send(b"%8d" % self._count)

    def take(self) -> Rows:
        with contextlib.suppress(OSError):
            if self._line.recv(1):
                return self._rows[: self._count]
        # It has failed. Doing its work here gives the result, or else the error in full.
        self._change(rows := np.concatenate(self._chunks))
        return rows

    def close(self) -> None:
        self._line.close()
        with contextlib.suppress(ChildProcessError):  # where SIGCHLD is ignored
            os.waitpid(self._pid, 0)


def in_processes(
    change: Callable[[Rows], None], chunks: Iterator[Rows], batch: int
) -> Iterator[Rows]:
    """The traces, changed in place, `batch` chunks at a time. Each result lasts until the next.

    Threads would lose more in handing over Python's lock than they gain. No chunk may be longer
    than the first.
    """
    batches = iter(lambda: list(itertools.islice(chunks, batch)), [])
    for some in batches if threads() == 1 else itertools.islice(batches, 3):  # few are quicker here
        change(rows := np.concatenate(some))
        yield rows
    with contextlib.ExitStack() as stack:
        busy = collections.deque[_Helper]()
        for some in batches:
            if len(busy) <= threads():  # one more than the cores, as each waits while it is served
                helper = _Helper(change, batch * len(some[0]), some[0].shape[1])
                stack.callback(helper.close)
            else:
                yield (helper := busy.popleft()).take()
            helper.give(some)
            busy.append(helper)
        for helper in busy:
            yield helper.take()
