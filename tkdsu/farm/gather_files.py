"""The user's files and folders that one gather's workspace must have."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from tkdsu.disk import Stamp, stamp
from tkdsu.farm.ledger import is_farms_own
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.steps import Step

NodeId = tuple[int, int]  # a node's sequence and id
Steps = Mapping[int, list[Step]]  # by sequence, in the flow's order


class InputFile(NamedTuple):
    path: str  # on the user's machine
    stamp: Stamp | None  # by which a worker knows that it has this file; None if it must be sent
    mode: int
    absolute: bool  # as the flow names it
    watched: bool  # a change to it spoils the results
    only_read: bool  # nothing in the flow may write to it
    once: bool = False  # no other gather reads it


def each_node(steps: Steps) -> Iterator[tuple[NodeId, Step]]:
    for sequence, of_job in steps.items():
        for step in of_job:
            yield (sequence, step.id), step


def input_files(steps: Steps, fed: Collection[NodeId], output: str) -> list[InputFile]:
    """Those that exist, and that a node may read as the user left them.

    The `fed` nodes get the gather in place of their `<`. `output` is the farm's own.
    """
    found: dict[tuple[str, bool], InputFile] = {}
    superseded, changeable = set[str](), set[str]()
    for sequence, of_job in steps.items():
        for step in of_job:
            for file in _files(step, (sequence, step.id) in fed, output):
                path, absolute = os.path.join(step.cwd, file.name), os.path.isabs(file.name)
                if file.use not in (Use.READ, Use.RUN):
                    changeable.add(os.path.normpath(path))
                needed = _may_read(file) and os.path.normpath(path) not in superseded
                if needed and os.path.isfile(path) and not is_farms_own(path, output):
                    mode = 0o700 if os.access(path, os.X_OK) else 0o600
                    entry = InputFile(
                        path, stamp(path), mode, absolute, _is_watched(step, file), True
                    )
                    found.setdefault((path, absolute), entry)
        for step in of_job:
            superseded.update(_superseded(step))
    return [
        file._replace(only_read=os.path.normpath(file.path) not in changeable)
        for file in found.values()
    ]


def folders(steps: Steps, output: str) -> list[str]:
    """Those in which a program starts, or may want to write."""
    paths = set()
    for _, step in each_node(steps):
        paths.add(step.cwd)
        for name in (file.name for file in step.files):
            if not os.path.isabs(name):
                path = os.path.join(step.cwd, name)
                paths.update((path, os.path.dirname(path)))
    found = {os.path.normpath(path) for path in paths if os.path.isdir(path)}
    return sorted(path for path in found if not is_farms_own(path, output))


def _files(step: Step, is_fed: bool, output: str) -> Iterator[FileUse]:
    """All that a node names, with the contents of its input folders."""
    for file in step.files:
        if file.param == "<" and is_fed:
            continue
        yield file
        if file.param and file.use in (Use.READ, Use.EITHER) and not os.path.isabs(file.name):
            yield from _in_folder(step, file, output)


def _in_folder(step: Step, named: FileUse, output: str) -> Iterator[FileUse]:
    """Nothing if it is no folder, or one that holds the job itself, as `dir=.` does."""
    folder = os.path.join(os.path.normpath(os.path.join(step.cwd, named.name)), "")
    if output.startswith(folder) or f"{step.cwd}/".startswith(folder):
        return
    for parent, _, names in os.walk(folder):
        for name in names:
            yield named._replace(name=os.path.relpath(f"{parent}/{name}", step.cwd))


def _may_read(file: FileUse) -> bool:
    if file.use is Use.RUN or file.source == "script":  # a script may append to what it writes
        return not os.path.isabs(file.name)  # an absolute one is for each host to have
    return file.use not in (Use.WRITE, Use.SCRATCH)


def _is_watched(step: Step, file: FileUse) -> bool:
    """Programs may be mended between runs, and what may well be an output may change."""
    if file.use in (Use.RUN, Use.SCRATCH):
        return False
    if file.source == "script":
        return not os.access(os.path.join(step.cwd, file.name), os.X_OK)
    is_foreign = step.program.origin in ("path", "missing")
    return not (is_foreign and not file.param and os.path.isabs(file.name))


def _superseded(step: Step) -> Iterator[str]:
    """The paths at which later jobs find what this node wrote, and nothing of the user's."""
    for file in step.files:
        if file.param in (">", "2>") or (file.use is Use.WRITE and os.path.isabs(file.name)):
            yield os.path.normpath(os.path.join(step.cwd, file.name))
