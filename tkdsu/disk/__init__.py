"""Plain files. `commit.py` is the one way in which a result gets its name."""

from tkdsu.disk.commit import replacing
from tkdsu.disk.exclusive import is_locked
from tkdsu.disk.files import Stamp, digest, is_device, remove, scratch_file, stamp

__all__ = [
    "Stamp",
    "digest",
    "is_device",
    "is_locked",
    "remove",
    "replacing",
    "scratch_file",
    "stamp",
]
