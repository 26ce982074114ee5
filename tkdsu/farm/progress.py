"""What the master tells the user of a farm's progress and of its results."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

WAITING, RUNNING, DONE, FAILED = range(4)
LISTED = 10  # gathers that a message names


class GatherCounts(NamedTuple):
    total: int = 0
    done: int = 0
    running: int = 0
    failed: int = 0
    remaining: float | None = None  # seconds
    held: int = 0  # made, but still in a sum on their workers
    note: str = ""  # the engine's

    @property
    def left(self) -> int:
        return self.total - self.done - self.held - self.failed

    def __str__(self) -> str:
        text = f"{self.done} of {self.total} gathers done, {self.running} running"
        text += f", {self.held} summed on workers" if self.held else ""
        text += f", {self.failed} failed" if self.failed else ""
        text += f", {self.note}" if self.note else ""
        if self.remaining is None:
            return text
        minutes, seconds = divmod(round(self.remaining), 60)
        return f"{text}, {minutes // 60}:{minutes % 60:02}:{seconds:02} remaining"


class IdenticalResults:
    """The same traces from every gather are the sign of a flow that ignores its input."""

    def __init__(self) -> None:
        self.count = 0  # of the results so far if all are alike, and otherwise 0
        self._first = b""
        self._differ = False

    def add(self, traces: bytes) -> None:
        """Or their digest, if all results of that size give one."""
        if self._differ:
            return
        if self.count and traces != self._first:
            self.count, self._first, self._differ = 0, b"", True
        else:
            self.count, self._first = self.count + 1, traces


class FarmProgress:
    """How each gather stands. The master writes it, and any thread may read it."""

    def __init__(self, names: list[str], done: Collection[int] = ()) -> None:
        self.names, self.counts = names, GatherCounts(len(names), len(done))
        self.states = bytearray(DONE if number in done else WAITING for number in range(len(names)))
        self.faults: dict[int, str] = {}  # of the gathers given up
        self.identical = IdenticalResults()

    def change(self, **counts: Any) -> None:
        self.counts = self.counts._replace(**counts)

    def halt(self) -> None:
        """What is not done by now waits for the next run."""
        self.states = self.states.replace(bytes([RUNNING]), bytes([WAITING]))
        self.change(running=0, held=0, remaining=None, note="")
