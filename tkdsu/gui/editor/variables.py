"""The window of the flow's variables."""

from __future__ import annotations

import os
import re
import tkinter as tk
from tkinter import ttk

from tkdsu.flow import arguments, edit
from tkdsu.flow.model import Flow
from tkdsu.gui.editor.document import Document
from tkdsu.gui.editor.fields import Fields
from tkdsu.gui.editor.form import Field, Form
from tkdsu.gui.widgets.saving import SavingDialog
from tkdsu.lexer.quoting import from_field, joins_in, to_field


class VariablesForm(Form):
    def fault(self, field: Field) -> str | None:
        if fault := super().fault(field):
            return fault
        if joins_in([field.to_word() or ""]):
            return r"a join belongs in a node's parameters; write \< if this is plain text"
        return None


def unset(flow: Flow) -> list[str]:
    """The variables that nodes use, and that neither the flow nor the environment sets."""
    nodes = [node for sequence in flow.sequences for node in sequence.nodes]
    words = [word for n in nodes for word in (n.app, n.host, n.stdin, n.stdout, *n.words) if word]
    used = re.findall(r"(?<!\\)\$\{?([A-Za-z_]\w*)", " ".join(map(to_field, words)), re.ASCII)
    return [name for name in dict.fromkeys(used) if name not in {*flow.variables, *os.environ}]


def _argument_count(flow: Flow) -> int:
    """A field for each that is used or set, and for "$@" a few to spare."""
    used, given = arguments.used(flow), len(arguments.arguments(flow))
    spare = 0 if used.isdisjoint("@*#") else 4
    return max([given + spare, *(int(name) for name in used if name.isdigit())])


class VariablesWindow(SavingDialog):
    def __init__(self, master: tk.Misc, document: Document) -> None:
        super().__init__(master, "Variables")
        self._document = document
        words = tuple(f"{name}={word}" for name, word in document.flow.variables.items())
        self.form = VariablesForm(words, None)
        for name in unset(document.flow):
            self.form.add(name)
        self._arguments = [self._argument(n) for n in range(1, _argument_count(document.flow) + 1)]
        advice = "Write $NAME in any parameter to use a variable. Setting one to void removes it."
        ttk.Label(self.body, text=advice, style="Hint.TLabel").pack(anchor="w", pady=(0, self.gap))
        self.fields = Fields(self.body, self.form)
        self.fields.pack(fill="both", expand=True)
        self.button("Add", lambda: self.fields.ask_name("Add a variable"), left=True)
        self.button("Save", self.save).configure(default="active")
        self.button("Dismiss", self.close)
        self.on_enter(self.save)
        self.present(next(iter(self.fields.entries.values()), None), modal=True)

    def _argument(self, number: int) -> Field:
        field = self.form.add(f"${number}")
        for word in arguments.arguments(self._document.flow)[number - 1 : number]:
            field.text = field.first_text = to_field(word)
        return field

    def _argument_words(self) -> list[str]:
        """One that is void before one that is set is empty."""
        words = ["" if f.is_void else from_field(f.text.strip()) for f in self._arguments]
        while words and not words[-1]:
            words.pop()
        return [word or '""' for word in words]

    @property
    def unsaved(self) -> bool:
        return any(field.text != field.first_text for field in self.form.fields)

    def save(self) -> None:
        if not self.fields.all_good():
            return
        flow = self._document.flow
        for field in self.form.fields:
            if field.text == field.first_text:
                continue
            if field in self._arguments:
                flow = arguments.with_arguments(flow, self._argument_words())
            elif field.is_void:
                flow = edit.remove_variable(flow, field.name)
            else:
                flow = edit.set_variable(flow, field.name, from_field(field.text.strip()))
        self._document.change("edit the variables", flow, self._document.current)
        self.discard()
