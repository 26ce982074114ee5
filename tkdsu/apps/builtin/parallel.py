"""Using every core. A new program takes `in_parallel`, which is `map` on threads.

Processes are kept for the two kinds of work that are made of many short array operations, between
which threads lose their gain in handing over Python's lock: `filled` for the migrations' tiles, and
`in_processes` for sunmo. They cannot serve the rest. Their results pass through shared memory whose
shape is fixed beforehand, whereas a filter's may be of any shape; and each process would keep its
own copy of a cache such as suvelan's, and repeat each warning.
"""

from __future__ import annotations

import collections
import contextlib
import itertools
import mmap
import os
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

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


def _shared(shape: tuple[int, int], kind: type) -> NDArray[Any]:
    """Zeros that stay common to this process and its later copies."""
    size = shape[0] * shape[1] * np.dtype(kind).itemsize
    return np.frombuffer(mmap.mmap(-1, size), kind).reshape(shape)


@contextlib.contextmanager
def _forked(work: Callable[[], None], stdin: int = 0) -> Iterator[int]:
    """A copy of this process, which says nothing of its errors, and is ended on leaving."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the thread that reads ahead, which it never needs
        pid = os.fork()
    if not pid:
        try:
            os.dup2(stdin, 0)
            os.closerange(1, 1 << 10)
            work()
        finally:
            os._exit(0)
    try:
        yield pid
    finally:
        with contextlib.suppress(ChildProcessError):  # if it has been waited for already
            if not os.waitpid(pid, os.WNOHANG)[0]:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)


def filled(
    work: Callable[[slice], NDArray[Any]], parts: list[slice], shape: tuple[int, int], kind: type
) -> NDArray[Any]:
    """An array whose rows `work` gives, each of `parts` made by whichever process is free."""
    result, parent = _shared(shape, kind), os.getpid()
    begun, done = _shared((2, len(parts)), bool)

    def make(skip: NDArray[Any] = begun) -> None:
        for at, rows in enumerate(parts):
            if not skip[at] and parent in (os.getpid(), os.getppid()):
                begun[at] = True  # should two begin the same part, they write the same bytes
                result[rows] = work(rows)
                done[at] = True

    with contextlib.ExitStack() as stack:
        helpers = [stack.enter_context(_forked(make)) for _ in parts[1 : threads()]]
        make()
        for pid in helpers:
            with contextlib.suppress(ChildProcessError):  # where SIGCHLD is ignored
                os.waitpid(pid, 0)
    make(skip=done)  # what a helper failed at: this gives the result, or else the error in full
    return result


class _Helper:
    """A copy of this process, which changes the traces put in the memory that the two share."""

    def __init__(
        self, stack: contextlib.ExitStack, change: Callable[[Rows], None], most: int, width: int
    ) -> None:
        import socket

        self._change, self._chunks = change, list[Rows]()
        self._rows = _shared((most, width), np.uint8)
        self._line, theirs = socket.socketpair()
        stack.enter_context(self._line)

        def serve() -> None:
            while count := os.read(0, 8):
                change(self._rows[: int(count)])
                os.write(0, b".")

        with theirs:
            stack.enter_context(_forked(serve, theirs.fileno()))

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


def in_processes(
    change: Callable[[Rows], None], chunks: Iterator[Rows], batch: int
) -> Iterator[Rows]:
    """The traces, changed in place, `batch` chunks at a time. Each result lasts until the next.

    No chunk may be longer than the first.
    """
    batches = iter(lambda: list(itertools.islice(chunks, batch)), [])
    for some in batches if threads() == 1 else itertools.islice(batches, 3):  # few are quicker here
        change(rows := np.concatenate(some))
        yield rows
    with contextlib.ExitStack() as stack:
        busy = collections.deque[_Helper]()
        for some in batches:
            if len(busy) <= threads():  # one more than the cores, as each waits while it is served
                helper = _Helper(stack, change, batch * len(some[0]), some[0].shape[1])
            else:
                yield (helper := busy.popleft()).take()
            helper.give(some)
            busy.append(helper)
        for helper in busy:
            yield helper.take()
