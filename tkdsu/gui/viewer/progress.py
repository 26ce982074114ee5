"""Long work in a thread, with a bar that shows how far it is and a button that cancels it."""

from __future__ import annotations

import threading
import time
import tkinter as tk
from collections.abc import Callable
from tkinter import ttk
from typing import TypeVar

from tkdsu.canvas.look import px
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.gui.widgets.pump import Pump
from tkdsu.plot.readers import Progress

T = TypeVar("T")

GIVE_WAY_SECONDS = 0.1


class ProgressBar(ttk.Frame):
    """Pack or grid it anywhere: it is empty while idle. `say` hears of failure and of Cancel."""

    def __init__(self, master: tk.Misc, say: Callable[[str], object]) -> None:
        super().__init__(master)
        self._say = say
        self._pump: Pump | None = None
        self._stop = threading.Event()
        self._resume = 0.0  # the time until which the work waits
        self._label = ttk.Label(self)
        self._bar = ttk.Progressbar(self, maximum=1, length=px(self, 80))
        self.cancel_button = ttk.Button(
            self, text="Cancel", command=self.cancel, style="Toolbutton", takefocus=False
        )

    @property
    def busy(self) -> bool:
        return self._pump is not None

    @property
    def share(self) -> float:
        """How much of the work the bar shows as done."""
        return float(self._bar["value"])

    def run(self, doing: str, work: Callable[[Progress], T], done: Callable[[T], object]) -> None:
        """Call `work` in a thread, in place of any earlier work, and then `done` in Tk's own.

        `work` calls its argument now and then with the share that is done; once it has been
        cancelled, that call raises.
        """
        self.stop()
        pump, stop = self._pump, self._stop = Pump(self), threading.Event()
        shown = 0.0

        def progress(share: float) -> None:
            nonlocal shown
            if stop.wait(max(self._resume - time.monotonic(), 0)):
                raise WorkError("cancelled")
            if share - shown >= 0.01:
                shown = share
                pump.post(lambda value: self._bar.configure(value=value), share)

        def finished(result: T) -> None:
            self.stop()
            done(result)

        def failed(error: Exception) -> None:
            self.stop()
            self._say(explain(error))
            if not isinstance(error, UserError | OSError):
                raise error

        self._label.configure(text=doing)
        self._bar.configure(value=0)
        for widget in (self._label, self._bar, self.cancel_button):
            widget.pack(side="left", padx=px(self, 2))
        pump.spawn(lambda: work(progress), finished, failed)

    def give_way(self) -> None:
        """Hold the work up for a moment: drawing is several times slower beside a busy thread."""
        self._resume = time.monotonic() + GIVE_WAY_SECONDS

    def stop(self) -> None:
        """End the work and say nothing. Its `done` is never called."""
        if self._pump:
            self._stop.set()
            self._pump.close()
            self._pump = None
            for widget in self.pack_slaves():
                widget.pack_forget()
            self.configure(width=1, height=1)  # an emptied frame would keep its size

    def cancel(self) -> None:
        self.stop()
        self._say(f"Cancelled: {self._label['text'].lower()}.")

    def destroy(self) -> None:
        self.stop()
        super().destroy()
