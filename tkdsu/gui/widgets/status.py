"""The two places where the main window talks: the status line, and the notes under the graph."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable, Sequence
from tkinter import ttk
from typing import NamedTuple

from tkdsu.canvas import look
from tkdsu.errors import Level, explain
from tkdsu.gui.widgets.basics import text_box, write

MOST_LINES = 7  # of notes; more are reached by scrolling
SIGNS = {"error": "✗", "warning": "⚠"}


class StatusLine(tk.Label):
    """The latest message, or for the moment a hint on whatever is under the pointer."""

    def __init__(self, master: tk.Misc) -> None:
        super().__init__(master, relief="sunken", height=2, width=1, anchor="w", justify="left")
        self.configure(background="#f7f7f4", borderwidth=2, padx=look.px(self, 8))
        self.bind("<Configure>", lambda e: self.configure(wraplength=e.width - look.px(self, 20)))
        self.say("Welcome. Point at anything to have it explained here.")

    def say(self, text: str, bad: bool = False) -> None:
        self.message, self._colour = " ".join(text.split()), look.RED if bad else "black"
        self.hint(None)

    def revise(self, start: str, text: str) -> None:
        """Bring the message up to date if it still has that start, leaving any hint in view."""
        if self.message.startswith(start):
            if self["text"] == self.message:
                self.configure(text=text)
            self.message = text

    def complain(self, error: Exception) -> None:
        self.say(explain(error), bad=True)

    def hint(self, text: str | None) -> None:
        self.configure(text=text or self.message, foreground=look.GREY if text else self._colour)

    def explains(self, widget: tk.Misc, text: str) -> None:
        widget.bind("<Enter>", lambda _: self.hint(text), add=True)
        widget.bind("<Leave>", lambda _: self.hint(None), add=True)


class Note(NamedTuple):
    level: Level
    text: str
    link: str = ""  # words after the text that can be clicked
    follow: Callable[[], object] | None = None


class Notes(ttk.Frame):
    """Problems of the flow and news of the run. It takes no room while there are none."""

    def __init__(self, master: tk.Misc) -> None:
        super().__init__(master, relief="sunken", borderwidth=1)
        self.text = text_box(self, font=look.PLAIN, wrap="word", height=1, width=1, takefocus=False)
        self.text.configure(cursor="arrow", background="#f7f7f4")
        self.text.tag_configure("link", foreground=look.BLUE, underline=True)
        self.text.tag_bind("link", "<Button-1>", self._click)
        self.text.tag_bind("link", "<Enter>", lambda _: self.text.configure(cursor="hand2"))
        self.text.tag_bind("link", "<Leave>", lambda _: self.text.configure(cursor="arrow"))
        self.text.bind("<Configure>", lambda _: self._fit())
        self._notes: Sequence[Note] = ()

    def show(self, notes: Sequence[Note]) -> None:
        self._notes = notes
        pieces = []
        for note in notes:
            first, newline, rest = note.text.strip().partition("\n")
            pieces += [(f"{SIGNS.get(note.level, '•')} {first}  ", note.level), (note.link, "link")]
            pieces += [(newline + rest + "\n", "note")]
        write(self.text, [*pieces[:-1], *((text[:-1], tag) for text, tag in pieces[-1:])])
        (self.grid if notes else self.grid_remove)()
        self._fit()

    def _fit(self) -> None:
        if self.text.winfo_ismapped():
            lines = self.tk.call(self.text, "count", "-update", "-displaylines", "1.0", "end")
            self.text.configure(height=min(int(lines), MOST_LINES))

    def _click(self, event: tk.Event[tk.Text]) -> None:
        starts = self.text.tag_ranges("link")[::2]
        passed = sum(self.text.compare(str(at), "<=", f"@{event.x},{event.y}") for at in starts)
        if follow := [note for note in self._notes if note.link][passed - 1].follow:
            follow()
