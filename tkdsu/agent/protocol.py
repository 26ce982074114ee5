"""Every message between the master and an agent. `hosts/messages.py` carries them.

To add one, write its record, list it in `Request` or `News`, give it a `case` in `server.py` or
`engine/monitor.py`, and raise PROTOCOL. A job's number is also the topic of its news.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from tkdsu.agent.plan import Plan
from tkdsu.comm.relay import Packet, Receipt


class Setup(NamedTuple):
    secret: str  # admits other agents to the data ports
    ports: list[int]  # the first and last allowed, or nothing for any
    relay: str  # its name in the addresses of packets


class Call(NamedTuple):
    """Have the host call its own copy of a function, whose arguments and value are JSON."""

    entry: str
    arguments: list[Any]

    @classmethod
    def of(cls, function: Callable[..., Any], *arguments: Any) -> "Call":
        return cls(f"{function.__module__}:{function.__name__}", list(arguments))


class Scratch(NamedTuple):
    """Answered with a private folder that lasts as long as the agent."""

    parent: str = ""  # by default the temporary folder


class OpenTestPort(NamedTuple):
    """Answered with the address of a data port that is open for a trial."""

    backend: str
    interface: str


class TryPort(NamedTuple):
    """Answered with why another agent's data port cannot be reached, or '' if it can."""

    backend: str
    address: str
    host: str
    seconds: float


class Prepare(NamedTuple):
    """Take on a host's part of a plan. Answered with (arc, address) wherever it listens."""

    job: int
    plan: Plan
    host: str
    interface: str
    extends: bool = False  # these tasks and arcs follow those that the job has already


class Start(NamedTuple):
    job: int
    listeners: list[tuple[int, str]]  # as Prepare was answered, on all the hosts


class HandOver(NamedTuple):
    """Every task has succeeded, and the job is over. Answered with the Drafts of its outputs."""

    job: int


class Commit(NamedTuple):
    drafts: list[list[Any]]
    resume: bool  # an agent was lost while it had them


class Stop(NamedTuple):
    """Kill the job's tasks, and remove its unfinished files."""

    job: int


class Reset(NamedTuple):
    """Stop every job."""


Request = (
    Setup
    | Call
    | Scratch
    | OpenTestPort
    | TryPort
    | Prepare
    | Start
    | Stop
    | Reset
    | HandOver
    | Commit
    | Packet
    | Receipt
)


class TaskSaid(NamedTuple):
    task: int
    text: bytes  # from its stderr or its terminal; not always whole lines


class TaskDry(NamedTuple):
    """It wrote nothing. Sent before its reader can trip over that."""

    task: int


class TaskFault(NamedTuple):
    """The agent could not do its own part of the task, such as writing the file."""

    task: int
    reason: str


class TaskEnded(NamedTuple):
    task: int
    exit_code: int  # minus the signal's number if one ended it
    elapsed: float
    bytes_out: int = 0
    traces_out: int | None = None  # None if they are not traces
    whole: bool = False  # the counts are of all that it wrote: some reader stayed to the end
    cpu: float = 0.0
    cut: bool = False  # it ended only because its reader had had enough

    @property
    def failed(self) -> bool:
        return self.exit_code != 0 and not self.cut


class Progress(NamedTuple):
    counts: list[tuple[int, int, int | None]]  # a task, and its bytes and traces so far
    shares_read: list[tuple[int, float]]  # a task whose stdin is a file, and how far it has got


class JobReset(NamedTuple):
    """A Reset has stopped this job."""


News = TaskSaid | TaskDry | TaskFault | TaskEnded | Progress | JobReset | Packet | Receipt
