"""The part of sutable's form that shows its table, with a header word to choose for each column.

It only reads and sets the form's own fields, so the node stays an ordinary command.
"""

from __future__ import annotations

import os
import tkinter as tk
from tkinter import ttk
from typing import NamedTuple

from tkdsu.apps.builtin.geometry.columns import column_uses, column_words, words_in
from tkdsu.apps.builtin.geometry.records import SKIP
from tkdsu.canvas import look
from tkdsu.errors import UserError, explain
from tkdsu.gui.editor.fields import Fields
from tkdsu.gui.editor.form import VOID
from tkdsu.gui.widgets.basics import BACKGROUND, scrolled
from tkdsu.gui.widgets.dialog import pick_file
from tkdsu.lexer.table import TextTable, read_table
from tkdsu.traces.header import DATA_KEYS

ROWS, MOST_COLUMNS, CELL_WIDTH = 6, 60, 12
WATCH_MS = 250
USUAL = ("fldr", "tracf", "ep", "sx", "sy", "selev", "sdepth", "sut", "gx", "gy", "gelev")
WORDS = (SKIP, *USUAL, *sorted(set(DATA_KEYS) - {*USUAL, "ns", "scalco", "scalel"}))
IDENTIFYING = ("fldr", "tracf", "ep")  # are ticked for matching when they are chosen


class ColumnControls(NamedTuple):
    word: ttk.Combobox
    match: ttk.Checkbutton


class TablePanel(ttk.Frame):
    def __init__(self, master: tk.Misc, fields: Fields) -> None:
        super().__init__(master)
        self._fields = fields
        self._table: TextTable | None = None
        self._seen: dict[str, str] = {}
        self.columns: list[ColumnControls] = []
        top, frame = ttk.Frame(self), ttk.Frame(self)
        top.pack(fill="x")
        frame.pack(fill="both", expand=True, pady=(look.px(self, 6), 0))
        ttk.Button(top, text="Choose Table…", command=self._browse, takefocus=False).pack(
            side="left"
        )
        self.note = ttk.Label(top, wraplength=look.px(self, 560), padding=(look.px(self, 8), 0))
        self.note.pack(side="left")
        self._canvas = tk.Canvas(
            frame, background=BACKGROUND, highlightthickness=0, takefocus=False
        )
        self._canvas.configure(height=look.px(self, 215))
        self._sheet = ttk.Frame(self._canvas)
        self._canvas.create_window(0, 0, window=self._sheet, anchor="nw")
        self._sheet.bind("<Configure>", self._fit)
        scrolled(self._canvas, across=True)
        self._watch()

    def _fit(self, event: tk.Event[ttk.Frame]) -> None:
        self._canvas.configure(scrollregion=(0, 0, event.width, event.height))

    def _entry(self, name: str) -> ttk.Entry:
        """Of a name given twice, the last counts."""
        return [entry for field, entry in self._fields.entries.items() if field.name == name][-1]

    def _text(self, name: str) -> str:
        text = self._entry(name).get().strip()
        return "" if text == VOID else text

    def _set(self, name: str, text: str) -> None:
        self._entry(name).delete(0, "end")
        self._entry(name).insert(0, text or VOID)

    def _browse(self) -> None:
        if path := pick_file(self.winfo_toplevel(), "The table"):
            self._set("file", path.replace("$", r"\$"))
            self._follow()

    def _watch(self) -> None:
        """The form makes its entries afresh when a field is added, so they cannot be bound."""
        self._follow()
        self._timer = self.after(WATCH_MS, self._watch)

    def destroy(self) -> None:
        self.after_cancel(self._timer)
        super().destroy()

    def _follow(self) -> None:
        now = {name: self._text(name) for name in ("file", "match", "columns")}
        before, self._seen = self._seen, now
        try:
            if now["file"] != before.get("file"):
                self._load(now["file"])
            if now != before and self._table:
                self._show_choices(self._table, now["columns"], now["match"])
        except (UserError, OSError) as error:
            self.note.configure(text=f"✗ {explain(error)}", style="Error.TLabel")

    def _say(self, text: str) -> None:
        self.note.configure(text=text, style="Hint.TLabel")

    def _load(self, name: str) -> None:
        self._table, self.columns = None, []
        for widget in self._sheet.winfo_children():
            widget.destroy()
        path = os.path.expanduser(name.replace(r"\$", "$"))
        if not name:
            self._say("Choose a table, to see it here.")
        elif not os.path.isfile(path):
            self._say(f"There is no file {name} to show yet.")
        else:
            table = read_table(path)
            if len(table.rows[0]) > MOST_COLUMNS:
                raise UserError(f"{name} has too many columns to show; type columns= and match=")
            self._table = table
            self.columns = [self._add_column(table, at) for at in range(len(table.rows[0]))]

    def _add_column(self, table: TextTable, at: int) -> ColumnControls:
        word = ttk.Combobox(self._sheet, values=WORDS, width=CELL_WIDTH - 3, state="readonly")
        word.configure(height=len(USUAL) + 4)
        word.bind("<<ComboboxSelected>>", lambda _: self._word_chosen(at))
        match = ttk.Checkbutton(self._sheet, text="Match", command=self._store)
        match.state(["!alternate"])
        heading = table.heading[at] if table.heading else f"column {at + 1}"
        title = ttk.Label(self._sheet, text=heading[: 2 * CELL_WIDTH], font=look.BOLD, anchor="e")
        cells = "\n".join(row[at][: 2 * CELL_WIDTH] for row in table.rows[:ROWS])
        values = ttk.Label(self._sheet, text=cells, background="white", anchor="e", justify="right")
        for row, widget in enumerate((word, match, title, values)):
            widget.grid(row=row, column=at, sticky="nsew", padx=look.px(self, 2), pady=1)
        return ColumnControls(word, match)

    def _word_chosen(self, at: int) -> None:
        word, match = self.columns[at]
        if word.get() in IDENTIFYING:
            match.state(["selected"])
        word.selection_clear()
        self._store()

    def _store(self) -> None:
        """From the controls to the fields."""
        assert self._table
        words = [column.word.get() for column in self.columns]
        ticked = [word.get() for word, match in self.columns if match.instate(["selected"])]
        as_headed = words == column_words(self._table, None) and SKIP not in words
        self._set("columns", "" if as_headed else ",".join(words))
        self._set("match", ",".join(dict.fromkeys(word for word in ticked if word != SKIP)))
        self._seen["match"] = "?"  # so that the controls are set again, even if nothing changed
        self._follow()

    def _show_choices(self, table: TextTable, columns: str, match: str) -> None:
        """From the fields to the controls."""
        try:
            words = column_words(table, columns)
        except UserError:
            for controls in self.columns:
                controls.word.set(controls.word.get() or SKIP)
            raise
        matched = {words.index(word) for word in words_in(match) if word in words}
        for at, (word, controls) in enumerate(zip(words, self.columns, strict=True)):
            controls.word.set(word)
            controls.match.state(["selected" if at in matched else "!selected"])
            controls.match.state(["disabled" if word == SKIP else "!disabled"])
        if not match or sum(word != SKIP for word in words) <= len(matched):
            self._say("Choose a header word for each column. Tick Match on those that find a row.")
            return
        uses = column_uses(table, columns, match)
        found = f"A trace finds its row by {' and '.join(uses.matched)}"
        self._say(f"{len(table.rows):,} rows. {found}, and gets {', '.join(uses.set)}.")
