"""What a run tells whoever watches it. The terminal and the window consume the same events.

A node is known by its sequence (counted from 1) and its id within that sequence.
"""

from __future__ import annotations

import signal
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from tkdsu.apps.record import ProgramOrigin
from tkdsu.errors import Level
from tkdsu.text import size_text, traces_text

Ending = Literal["ok", "failed", "stopped"]
NodeStatus = Literal["waiting", "running", "skipped", Ending]


class Started(NamedTuple):
    log_dir: str


class Notice(NamedTuple):
    level: Level
    message: str
    new: bool = True  # False if the log has it already

    def __str__(self) -> str:
        return self.message if self.level == "info" else f"{self.level}: {self.message}"


class NodeState(NamedTuple):
    """All that is known of one node. Sent again whenever any of it changes."""

    sequence: int
    id: int
    app: str
    host: str = ""
    status: NodeStatus = "waiting"
    exit_code: int | None = None  # minus the signal's number if one ended it
    start: float = 0.0  # seconds after the run began
    elapsed: float = 0.0
    cpu: float = 0.0
    bytes_out: int = 0
    log: str = ""  # the file with its stderr
    origin: ProgramOrigin | Literal[""] = ""
    parent: int = -1
    reused: bool = False  # it did not run, since an earlier run's result stood in for it
    why: str = ""  # why it had to run, if reuse was asked for
    value: str | None = None  # in a sweep, the one that it runs for; None if it runs once for all
    traces_out: int | None = None  # None if it writes no traces
    done: float | None = None  # the share of its work, from 0 to 1, if that can be told

    @property
    def status_text(self) -> str:
        return "reused" if self.reused and self.status == "ok" else self.status

    @property
    def output_text(self) -> str:
        """What it has written, as in "32 traces, 15.9 kB"."""
        size = size_text(self.bytes_out)
        return size if self.traces_out is None else f"{traces_text(self.traces_out)}, {size}"

    @property
    def done_text(self) -> str:
        """The share done while it runs, if that is known. Only an end makes it 100%."""
        if self.status != "running" or self.done is None:
            return ""
        return f"{min(99, int(100 * self.done))}%"


Lineage = tuple[tuple[str, ...], ...]  # the programs that made some traces, each with its words


class Picture(NamedTuple):
    """Traces spooled on the user's machine by a display node, or for a node being viewed."""

    sequence: int
    id: int
    app: str  # suximage, suxwigb, ...; for a viewed node, that node's own program
    args: tuple[str, ...]  # the plot parameters, with par= files read in
    path: str  # lasts until the virtual machine is closed
    lineage: Lineage = ()
    value: str | None = None  # as in NodeState
    optional: bool = False  # as in Job: if it cannot be drawn, that is only a warning


class Printed(NamedTuple):
    """What a leaf without `>` wrote, kept in the run's folder."""

    sequence: int
    id: int
    app: str
    path: str
    binary: bool
    value: str | None = None  # as in NodeState


class Paused(NamedTuple):
    """The run has come to a `pause`, and starts nothing more until `go_on` or its own `stop`."""

    sequence: int
    purpose: str  # what comes next, in the flow's words; it may be empty
    go_on: Callable[[], None]  # safe in any thread


class Failure(NamedTuple):
    cause: str
    last_words: tuple[str, ...] = ()  # the end of the log of the node at fault
    log: str = ""  # that log's path

    @property
    def account(self) -> str:
        """All but the path, for when the log will not stay there."""
        return "\n  | ".join([self.cause, *self.last_words])

    def __str__(self) -> str:
        return f"{self.account}\nIts log is {self.log}" if self.log else self.account


class Result(NamedTuple):
    """How a run ended. Also its last event."""

    status: Ending
    elapsed: float
    nodes: tuple[NodeState, ...]
    log_dir: str
    failures: tuple[Failure, ...] = ()
    pictures: tuple[Picture, ...] = ()
    printed: tuple[Printed, ...] = ()

    @property
    def message(self) -> str:
        """For display: each failure's cause, the end of its log and the log's path."""
        return "\n".join(map(str, self.failures))

    def as_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "elapsed": self.elapsed,
            "nodes": [node._asdict() for node in self.nodes],
            "log_dir": self.log_dir,
            "message": self.message,
        }


class Outcome(NamedTuple):
    """What came of one value of a sweep."""

    value: str
    status: Ending = "ok"
    failures: tuple[Failure, ...] = ()
    pictures: tuple[Picture, ...] = ()
    printed: tuple[Printed, ...] = ()

    @property
    def message(self) -> str:
        return "\n".join(map(str, self.failures))


class Swept(NamedTuple):
    name: str  # of the variable or parameter
    outcomes: tuple[Outcome, ...]  # in the order of the values
    result: Result  # of the whole, with all that the shared nodes and every value have to show

    def as_json(self) -> dict[str, Any]:
        values = [
            {"value": each.value, "status": each.status, "message": each.message}
            for each in self.outcomes
        ]
        return self.result.as_json() | {"sweep": {"name": self.name, "values": values}}


Event = Started | Notice | NodeState | Picture | Printed | Paused | Result


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exit status {code}"
    hint = ", perhaps for want of memory" if code == -signal.SIGKILL else ""
    return f"ended by signal {-code} ({signal.strsignal(-code)}){hint}"
