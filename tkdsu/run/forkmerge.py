"""Fork-and-merge: blocks of traces go to whichever copy is free, and come out in input order."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from io import BufferedReader, BytesIO, FileIO
from typing import IO, NamedTuple

from tkdsu.apps import catalog, harness  # noqa: F401  (the harness must load numpy first)
from tkdsu.apps.checks import check_command
from tkdsu.apps.record import Program
from tkdsu.errors import UserError, WorkError
from tkdsu.run import forking
from tkdsu.run.copies import ANSWER, REQUEST, Copy
from tkdsu.run.ends import FileSink, pipe
from tkdsu.run.events import describe_exit
from tkdsu.run.spawner import become
from tkdsu.text import warn
from tkdsu.traces.block import Rows, headers_of
from tkdsu.traces.gathers import runs, whole_gathers
from tkdsu.traces.stack import Stack
from tkdsu.traces.stream import Reader, write_block
from tkdsu.tuning import cores

# SU's programs take dt, and but for these also delrt, from the first trace that they read.
IGNORE_DELAY = ("suacor", "suchw", "sufilter", "sugethw", "supef", "sushw", "suspecfx", "sustack")


class Part(NamedTuple):
    rows: Rows
    big: bool
    label: str
    number: int


def _read_exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise WorkError("the connection between forkmerge and a copy ended early")
    return data


def _blocks(
    reader: Reader, wanted: forking.Forking, program: Program, scope: str
) -> Iterator[Rows]:
    # Large enough to pay for starting a process, and small enough to share out slow work.
    chunks = reader.chunks(int(min(4 << 20, max(1 << 19, (32 << 20) / program.weight))))
    if not wanted.by:
        yield from chunks
        return
    for rows in whole_gathers(chunks, wanted.by, reader.order):
        if scope in ("trace", "gather") and not wanted.sums:
            yield rows
        else:
            for _, first, count in runs([headers_of(rows, reader.order)[wanted.by]]):
                yield rows[first : first + count]


def _parts(wanted: forking.Forking, program: Program, scope: str) -> Iterator[Part]:
    reader, seen, timing = Reader(FileIO(0, closefd=False)), 0, {}
    if (program.origin == "su" or program.name == "suwind") and scope != "all":
        timing = dict.fromkeys(["dt"] if program.name in IGNORE_DELAY else ["dt", "delrt"])
    for number, rows in enumerate(_blocks(reader, wanted, program, scope)):
        first = headers_of(rows, reader.order)[0]
        for key in timing:
            if seen and first[key] != timing[key]:
                raise WorkError(
                    f"trace {seen + 1} has {key}={first[key]} and trace 1 has {timing[key]}, and "
                    f"{program.name} may use its first trace's for all; run it without forkmerge"
                )
            timing[key] = first[key]
        label = f"traces {seen + 1} to {seen + len(rows)}"
        seen += len(rows)
        yield Part(rows, reader.order == "big", label, number)
    if not seen:
        raise WorkError("there are no traces in the input")


class Exchange:
    """Threads that cut, send and collect at once. Any one's error reaches `results`."""

    def __init__(self, name: str, window: int) -> None:
        self._name = name
        self._todo: queue.SimpleQueue[Part] = queue.SimpleQueue()
        self._news: queue.SimpleQueue[tuple[Part, bytes] | int | Exception] = queue.SimpleQueue()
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
        self._news.put((part, output))

    def add_copy(self, copy: Copy) -> None:
        def work() -> None:
            while part := self._todo.get():
                self._deliver(part, *copy.run(part.rows.reshape(-1).data, part.big))

        self._start(work)

    def add_lane(self, to: FileIO, back: FileIO, depth: int) -> None:
        """Keep a copy in another process supplied, with up to `depth` blocks on their way."""
        sent: queue.SimpleQueue[Part] = queue.SimpleQueue()
        room, sink, answers = threading.Semaphore(depth), FileSink(to), BufferedReader(back)

        def send() -> None:
            while room.acquire():
                sent.put(part := self._todo.get())
                with contextlib.suppress(BrokenPipeError):  # its answer will be missed
                    sink.send(REQUEST.pack(part.rows.nbytes, part.big))
                    sink.send(part.rows.reshape(-1).data)

        def collect() -> None:
            while part := sent.get():
                try:
                    size, status = ANSWER.unpack(_read_exactly(answers, ANSWER.size))
                    output = _read_exactly(answers, size)
                except WorkError as error:
                    raise WorkError(f"{self._name} failed on {part.label}: {error}") from None
                self._deliver(part, status, output)
                room.release()

        self._start(send)
        self._start(collect)

    def results(self, parts: Iterator[Part]) -> Iterator[tuple[Part, bytes]]:
        def cut() -> None:
            for part in parts:
                self._window.acquire()
                self._todo.put(part)
            self._news.put(part.number + 1)

        self._start(cut)
        early: dict[int, tuple[Part, bytes]] = {}
        given, total = 0, -1
        while given != total:
            if isinstance(news := self._news.get(), Exception):
                raise news
            if isinstance(news, int):
                total = news
            else:
                early[news[0].number] = news
            while given in early:
                yield early.pop(given)
                given += 1
                self._window.release()


