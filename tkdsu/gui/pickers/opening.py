"""From a form's Pick button to a picker on the node's input, and from its Save to the flow."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from tkdsu import entries
from tkdsu.apps.params import read_par_files
from tkdsu.canvas import look
from tkdsu.errors import UserError
from tkdsu.flow.model import NO_PARENT, Node
from tkdsu.gui.editor.document import Document
from tkdsu.gui.editor.parameters import ParameterWindow
from tkdsu.gui.pickers import PICKERS, storing
from tkdsu.gui.pickers.preview import Preview
from tkdsu.gui.pickers.window import Picker, Subject
from tkdsu.gui.runs.running import Runs
from tkdsu.gui.widgets.dialog import confirm
from tkdsu.plan.steps import Step
from tkdsu.plot.readers import TraceFile


class PickerOpener:
    """`node` gives the node as the form has it, and raises if the flow no longer has that node."""

    def __init__(
        self, form: ParameterWindow, document: Document, sequence: int, node: Callable[[], Node]
    ) -> None:
        self._form, self._document, self._sequence, self._edited = form, document, sequence, node
        self._app = os.path.basename(self._step().app)
        self._kind = entries.find(PICKERS[self._app])

    def _node(self) -> Node:
        node, _ = storing.without_joined_par(self._edited())
        if node.joins:
            raise UserError(
                f"A picker cannot read the output of node {node.joins[0]}; "
                "set that parameter to void, or to a file."
            )
        return node

    def _step(self) -> Step:
        return storing.step_of(self._document.flow, self._sequence, self._node())

    def start(self, runs: Runs) -> None:
        step, self._hosts_file = self._step(), runs.hosts_file
        self._preview(step)  # bad values are better refused before a long run
        if step.parent != NO_PARENT:
            runs.fetch((self._sequence, step.parent), self._fetched, self._failed)
            self._form.say(f"Running as far as node {step.parent}. The main window's Stop cancels.")
        elif step.command.stdin:
            self._open(os.path.join(step.cwd, step.command.stdin))
        else:
            raise UserError("There is nothing to pick on: give this node a stdin, or a parent.")

    def _preview(self, step: Step) -> Preview:
        path = storing.par_file(step)  # one that is not there yet is made by Save
        words = read_par_files(step.args, step.cwd) if os.path.exists(path) else step.words
        return Preview(self._app, words, self._kind.NAMES, step.cwd)

    def _fetched(self, path: str) -> None:
        if self._form.winfo_exists():
            self._form.summarise()
            self._form.attempt(partial(self._open, path))

    def _failed(self, cause: str) -> None:
        if self._form.winfo_exists():
            self._form.say("✗ The input could not be made: " + cause.partition("\n")[0], look.RED)

    def _open(self, path: str) -> None:
        form, step = self._form, self._step()
        title = f"Picks for {self._app} (node {step.id})"
        file = TraceFile(path, self._hosts_file)
        # By its data and not by the flow's file, which has no name until it is saved.
        root = self._document.flow.sequences[self._sequence - 1].root
        source = root.stdin or " ".join((root.app, *root.words))[:200]
        key = f"{os.path.abspath(step.cwd)}: {source}: node {self._sequence}.{step.id}"
        subject = Subject(title, self._preview(step), file, self._save, key)
        self._picker: Picker[Any] = self._kind(form.master, subject)
        form.picker = self._picker
        form.withdraw()
        self._picker.bind("<Destroy>", self._closed)

    def _closed(self, event: tk.Event[tk.Misc]) -> None:
        if event.widget is self._picker and self._form.picker:
            self._form.picker = None
            if self._form.winfo_exists():
                self._form.reappear()

    def _save(self, words: Sequence[str] | None) -> None:
        _, joined = storing.without_joined_par(self._edited())
        if joined is not None:
            text = f"This node takes its parameters from node {joined}. "
            text += f"Keep these picks in the node, which will then no longer read node {joined}?"
            answers = {"Keep in the Node": partial(self._store, words)}
            confirm(self._picker, "The parameters come from a join", text, answers)
            return
        path = storing.par_file(self._step())
        if (
            words is None
            or not path
            or not (writer := storing.writer_of(self._document.flow, path))
        ):
            self._store(words)
            return
        name = os.path.relpath(path)
        text = f"{writer.app} writes {name}, so its next run would replace these picks there. "
        text += f"Keep them in this node, which will then no longer read {name}?"
        answers = {
            "Keep in the Node": partial(self._store, words, in_node=True),
            "Write the File": partial(self._store, words),
        }
        confirm(self._picker, "A run writes this file", text, answers)

    def _store(self, words: Sequence[str] | None, in_node: bool = False) -> None:
        with self._picker.explaining():
            flow, node, file = self._document.flow, self._node(), None
            if in_node:
                node = storing.without_par(flow, self._sequence, node)
            if words is not None:
                node, file = storing.stored(flow, self._sequence, node, self._kind.NAMES, words)
            self._form.accept(node, file)
            self._form.picker = None
            self._form.destroy()
            self._picker.discard()
