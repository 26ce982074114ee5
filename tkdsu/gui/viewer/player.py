"""A bar that steps or plays through pictures: a movie's frames, or results shown one at a time."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from tkdsu.canvas.look import px
from tkdsu.gui.widgets.basics import tool_button


class Player(ttk.Frame):
    """`moved` is called when `at` has changed. `loop` is as in suxmovie."""

    def __init__(self, master: tk.Misc, moved: Callable[[], object]) -> None:
        super().__init__(master, padding=2)
        self.at, self.count, self.loop, self.seconds = 0, 1, 1, 0.6
        self._moved, self._timer, self._heading = moved, "", 1
        self.back_button = tool_button(self, "Back", partial(self.step, -1))
        self.play_button = tool_button(self, "Play", self.play)
        self.play_button.configure(width=5)
        self.next_button = tool_button(self, "Next", partial(self.step, 1))
        self.counter = ttk.Label(self, anchor="center")
        self.counter.pack(side="right")
        self.slider = ttk.Scale(self, takefocus=False)
        self.slider.configure(command=lambda value: self.go_to(round(float(value))))
        self.slider.pack(fill="x", expand=True, padx=px(self, 6))

    def set_count(self, count: int) -> None:
        self.count, self.at = count, min(self.at, count - 1)
        if count == 1:
            self.pause()
        self._describe()

    def _describe(self) -> None:
        width = 2 * len(str(self.count)) + 4
        self.counter.configure(text=f"{self.at + 1} of {self.count}", width=width)
        self.slider.configure(to=self.count - 1, value=self.at)

    def go_to(self, at: int) -> None:
        self.at = at % self.count
        self._describe()
        self._moved()

    def step(self, by: int) -> None:
        self.pause()
        self.go_to(self.at + by)

    def play(self) -> None:
        """Start, or pause if it is playing."""
        if self._timer:
            self.pause()
        elif self.count > 1:
            self.play_button.configure(text="Pause")
            self._advance()

    def _advance(self) -> None:
        last = self.count - 1
        if self.loop == 2 and self.at in (0, last):
            self._heading = -1 if self.at else 1
        self.go_to(self.at + self._heading)
        self.update_idletasks()  # so that the pause follows the drawing, however slow that is
        self._timer = self.after(round(1000 * self.seconds), self._advance)
        if self.at == last and not self.loop:
            self.pause()

    def pause(self) -> None:
        if self._timer:
            self.after_cancel(self._timer)
            self.play_button.configure(text="Play")
        self._timer = ""

    def destroy(self) -> None:
        self.pause()
        super().destroy()
