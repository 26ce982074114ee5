"""The helper tasks of files that travel. On its host, a node has a temporary file for each.

An input is sent before the node starts. A side file comes back after the last stage, as a draft.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from tkdsu.agent.plan import HERE
from tkdsu.apps.params import split_word
from tkdsu.disk import digest
from tkdsu.hosts import file_cache
from tkdsu.plan.examine import examine, examine_output
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.staging import Staging
from tkdsu.plan.steps import Step
from tkdsu.plan.travel import files_on

RECEIVER = "tkdsu.hosts.file_cache:receive"


class FarFile(NamedTuple):
    step: Step
    name: str  # as its words have it
    host: str
    path: str
    key: str = ""  # the digest of the bytes that it starts with, if any
    senders: tuple[int, ...] = ()  # any task that must first fill it


class Transfers:
    def __init__(self, staging: Staging, add_task: Callable[..., int]) -> None:
        self._staging, self._probe, self._add = staging, staging.probe, add_task
        self._shared: dict[tuple[str, str], FarFile] = {}  # by host and name
        self.side_files: list[FarFile] = []  # that are yet to be brought back

    def arrange(self, step: Step, host: str, argv: Sequence[str]) -> tuple[list[str], list[int]]:
        """The words of the step's process on that host, and the tasks that it must wait for."""
        travelling = files_on(self._probe, host, step).travelling
        far = {file: self._far_file(step, host, file) for file in travelling}
        senders = [task for each in far.values() for task in each.senders]
        return _renamed(step, argv, {file: each.path for file, each in far.items()}), senders

    def bring_back(self, far: FarFile) -> None:
        if self._probe.call(far.host, file_cache.is_written, far.path, far.key):
            reader = self._add(far.step, far.host, None, role=f"reading {far.name}", stdin=far.path)
            fields = {"stdout": self._probe.path(HERE, far.name), "write": "replace"}
            self._add(far.step, HERE, reader, role=f"writing {far.name}", **fields)

    def _far_file(self, step: Step, host: str, file: FileUse) -> FarFile:
        far = FarFile(step, file.name, host, self._staging.new_path(host, step, file.name))
        if file.use is not Use.READ:
            ours = self._probe.path(HERE, file.name)
            if file.use is Use.WRITE:
                examine_output(ours, False)
            may_add_to_it = step.program.origin == "path" or not step.complete  # as tee -a does
            far = self._send(far) if may_add_to_it and os.path.exists(ours) else far
            self.side_files.append(far)
            return far
        if not step.complete:  # it might change the file, so it gets a copy of its own
            return self._send(far)
        if (host, file.name) not in self._shared:
            self._shared[host, file.name] = self._send(far, self._probe.path(host, file.name))
        return self._shared[host, file.name]

    def _send(self, far: FarFile, theirs: str = "") -> FarFile:
        """Unless the host has the same bytes already, in its cache or in the file `theirs`."""
        examine(ours := self._probe.path(HERE, far.name), "bytes")
        key, size = digest(ours), os.path.getsize(ours)
        if path := self._probe.call(far.host, file_cache.find_copy, key, size, theirs, far.path):
            return far._replace(path=path, key=key)
        reader = self._add(far.step, HERE, None, role=f"reading {far.name}", stdin=ours)
        fields = {"entry": RECEIVER, "argv": (key, far.path), "stdout": os.devnull}
        receiver = self._add(far.step, far.host, reader, role=f"copying {far.name}", **fields)
        return far._replace(key=key, senders=(receiver,))


def _renamed(step: Step, argv: Sequence[str], paths: Mapping[FileUse, str]) -> list[str]:
    """The words of the step's process, with these paths in place of its files' names."""
    new = {(file.param, file.name): path for file, path in paths.items()}

    def rename(word: str) -> str:
        param, value = split_word(word)
        if ("", word) in new or not param:
            return new.get(("", word), word)
        names = [value] if (param, value) in new else value.split(",")
        return f"{param}={','.join(new.get((param, name), name) for name in names)}"

    # A word overrides the par= file's.
    given = (f"{param}={value}" for param, value in step.given.items())
    of_par_file = [word for word in given if word not in argv and rename(word) != word]
    return [argv[0], *map(rename, [*argv[1:], *of_par_file])]
