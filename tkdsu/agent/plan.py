"""A plan: plain data that says what runs where for one sequence, and how bytes get between."""

from __future__ import annotations

from typing import Any, NamedTuple

HERE = ""  # the user's machine, in place of a host's name


class Task(NamedTuple):
    """A process, or with no argv a relay that only passes its input on.

    A node has one task that runs its program. It may have helpers, which convert its traces,
    run its copies, or read and write its files on another host.
    """

    node: int
    host: str
    cwd: str
    role: str = ""  # what a helper does, in words; empty for the node's own task
    argv: tuple[str, ...] = ()
    entry: str = ""  # the function that takes argv, in place of an executable
    preload: str = ""  # an entry that the process will need too
    env: dict[str, str] = {}
    stdin: str = ""  # a file, if no arc leads here
    stdout: str = ""  # a file, if no arc leads on
    write: str = "direct"  # or replace or append, which take effect when the sequence succeeds
    seeks_stdin: bool = False
    seeks_stdout: bool = False
    stderr_to_stdout: bool = False
    held: bool = False  # it opens its stdin only after Release
    # What to count in its output: other (only bytes), unknown (traces, if it turns out to be),
    # traces, or even (traces of one length, so that only the first need be looked at).
    writes: str = "other"
    order: str = ""  # the byte order that those traces should have
    whole_traces: bool = False  # it fails if they end inside one


class Arc(NamedTuple):
    source: int  # indexes into the tasks
    target: int
    backend: str = ""  # empty for a bare pipe
    listener: str = HERE  # the host that waits for the other to connect
    lane: bool = False  # joins forkmerge to a copy, beside forkmerge's own stdin and stdout


class Plan(NamedTuple):
    tasks: list[Task]
    arcs: list[Arc]

    @classmethod
    def from_json(cls, plain: list[Any]) -> Plan:
        return cls([Task(*task) for task in plain[0]], [Arc(*arc) for arc in plain[1]])
