"""The one pane, beside the graph, that gets all the text that a run prints."""

from __future__ import annotations

import os
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.engine.events import Printed
from tkdsu.gui.widgets.basics import text_box, tool_button, write
from tkdsu.gui.widgets.text import TextWindow
from tkdsu.text import node_number, size_text

MOST_TEXT = 2_000_000  # bytes of a node's text that are shown
NARRATORS = ("echo", "printf")  # their text needs no heading
COLUMNS = 56


class PrintedPane(ttk.Frame):
    """It takes no room until there is text."""

    def __init__(self, panes: ttk.Panedwindow) -> None:
        super().__init__(panes)
        self._panes = panes
        self._pieces: list[tuple[str, str]] = []
        bar, frame = ttk.Frame(self), ttk.Frame(self, relief="sunken", borderwidth=1)
        bar.pack(fill="x")
        frame.pack(fill="both", expand=True)
        ttk.Label(bar, text="Printed Text", font=look.BOLD).pack(side="left")
        for label, do in (("Hide", self.hide), ("Open in a Window", self._open)):
            tool_button(bar, label, do).pack(side="right")
        self.text = text_box(frame, height=1, width=COLUMNS, wrap="word", takefocus=False)
        self.text.bind("<Button-1>", lambda _: self.text.focus_set())
        self.text.bind("<<Copy>>", self._copy)

    def add(self, printed: Printed) -> None:
        with open(printed.path, "rb") as file:
            text, more = file.read(MOST_TEXT).decode(errors="replace"), file.read(1)
        pieces = [(text.removesuffix("\n") + "\n", "")]
        if os.path.basename(printed.app) not in NARRATORS:
            who = f"{printed.app} (node {node_number(printed.sequence, printed.id)})"
            pieces.insert(0, (f"── {who}\n", "note"))
        if more:
            amount = size_text(os.path.getsize(printed.path))
            pieces.append((f"There is more: all {amount} are in {printed.path}\n", "note"))
        self._pieces += pieces
        write(self.text, pieces, append=True)
        self.show()

    def clear(self) -> None:
        self._pieces = []
        write(self.text, [])

    def hide_if_empty(self) -> None:
        if not self._pieces:
            self.hide()

    def show(self) -> None:
        if not self._is_shown():
            self._panes.add(self)

    def hide(self) -> None:
        if self._is_shown():
            self._panes.forget(self)

    def _is_shown(self) -> bool:
        return str(self) in map(str, self.tk.splitlist(self.tk.call(self._panes, "panes")))

    def _copy(self, _: object) -> str | None:
        """With nothing selected here, the key is the main window's."""
        if not self.text.tag_ranges("sel"):
            return None
        self.tk.call("tk_textCopy", self.text)
        return "break"

    def _open(self) -> None:
        TextWindow(self, "Printed text", self._pieces)
