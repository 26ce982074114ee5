"""One of forkmerge's copies: it takes blocks on stdin, and runs the program afresh on each.

A new process for each block is the only way to learn which output belongs to which input.
"""

from __future__ import annotations

import os
import signal
import struct
import sys
from io import FileIO
from typing import IO

from tkdsu.apps import catalog, harness, installed
from tkdsu.entries import find
from tkdsu.errors import UserError, WorkError
from tkdsu.run.ends import FileSink, scratch_file
from tkdsu.run.spawner import become

REQUEST = struct.Struct("!Q?")  # bytes that follow, and whether they are big-endian
ANSWER = struct.Struct("!Qi")  # bytes that follow, and the program's exit status
HARNESS = f"{harness.__name__}:main"


def read_exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise WorkError("the connection between forkmerge and a copy ended early")
    return data


def _file(name: str) -> FileIO:
    return FileIO(os.memfd_create(name), "r+") if sys.platform == "linux" else scratch_file()


def _reordered(data: bytes, order: str) -> bytes:
    import io

    from tkdsu.traces.block import reorder
    from tkdsu.traces.stream import Reader

    reader = Reader(io.BytesIO(data))
    return b"".join(reorder(rows, reader.order, order).tobytes() for rows in reader.chunks())


def _run(argv: list[str], entry: str, source: FileIO, result: FileIO) -> int:
    if not (pid := os.fork()):
        become(argv, entry, [source.fileno(), result.fileno(), 2], lambda: None)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except BaseException:
        os.kill(pid, signal.SIGKILL)
        raise


def work(words: list[str]) -> int:
    """[APPS, NAME, ARG...]"""
    apps, name, *args = words
    if (program := catalog.find(name, apps)) is None:
        raise UserError(f"there is no program {name} on this host")
    argv, entry = [program.path or program.name, *args], HARNESS if program.entry else ""
    if program.entry:
        find(program.entry)  # once, rather than in every child
    su = installed.find_su() if program.origin == "su" else None
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with (
        open(0, "rb", closefd=False) as requests,
        open(1, "wb", closefd=False) as answers,
        _file("block") as source,
        _file("result") as result,
    ):
        while requests.peek(1):
            size, big = REQUEST.unpack(read_exactly(requests, REQUEST.size))
            data, order = read_exactly(requests, size), "big" if big else "little"
            foreign = su is not None and su.byte_order != order
            source.seek(0)
            FileSink(source, "a block").send(
                _reordered(data, su.byte_order) if su and foreign else data
            )
            source.truncate()
            for file in (source, result):
                file.seek(0)
            result.truncate()
            status = _run(argv, entry, source, result)
            result.seek(0)
            data = b"" if status else result.readall()
            if foreign and program.writes == "traces":
                data = _reordered(data, order)
            answers.write(ANSWER.pack(len(data), status))
            answers.write(data)
            answers.flush()
    return 0
