"""The one way to commit a file: whatever dies, it is as it was or it is complete.

A draft is written under a hidden name. `commit` locks the files, does all that can fail for every
draft, and only then gives each its one last step, which is atomic and uses the draft up. So the
names in the folder always show whether a draft was committed, and another process can resume.

To append is to replace the file by a copy with the draft joined on. Where that would be slow, or
would part it from its hard links, the draft is added in place, and `lock.py` can take that back.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from io import BufferedWriter
from typing import NamedTuple

from tkdsu.disk.exclusive import has_ended, machine_mark, process_mark
from tkdsu.disk.files import (
    BLOCK,
    hidden_name,
    inherit,
    is_device,
    remove,
    stamp,
    sync,
    sync_folder,
)
from tkdsu.disk.inherited import has_proc
from tkdsu.disk.lock import locked, note_append
from tkdsu.errors import WorkError

# A file that is larger than this, and than what is added, is not copied. Many small appends would
# otherwise take a time that grows with the square of their number.
MOST_COPIED = 32 << 20


class Draft(NamedTuple):
    path: str  # of the file that it is for, with links followed
    hidden: str
    append: bool = False

    @classmethod
    def of(cls, path: str, append: bool = False) -> Draft:
        """Only a name; the caller makes the file."""
        path = os.path.realpath(path)
        return cls(path, hidden_name(path, os.urandom(6).hex()), append)

    @classmethod
    def while_we_live(cls, path: str, append: bool = False) -> Draft:
        """One that `sweep` removes once this process has gone, so not one for another to resume."""
        path = os.path.realpath(path)
        return cls(path, hidden_name(path, process_mark()), append)

    @property
    def joined(self) -> str:
        """The copy of the file that has the draft added."""
        return self.hidden + "-joined"

    @property
    def spent(self) -> str:
        """The draft's name once that copy is whole."""
        return self.hidden + "-spent"

    def discard(self) -> None:
        for name in (self.hidden, self.spent, self.joined):
            remove(name)


def sweep(path: str) -> None:
    """Remove the drafts of this real path that dead processes of this machine were writing."""
    folder, start = os.path.split(hidden_name(path, ""))
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if name.startswith(start + machine_mark()) and has_ended(name.removeprefix(start)):
                remove(os.path.join(folder, name))


def commit(
    drafts: Sequence[Draft],
    check: Callable[[Draft], None] = lambda draft: None,
    resume: bool = False,
) -> None:
    """Commit all, or raise and change no file. Each draft is for a file of its own.

    `check` may refuse an append, and sees the file as it then is. With `resume`, a draft that
    has gone was committed by a process that died; the caller must know that nobody discards it.
    On an error the drafts are left, for the caller to report the error and then discard them.
    """
    with contextlib.ExitStack() as locks:
        for draft in sorted(drafts):  # in one order, so that no two writers wait for each other
            with blaming(draft.path):
                locks.enter_context(locked(draft.path))
        last_steps = []
        for draft in drafts:
            with blaming(draft.path):
                if not resume or _is_left_to_do(draft):
                    last_steps.append((draft, _stage(draft, check)))
        for count, (draft, last_step) in enumerate(last_steps):
            try:
                last_step()
            except OSError as error:
                done = "".join(f"; {each.path} was written" for each, _ in last_steps[:count])
                raise OSError(error.errno, f"{error.strerror}{done}", draft.path) from None
        for draft in drafts:
            draft.discard()


@contextlib.contextmanager
def blaming(path: str) -> Iterator[None]:
    """Have errors name the user's file in place of a hidden one."""
    try:
        yield
    except OSError as error:
        error.filename, error.filename2 = path, None
        raise


def _is_left_to_do(draft: Draft) -> bool:
    if os.path.exists(draft.spent) and os.path.exists(draft.joined):
        os.rename(draft.spent, draft.hidden)  # the file may have changed, so join them afresh
    return os.path.exists(draft.hidden)


def _stage(draft: Draft, check: Callable[[Draft], None]) -> Callable[[], None]:
    """Do all that takes time or space. Gives the last step."""
    added = os.path.getsize(draft.hidden)
    if not os.path.exists(draft.path):
        return lambda: os.replace(draft.hidden, draft.path)
    if not draft.append:
        sync(draft.hidden)  # or a power cut could leave neither the old contents nor the new
        return lambda: os.replace(draft.hidden, draft.path)
    if not added:
        return lambda: os.unlink(draft.hidden)
    check(draft)
    old = os.stat(draft.path)
    is_ours = os.geteuid() in (0, old.st_uid)  # a copy of another's file would change hands
    if old.st_size > max(MOST_COPIED, added) or old.st_nlink > 1 or not is_ours:
        return _add_in_place(draft, old.st_size + added)
    return _add_to_copy(draft)


def _add_to_copy(draft: Draft) -> Callable[[], None]:
    before = stamp(draft.path)
    remove(draft.joined)
    with open(draft.joined, "xb") as joined:
        inherit(joined.fileno(), draft.path)
        copy_into(joined, draft.path)
        copy_into(joined, draft.hidden)
        sync(joined.fileno())
    if stamp(draft.path) != before:
        raise _other_writer(draft)
    os.rename(draft.hidden, draft.spent)
    return lambda: os.replace(draft.joined, draft.path)


def _add_in_place(draft: Draft, size_after: int) -> Callable[[], None]:
    sync(draft.hidden)  # the undo compares it with what was added
    note_append(draft.path, draft.hidden)
    sync_folder(draft.path)
    with open(draft.path, "ab") as file:
        copy_into(file, draft.hidden)
        sync(file.fileno())
    if os.path.getsize(draft.path) != size_after:
        raise _other_writer(draft)

    def last_step() -> None:
        os.unlink(draft.hidden)
        sync_folder(draft.path)

    return last_step


def _other_writer(draft: Draft) -> WorkError:
    return WorkError(f"another program is writing {draft.path}; run again when it has finished")


def copy_into(file: BufferedWriter, path: str) -> None:
    with open(path, "rb", buffering=0) as source:
        while data := source.read(BLOCK):
            file.write(data)
    file.flush()


@contextlib.contextmanager
def replacing(path: str, durable: bool = False) -> Iterator[BufferedWriter]:
    """A file that takes the name only once it is whole. A pipe or device is written in place.

    If `durable`, it is on the disk under that name afterwards, even if it replaced nothing.
    """
    if is_device(path) or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "wb") as file:
            yield file
        return
    draft = Draft.of(path)
    try:
        with blaming(path):
            if os.path.exists(path):
                os.close(os.open(path, os.O_WRONLY))  # a read-only file stays as it is
            nameless = _nameless_file(os.path.dirname(draft.path))
            file = open(draft.hidden if nameless is None else nameless, "xb")  # noqa: SIM115
        with file:
            inherit(file.fileno(), path)
            yield file
            with blaming(path):
                file.flush()
                if durable:
                    sync(file.fileno())
                if nameless is not None:  # src_dir_fd only makes Python follow the link
                    os.link(f"/proc/self/fd/{nameless}", draft.hidden, src_dir_fd=nameless)
        with blaming(path):
            commit([draft])
            if durable:
                sync_folder(draft.path)
    finally:
        draft.discard()


def _nameless_file(folder: str) -> int | None:
    """Where the system has them. If its writer is killed, nothing is left behind."""
    if hasattr(os, "O_TMPFILE") and has_proc():
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None
