"""Lines in the log that show how far long work has come."""

from __future__ import annotations

import time

from tkdsu.text import say

SECONDS_BETWEEN = 5.0


class ProgressLog:
    """Work that ends within a few seconds says nothing."""

    def __init__(self, program: str) -> None:
        self._program, self._last = program, time.monotonic()

    def tell(self, doing: str, done: int, total: int) -> None:
        """Both count traces. The total is 0 if it is not known, as for a pipe."""
        share = f" of {total:,} ({done / total:.0%})" if total else ""
        self.note(f"{doing}: trace {done:,}{share}")

    def note(self, text: str) -> None:
        if time.monotonic() - self._last >= SECONDS_BETWEEN:
            self._last = time.monotonic()
            say(f"{self._program}: {text}")
