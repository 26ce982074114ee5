"""A run's events on the terminal: a live table of nodes, or plain lines where there is none."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator

from tkdsu.engine.events import Event, NodeState, Notice, Paused, Result
from tkdsu.text import node_number, printable, say

REDRAW_SECONDS = 0.1


@contextlib.contextmanager
def stop_on_signals(
    stop: Callable[[], None], begun: Callable[[], bool] = lambda: True
) -> Iterator[None]:
    """Ctrl-C stops work that has begun in good order. A second one does not wait for that."""

    def handler(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if not begun():
            raise KeyboardInterrupt
        stop()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # a lost login, unless under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def can_redraw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _row(node: NodeState) -> str:
    name = node_number(node.sequence, node.id)
    row = f"{name:>5} {printable(node.app):<12} {node.host:<12} {node.status_text:<7}"
    if node.status in ("waiting", "skipped"):
        return row
    return f"{row} {node.done_text:>3} {node.output_text:>25} {node.elapsed:7.2f} s"  # 79 columns


class NodeTable:
    def __init__(self, swept: str = "") -> None:
        """`swept` is the variable of a sweep."""
        self._live, self._swept = can_redraw(), swept
        self._nodes: dict[tuple[int, int, str | None], NodeState] = {}
        self._lines, self._drawn = 0, 0.0
        self._paused_at = 0  # a sequence; the table would be drawn over the question

    def __call__(self, event: Event) -> None:
        if isinstance(event, Notice):
            self.say(str(event))
        elif isinstance(event, Paused):
            self.say(f"Press Return to {event.purpose or 'continue'}")
            self._paused_at = event.sequence
        elif isinstance(event, NodeState):
            if event.sequence == self._paused_at:
                self._paused_at = 0
            before = self._nodes.get((event.sequence, event.id, event.value))
            self._nodes[event.sequence, event.id, event.value] = event
            if self._live:
                if not self._paused_at and time.monotonic() > self._drawn + REDRAW_SECONDS:
                    self._draw()
            elif before and before.status != event.status != "running":
                self.say(self._full_row(event))
        elif isinstance(event, Result):
            if self._live:
                self.say("\n".join(map(self._full_row, event.nodes)))
            self._nodes.clear()
            if event.message:
                self.say(f"tkdsu: {event.message}")
            ending = {"ok": "Finished in", "failed": "Failed after", "stopped": "Stopped after"}
            self.say(f"{ending[event.status]} {event.elapsed:.2f} s elapsed")

    def _labelled_row(self, node: NodeState) -> str:
        if not self._swept:
            return _row(node)
        label = "" if node.value is None else printable(f"{self._swept}={node.value}")
        return f"{label:<12}{_row(node)}"

    def _full_row(self, node: NodeState) -> str:
        has_run = node.status not in ("waiting", "skipped")
        return self._labelled_row(node) + (f"  ({node.why})" if node.why and has_run else "")

    def has_started(self) -> bool:
        return bool(self._nodes)

    def erase(self) -> None:
        if self._lines:
            sys.stderr.write(f"\x1b[{self._lines}F\x1b[J")
            sys.stderr.flush()
            self._lines = 0

    def say(self, text: str) -> None:
        self.erase()
        say(text)

    def _draw(self) -> None:
        columns, lines = os.get_terminal_size(sys.stderr.fileno())
        nodes, room = list(self._nodes.values()), max(1, (lines or 24) - 2)
        if len(nodes) > room:
            nodes = [node for node in nodes if node.status == "running"][:room]
        self.erase()
        rows = (self._labelled_row(node)[: (columns or 80) - 1] for node in nodes)
        sys.stderr.write("".join(row + "\n" for row in rows))
        sys.stderr.flush()
        self._lines, self._drawn = len(nodes), time.monotonic()
