"""The filter that writes a node's output to a file as it passes. See `plan/staging.py`."""

from __future__ import annotations

import os
import stat
import sys
from io import FileIO

from tkdsu.agent.streams import BLOCK, FileSink
from tkdsu.disk import remove
from tkdsu.errors import WorkError

MOST_RESERVE = 2 * 10**9  # bytes of a disk that the store leaves free, or a tenth of a small one


def spare_space(folder: str) -> int:
    """What is free on this disk, less its reserve. It may be negative."""
    disk = os.statvfs(folder)
    reserve = min(MOST_RESERVE, disk.f_blocks * disk.f_frsize // 10)
    return disk.f_bavail * disk.f_frsize - reserve


def _copy(draft: str, limit: int, drains: bool, out: FileSink) -> None:
    """Whatever it reads is passed on, even if the copy then fails."""
    with FileIO(draft, "w") as file:
        copy, size = FileSink(file, "a temporary file (TMPDIR names their folder)"), 0
        while data := os.read(0, BLOCK):
            try:
                out.send(data)
            except BrokenPipeError:
                if not drains:
                    raise
            size += len(data)
            # As much stays free as the copy takes, since the flow may write the same data.
            if limit and size > min(limit, spare_space(os.path.dirname(draft))):
                raise WorkError("it is too large to keep")
            copy.send(data)


def main(argv: list[str]) -> int:
    """PATH LIMIT DRAINS, as in a FileCopy. The file gets its name only once it is whole."""
    path, limit, drains = argv
    out, draft = FileSink(FileIO(1, "w", closefd=False)), f"{path}.part"
    os.umask(0o077)
    try:
        _copy(draft, int(limit or 0), bool(drains), out)
        os.rename(draft, path)
    except (OSError, WorkError) as error:
        remove(draft)
        if not limit or isinstance(error, BrokenPipeError):
            raise
    if sys.platform == "linux" and hasattr(os, "splice") and stat.S_ISFIFO(os.fstat(1).st_mode):
        while os.splice(0, 1, BLOCK):  # the rest need not pass through this process
            pass
    while data := os.read(0, BLOCK):
        out.send(data)
    return 0
