"""Parts of the input go to whichever copy is free, and their results come out in input order."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from io import BufferedReader, FileIO
from typing import IO, NamedTuple

from tkdsu.agent.streams import FileSink
from tkdsu.engine.events import describe_exit
from tkdsu.errors import WorkError
from tkdsu.forkmerge.copy import ANSWER, REQUEST, Copy
from tkdsu.forkmerge.parts import Part


class Done(NamedTuple):
    part: Part
    output: bytes


class AllCut(NamedTuple):
    parts: int  # how many


def _read_exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise WorkError("the connection between forkmerge and a copy ended early")
    return data


class Exchange:
    """Threads that cut, send and collect at once. Any one's error reaches `results`."""

    def __init__(self, name: str, window: int) -> None:
        self._name = name
        self._todo: queue.SimpleQueue[Part] = queue.SimpleQueue()
        self._news: queue.SimpleQueue[Done | AllCut | Exception] = queue.SimpleQueue()
        self._window = threading.Semaphore(window)  # blocks that are read and not yet written

    def _start(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._news.put(error)

        threading.Thread(target=guarded, daemon=True).start()

    def _deliver(self, part: Part, status: int, output: bytes) -> None:
        if status:
            raise WorkError(f"{self._name} failed on {part.label}: {describe_exit(status)}")
        self._news.put(Done(part, output))

    def add_copy(self, copy: Copy) -> None:
        def work() -> None:
            while True:
                part = self._todo.get()
                traces = part.traces
                self._deliver(part, *copy.run(traces.data, traces.order, traces.offset))

        self._start(work)

    def add_lane(self, to: FileIO, back: FileIO, depth: int) -> None:
        """Keep a copy in another process supplied, with up to `depth` blocks on their way."""
        sent: queue.SimpleQueue[Part] = queue.SimpleQueue()
        room, sink, answers = threading.Semaphore(depth), FileSink(to), BufferedReader(back)

        def send() -> None:
            while True:
                room.acquire()
                sent.put(part := self._todo.get())
                with contextlib.suppress(BrokenPipeError):  # its answer will be missed
                    sink.send(REQUEST.pack(len(part.traces.data), part.traces.order == "big"))
                    sink.send(part.traces.data)

        def collect() -> None:
            while True:
                part = sent.get()
                try:
                    size, status = ANSWER.unpack(_read_exactly(answers, ANSWER.size))
                    output = _read_exactly(answers, size)
                except WorkError as error:
                    raise WorkError(f"{self._name} failed on {part.label}: {error}") from None
                self._deliver(part, status, output)
                room.release()

        self._start(send)
        self._start(collect)

    def results(self, parts: Iterator[Part]) -> Iterator[Done]:
        def cut() -> None:
            count = 0
            for part in parts:
                self._window.acquire()
                self._todo.put(part)
                count += 1
            self._news.put(AllCut(count))

        self._start(cut)
        early: dict[int, Done] = {}
        given, total = 0, None
        while given != total:
            match news := self._news.get():
                case Done(part):
                    early[part.number] = news
                case AllCut(count):
                    total = count
                case _:
                    raise news
            while given in early:
                yield early.pop(given)
                given += 1
                self._window.release()
