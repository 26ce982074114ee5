"""Plain files: telling whether they have changed, and replacing them whole."""

from __future__ import annotations

import contextlib
import fcntl
import os
import stat
from collections.abc import Iterator
from io import BufferedWriter, FileIO

Stamp = tuple[int, ...]


def stamp(path: str) -> Stamp:
    """Size (-1 unless it is a plain file), time and inode; empty if there is nothing there.

    Equal stamps on two hosts mean the same file, on a shared disk.
    """
    try:
        facts = os.stat(path)
    except (OSError, ValueError):
        return ()
    return facts.st_size if stat.S_ISREG(facts.st_mode) else -1, facts.st_mtime_ns, facts.st_ino


def inherit(draft: int, path: str) -> None:
    """Give an open draft the permissions and owners of the file that it will replace, if any."""
    with contextlib.suppress(OSError):
        old = os.stat(path)
        os.fchmod(draft, stat.S_IMODE(old.st_mode))
        os.fchown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[BufferedWriter]:
    """A file that takes the name only once it is whole. A pipe or device is written in place."""
    if is_device(path) or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "wb") as file:
            yield file
        return
    folder, name = os.path.split(final := os.path.realpath(path))
    draft = f"{folder}/{name[:50]}.{os.urandom(4).hex()}.part"
    try:
        if os.path.exists(path):
            os.close(os.open(path, os.O_WRONLY))  # a read-only file stays as it is
        with open(draft, "xb") as file:
            inherit(file.fileno(), path)
            yield file
        os.replace(draft, final)
    except OSError as error:
        if error.filename == draft:  # a name that the user does not know
            error.filename = path
        raise
    finally:
        remove(draft)


def is_device(path: str) -> bool:
    """Whether this names an open file or a device. Some folders under /dev hold real files."""
    return path.startswith("/dev/") and (
        "/" not in path[5:] or path[5:].startswith(("fd/", "pts/"))
    )


def is_locked(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def digest(path: str) -> str:
    import hashlib

    total = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(1 << 20):
            total.update(data)
    return total.hexdigest()


def remove(path: str) -> None:
    if os.path.isdir(path):
        import shutil

        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            os.unlink(path)


def scratch_file() -> FileIO:
    """A file with no name, in the folder for temporary files."""
    import tempfile

    with tempfile.TemporaryFile() as file:
        return FileIO(os.dup(file.fileno()), "r+")
