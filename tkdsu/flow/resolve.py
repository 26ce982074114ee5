"""From a flow to the jobs that it stands for, with every variable expanded. Nothing is run."""

from __future__ import annotations

from typing import NamedTuple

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


class Job(NamedTuple):
    """A sequence with its values. In `a && b &` both are in the background, and b waits for a."""

    sequence: int
    commands: tuple[Command, ...]  # in pre-order
    background: bool = False  # the next job does not wait for it
    after_wait: bool = False  # all earlier jobs end first
    if_previous_ok: bool = False  # it starts once the job before it has succeeded
    cwd: str = ""  # absolute, or relative to the start folder
