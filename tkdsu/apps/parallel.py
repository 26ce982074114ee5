"""`map` on all the cores, which is the one way in which programs use more than one.

The workers are forked processes. Threads would gain nothing on work that is made of many short
array operations, such as NMO and migration, or on a user's loop in Python.
"""

from __future__ import annotations

import collections
import contextlib
import contextvars
import functools
import io
import itertools
import json
import mmap
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, Generic, TypeVar

import numpy as np

from tkdsu.text import say
from tkdsu.traces.block import HEADER
from tkdsu.traces.stream import write_rows

Item = TypeVar("Item")
Result = TypeVar("Result")

# Only the harness raises it, so a window that calls a program's function is never forked.
WORKERS = contextvars.ContextVar("workers", default=1)
SHARED_BYTES = 8 << 20  # for each worker and direction; arrays beyond this go through a pipe
PARENT_CHECK_SECONDS = 0.2
TRIAL_SECONDS, BUSY_SHARE = 0.15, 0.85  # a program that uses so much of a core for so long is busy


class _WorkerOutput(io.StringIO):
    """What a worker prints. Its parent does the printing, so that all comes out in order."""

    def __init__(self) -> None:
        super().__init__()
        self.once: list[tuple[int, str]] = []  # messages for `say_once`, by their place in the text


@functools.cache
def say_once(message: str) -> None:
    """However many blocks and workers give cause."""
    if isinstance(sys.stderr, _WorkerOutput):
        sys.stderr.once.append((sys.stderr.tell(), message))
    else:
        say(message)


@contextlib.contextmanager
def using(count: int) -> Iterator[None]:
    """Let `parallel_map` have so many workers."""
    before = WORKERS.set(count)
    try:
        yield
    finally:
        WORKERS.reset(before)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """The results in order, with one item in hand for each worker.

    `work` sees all that was set up before the first result is asked for. What it changes is lost,
    so it must return all that it makes. Items and results are arrays, headers, numbers, text or
    None, or lists of these. A tuple may arrive as a list.
    """
    count, source = WORKERS.get(), iter(items)
    if count == 1:
        yield from map(work, source)
        return
    failure: Exception | None = None

    def until_failure() -> Iterator[Item]:
        """As on one core, damaged input is reported after the results of all that precedes it."""
        nonlocal failure
        try:
            yield from source
        except Exception as error:
            failure = error

    readable = until_failure()
    first = list(itertools.islice(readable, 2))
    if len(first) < 2:  # not worth a process
        yield from map(work, first)
    else:
        yield from _in_workers(work, itertools.chain(first, readable), count)
    if failure:
        raise failure


