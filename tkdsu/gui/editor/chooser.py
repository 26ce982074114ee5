"""The searchable list of programs, by category."""

from __future__ import annotations

import re
import tkinter as tk
from collections.abc import Callable
from tkinter import ttk

from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.record import Program
from tkdsu.canvas.look import PLAIN, px, shorten
from tkdsu.errors import UserError, explain
from tkdsu.gui.widgets.basics import choose_row, chosen_row, fill, on_change, table
from tkdsu.gui.widgets.dialog import Dialog
from tkdsu.gui.widgets.pump import Pump

EVERYTHING = "All"
SUMMARY = 620  # the width of its column


def search(programs: list[Program], text: str) -> list[Program]:
    """The programs that mention every word, or whose names are made of the words' starts.

    The best names come first, and of equals the everyday programs, which are those built in.
    """
    words = text.lower().split()
    if not words:
        return programs

    def rank(program: Program) -> tuple[int, ...]:
        name, word = program.name.lower(), words[0]
        return (
            name != word,
            name != f"su{word}",
            not _abbreviates(name.removeprefix("su"), words),
            not name.startswith((word, f"su{word}")),
            word not in name,
            name not in PROGRAMS,
            not name.startswith("su"),  # the others take bare floats
            len(name) if word in name else 0,
        )

    def is_found(program: Program) -> bool:
        about = f"{program.name} {program.summary} {program.category}".lower()
        mentions = all(word in about for word in words)
        return mentions or _abbreviates(program.name.lower().removeprefix("su"), words)

    return sorted(filter(is_found, programs), key=rank)


def _abbreviates(name: str, words: list[str]) -> bool:
    """As velan does "velocity analysis": two letters or more from the start of each word."""
    if not words[1:]:
        return False
    starts = ("|".join(re.escape(w[:n]) for n in range(2, len(w) + 1)) or "$^" for w in words)
    return bool(re.fullmatch("".join(f"(?:{each})" for each in starts), name))


class Chooser(Dialog):
    """`choose` is given a listed program, or else the name that was typed; and then whatever
    was typed after a listed program's whole name, as in "susort cdp offset"."""

    def __init__(
        self,
        master: tk.Misc,
        title: str,
        verb: str,
        pump: Pump,
        load: Callable[[], list[Program]],
        choose: Callable[[Program | str, str], object],
    ) -> None:
        super().__init__(master, title)
        self._choose = choose
        self.programs: list[Program] = []
        self.found: list[Program] = []
        self._groups, self._words = [EVERYTHING], ""
        self._loaded = self._impatient = False
        top = ttk.Frame(self.body)
        top.pack(fill="x", pady=(0, self.gap * 1.5))
        ttk.Label(top, text="Search").pack(side="left", padx=(0, self.gap))
        self.entry = ttk.Entry(top)
        self.entry.pack(fill="x")
        left, right = ttk.Frame(self.body), ttk.Frame(self.body)
        left.pack(side="left", fill="y", padx=(0, self.gap * 1.5))
        right.pack(fill="both", expand=True)
        self.categories = table(left, {"Category": 190}, rows=17)
        self.list = table(right, {"Program": 140, "What it does": SUMMARY}, rows=17)
        self.button(verb, self.submit).configure(default="active")
        self.button("Dismiss", self.close)
        self.note = ttk.Label(self.buttons, text="Reading the programs…", style="Hint.TLabel")
        self.note.configure(wraplength=px(self, 680))
        self.note.pack(side="left", padx=self.gap / 2)
        on_change(self.entry, self._typed)
        self.categories.bind("<<TreeviewSelect>>", lambda _: self._filter())
        self.list.bind("<Double-Button-1>", self._double_click)
        self.entry.bind("<Down>", lambda _: self._step(1))
        self.entry.bind("<Up>", lambda _: self._step(-1))
        self.on_enter(self.submit)
        self.present(self.entry, modal=True)
        self.body.pack_propagate(False)  # the size holds as scrollbars come and go
        pump.spawn(load, self._arrive, self._complain)

    def _arrive(self, programs: list[Program]) -> None:
        if not self.winfo_exists():
            return
        self.programs, self._loaded = programs, True
        self._groups += dict.fromkeys(program.category for program in programs)
        fill(self.categories, ([name] for name in self._groups))
        self._typed()
        if self._impatient:
            self.submit()

    def _complain(self, error: Exception) -> None:
        if self.winfo_exists():
            self.note.configure(text=explain(error), style="Error.TLabel")

    def _typed(self) -> None:
        choose_row(self.categories, 0)  # a search looks everywhere
        self._filter()

    def _filter(self) -> None:
        group = self._groups[chosen_row(self.categories) or 0]
        among = [program for program in self.programs if group in (EVERYTHING, program.category)]
        name, _, words = self.entry.get().strip().partition(" ")
        named = [program for program in among if words and program.name == name]
        self._words = words if named else ""
        found = named or search(among, self.entry.get())
        if found != self.found:
            self.found = found
            room = int(self.list.column("What it does", "width")) - 2 * self.gap
            fill(self.list, ((p.name, shorten(self, p.summary, PLAIN, room)) for p in found))
            choose_row(self.list, 0)
        if self._loaded:
            count = f"{len(found)} of {len(self.programs)}. Double-click one, or press Enter."
            other = "Nothing listed matches. Enter takes it as the name of any other command."
            self.note.configure(text=count if found else other, style="Hint.TLabel")

    def _double_click(self, event: tk.Event[ttk.Treeview]) -> str:
        if self.list.identify_region(event.x, event.y) == "cell":
            self.submit()
        return "break"  # the list's own binding would look for a list that is gone

    def _step(self, by: int) -> None:
        choose_row(self.list, (chosen_row(self.list) or 0) + by)

    def submit(self) -> None:
        if not self._loaded:
            self._impatient = True
            return
        self._filter()
        row = chosen_row(self.list)
        try:
            self._choose(self.entry.get().strip() if row is None else self.found[row], self._words)
        except UserError as error:
            self._complain(error)
        else:
            self.close()
