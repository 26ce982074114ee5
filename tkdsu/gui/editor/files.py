"""Save, Load and Print. Unsaved work is never dropped without asking."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable
from functools import partial

import tkdsu
from tkdsu.errors import UserError
from tkdsu.flow.load import load
from tkdsu.flow.model import Flow, Sequence
from tkdsu.flow.save import sequence_text, to_text
from tkdsu.gui.editor.document import Document
from tkdsu.gui.editor.form import program_name
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.dialog import confirm, pick_file
from tkdsu.gui.widgets.status import StatusLine
from tkdsu.gui.widgets.text import TextWindow, coloured_code

EXAMPLES = os.path.join(os.path.dirname(tkdsu.__file__), "examples")


class Files:
    def __init__(self, root: tk.Misc, document: Document, status: StatusLine) -> None:
        self._root, self._document, self._status = root, document, status

    def save(self, elsewhere: bool = False) -> bool:
        """Whether it was saved."""
        document = self._document
        path = document.path
        if elsewhere or not path:
            path = pick_file(self._root, "Save the flow", save=True, start=path or document.name)
        if not path:
            return False
        try:
            document.save(path)
        except (UserError, OSError) as error:
            self._status.complain(error)
            return False
        self._status.say(f"Saved {path}.")
        return True

    def unless_unsaved(self, then: Callable[[], object]) -> None:
        """Go on at once, or after asking about unsaved changes."""
        if not self._document.unsaved:
            then()
            return
        answers = {"Save": lambda: self.save() and then(), "Discard": then}
        text = f"{self._document.name} has changes that are not saved."
        confirm(self._root, "Unsaved changes", text, answers)

    def open(self, path: str, example: bool = False) -> None:
        try:
            flow = load(path)
        except (UserError, OSError) as error:
            self._status.complain(error)
            return
        # An example lives in the package, so Save asks where the user's copy goes.
        self._document.open(flow, None if example else path)
        self._status.say(f"Loaded {self._document.name}. Execute runs it.")

    def load(self) -> None:
        def pick() -> None:
            folder = os.path.dirname(os.path.abspath(self._document.path or "any"))
            if path := pick_file(self._root, "Load a flow", start=os.path.join(folder, "")):
                self.open(path)

        self.unless_unsaved(pick)

    def new(self) -> None:
        self.unless_unsaved(lambda: self._document.open(Flow(), None))

    def examples(self) -> list[Action]:
        """An action for each example, which its opening comment explains."""
        actions = []
        for name in sorted(name for name in os.listdir(EXAMPLES) if name.endswith(".dsu")):
            with open(path := os.path.join(EXAMPLES, name), encoding="utf-8") as file:
                about = file.readline().strip("# \n")
            label = "Example: " + name.removesuffix(".dsu").replace("-", " ")
            go = partial(self.unless_unsaved, partial(self.open, path, example=True))
            actions.append(Action(label, about, go))
        return actions

    def print_branch(self) -> None:
        _, sequence, node = self._document.selection()
        text = sequence_text(Sequence(sequence.branch(node.id)))
        title = f"From {program_name(node)} (node {node.id}) down"
        TextWindow(self._root, title, coloured_code(text, "flow.sh"))

    def show_text(self) -> None:
        text = to_text(self._document.flow)
        TextWindow(self._root, f"Text of {self._document.name}", coloured_code(text, "flow.sh"))
