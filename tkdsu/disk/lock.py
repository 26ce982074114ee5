"""Taking turns at a file, and taking back an append whose writer died.

The lock is a hidden file beside the user's, and is there only while it is held, or after its holder
was killed. During an append in place it holds one line of JSON, which says how to undo that.
"""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterator

from tkdsu.disk.exclusive import hold
from tkdsu.disk.files import BLOCK, hidden_name, remove, sync
from tkdsu.errors import WorkError

MARK, VERSION = "tkdsu-append", 1


@contextlib.contextmanager
def locked(path: str) -> Iterator[None]:
    """Wait to be the only writer of this real path. No append is half done before or after."""
    name = hidden_name(path, "lock")
    while True:
        with contextlib.ExitStack() as stack:
            fd = _acquire(stack, name)
            if os.fstat(fd).st_size:  # its holder died, and the note must not outlive the undo
                _undo_append(path)
                os.unlink(name)
                continue
            try:
                yield
            finally:
                _undo_append(path)
                remove(name)
            return


def _acquire(held: contextlib.ExitStack, name: str) -> int:
    while True:
        with contextlib.ExitStack() as stack:
            try:
                fd = os.open(name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            except PermissionError:  # another user's, or else the folder is closed to us
                fd = os.open(name, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            stack.callback(os.close, fd)
            hold(stack, fd, name)
            with contextlib.suppress(FileNotFoundError):  # its last holder has removed it
                if os.path.samestat(os.fstat(fd), os.stat(name)):
                    held.push(stack.pop_all())
                    return fd


def note_append(path: str, draft: str) -> None:
    """Under the lock: what is added from now on is to be taken back while `draft` exists."""
    note = {MARK: VERSION, "size": os.path.getsize(path), "draft": os.path.basename(draft)}
    with open(hidden_name(path, "lock"), "w") as file:
        print(json.dumps(note), file=file, flush=True)
        sync(file.fileno())


def settle(path: str) -> None:
    """For a reader: wait out an append in place, or take back one whose writer died."""
    path = os.path.realpath(path)
    try:
        noted = os.path.getsize(hidden_name(path, "lock"))
    except OSError:
        return
    if noted:
        with locked(path):
            pass


def _undo_append(path: str) -> None:
    try:
        with open(name := hidden_name(path, "lock"), "rb") as file:
            line = file.readline()
    except FileNotFoundError:
        return
    if not line.endswith(b"\n"):
        return
    try:
        note = json.loads(line)
        size, draft = int(note["size"]), os.path.join(os.path.dirname(path), note["draft"])
        known = note[MARK] == VERSION
    except (ValueError, KeyError, TypeError):
        known = False
    if not known:
        raise WorkError(f"{name} is damaged or of a newer tkdsu; check {path}, then remove it")
    if os.path.exists(draft) and os.path.exists(path) and os.path.getsize(path) > size:
        if not _ends_with_start_of(path, size, draft):
            raise WorkError(
                f"another program wrote to {path} while an append was unfinished; check what "
                f"follows its first {size} bytes, then remove {name}"
            )
        os.truncate(path, size)
        sync(path)


def _ends_with_start_of(path: str, offset: int, draft: str) -> bool:
    with open(path, "rb") as file, open(draft, "rb") as added:
        file.seek(offset)
        while data := file.read(BLOCK):
            if data != added.read(len(data)):
                return False
    return True
