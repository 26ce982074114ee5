"""What the master tells the user of a farm's progress and of its results."""

from __future__ import annotations

from typing import NamedTuple


class Tally(NamedTuple):
    total: int = 0
    done: int = 0
    running: int = 0
    failed: int = 0
    remaining: float | None = None  # seconds

    def __str__(self) -> str:
        text = f"{self.done} of {self.total} gathers done, {self.running} running"
        text += f", {self.failed} failed" if self.failed else ""
        if self.remaining is None:
            return text
        minutes, seconds = divmod(round(self.remaining), 60)
        return f"{text}, {minutes // 60}:{minutes % 60:02}:{seconds:02} remaining"


class Likeness:
    """The same traces from every gather are the sign of a flow that ignores its input."""

    def __init__(self) -> None:
        self.count = 0  # of the results so far if all are alike, and otherwise 0
        self._first = b""
        self._differ = False

    def add(self, traces: bytes) -> None:
        if self._differ:
            return
        if self.count and traces != self._first:
            self.count, self._first, self._differ = 0, b"", True
        else:
            self.count, self._first = self.count + 1, traces
