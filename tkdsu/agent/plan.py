"""A plan: plain data that says what runs where for one sequence, and how bytes get between."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

HERE = ""  # the user's machine, in place of a host's name

# How a file is written. The last two take effect only when the sequence has succeeded.
Write = Literal["direct", "replace", "append"]
# What to count in an output: only bytes, traces if it turns out to have them, traces, or traces
# of one length, so that only the first need be looked at.
Counted = Literal["other", "unknown", "traces", "even"]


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
    write: Write = "direct"
    turn: int = 0  # appends to one file follow this order
    seeks_stdin: bool = False
    seeks_stdout: bool = False
    stderr_to_stdout: bool = False
    after: tuple[int, ...] = ()  # earlier tasks on its host, which write files that it reads
    writes: Counted = "other"
    order: str = ""  # the byte order that those traces should have
    whole_traces: bool = False  # it fails if they end inside one


class Arc(NamedTuple):
    source: int  # indexes into the tasks
    target: int
    backend: str = ""  # empty for a bare pipe
    listener: str = HERE  # the host that waits for the other to connect
    address: str = ""  # of the listener's machine, as the other reaches it
    lane: bool = False  # joins forkmerge to a copy, beside forkmerge's own stdin and stdout


class Plan(NamedTuple):
    tasks: list[Task]
    arcs: list[Arc]

    @classmethod
    def from_json(cls, plain: list[Any]) -> Plan:
        return cls([Task(*task) for task in plain[0]], [Arc(*arc) for arc in plain[1]])
