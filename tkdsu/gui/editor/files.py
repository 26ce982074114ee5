"""Save, Load and Print. Unsaved work is never dropped without asking."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable
from functools import partial

import tkdsu
from tkdsu.errors import UserError
from tkdsu.flow.load import load, parse
from tkdsu.flow.model import Flow, Sequence
from tkdsu.flow.save import sequence_text
from tkdsu.gui.editor.document import Document
from tkdsu.gui.editor.form import program_name
from tkdsu.gui.widgets.actions import Action
from tkdsu.gui.widgets.dialog import confirm, pick_file, pick_files, pick_folder, shortened
from tkdsu.gui.widgets.status import StatusLine
from tkdsu.gui.widgets.text import TextWindow, coloured_code
from tkdsu.lexer.quoting import quote

EXAMPLES = os.path.join(os.path.dirname(tkdsu.__file__), "examples")


class Files:
    def __init__(
        self, root: tk.Misc, document: Document, status: StatusLine, view: Callable[[str], object]
    ) -> None:
        """`view` opens a file of traces."""
        self._root, self._document, self._status, self._view = root, document, status, view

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
        """Traces open in the viewer, and leave the flow as it is. Several files are one line."""
        from tkdsu.datasets.kinds import holds_traces
        from tkdsu.datasets.line import ManyFiles

        paths = pick_files(self._root, "Load a flow or data", self._start())
        if paths[1:]:
            self._look_at(ManyFiles.of(paths))
        elif paths and holds_traces(paths[0]):
            self._look_at(paths[0])
        elif paths:
            self.unless_unsaved(partial(self.open, paths[0]))

    def load_folder(self) -> None:
        if folder := pick_folder(self._root, "Open a folder of records", self._start()):
            self._look_at(folder)

    def _start(self) -> str:
        """For a dialog to open beside the flow."""
        return os.path.abspath(self._document.path or "any")

    def _look_at(self, path: str) -> None:
        self._view(path)
        self._status.say(f"Opened {path} in the viewer. New Flow starts a flow that reads it.")

    def start_flow(self, path: str) -> None:
        """A flow that plots a file of traces, with a node after which others can be added."""
        from tkdsu.datasets.line import ManyFiles

        if isinstance(path, ManyFiles):
            root = "surecords files=" + quote(",".join(map(shortened, path.paths)))
        else:
            path = shortened(path)
            root = f"suwind < {quote(path)}"

        def start() -> None:
            flow = parse(f"{root} |\nsuximage perc=99\n")
            self._document.open(Flow(), None)
            self._document.change("New Flow", flow, (1, flow.sequences[0].root.id))
            self._status.say(f"This flow reads {path}. Add puts a program before the plot.")

        self.unless_unsaved(start)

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
