"""One of forkmerge's copies: it takes blocks on stdin, and runs the program afresh on each.

Only the end of a run shows which output belongs to which input.
"""

from __future__ import annotations

import os
import signal
import struct
import subprocess
import sys
from io import BytesIO, FileIO
from typing import IO

from tkdsu.apps import catalog, harness, installed
from tkdsu.errors import UserError, WorkError
from tkdsu.run.ends import FileSink, scratch_file
from tkdsu.run.survey import command_line, wide_buffers
from tkdsu.traces.block import reorder
from tkdsu.traces.stream import Reader

REQUEST = struct.Struct("!Q?")  # bytes that follow, and whether they are big-endian
ANSWER = struct.Struct("!Qi")  # bytes that follow, and the program's exit status


def read_exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise WorkError("the connection between forkmerge and a copy ended early")
    return data


def _file(name: str) -> FileIO:
    return FileIO(os.memfd_create(name), "r+") if sys.platform == "linux" else scratch_file()


def _reordered(data: bytes, order: str) -> bytes:
    reader = Reader(BytesIO(data))
    return b"".join(reorder(rows, reader.order, order).tobytes() for rows in reader.chunks())


def work(words: list[str]) -> int:
    """[APPS, NAME, ARG...]"""
    apps, name, *args = words
    if (program := catalog.find(name, apps)) is None:
        raise UserError(f"there is no program {name} on this host")
    su = installed.find_su() if program.origin == "su" else None
    argv = command_line(program, args, wide_buffers())
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # which ends the program too
    with (
        open(os.dup(0), "rb") as requests,
        open(os.dup(1), "wb") as answers,
        _file("block") as source,
        _file("result") as result,
    ):
        os.dup2(source.fileno(), 0)
        os.dup2(result.fileno(), 1)
        while requests.peek(1):
            size, big = REQUEST.unpack(read_exactly(requests, REQUEST.size))
            data, order = read_exactly(requests, size), "big" if big else "little"
            theirs = su.byte_order if su else order
            source.seek(0)
            FileSink(source, "a block").send(data if theirs == order else _reordered(data, theirs))
            source.truncate()
            for file in (source, result):
                file.seek(0)
            result.truncate()
            status = harness.main(argv) if program.entry else subprocess.call(argv)
            result.seek(0)
            data = b"" if status else result.readall()
            if theirs != order and program.writes == "traces":
                data = _reordered(data, order)
            answers.write(ANSWER.pack(len(data), status))
            answers.write(data)
            answers.flush()
            if status:
                break
    return 0
