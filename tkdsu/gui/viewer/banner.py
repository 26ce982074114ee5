"""A line across a viewer's top, for what must not be overlooked: a preview, or a stale view."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from tkinter import ttk

from tkdsu.canvas import look

PAPER = "#fff3c4"


class Banner(tk.Frame):
    """It takes no room until it has something to say. Its row of the grid is its own."""

    def __init__(self, master: tk.Misc, row: int) -> None:
        super().__init__(master, background=PAPER)
        self._row = row
        self.button = ttk.Button(self, takefocus=False)
        self.label = tk.Label(self, background=PAPER, font=look.PLAIN, anchor="w", justify="left")
        self.label.configure(width=1, padx=6, pady=look.px(self, 6))
        self.label.bind("<Configure>", lambda e: self.label.configure(wraplength=e.width - 12))
        self.label.pack(side="left", fill="x", expand=True)

    def say(
        self, text: str, offer: str = "", do: Callable[[], object] = str, bad: bool = False
    ) -> None:
        """With no text it goes away. `offer` is the label of a button for `do`."""
        self.label.configure(text=text, foreground=look.RED if bad else "black")
        self.button.configure(text=offer, command=do)
        if offer:
            self.button.pack(side="right", padx=4, pady=2, before=self.label)
        else:
            self.button.pack_forget()
        if text:
            self.grid(row=self._row, sticky="ew")
        else:
            self.grid_remove()
