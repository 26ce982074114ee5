"""The log viewer: follows a run as it goes, and filters by node, host, level and text."""

from __future__ import annotations

import time
import tkinter as tk
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from tkinter import ttk

from tkdsu.canvas.look import FIXED, text_width
from tkdsu.engine.logs import LEVELS, Entry, LogReader, matches
from tkdsu.errors import explain
from tkdsu.gui.widgets.basics import on_change, text_box, write
from tkdsu.gui.widgets.dialog import Dialog
from tkdsu.gui.widgets.pump import Pump
from tkdsu.text import printable

ALL = "all"
REFRESH_MS = 300
MOST_KEPT, MOST_SHOWN = 200_000, 3000  # entries


class LogWindow(Dialog):
    """`latest` gives the run's folder; when that changes, the window turns to the new run.

    `node` is SEQUENCE.ID and then any words, or "" for all.
    """

    def __init__(self, master: tk.Misc, pump: Pump, latest: Callable[[], str], node: str) -> None:
        super().__init__(master, "Log")
        self._pump, self._latest, self._folder = pump, latest, ""
        self._entries: deque[Entry] = deque(maxlen=MOST_KEPT)
        self._choices = {"Node": {ALL: None}, "Host": {ALL: None}}
        bar, frame = ttk.Frame(self.body), ttk.Frame(self.body)
        bar.pack(fill="x", pady=(0, self.gap * 1.5))
        frame.pack(fill="both", expand=True)
        self.filters: dict[str, ttk.Combobox] = {}
        for name, width in (("Node", 18), ("Host", 14), ("Level", 9)):
            ttk.Label(bar, text=name).pack(side="left", padx=(0, self.gap))
            box = self.filters[name] = ttk.Combobox(bar, width=width, state="readonly")
            box.set(node if node and name == "Node" else ALL)
            box.pack(side="left", padx=(0, self.gap * 2))
        self.filters["Level"].configure(values=(ALL, *LEVELS[1:]))
        ttk.Label(bar, text="Text").pack(side="left", padx=(0, self.gap))
        self.entry = ttk.Entry(bar)
        self.entry.pack(fill="x")
        for widget in (*self.filters.values(), self.entry):
            on_change(widget, lambda: self._show(self._entries, append=False))
        self.text = text_box(frame, width=120, height=22, wrap="word")
        for level in LEVELS:  # a long line goes on under its own start
            self.text.tag_configure(level, lmargin2=text_width(self, " " * 46, FIXED))
        self.button("Dismiss", self.close)
        self.note = ttk.Label(self.buttons, style="Hint.TLabel", width=1)
        self.note.pack(fill="both", expand=True, padx=self.gap / 2)
        self.present(self.entry)
        self.body.pack_propagate(False)  # the size holds as the scrollbar comes and goes
        self._poll()

    def _poll(self) -> None:
        if fresh := self._folder != self._latest():
            self._folder = self._latest()
            self._reader = LogReader(self._folder)
        self._pump.spawn(self._reader.read, partial(self._arrive, fresh), self._complain)

    def _complain(self, error: Exception) -> None:
        if self.winfo_exists():
            self.note.configure(text=explain(error))

    def _arrive(self, fresh: bool, entries: list[Entry]) -> None:
        if not self.winfo_exists():
            return
        if fresh:
            self._entries.clear()
            self._choices = {"Node": {ALL: None}, "Host": {ALL: None}}
            self.note.configure(text=f"Files: {self._folder}")
        self._entries += entries
        for entry in entries:
            self._choices["Host"][entry.host] = None
            self._choices["Node"][_node(entry) if entry.sequence else ALL] = None
        if fresh or entries:
            for name, choices in self._choices.items():
                self.filters[name].configure(values=tuple(choices))
            self._show(entries, append=not fresh)
        self.later(REFRESH_MS, self._poll)

    def _show(self, entries: Iterable[Entry], append: bool) -> None:
        node, host, level = ("" if box.get() == ALL else box.get() for box in self.filters.values())
        wanted = (node.partition(" ")[0], host, level, self.entry.get())
        pieces = []
        for entry in [entry for entry in entries if matches(entry, *wanted)][-MOST_SHOWN:]:
            clock = time.strftime("%H:%M:%S", time.localtime(entry.time))
            pieces.append((f"{clock} {entry.host:12} {_node(entry):15} {entry.level:8}", "note"))
            pieces.append((printable(entry.text) + "\n", entry.level))
        at_end = not append or self.text.yview()[1] == 1  # else the user is reading further up
        write(self.text, pieces, append)
        self.text.configure(state="normal")
        self.text.delete("1.0", f"end - {MOST_SHOWN + 2} lines linestart")
        self.text.configure(state="disabled")
        if at_end:
            self.text.see("end")


def _node(entry: Entry) -> str:
    return f"{entry.sequence}.{entry.node} {entry.app}" if entry.sequence else entry.app
