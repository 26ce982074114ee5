"""Slow work happens in threads. They only fill a queue, which Tk's own thread drains."""

from __future__ import annotations

import queue
import threading
import time
import tkinter as tk
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from tkdsu.errors import UserError, explain

T = TypeVar("T")

REST_MS = 25
BATCH_SECONDS = 0.02  # then the user's own events get a turn


class Pump:
    def __init__(self, root: tk.Misc) -> None:
        self._root = root
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._timer = root.after(REST_MS, self._drain)

    def post(self, call: Callable[[T], object], value: T) -> None:
        """From any thread: have Tk's thread make this call soon."""
        self._calls.put(partial(call, value))

    def spawn(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object],
    ) -> threading.Thread:
        """Do the work in a thread, then tell `done` or `failed` in Tk's thread."""

        def attempt() -> None:
            try:
                self.post(done, work())
            except Exception as error:
                self.post(failed, error)
                if not isinstance(error, UserError | OSError):
                    self.post(_reraise, error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        return thread

    def _drain(self) -> None:
        deadline = time.monotonic() + BATCH_SECONDS
        # Set first, because a call may raise, or wait for the user's answer.
        self._timer = self._root.after(REST_MS, self._drain)
        while not self._calls.empty() and time.monotonic() < deadline:
            self._calls.get()()

    def close(self) -> None:
        self._root.after_cancel(self._timer)
        self._calls = queue.SimpleQueue()


def _reraise(error: Exception) -> None:
    """A fault of ours, unlike bad input, deserves its traceback."""
    raise RuntimeError(f"background work failed: {explain(error)}") from error
