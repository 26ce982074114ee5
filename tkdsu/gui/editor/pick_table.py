"""A form's many velocity functions, as a table with a row for each cdp."""

from __future__ import annotations

import itertools
import tkinter as tk
from collections.abc import Callable
from tkinter import ttk

from tkdsu.apps.params import complaint, need
from tkdsu.apps.record import Param
from tkdsu.canvas.look import px
from tkdsu.gui.editor.form import Form, PickRow
from tkdsu.gui.widgets.basics import scrolled
from tkdsu.gui.widgets.dialog import Ask, Question

HEADINGS = ("cdp", "tnmo (s)", "vnmo")
WIDTHS = (60, 300, 300)
ROWS = 7


def checked(row: PickRow, others: list[PickRow]) -> PickRow:
    """What was typed, with spaces or commas between values. Raises UserError if it cannot serve."""
    row = PickRow(*(",".join(text.replace(",", " ").split()) for text in row))
    for name, text in zip(row._fields, row, strict=True):
        why = complaint(
            Param(name, kind="float" if name == "cdp" else "floats", required=True), text
        )
        need(not why, f"{name}: {why}")
    times, velocities = ([float(each) for each in text.split(",")] for text in row[1:])
    need(len(times) == len(velocities), "give one velocity for each time")
    need(all(a < b for a, b in itertools.pairwise(times)), "the times must increase")
    need(min(velocities) > 0, "the velocities must be more than 0")
    need(all(float(row.cdp) != float(each.cdp) for each in others), f"cdp {row.cdp} has a row")
    return row


class PickTable(ttk.Frame):
    """It changes the form at once, and then calls `changed`."""

    def __init__(self, master: tk.Misc, form: Form, changed: Callable[[], object]) -> None:
        super().__init__(master)
        self._form, self._changed = form, changed
        self.rows: list[PickRow] = []
        side = ttk.Frame(self, padding=(px(self, 6), 0, 0, 0))
        side.pack(side="right", anchor="n")
        holder = ttk.Frame(self)
        holder.pack(fill="both", expand=True)
        self.tree = ttk.Treeview(holder, columns=PickRow._fields, show="headings", height=ROWS)
        for name, heading, width in zip(PickRow._fields, HEADINGS, WIDTHS, strict=True):
            self.tree.heading(name, text=heading, anchor="w")
            self.tree.column(name, width=px(self, width), stretch=name != "cdp")
        scrolled(self.tree)
        for label, act in (("Edit Row", self.edit), ("New Row", self.add), ("Remove", self.remove)):
            ttk.Button(side, text=label, command=act, takefocus=False).pack(fill="x", pady=1)
        self.tree.bind("<Double-1>", lambda _: self.edit())
        self.tree.bind("<F2>", lambda _: self.edit())
        self.tree.bind("<Delete>", lambda _: self.remove())

    def show(self) -> None:
        self.rows = self._form.pick_rows()
        before = self._chosen()
        self.tree.delete(*self.tree.get_children())
        for number, row in enumerate(self.rows):
            self.tree.insert("", "end", str(number), values=[t.replace(",", ", ") for t in row])
        self.tree.configure(height=min(len(self.rows), ROWS))
        if self.rows:
            self.tree.focus(item := str(min(before[0] if before else 0, len(self.rows) - 1)))
            self.tree.selection_set(item)
            self.tree.see(item)

    def _chosen(self) -> list[int]:
        return [int(item) for item in self.tree.selection()]

    def _set(self, rows: list[PickRow]) -> None:
        self._form.set_pick_rows(rows)
        self._changed()

    def _ask(self, row: PickRow, others: list[PickRow]) -> None:
        def accept(*texts: str) -> None:
            new = checked(PickRow(*texts), others)
            self._set(sorted([*others, new], key=lambda each: float(each.cdp)))

        questions = [Question(*each) for each in zip(HEADINGS, row, strict=True)]
        ask = Ask(self, "Velocity function", "Give a velocity for each time.", questions, accept)
        ask.inputs[-1].configure(width=60)

    def edit(self) -> None:
        for at in self._chosen()[:1]:
            self._ask(self.rows[at], self.rows[:at] + self.rows[at + 1 :])

    def add(self) -> None:
        """It starts as a copy of the chosen row."""
        self._ask(self.rows[(self._chosen() or [0])[0]]._replace(cdp=""), self.rows)

    def remove(self) -> None:
        chosen = set(self._chosen())
        self._set([row for at, row in enumerate(self.rows) if at not in chosen])
