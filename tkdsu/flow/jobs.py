"""A sequence with its variables expanded: plain data, from which a plan is made."""

from __future__ import annotations

import os
from collections.abc import Collection, Container, Iterable
from typing import NamedTuple, Protocol

from tkdsu.errors import Place


class Command(NamedTuple):
    """A node with its values. File names are relative to its job's `cwd`."""

    id: int
    parent: int
    app: str
    host: str | None = None
    args: tuple[str, ...] = ()
    stdin: str | None = None
    stdout: str | None = None
    append: bool = False
    stderr: str | None = None
    stderr_append: bool = False
    stderr_to_stdout: bool = False
    env: dict[str, str] = {}  # to add to the environment; never changed in place
    place: Place | None = None
    globs: tuple[tuple[int, str], ...] = ()  # index in args, and pattern: see expand_globs
    source: tuple[str, ...] = ()  # words from which a shell would make app and args
    bypasses: str = ""  # the program in whose place this one only passes data on
    joins: tuple[int, ...] = ()  # the nodes whose output it takes as files: see `join_text`


class Job(NamedTuple):
    """A sequence with its values. In `a && b &` both are in the background, and b waits for a."""

    sequence: int
    commands: tuple[Command, ...]  # in pre-order
    background: bool = False  # the next job does not wait for it
    after_wait: bool = False  # all earlier jobs end first
    if_previous_ok: bool = False  # it starts once the job before it has succeeded
    cwd: str = ""  # absolute, or relative to the start folder
    is_condition: bool = False  # && follows it
    in_lax_script: bool = False  # it stands in a file that starts with #!, with no `set -e` on
    optional: bool = False  # its failure is only a warning: see plan/optional.py
    left_out: bool = False  # it is optional, and a check has warned that it cannot be run

    @property
    def is_pause(self) -> bool:
        first, *others = self.commands
        named = first.app == "pause" or first.app.endswith("/bin/pause")
        return named and not (others or first.stdout or self.background)


def expand_globs(job: Job, start_dir: str) -> Job:
    """Match wildcards against the files there are now. As in sh, no match leaves the word."""
    if not any(command.globs for command in job.commands):
        return job
    import glob

    folder = os.path.join(start_dir, job.cwd) or "."
    commands = []
    for command in job.commands:
        args = list(command.args)
        for index, pattern in reversed(command.globs):
            names = sorted(glob.glob(pattern, root_dir=folder), key=os.fsencode)
            args[index : index + 1] = names or [args[index]]
        commands.append(command._replace(args=tuple(args), globs=()))
    return job._replace(commands=tuple(commands))


class Linked(Protocol):
    """A Node, a Command or a Step."""

    @property
    def id(self) -> int: ...
    @property
    def parent(self) -> int: ...
    @property
    def joins(self) -> tuple[int, ...]: ...


def join_text(id: int) -> str:
    """What stands for a node's output in the `args` of a Command that joins it."""
    return f"<({id})"


def sources(node: Linked) -> list[int]:
    """The nodes whose output it reads."""
    return [id for id in (node.parent, *node.joins) if id >= 0]


def upstream(nodes: Iterable[Linked], ids: Iterable[int]) -> set[int]:
    """These nodes, and all from which their data come, through pipes or joins."""
    return _reached({node.id: sources(node) for node in nodes}, ids)


def downstream(nodes: Collection[Linked], ids: Iterable[int]) -> set[int]:
    """These nodes, and all that their data reach."""
    readers: dict[int, list[int]] = {node.id: [] for node in nodes}
    for node in nodes:
        for id in sources(node):
            readers.get(id, []).append(node.id)
    return _reached(readers, ids)


def _reached(links: dict[int, list[int]], ids: Iterable[int]) -> set[int]:
    found, waiting = set[int](), list(ids)
    while waiting:
        id = waiting.pop()
        if id in links and id not in found:
            found.add(id)
            waiting += links[id]
    return found


def leaves(job: Job) -> list[int]:
    """The nodes that no other reads. They are in pre-order, so the first ends the main branch."""
    read = {id for command in job.commands for id in sources(command)}
    return [command.id for command in job.commands if command.id not in read]


def paths_to(job: Job, ids: Collection[int]) -> Job:
    """Only these nodes, and those upstream of them."""
    kept = upstream(job.commands, ids)
    return job._replace(commands=tuple(each for each in job.commands if each.id in kept))


def next_job(jobs: list[Job], ended: Container[int], begun: Container[int]) -> int | None:
    """The first job that a shell would start now. Jobs go by their indexes."""
    unfinished = False
    for at, job in enumerate(jobs):
        if at in ended:
            continue
        if job.after_wait and unfinished:
            return None
        if at not in begun and (not job.if_previous_ok or at - 1 in ended):
            return at
        if not job.background:
            return None
        unfinished = True
    return None
