"""One of forkmerge's copies: it runs the program afresh on each block.

Only the end of a run shows which output belongs to which input.
"""

from __future__ import annotations

import contextlib
import functools
import os
import struct
import subprocess
import sys
import threading
from io import BufferedReader, BytesIO, FileIO

from tkdsu.agent.streams import FileSink, pipe
from tkdsu.apps.params import for_su
from tkdsu.apps.su import installed
from tkdsu.disk import scratch_file
from tkdsu.errors import WorkError
from tkdsu.forkmerge.parts import RawTraces
from tkdsu.plan.command_line import command_line, is_su_filter, wide_buffers
from tkdsu.plan.steps import Step

REQUEST = struct.Struct("!Q?")  # bytes that follow, and whether they are big-endian
ANSWER = struct.Struct("!Qi")  # bytes that follow, and the program's exit status


def _file(name: str) -> FileIO:
    """In memory, where the system can do that. Not every Linux's Python has the call."""
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return FileIO(os.memfd_create(name), "r+")
    return scratch_file()


def _pour(data: bytes | memoryview, offset: int, into: FileIO) -> None:
    """Fill a pipe with `data`, which lies at `offset` in stdin. Linux can lend the file's pages."""
    sent = 0
    if sys.platform == "linux" and hasattr(os, "splice"):
        with contextlib.suppress(OSError):  # writing will work, or else say why not
            while size := os.splice(0, into.fileno(), len(data) - sent, offset + sent):
                sent += size
    with contextlib.suppress(BrokenPipeError):  # the program's status will tell
        FileSink(into).send(data[sent:])


def _reordered(data: bytes | memoryview, order: str) -> bytes:
    from tkdsu.traces.block import reorder
    from tkdsu.traces.stream import Reader

    reader = Reader(BytesIO(data))
    return b"".join(reorder(rows, reader.order, order).tobytes() for rows in reader.chunks())


@functools.cache
def _buffering() -> dict[bytes, bytes] | None:
    """The environment that stdbuf would make, so that it need not start for every block."""
    if not (words := wide_buffers()):
        return None
    told = subprocess.run([*words, "env", "-0"], stdin=subprocess.DEVNULL, capture_output=True)
    return dict(pair.partition(b"=")[::2] for pair in told.stdout.split(b"\0") if pair) or None


class Copy:
    """Runs the program into a file in memory, which also suits one that seeks."""

    def __init__(self, step: Step) -> None:
        self._program = program = step.program
        args = for_su(step.args) if program.origin == "su" else step.args
        self._argv = command_line(program, args)
        self._env = _buffering() if is_su_filter(program) else None
        su = installed.find_su() if program.origin == "su" else None
        self._order = su.byte_order if su else ""
        self._source, self._result = _file("block"), _file("result")
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, traces: RawTraces) -> tuple[int, bytes]:
        """The exit status, and the output."""
        data, _, order, offset = traces
        program, result = self._program, self._result
        foreign = self._order not in ("", order)
        # New pages are slow, so a program sure to write in order overwrites its last result.
        overwrites = program.scope in ("trace", "gather") and not program.seeks_stdout
        result.seek(0)
        if not overwrites:
            result.truncate()
        if offset is None or foreign or program.seeks_stdin:
            status = self._run_on_file(_reordered(data, self._order) if foreign else data)
        else:
            status = self._run_on_pipe(data, offset)
        if overwrites:
            result.truncate()
        result.seek(0)
        output = b"" if status else result.readall()
        if foreign and program.writes == "traces":
            output = _reordered(output, order)
        return status, output

    def _run_on_file(self, data: bytes | memoryview) -> int:
        """A built-in program runs in this process, and takes over its stdin and stdout."""
        source = self._source
        source.seek(0)
        FileSink(source, "a block").send(data)
        source.truncate()
        source.seek(0)
        if not self._program.entry:
            return self._start(source).wait()
        from tkdsu.apps import harness

        os.dup2(source.fileno(), 0)
        os.dup2(self._result.fileno(), 1)
        return harness.main(self._argv)

    def _run_on_pipe(self, data: bytes | memoryview, offset: int) -> int:
        read, write = pipe(wide=True)
        with write:
            with read:
                process = self._start(read)
            _pour(data, offset, write)
        return process.wait()

    def _start(self, stdin: FileIO) -> subprocess.Popen[bytes]:
        self._process = subprocess.Popen(
            self._argv, stdin=stdin, stdout=self._result, env=self._env
        )
        return self._process

    def kill(self) -> None:
        if self._process:
            self._process.kill()


class FarCopy:
    """A Copy in another process. While one thread awaits its answer, a second may send."""

    def __init__(self, to: FileIO, back: FileIO) -> None:
        self._requests, self._answers = FileSink(to), BufferedReader(back)
        self._sending, self._receiving = threading.Lock(), threading.Lock()

    def run(self, traces: RawTraces) -> tuple[int, bytes]:
        with self._sending:
            with contextlib.suppress(BrokenPipeError):  # its answer will be missed
                self._requests.send(REQUEST.pack(len(traces.data), traces.order == "big"))
                self._requests.send(traces.data)
            self._receiving.acquire()
        size, status = ANSWER.unpack(self._read(ANSWER.size))
        output = self._read(size)
        self._receiving.release()
        return status, output

    def _read(self, size: int) -> bytes:
        if len(data := self._answers.read(size)) < size:
            raise WorkError("the connection between forkmerge and a copy ended early")
        return data


def serve(step: Step) -> int:
    """Answer the requests on stdin, on stdout."""
    copy, status = Copy(step), 0
    with open(os.dup(0), "rb") as requests, open(os.dup(1), "wb") as answers:
        # The requests may end anywhere, if forkmerge's reader has had enough. It is for
        # forkmerge to say whether an answer is missing.
        while not status and len(head := requests.read(REQUEST.size)) == REQUEST.size:
            size, big = REQUEST.unpack(head)
            if len(block := requests.read(size)) < size:
                break
            status, output = copy.run(RawTraces(block, 0, "big" if big else "little"))
            answers.write(ANSWER.pack(len(output), status))
            answers.write(output)
            answers.flush()
    return 0
