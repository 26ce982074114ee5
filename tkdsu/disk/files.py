"""Plain files: telling whether they have changed, and getting them onto the disk."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import zlib
from io import FileIO

Stamp = tuple[int, ...]
BLOCK = 1 << 20
HIDDEN = ".tkdsu-"  # in the name of every draft and lock
LONGEST_NAME = 200  # bytes that stay whole in a hidden name; exported scripts' locks agree so far
ENOTSUPP = 524  # Linux's own number, which some cluster file systems let out
NOT_SUPPORTED = (
    errno.EINVAL,
    errno.ENOLCK,
    errno.ENOSYS,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    ENOTSUPP,
)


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


def hidden_name(path: str, tag: str) -> str:
    """For a file of ours beside `path`. A long name is cut, to stay within the system's limit."""
    folder, name = os.path.split(path)
    if len(os.fsencode(name)) > LONGEST_NAME:
        name = f"{name[:40]}-{zlib.crc32(os.fsencode(name)):08x}"
    return os.path.join(folder, f".{name}{HIDDEN}{tag}")


def sync(file: int | str) -> None:
    """Wait until a file, open or named, is on the disk, if its file system can say."""
    fd = os.open(file, os.O_RDONLY) if isinstance(file, str) else os.dup(file)
    try:
        os.fsync(fd)
    except OSError as error:
        if error.errno not in NOT_SUPPORTED:
            raise
    finally:
        os.close(fd)


def sync_folder(path: str) -> None:
    """The same for the name of `path`. Many file systems refuse, each with an error of its own."""
    with contextlib.suppress(OSError):
        sync(os.path.dirname(path) or ".")


def is_device(path: str) -> bool:
    """Whether this names an open file or a device. Some folders under /dev hold real files."""
    return path.startswith("/dev/") and (
        "/" not in path[5:] or path[5:].startswith(("fd/", "pts/"))
    )


def digest(path: str) -> str:
    import hashlib

    total = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(BLOCK):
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
