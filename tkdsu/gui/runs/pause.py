"""What a flow's `pause` asks. It is not modal, since the user wants to look at the plots."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from tkinter import ttk

from tkdsu.canvas.look import px
from tkdsu.engine.events import Paused
from tkdsu.gui.widgets.dialog import Dialog


class PauseWindow(Dialog):
    def __init__(self, master: tk.Misc, paused: Paused, stop: Callable[[], None]) -> None:
        super().__init__(master, "Paused")
        self._paused, self._stop = paused, stop
        text = f"The flow has paused at sequence {paused.sequence}."
        if paused.purpose:
            text += f"\n\nPress Continue to {paused.purpose}"
        ttk.Label(self.body, text=text, wraplength=px(self, 440)).pack(anchor="w")
        button = self.button("Continue", self.go_on)
        button.configure(default="active")
        self.button("Stop", self.close)
        self.on_enter(self.go_on)
        self.stay_on_top()
        self.present(button)

    def go_on(self) -> None:
        self._paused.go_on()
        super().close()

    def close(self) -> None:
        self._stop()
        super().close()
