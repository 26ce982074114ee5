"""The files that the user's tkdsu was started with, such as /dev/stdin, as its agent finds them.

An agent has other files open. With /proc it opens the user's anew, by a name from outside.
Without, an unread file goes by its own name. For the rest the agent is lent the descriptors when
it starts, so they can be read once, like a pipe.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import os
import re
import stat

STANDARD = {"/dev/stdin": "/dev/fd/0", "/dev/stdout": "/dev/fd/1", "/dev/stderr": "/dev/fd/2"}


def has_proc() -> bool:
    return os.path.isdir("/proc/self/fd")


def _is_inherited(fd: int) -> bool:
    """Whatever Python opens itself is not inheritable."""
    with contextlib.suppress(OSError, OverflowError):
        return os.get_inheritable(fd)
    return False


@functools.cache
def descriptors_to_lend() -> dict[int, int]:
    """For each inherited one, a copy whose number is free in an agent too."""
    if has_proc():
        return {}
    inherited = list(filter(_is_inherited, range(256)))
    return {fd: fcntl.fcntl(fd, fcntl.F_DUPFD, 3) for fd in inherited}


def own_file(path: str) -> str:
    """A name that means the same file here and in the user's agent."""
    if not (match := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", STANDARD.get(path, path))):
        return path
    if has_proc():
        return f"/proc/{os.getpid()}/fd/{match[1]}"
    copy = descriptors_to_lend().get(int(match[1]))
    if copy is None:
        return path
    return _name_of_unread(copy) or f"/dev/fd/{copy}"


def _name_of_unread(fd: int) -> str:
    """Empty unless `fd` is at the start of a plain file that is for reading and has a name."""
    status, access = os.fstat(fd), fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE
    if not stat.S_ISREG(status.st_mode) or access != os.O_RDONLY or os.lseek(fd, 0, os.SEEK_CUR):
        return ""
    import psutil

    with contextlib.suppress(OSError, psutil.Error):
        for file in psutil.Process().open_files():
            if file.fd == fd and os.path.samestat(status, os.stat(file.path)):
                return str(file.path)
    return ""


def lent_descriptor(path: str) -> int | None:
    """For a name from `own_file`. To look into such a file would use up its bytes."""
    match = re.fullmatch(r"/dev/fd/(\d+)", path)
    is_lent = match and not has_proc() and int(match[1]) > 2 and _is_inherited(int(match[1]))
    return int(match[1]) if match and is_lent else None


def open_own(path: str, flags: int) -> int:
    """As os.open, and so an `opener`, for names from `own_file` too."""
    lent = lent_descriptor(path)
    return os.dup(lent) if lent else os.open(path, flags, 0o666)


def inherited_offset(path: str) -> int | None:
    """For a name in /proc from `own_file`, how far that file has been read already."""
    if not re.fullmatch(r"/proc/\d+/fd/\d+", path):
        return None
    with open(path.replace("/fd/", "/fdinfo/")) as facts:
        return int(facts.readline().split()[1])
