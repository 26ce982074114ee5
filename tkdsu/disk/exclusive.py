"""Holding a file for one process at a time, also where the file system has no `flock`.

There the lock is a folder beside the file, with one entry that is named for its holder. A rename
takes it, since a folder can replace only an empty one. Removing a dead holder's entry frees it, and
can never free a later holder's.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import threading
import time
import zlib

from tkdsu.disk.files import NOT_SUPPORTED, remove

SUFFIX = "-held"
# A holder touches its entry this often. One on another machine is dead after so long a silence.
BEAT_SECONDS, SILENT_SECONDS = 5, 120


def hold(stack: contextlib.ExitStack, fd: int, path: str, wait: bool = True) -> bool:
    """Lock this open file until it and the stack close. False if another has it, and not `wait`."""
    try:
        fcntl.flock(fd, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in NOT_SUPPORTED:
            raise
        return _hold_folder(stack, path + SUFFIX, wait)
    return True


def is_locked(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in NOT_SUPPORTED:
            return any(not _is_dead(entry, time.time()) for entry in _holders(path + SUFFIX))
        return isinstance(error, BlockingIOError)
    return False


def process_mark() -> str:
    """Names this process among those of all machines."""
    return f"{machine_mark()}{os.getpid()}-{os.urandom(6).hex()}"


def machine_mark() -> str:
    """The same for processes that see each other's ids, which those of two containers do not."""
    machine = os.uname().nodename
    with contextlib.suppress(OSError):
        machine += os.readlink("/proc/self/ns/pid")
    return f"of-{zlib.crc32(os.fsencode(machine)):08x}-"


def has_ended(mark: str) -> bool:
    """Whether the process with this mark, which is of this machine, has gone."""
    try:
        os.kill(int(mark.removeprefix(machine_mark()).partition("-")[0]), 0)
    except ProcessLookupError:
        return True
    except (OSError, ValueError, OverflowError):  # another user's, or no mark of ours
        pass
    return False


def _hold_folder(stack: contextlib.ExitStack, folder: str, wait: bool) -> bool:
    mark = process_mark()
    os.mkdir(ours := f"{folder}-{os.urandom(3).hex()}")
    stack.callback(remove, ours)
    with contextlib.suppress(OSError):  # whoever may write beside it may free it
        os.chmod(ours, os.stat(os.path.dirname(folder)).st_mode & 0o777)
    open(f"{ours}/{mark}", "x").close()
    while True:
        os.utime(f"{ours}/{mark}")
        now = os.path.getmtime(f"{ours}/{mark}")  # by the file server's clock, as the holder's is
        for entry in _holders(folder):
            if _is_dead(entry, now):
                remove(entry)
        try:
            os.rename(ours, folder)
            break
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        if not wait:
            return False
        time.sleep(0.05)
    released = threading.Event()

    def beat() -> None:
        while not released.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(f"{folder}/{mark}")

    def release() -> None:
        released.set()
        remove(f"{folder}/{mark}")
        with contextlib.suppress(OSError):  # the next holder may have it already
            os.rmdir(folder)

    stack.callback(release)
    threading.Thread(target=beat, daemon=True).start()
    return True


def _holders(folder: str) -> list[str]:
    with contextlib.suppress(OSError):
        return [os.path.join(folder, name) for name in os.listdir(folder)]
    return []


def _is_dead(entry: str, now: float) -> bool:
    if (mark := os.path.basename(entry)).startswith(machine_mark()):
        return has_ended(mark)
    with contextlib.suppress(OSError):
        return now - os.path.getmtime(entry) > SILENT_SECONDS
    return False