def map_in_pipeline(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `parallel_map`, but alone until one core is what holds this program back.

    While it waits for its neighbours or for its turn on a core, workers would only add copying.
    """
    source = iter(items)
    began, used = time.monotonic(), time.process_time()
    for item in source:
        yield work(item)
        if (elapsed := time.monotonic() - began) > TRIAL_SECONDS:
            if time.process_time() - used > BUSY_SHARE * elapsed:
                yield from parallel_map(work, source)
            began, used = time.monotonic(), time.process_time()


def fill(
    array: Any, work: Callable[[slice], Any], tiles: list[slice], parallel: bool = True
) -> None:
    """Set `array[tile] = work(tile)` for each tile. For columns, give the array's transpose.

    Turn `parallel` off for work that is too small to repay starting the workers.
    """
    numbers = range(len(tiles))
    results = parallel_map(lambda n: work(tiles[n]), numbers) if parallel else map(work, tiles)
    for tile, values in zip(tiles, results, strict=True):
        array[tile] = values


def _in_workers(
    work: Callable[[Item], Result], items: Iterator[Item], count: int
) -> Iterator[Result]:
    with contextlib.ExitStack() as stack:
        busy = collections.deque[_ForkedWorker[Item, Result]]()
        for item in itertools.islice(items, count):
            busy.append(_ForkedWorker(work, stack))
            busy[-1].give(item)
        for item in items:
            result = busy[0].take()
            busy[0].give(item)
            busy.rotate(-1)
            yield result
        for worker in busy:
            yield worker.take()


class _WorkerLink:
    """Carries values one way, one at a time: arrays in shared memory, the rest as piped JSON."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._memory = np.frombuffer(mmap.mmap(-1, SHARED_BYTES), np.uint8)
        read, write = os.pipe()
        self.reader = stack.enter_context(open(read, "rb"))  # noqa: SIM115
        self.writer: IO[bytes] = stack.enter_context(io.FileIO(write, "w"))

    def send(self, value: object) -> None:
        used, too_large = 0, []

        def described(array: Any) -> dict[str, Any]:
            nonlocal used
            data, start = np.ascontiguousarray(array).reshape(-1).view(np.uint8), None
            if used + len(data) <= SHARED_BYTES:
                start, used = used, used + len(data)
                self._memory[start:used] = data
            else:
                too_large.append(data)
            kind = "header" if array.dtype == HEADER else array.dtype.str
            return {"kind": kind, "shape": array.shape, "start": start}

        line = json.dumps(value, default=described).encode() + b"\n"
        for data in (np.frombuffer(line, np.uint8), *too_large):
            write_rows(self.writer, data)

    def receive(self) -> Any:
        if not (line := self.reader.readline()).endswith(b"\n"):
            raise EOFError
        return json.loads(line, object_hook=self._array)

    def _array(self, described: dict[str, Any]) -> Any:
        kind, start = described["kind"], described["start"]
        array = np.empty(described["shape"], HEADER if kind == "header" else kind)
        data = array.reshape(-1).view(np.uint8)
        if start is not None:
            data[:] = self._memory[start : start + len(data)]
        elif self.reader.readinto(data.data) < len(data):
            raise EOFError
        return array[()]


class _ForkedWorker(Generic[Item, Result]):
    """A forked process, which ends with the stack or at its first error.

    If it has ended, or could not start, its items are worked on in this process. That gives the
    result after all, or else the error in full.
    """

    def __init__(self, work: Callable[[Item], Result], stack: contextlib.ExitStack) -> None:
        self._work, self._alive = work, False
        with contextlib.suppress(OSError):  # a limit on processes, files or memory
            self._items, self._results = _WorkerLink(stack), _WorkerLink(stack)
            parent = os.getpid()
            if not (pid := os.fork()):
                try:
                    self._serve(parent)
                finally:
                    os._exit(0)
            stack.callback(_end_process, pid)
            self._items.reader.close()
            self._results.writer.close()
            self._alive = True

    def _serve(self, parent: int) -> None:
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        self._items.writer.close()  # so that the parent's end is noticed
        self._results.reader.close()
        for stream in (0, 1):  # the programs on either side must not wait for us
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        WORKERS.set(1)
        warnings.showwarning = _show_warning_once
        while True:
            sys.stdout = sys.stderr = printed = _WorkerOutput()
            result = self._work(self._items.receive())
            self._results.send((result, printed.getvalue(), printed.once))

    def give(self, item: Item) -> None:
        self._item = item
        if self._alive:
            with contextlib.suppress(BrokenPipeError):  # `take` will find that it has ended
                self._items.send(item)

    def take(self) -> Result:
        if self._alive:
            try:
                result: Result
                result, printed, once = self._results.receive()
            except EOFError:
                self._alive = False
            else:
                _relay(printed, once)
                return result
        return self._work(self._item)


def _relay(printed: str, once: list[tuple[int, str]]) -> None:
    """Print what a worker printed, less the messages of `once` that another has given."""
    start = 0
    for end, message in once:
        sys.stderr.write(printed[start:end])
        say_once(message)
        start = end
    sys.stderr.write(printed[start:])


def _show_warning_once(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    """Python shows a warning once in each process, which would be once for each worker."""
    for text in warnings.formatwarning(message, category, filename, lineno, line).splitlines():
        say_once(text)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, and an item may take hours."""
    while os.getppid() == parent:
        time.sleep(PARENT_CHECK_SECONDS)
    os._exit(0)


def _end_process(pid: int) -> None:
    with contextlib.suppress(ChildProcessError):  # where SIGCHLD is ignored
        if not os.waitpid(pid, os.WNOHANG)[0]:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
