"""A flow's `pause` on the terminal: the plots so far are shown, and Return goes on."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
from typing import TYPE_CHECKING

from tkdsu import entries
from tkdsu.engine.events import Event, Paused, Picture

if TYPE_CHECKING:
    import subprocess


class Pauses:
    """Hears a run's events. The run goes on in this process, so another has the windows."""

    def __init__(self, headless: bool) -> None:
        self._headless = headless
        self._waiting = False
        self._viewers: list[subprocess.Popen[bytes]] = []
        self._unshown: list[Picture] = []
        self.shown: list[Picture] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, Picture):
            self._unshown.append(event)
        elif isinstance(event, Paused):
            self._waiting = True
            threading.Thread(target=self._await_return, args=(event,), daemon=True).start()
        if self._waiting and self._unshown and not self._headless:
            import subprocess
            import tempfile

            command = entries.command(f"{__name__}:view")
            with tempfile.TemporaryFile() as file:
                file.write(json.dumps(self._unshown).encode())
                file.seek(0)
                self._viewers.append(subprocess.Popen(command, stdin=file))
            self.shown += self._unshown
            self._unshown = []

    def _await_return(self, paused: Paused) -> None:
        with contextlib.suppress(OSError):
            os.read(0, 4096)
        self._waiting = False
        paused.go_on()

    @property
    def open_viewers(self) -> list[subprocess.Popen[bytes]]:
        return [viewer for viewer in self._viewers if viewer.poll() is None]


def view() -> int:
    from tkdsu.gui.viewer.manager import show

    pictures = [
        each._replace(args=tuple(each.args), lineage=tuple(map(tuple, each.lineage)))
        for each in map(Picture._make, json.load(sys.stdin))
    ]
    return entries.exit_status("tkdsu", lambda: show(pictures))
