"""A window of text that scrolls and searches, and the colouring of source code."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Iterable
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.gui.widgets.basics import on_change, text_box, write
from tkdsu.gui.widgets.dialog import Dialog

# By the start of a Pygments token's name; the first that fits counts.
COLOURS = {
    "Comment.Preproc": "#8a3fa0",
    "Comment": "#55803c",
    "Keyword": look.BLUE,
    "Literal.String": "#a3341a",
    "Literal.Number": "#0a7078",
    "Name.Function": look.BLUE,
    "Name.Class": look.BLUE,
    "Name.Builtin": "#0a7078",
    "Name.Variable": "#8a3fa0",
}


def coloured_code(code: str, filename: str) -> list[tuple[str, str]]:
    from pygments import lexers
    from pygments.util import ClassNotFound

    try:
        lexer = lexers.get_lexer_for_filename(filename, code)
    except ClassNotFound:
        lexer = lexers.get_lexer_by_name("sh" if code.startswith("#!") else "text")
    return [
        (text, next((tag for tag in COLOURS if str(token).startswith(f"Token.{tag}")), ""))
        for token, text in lexer.get_tokens(code)
    ]


class TextWindow(Dialog):
    def __init__(
        self, master: tk.Misc, title: str, pieces: Iterable[tuple[str, str]], editable: bool = False
    ) -> None:
        super().__init__(master, title)
        pieces = list(pieces)
        lines = "".join(text for text, _ in pieces).expandtabs().split("\n")
        width, height = max(map(len, lines)) + 3, len(lines) + 1
        self.text = text_box(
            self.body, width=max(72, min(width, 104)), height=min(max(height, 8), 32)
        )
        self.text.configure(tabstyle="wordprocessor")
        for tag, colour in COLOURS.items():
            self.text.tag_configure(tag, foreground=colour)
        self.text.tag_configure("found", background=look.FILLS["set"])
        self.text.tag_configure("here", background="#ffb84d")
        self.text.tag_raise("sel")
        write(self.text, pieces)
        ttk.Label(self.buttons, text="Find").pack(side="left", padx=self.gap / 2)
        self.entry = ttk.Entry(self.buttons, width=20)
        self.entry.pack(side="left", padx=self.gap / 2)
        self.count = ttk.Label(self.buttons, style="Hint.TLabel", width=22)
        self.count.pack(side="left", padx=self.gap / 2)
        self.button("Dismiss", self.close)
        self._matches: list[tuple[str, str]] = []
        self._at = 0
        on_change(self.entry, self._find)
        self.on_enter(lambda: self._step(1))
        self.bind("<Shift-Return>", lambda _: self._step(-1))
        self.bind("<Control-f>", lambda _: self.entry.focus_force())
        self.entry.bind("<Up>", lambda _: self.text.yview_scroll(-1, "units"))
        self.entry.bind("<Down>", lambda _: self.text.yview_scroll(1, "units"))
        self.entry.bind("<Prior>", lambda _: self.text.yview_scroll(-1, "pages"))
        self.entry.bind("<Next>", lambda _: self.text.yview_scroll(1, "pages"))
        self.text.bind("<Button-1>", lambda _: self.text.focus_set())  # so that it can be copied
        if editable:
            self.text.configure(state="normal", undo=True)
        self.present(self.text if editable else self.entry)

    def _find(self) -> None:
        wanted = self.entry.get()
        self.text.tag_remove("found", "1.0", "end")
        starts = wanted and self.tk.call(
            self.text, "search", "-all", "-nocase", "--", wanted, "1.0"
        )
        self._matches = [(str(at), f"{at}+{len(wanted)}c") for at in self.tk.splitlist(starts)]
        if self._matches:
            self.text.tag_add("found", *(index for match in self._matches for index in match))
        self._at = 0
        self._step(0)

    def _step(self, by: int) -> None:
        self.text.tag_remove("here", "1.0", "end")
        if not self._matches:
            self.count.configure(text="not found" if self.entry.get() else "")
            return
        self._at = (self._at + by) % len(self._matches)
        self.text.tag_add("here", *self._matches[self._at])
        self.text.see(self._matches[self._at][0])
        self.count.configure(text=f"{self._at + 1} of {len(self._matches)}; Enter for next")
