"""The one test of whether a file has changed, for reuse, sweeps, indexes, the farm and the window.

A file's times are trusted only where every write moves them. Otherwise its bytes are compared.
What cannot be examined has no snapshot, and always counts as changed.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import stat
import time
from typing import NamedTuple

from tkdsu.disk.files import digest, sync

SMALL = 1 << 20  # a file up to this size is always compared by its bytes


class Snapshot(NamedTuple):
    # Size, modification time, change time and inode. No program can set the change time back.
    times: list[int]
    digest: str = ""  # of its bytes, if they were read

    @property
    def size(self) -> int:
        return self.times[0]


def times(path: str) -> list[int]:
    """As in Snapshot; empty for all but a plain file. Alone, they can miss a memory map's write."""
    with contextlib.suppress(OSError, ValueError):
        if stat.S_ISREG(os.stat(path).st_mode):
            with open(path, "rb") as file:  # only this makes NFS ask its server
                facts = os.fstat(file.fileno())
            return [facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino]
    return []


def settle_times(path: str) -> bool:
    """Make sure that any later write moves the file's times. False where that is not possible."""
    if _is_in_memory(path):
        return False
    # A memory map's write to a page moves the times only if the page has been saved since the last.
    sync(path)
    _await_tick(path)
    return True


def times_will_do(path: str) -> bool:
    """Whether its times alone will show any change from now on. If not, compare its bytes."""
    return os.path.getsize(path) > SMALL and settle_times(path)


def snapshot(path: str, read_up_to: float = SMALL) -> Snapshot | None:
    """Take it before the file is used. A file of up to `read_up_to` bytes gets a digest too."""
    before = times(path)
    if not before or os.path.realpath(path).startswith(("/proc/", "/sys/")):
        return None
    try:
        if times_will_do(path) and before[0] > read_up_to:
            return Snapshot(before)
        _await_tick(path)
        return Snapshot(before, digest(path))
    except OSError:
        return None


def is_unchanged(path: str, before: Snapshot | None, now: Snapshot | None = None) -> bool:
    """Whether the file has the bytes that it had. `now` saves taking a second snapshot."""
    now = now or snapshot(path)
    if before is None or now is None:
        return False
    before, now = Snapshot(*before), Snapshot(*now)  # from a file or a host, they come as lists
    if now.size != before.size:
        return False
    if now.digest:
        return now.digest == before.digest
    if now.times == before.times:
        return True
    try:
        return bool(before.digest) and digest(path) == before.digest
    except OSError:
        return False


def is_untouched(before: Snapshot | None, now: Snapshot | None) -> bool:
    """Stricter, for a file that was read meanwhile: it was not even changed and put back."""
    if before is None or now is None:
        return False
    return now.times == before.times and before.digest in ("", now.digest)


def _is_in_memory(path: str) -> bool:
    """Whether it is on a file system such as tmpfs, whose pages are never saved."""
    with open(path, "rb") as file:
        if not os.fstatvfs(file.fileno()).f_blocks:
            return True
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(file, getattr(fcntl, "F_GET_SEALS"))  # noqa: B009  (only tmpfs answers)
            return True
    return False


def _await_tick(path: str) -> None:
    """File times move in steps, so a write just after the last one might not show."""
    facts = os.stat(path)
    tick = 0.02 if facts.st_ctime_ns % 10**9 else 2.0
    time.sleep(max(0, min(tick, facts.st_ctime + tick - time.time())))
