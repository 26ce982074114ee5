"""A form's fields on the screen: two columns that scroll, each field with its help or its fault."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from functools import partial
from tkinter import ttk

from tkdsu.canvas import look
from tkdsu.canvas.look import px
from tkdsu.errors import UserError, suggest
from tkdsu.gui.editor.form import VOID, Field, Form
from tkdsu.gui.editor.pick_table import PickTable
from tkdsu.gui.widgets.basics import BACKGROUND, on_change, scroll_with_wheel, scrolled
from tkdsu.gui.widgets.dialog import Ask, Question
from tkdsu.lexer.quoting import is_name

ENTRY_WIDTH = 290
MOST_HEIGHT = 450
JOIN_LABEL = "Output of node…"


class Fields(ttk.Frame):
    """`ask_join` is called with the name of a file field that is to take a node's output."""

    def __init__(
        self, master: tk.Misc, form: Form, ask_join: Callable[[str], object] | None = None
    ) -> None:
        super().__init__(master)
        self.form, self._ask_join = form, ask_join
        self.entries: dict[Field, ttk.Entry] = {}
        self.notes: dict[Field, ttk.Label] = {}
        self.current: Field | None = None  # the last to have the focus, which a button takes away
        self.table = PickTable(self, form, self.build)
        self._holder = ttk.Frame(self)
        self._holder.pack(fill="both", expand=True)
        self._canvas = tk.Canvas(
            self._holder, background=BACKGROUND, highlightthickness=0, takefocus=False
        )
        self._canvas.configure(yscrollincrement=px(self, 16))
        self._sheet = ttk.Frame(self._canvas, padding=(0, 0, px(self, 6), 0))
        self._sheet.columnconfigure(
            (1, 4), weight=1, uniform="entry", minsize=px(self, ENTRY_WIDTH)
        )
        self._item = self._canvas.create_window(0, 0, window=self._sheet, anchor="nw")
        for widget in (self._canvas, self._sheet):
            widget.bind("<Configure>", lambda _: self._fit())
        scrolled(self._canvas)
        scroll_with_wheel(self.winfo_toplevel(), self._canvas)
        self.build()

    def _fit(self) -> None:
        width, height = self._canvas.winfo_width(), self._canvas.winfo_height()
        self._canvas.itemconfigure(self._item, width=width)
        self._canvas.configure(
            scrollregion=(0, 0, width, max(height, self._sheet.winfo_reqheight()))
        )

    def build(self) -> None:
        for field, entry in self.entries.items():
            field.text = entry.get()
        for widget in self._sheet.winfo_children():
            widget.destroy()
        self.entries, self.notes = {}, {}
        self.table.show()
        if self.table.rows:
            self.table.pack(before=self._holder, fill="x", pady=(0, px(self, 10)))
        else:
            self.table.pack_forget()
        fields = self.form.fields
        self._last = {field.name: field for field in fields}
        for index, field in enumerate(fields):
            self._place(field, row=index // 2 * 2, column=index % 2 * 3)
        self.update_idletasks()
        room = px(self, MOST_HEIGHT) - (self.table.winfo_reqheight() if self.table.rows else 0)
        self._canvas.configure(
            width=self._sheet.winfo_reqwidth() + px(self, 16),  # room for the scrollbar
            height=min(self._sheet.winfo_reqheight() + px(self, 16), room),
        )

    def _place(self, field: Field, row: int, column: int) -> None:
        gap, param = px(self, 6), self.form.params.get(field.name)
        label = ttk.Label(self._sheet, text=f"{field.name}:", font=look.BOLD, foreground=look.BLUE)
        label.grid(row=row, column=column, sticky="e", padx=(gap * 2 if column else 0, gap))
        if param and param.choices:
            entry: ttk.Entry = ttk.Combobox(self._sheet, values=(VOID, *param.choices))
            # The wheel scrolls the form; it must not change a value that passes under it.
            scroll_with_wheel(entry, self._canvas)
        elif self._ask_join and field.name in self.form.file_names:
            entry = ttk.Combobox(self._sheet, values=(VOID, JOIN_LABEL))
            scroll_with_wheel(entry, self._canvas)
        else:
            entry = ttk.Entry(self._sheet)
        entry.insert(0, field.text)
        entry.grid(row=row, column=column + 1, sticky="ew")
        note = ttk.Label(self._sheet, wraplength=px(self, ENTRY_WIDTH - 4))
        note.grid(row=row + 1, column=column + 1, sticky="nw", pady=(0, gap))
        if param and param.repeats:
            more = ttk.Button(self._sheet, text="+", style="Toolbutton", takefocus=False)
            more.configure(command=partial(self.add, field.name))
            more.grid(row=row, column=column + 2)
        self.entries[field], self.notes[field] = entry, note
        on_change(entry, partial(self._read, field))
        entry.bind("<<ComboboxSelected>>", lambda _: self._chosen(field), add=True)
        entry.bind("<FocusIn>", lambda _: self._reveal(field))
        entry.bind("<FocusOut>", lambda _: self._leave(field))
        entry.bind("<ButtonRelease-1>", lambda _: self._select_void(field))
        self._explain(field, self.form.fault(field))

    def _help(self, field: Field) -> str:
        param, last = self.form.params.get(field.name), self._last[field.name]
        if last is field and (more := len(self.form.unshown(field.name))):
            return f"{more} more are not shown, and stay as they are"
        if param is None and field.name == "par":
            return "a file of more parameters"
        if param is None:
            return f"not listed{suggest(field.name, self.form.params)}" if self.form.params else ""
        if last is not field and not param.repeats:
            return "given again; the last one counts"
        default = param.default or param.hint
        first = "required" if param.required else f"default: {default}" if default else ""
        return "  ·  ".join(filter(None, (first, " ".join(param.help.split()))))

    def _explain(self, field: Field, fault: str | None) -> None:
        style = "Error.TLabel" if fault else "Hint.TLabel"
        self.notes[field].configure(text=f"✗ {fault}" if fault else self._help(field), style=style)
        colour = look.RED if fault else "#8a8f98" if field.is_void else "black"
        self.entries[field].configure(foreground=colour)

    def _read(self, field: Field) -> None:
        """While the user types, a half-written value is no fault."""
        if self.entries[field].get() not in (field.text, JOIN_LABEL):
            field.text = self.entries[field].get()
            self._explain(field, None)

    def _chosen(self, field: Field) -> None:
        if self._ask_join and self.entries[field].get() == JOIN_LABEL:
            self.entries[field].delete(0, "end")
            self.entries[field].insert(0, field.text)
            self._ask_join(field.name)

    def join(self, name: str, id: int) -> None:
        self.form.join(name, id)
        self.entries = {}  # or their old text would be read back
        self.build()

    def _leave(self, field: Field) -> None:
        entry = self.entries[field]
        if not entry.get() and field.first_text:
            entry.insert(0, VOID)
        field.text = entry.get()
        self._explain(field, self.form.fault(field))

    def _select_void(self, field: Field) -> None:
        if self.entries[field].get() == VOID:
            self.entries[field].selection_range(0, "end")

    def _reveal(self, field: Field) -> None:
        self.current = field
        self._select_void(field)
        step, top = px(self, 16), -self._sheet.winfo_y()
        above = top - self.entries[field].winfo_y()
        note = self.notes[field]
        below = note.winfo_y() + note.winfo_height() - top - self._canvas.winfo_height()
        if above > 0:
            self._canvas.yview_scroll(-(above // step) - 1, "units")
        elif below > 0:
            self._canvas.yview_scroll(below // step + 1, "units")

    def add(self, name: str) -> None:
        """Go to an unused field of that name, making one if need be."""
        spare = [field for field in self.form.fields if field.name == name and field.is_void]
        field = spare[-1] if spare else self.form.add(name)
        self.build()
        self.update_idletasks()
        self.entries[field].focus_force()

    def ask_name(self, title: str) -> None:
        def accept(text: str) -> None:
            if not is_name(name := text.strip().rstrip("=")):
                raise UserError("a name has letters, digits and _, and does not start with a digit")
            self.after_idle(self.add, name)  # once the focus is back here

        text = "Give a new name, or a listed one to repeat it." if self.form.params else title
        Ask(self, title, text, [Question("Name", "", list(self.form.params))], accept)

    def all_good(self) -> bool:
        """Read every field, explain the bad ones, and go to the first that was made bad here."""
        bad = []
        for field, entry in self.entries.items():
            field.text = entry.get()
            self._explain(field, fault := self.form.fault(field))
            bad += [field] if fault and field.text != field.first_text else []
        if bad:
            self.update_idletasks()
            self.entries[bad[0]].focus_force()
            self._reveal(bad[0])
        return not bad
