"""The working folder, where a flow's relative names start."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from tkdsu.errors import UserError, reason
from tkdsu.gui.editor.document import Document
from tkdsu.gui.widgets.dialog import Ask, Question

if TYPE_CHECKING:
    from tkdsu.plan.steps import Step


def working_folder() -> str:
    """For display."""
    try:
        folder, home = os.getcwd(), os.path.expanduser("~")
    except OSError:
        return "(deleted)"
    return "~" + folder.removeprefix(home) if f"{folder}/".startswith(f"{home}/") else folder


def inputs_only_in(folder: str, steps: Iterable[Step]) -> list[str]:
    """The files that these steps need and do not make, that are missing here but are there."""
    from tkdsu.plan.file_uses import Use

    found, made = [], set[str]()
    for step in steps:
        used = [file.name for file in step.files if file.use not in (Use.WRITE, Use.SCRATCH)]
        for name in used:
            here = os.path.normpath(os.path.join(step.cwd, name))
            there = os.path.join(folder, os.path.relpath(step.cwd), name)
            if here not in made and not os.path.exists(here) and os.path.isfile(there):
                found.append(name)
        made.update(os.path.normpath(os.path.join(step.cwd, name)) for name in step.outputs)
    return list(dict.fromkeys(found))


class Folder:
    """It is the process's own, so that runs, forms, file dialogs and the farm all agree on it."""

    def __init__(
        self,
        root: tk.Misc,
        document: Document,
        is_busy: Callable[[], object],
        changed: Callable[[], object],
    ) -> None:
        self._root, self._document, self._is_busy, self._changed = root, document, is_busy, changed

    def ask(self) -> None:
        def browse(master: tk.Misc) -> str:
            from tkinter import filedialog

            chosen = filedialog.askdirectory(parent=master, title="Working folder", mustexist=True)
            return chosen or ""

        text = "Relative file names start here, in this flow and in any that you load."
        question = Question("Folder", working_folder(), browse=browse)
        Ask(self._root, "Working folder", text, [question], self.change)

    def change(self, folder: str) -> None:
        if self._is_busy():
            raise UserError("A run is under way: wait for it, or press Stop.")
        self._document.anchor()
        try:
            os.chdir(os.path.expanduser(folder.strip()))
        except OSError as error:
            raise UserError(f"cannot work in {folder}: {reason(error)}; choose another") from None
        os.environ["PWD"] = os.getcwd()
        self._changed()
