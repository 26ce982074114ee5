"""Makes sure that every result of a farm is of its files as they were when the run began."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterable

from tkdsu.disk import changes
from tkdsu.errors import UserError, WorkError


class FileChanged(WorkError):
    """It ends the run, since another attempt would fare no better."""


def changed(path: str) -> FileChanged:
    return FileChanged(
        f"{path} changed during the run; put it back and run this again. If the flow "
        "writes it, give it a relative name that no file has"
    )


def digest_of(data: bytes) -> str:
    """As in a Snapshot."""
    return hashlib.sha256(data).hexdigest()


class Watch:
    """Once the files have been added, it is safe in threads.

    A file in memory can change and keep its times. If it is too large to read for each gather,
    workers do not read it themselves: the master checks the bytes that it sends them.
    """

    def __init__(self) -> None:
        self._snapshots: dict[str, changes.Snapshot] = {}
        self._in_memory: set[str] = set()

    def add(self, path: str, read_up_to: float = math.inf) -> str:
        """Before the file is used. Gives its digest, as `changes.snapshot` does."""
        if not changes.settle_times(path):
            self._in_memory.add(path)
        snapshot = changes.snapshot(path, read_up_to)
        if snapshot is None:
            raise UserError(f"cannot tell whether {path} changes; use a copy of it")
        self._snapshots.setdefault(path, snapshot)
        return snapshot.digest

    def is_in_memory(self, path: str) -> bool:
        return path in self._in_memory

    def must_be_sent(self, path: str) -> bool:
        return self.is_in_memory(path) and self._snapshots[path].size > changes.SMALL

    def check_times(self, paths: Iterable[str]) -> None:
        for path in paths:
            if changes.times(path) != self._snapshots[path].times:
                raise changed(path)

    def check_bytes(self, paths: Iterable[str]) -> None:
        """Of those whose times cannot be trusted."""
        for path in self._in_memory.intersection(paths):
            if not changes.is_unchanged(path, self._snapshots[path]):
                raise changed(path)

    def read(self, path: str) -> bytes:
        """Any file, to send to a worker."""
        with open(path, "rb") as file:
            data = file.read()
        if self.is_in_memory(path) and digest_of(data) != self._snapshots[path].digest:
            raise changed(path)
        return data

    def check_all(self) -> None:
        """At the end. A file that has served its gathers may have been removed."""
        paths = [path for path in self._snapshots if os.path.exists(path)]
        self.check_times(paths)
        self.check_bytes(paths)