def _forked_copy(stack: contextlib.ExitStack, words: list[str]) -> tuple[FileIO, FileIO]:
    """A built-in program needs a process of its own; any other only a thread to start it."""
    (requests, to), (back, answers) = pipe(wide=True), pipe(wide=True)
    with requests, answers:
        if not (pid := os.fork()):
            become(words, "tkdsu.run.copies:work", [requests.fileno(), answers.fileno(), 2], int)
    stack.callback(os.waitpid, pid, 0)
    stack.callback(os.kill, pid, signal.SIGKILL)
    return to, back


def main(words: list[str]) -> int:
    """In a run, TKDSU_APPS says whose program to use, and TKDSU_LANES how many copies are on
    other hosts; each of those has a pair of file descriptors, from 3 up."""
    wanted, apps = forking.parse(words), os.environ.get("TKDSU_APPS", "auto")
    lanes = int(os.environ.pop("TKDSU_LANES", 0))
    if (program := catalog.find(wanted.app, apps)) is None:
        raise UserError(check_command(wanted.app, (), apps)[0].message)
    if (scope := forking.scope(wanted, program)) == "unknown" and "TKDSU_APPS" not in os.environ:
        warn(forking.NAME, forking.doubt(wanted))
    if os.isatty(0) or (os.isatty(1) and program.writes == "traces"):
        raise UserError("traces are not for a terminal; add < FILE and > FILE")
    copies = wanted.copies or cores()
    exchange, out = Exchange(wanted.app, 2 * (copies + lanes) + 1), FileSink(FileIO(1, "w", False))
    with contextlib.ExitStack() as stack:
        # Every fork comes before any thread.
        words = [apps, wanted.app, *wanted.args]
        for to, back in [_forked_copy(stack, words) for _ in range(copies) if program.entry]:
            exchange.add_lane(to, back, depth=1)
        for copy in [Copy(program, wanted.args) for _ in range(copies) if not program.entry]:
            stack.callback(copy.kill)
            exchange.add_copy(copy)
        for fd in range(3, 3 + 2 * lanes, 2):  # a second block hides the network's delay
            exchange.add_lane(FileIO(fd, "w"), FileIO(fd + 1), depth=2)
        total, order = Stack(), ""
        for part, data in exchange.results(_parts(wanted, program, scope)):
            if wanted.sums:
                name = f"the output for {part.label}"
                total.add(Reader(BytesIO(data), name), name)
                order = "big" if part.big else "little"
            else:
                out.send(data)
        if len(total.headers):
            write_block(out.file, total.result(), order)
    return 0
