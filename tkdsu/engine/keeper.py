"""The filter that copies a node's output for the store, as it passes.

It never fails a run: if the copy cannot be made, or grows too large, it only passes the bytes on.
"""

from __future__ import annotations

import contextlib
import os
import stat
import sys
import time
import zlib
from io import FileIO
from typing import NamedTuple

from tkdsu.agent.streams import BLOCK, FileSink
from tkdsu.disk import remove
from tkdsu.errors import WorkError

MOST_RESERVE = 2 * 10**9  # bytes of a disk that are left alone, or a tenth of a small one


class Room(NamedTuple):
    """How many bytes are worth keeping. A stream earns more by being slow to come."""

    at_first: int
    most: int
    a_second: int = 0  # of waiting for it

    def after(self, seconds: float) -> float:
        return min(self.most, self.at_first + self.a_second * seconds)


def words(draft: str, room: Room, drains: bool) -> tuple[str, ...]:
    """For `Step.keeper`. One that `drains` completes its copy even if its reader leaves."""
    return f"{__name__}:main", draft, "drain" if drains else "", *map(str, room)


def finished(draft: str) -> tuple[int, int]:
    """The size and CRC-32 of a whole copy. OSError or ValueError if there is none."""
    with open(f"{draft}.sum") as file:
        size, crc, _end = file.read().split()
    return int(size), int(crc)


def spare_space(folder: str) -> int:
    """What is free on this disk, less its reserve. It may be negative."""
    disk = os.statvfs(folder)
    reserve = min(MOST_RESERVE, disk.f_blocks * disk.f_frsize // 10)
    return disk.f_bavail * disk.f_frsize - reserve


def _copy(draft: str, room: Room, drains: bool, out: FileSink) -> bool:
    """True once the input has ended; False if the copy is given up. What it reads is passed on."""
    size = crc = 0
    whole, waited, asked = False, 0.0, time.monotonic()
    try:
        while data := os.read(0, BLOCK):
            waited += time.monotonic() - asked
            try:
                out.send(data)
            except BrokenPipeError:
                if not drains:
                    raise
            size, crc = size + len(data), zlib.crc32(data, crc)
            # As much stays free as the copy takes, since the flow may write the same data.
            if size > room.after(waited) or not _append(draft, data, spare=size + len(data)):
                return False
            asked = time.monotonic()
        whole = _append(draft, b"", 0) and _append(f"{draft}.sum", f"{size} {crc} end".encode(), 0)
        return True
    finally:
        if not whole:
            remove(draft)


def _append(path: str, data: bytes, spare: int) -> bool:
    with contextlib.suppress(OSError, WorkError):
        if spare_space(os.path.dirname(path)) >= spare:
            with FileIO(path, "a") as file:
                FileSink(file).send(data)
            return True
    return False


def main(argv: list[str]) -> int:
    draft, drains, *room = argv
    os.umask(0o077)
    out = FileSink(FileIO(1, "w", closefd=False))
    if _copy(draft, Room(*map(int, room)), bool(drains), out):
        return 0
    if sys.platform == "linux" and stat.S_ISFIFO(os.fstat(1).st_mode):
        while os.splice(0, 1, BLOCK):  # the rest need not pass through this process
            pass
    else:
        while data := os.read(0, BLOCK):
            out.send(data)
    return 0
