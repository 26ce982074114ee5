"""A host's side of the files that travel. It keeps those that it is sent, named by their digests.

A job gets a copy of its own, and checks it. So nothing that happens to the cache can harm a job.
"""

from __future__ import annotations

import contextlib
import os
import sys

from tkdsu.disk import digest, remove
from tkdsu.errors import WorkError, explain
from tkdsu.hosts.bootstrap import host_folder, private_folder

MOST_BYTES, MOST_FILES = 4 * 10**9, 1000


def _has(path: str, key: str, size: int) -> bool:
    with contextlib.suppress(OSError):
        return os.path.isfile(path) and os.path.getsize(path) == size and digest(path) == key
    return False


def find_copy(key: str, size: int, own: str, path: str) -> str:
    """The host's `own` file if it has these bytes, or else `path`, filled from the cache, or ''."""
    import shutil

    if _has(own, key, size):
        return own
    with contextlib.suppress(OSError):
        os.utime(cached := host_folder("files", key))
        shutil.copyfile(cached, path)
    return path if _has(path, key, size) else ""


def receive(argv: list[str]) -> int:
    """KEY PATH: write stdin to that file, and keep a copy if there is room."""
    import shutil

    key, path = argv
    try:
        with open(path, "wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file, 1 << 20)
    except OSError as error:
        raise WorkError(f"{explain(error)}; TMPDIR there names the folder for such files") from None
    if digest(path) != key:
        raise WorkError("it changed while it was sent; run the flow again")
    with contextlib.suppress(OSError):  # a full or read-only home only costs time
        _keep(key, path)
    return 0


def is_written(path: str, key: str) -> bool:
    """Whether a node made this side file, or changed it from the digest `key`."""
    folder, name = os.path.split(path)
    if os.path.isdir(path) or any(each.startswith(name) for each in {*os.listdir(folder)} - {name}):
        remedy = "run the node on your own machine, or give the host a folder with wd="
        raise WorkError(f"a folder or several files were written for one name; {remedy}")
    return os.path.exists(path) and not (key and digest(path) == key)


def _keep(key: str, path: str) -> None:
    import shutil

    folder, size = private_folder("files"), os.path.getsize(path)
    entries = sorted((each.stat().st_mtime, each.path, each.stat()) for each in os.scandir(folder))
    held = sum(facts.st_size for _, _, facts in entries)
    limit = min(MOST_BYTES, (held + shutil.disk_usage(folder).free) // 2)
    if size > limit:
        return
    while held + size > limit or len(entries) >= MOST_FILES:
        _, oldest, facts = entries.pop(0)
        remove(oldest)
        held -= facts.st_size
    try:  # one that a kill cuts short is never used, since its digest is wrong
        shutil.copyfile(path, os.path.join(folder, key))
    except OSError:
        remove(os.path.join(folder, key))
