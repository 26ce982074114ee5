"""The files that a job writes with `>` and `>>`. `engine/commit.py` tells who commits them."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import threading
from collections.abc import Callable, Iterable, Sequence
from io import FileIO
from typing import Any

from tkdsu.agent.plan import Write
from tkdsu.agent.streams import FileSink, Stopped
from tkdsu.disk.commit import Draft, commit, copy_into, sweep
from tkdsu.disk.files import inherit, remove
from tkdsu.disk.inherited import lent_descriptor
from tkdsu.errors import UserError, WorkError, cannot_write


class Output:
    """A plain file gets a draft. A device or a named pipe is written directly."""

    def __init__(self, path: str, write: Write, track: Callable[[str, bool], None]) -> None:
        self.name, self._track = path, track
        self.draft: Draft | None = None
        if write != "direct" and (os.path.isfile(path) or not os.path.exists(path)):
            self.draft = Draft.while_we_live(path, write == "append")

    def open(self, stopping: threading.Event) -> FileSink:
        if lent := lent_descriptor(self.name):
            return FileSink(FileIO(os.dup(lent), "w"), self.name)
        path, flags = self.name, os.O_APPEND
        if self.draft:
            path, flags = self.draft.hidden, os.O_EXCL
            sweep(self.draft.path)
            self._track(path, True)
        while True:
            try:
                fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NONBLOCK | flags, 0o666)
                break
            except OSError as error:
                if error.errno != errno.ENXIO or not stat.S_ISFIFO(os.stat(self.name).st_mode):
                    raise cannot_write(self.name, error) from None
            if stopping.wait(0.02):  # a named pipe has no reader yet
                raise Stopped
        os.set_blocking(fd, True)
        if self.draft:
            inherit(fd, self.draft.path)
        return FileSink(FileIO(fd, "w"), self.name)

    def discard(self) -> None:
        if self.draft:
            remove(self.draft.hidden)
            with contextlib.suppress(OSError):
                self._track(self.draft.hidden, False)


def hand_over(outputs: Iterable[Output]) -> list[Draft]:
    """One draft for each file, under a new name that no dying process will remove."""
    drafts: dict[str, Draft] = {}
    with contextlib.ExitStack() as on_error:
        for draft in filter(None, (output.draft for output in outputs)):
            try:
                if first := drafts.get(draft.path):  # several nodes append to one file
                    check_append(draft.path, first.hidden, draft.hidden)
                    with open(first.hidden, "ab") as file:
                        copy_into(file, draft.hidden)
                else:
                    drafts[draft.path] = renamed = Draft.of(draft.path, draft.append)
                    on_error.callback(renamed.discard)
                    os.rename(draft.hidden, renamed.hidden)
            except OSError as error:
                raise cannot_write(draft.path, error) from None
        on_error.pop_all()
    return list(drafts.values())


def commit_drafts(drafts: Sequence[Sequence[Any]], resume: bool) -> None:
    """Takes Drafts as a message has them."""

    def check(draft: Draft) -> None:
        check_append(draft.path, draft.path, draft.hidden)

    try:
        commit([Draft(*draft) for draft in drafts], check, resume)
    except OSError as error:
        raise cannot_write(error.filename, error) from None


def discard_drafts(drafts: Sequence[Sequence[Any]]) -> None:
    for draft in drafts:
        Draft(*draft).discard()


def check_append(name: str, earlier: str, added: str) -> None:
    """Refuse what would leave a file of traces unreadable. It goes by contents, not by names."""
    from tkdsu.traces.layout import NotTraces
    from tkdsu.traces.probe import probe

    def traces_in(path: str) -> str:
        """In words that are equal where two files can be joined; empty if it has none."""
        try:
            info = probe(path)
        except NotTraces:
            return ""
        except UserError:
            return damaged
        if info.format != "su":
            return foreign
        return f"{info.byte_order}-endian traces of {info.ns} samples"

    damaged, foreign = "traces that are cut short or uneven", "SEG-Y, SEG-2 or SEG-D"
    if not (os.path.getsize(added) and (old := traces_in(earlier))):
        return
    new = traces_in(added)
    if old == foreign:
        why = f"it is {foreign}; convert it with tkdsu data cat, and append to that"
    elif old == damaged and not new:  # the rest of a file that was cut into pieces, perhaps
        return
    elif old != new or old == damaged:
        why = f"it has {old}, and would get {new or 'other data'}; write another file"
    else:
        return
    raise WorkError(f"cannot append to {name}: {why}")
