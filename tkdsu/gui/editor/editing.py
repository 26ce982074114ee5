"""The edits that the window offers, each one step of Undo."""

from __future__ import annotations

import os
import tkinter as tk
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.canvas.layout import Point
from tkdsu.errors import UserError, suggest
from tkdsu.flow import edit, joins
from tkdsu.flow.model import NO_PARENT, Flow, Node
from tkdsu.gui.editor.document import Document, FileEdit, Key, contents, nearest
from tkdsu.gui.editor.form import Form, program_name, unwrap, wrap
from tkdsu.gui.editor.reshaping import Insert
from tkdsu.gui.runs.views import Views
from tkdsu.gui.widgets.pump import Pump
from tkdsu.gui.widgets.saving import SavingDialog
from tkdsu.gui.widgets.status import StatusLine
from tkdsu.lexer.quoting import quote, to_field

if TYPE_CHECKING:
    from tkdsu.gui.editor.parameters import ParameterWindow
    from tkdsu.gui.editor.try_dialog import Wanted


def _moved_files(old: Flow, new: Flow) -> str:
    """A sentence for each output file that an edit has handed to another node."""
    then, now = (
        {(node.stdout, node.id, node.app): node for s in flow.sequences for node in s.nodes}
        for flow in (old, new)
    )
    moved = [node for key, node in now.items() if key not in then]
    return "".join(
        f" {program_name(n)} now writes {to_field(n.stdout)}." for n in moved if n.stdout
    )


def _left_out(old: Node, new: Node) -> str:
    words = [to_field(word) for word in unwrap(old)[1].words if word not in new.words]
    if old.stdout and not new.stdout:
        words += [">", to_field(old.stdout)]
    return f" Left out: {' '.join(words)}." if words else ""


def _with_words(flow: Flow, key: Key, program: Program, typed: str) -> Flow:
    """As if they had been typed under Options in the node's form, and checked there."""
    copies, node = unwrap(flow.sequences[key[0] - 1].node(key[1]))
    form = Form(node.words, program)
    form.set_options(typed)
    for field in form.fields:
        if fault := form.fault(field):
            raise UserError(f"{field.name}={field.text}: {fault}")
    return edit.replace_node(flow, key[0], wrap(copies, node._replace(words=form.words())))


class Editor:
    def __init__(
        self,
        root: tk.Misc,
        document: Document,
        status: StatusLine,
        pump: Pump,
        apps: str,
        hosts: Callable[[], Sequence[str]],
        views: Views,
    ) -> None:
        self._root, self._document, self._status, self._pump = root, document, status, pump
        self._apps, self._hosts, self._views, self._runs = apps, hosts, views, views.runs
        self._forms: dict[tuple[int, Key, Node], ParameterWindow] = {}

    def settled(self, do: Callable[[], object]) -> object:
        """Do what takes the flow as it stands, unless a form shows values that it does not have."""
        for form in self._root.winfo_children():
            if isinstance(form, SavingDialog) and form.unsaved:
                form.come_forward()
                raise UserError(f"First save or dismiss your changes in {form.title()}.")
        return do()

    def choose(self, title: str, verb: str, insert: Insert) -> None:
        def chosen(choice: Program | str, words: str) -> None:
            name = choice if isinstance(choice, str) else choice.name
            if not (program := name and catalog.find(name, self._apps)):
                near = suggest(name, catalog.names(self._apps))
                raise UserError(f"there is no program {name!r}{near} in this list or on PATH")
            flow, key = insert(program._replace(name=name))
            if words:
                flow = _with_words(flow, key, program, words)
            moved = _moved_files(self._document.flow, flow)
            what, said = f"add {name}", f"Added {name}."
            if verb == "Replace":
                old, new = self._document.selection()[2], flow.sequences[key[0] - 1].node(key[1])
                what = f"replace {program_name(old)} with {name}"
                said = f"Replaced {program_name(old)} with {name}.{_left_out(old, new)}"
            self._document.change(what, flow, key)
            self._status.say(f"{said} Double-click it to set its parameters.{moved}")

        from tkdsu.gui.editor.chooser import Chooser

        Chooser(self._root, title, verb, self._pump, partial(catalog.programs, self._apps), chosen)

    def new_sequence(self) -> None:
        def insert(program: Program) -> tuple[Flow, Key]:
            flow, number = edit.new_sequence(self._document.flow, quote(program.name))
            return flow, (number, 1)

        self.choose("The first program of a sequence", "Add", insert)

    def _attach(self, title: str, how: Callable[[Flow, int, int, str], tuple[Flow, int]]) -> None:
        if self._document.current is None:
            self.new_sequence()
            return
        number, sequence, node = self._document.selection()
        if catalog.is_display(name := program_name(node)):
            raise UserError(f"{name} only draws, so nothing can follow it: click an earlier node.")

        def insert(program: Program) -> tuple[Flow, Key]:
            # In the chain, it would starve the nodes after it, or spoil a file meant for traces.
            starves = catalog.is_display(program.name) and sequence.children(node.id)
            spoils = node.stdout and program.writes in ("nothing", "other")
            attach = edit.fork if starves or spoils else how
            flow, id = attach(self._document.flow, number, node.id, quote(program.name))
            return flow, (number, id)

        self.choose(f"{title} {name} (node {node.id})", title.split()[0], insert)

    def add(self) -> None:
        self._attach("Add after", edit.add_after)

    def fork(self) -> None:
        self._attach("Fork from", edit.fork)

    def delete(self) -> str:
        number, _, node = self._document.selection()
        flow, name = self._document.flow, program_name(node)
        program = catalog.find(name, self._apps)
        if node.stdout and program and program.writes in ("nothing", "other"):
            flow = edit.replace_node(flow, number, node._replace(stdout=None))  # not for traces
        flow = edit.delete(flow, number, node.id)
        moved, current = (
            _moved_files(self._document.flow, flow),
            nearest(flow, (number, node.parent)),
        )
        self._document.change(f"delete {name}", flow, current)
        return f"Deleted {name}. Undo brings it back.{moved}"

    def duplicate(self) -> str:
        number, _, node = self._document.selection()
        flow, id = edit.duplicate_branch(self._document.flow, number, node.id)
        self._document.change(f"duplicate {program_name(node)}", flow, (number, id))
        return "Duplicated the branch. Give the copy other parameters, and compare the two."

    def move(self, key: Key, to: Point) -> None:
        flow = edit.move(self._document.flow, *key, (round(to[0]), round(to[1])))
        self._document.change(f"move node {key[1]}", flow, self._document.current)

    def tidy(self) -> str:
        flow = self._document.flow
        for number, sequence in enumerate(flow.sequences, 1):
            for node in sequence.nodes:
                if node.position:
                    flow = edit.move(flow, number, node.id, None)
        self._document.change("tidy the layout", flow, self._document.current)
        return "Every node is in its automatic place."

    def _joinable(self, key: Key) -> list[Node]:
        """The nodes that give data, and that this one could join."""
        if not self._document.find(key):
            return []
        nodes = []
        for node in joins.joinable(self._document.flow.sequences[key[0] - 1], key[1]):
            program = catalog.find(name := program_name(node), self._apps)
            if not catalog.is_display(name) and not (program and program.writes == "nothing"):
                nodes.append(node)
        return nodes

    def parameters(self) -> None:
        number, sequence, node = self._document.selection()
        key, opened, loaded = (number, node.id), contents(node), self._document.opened
        self._forms = {which: form for which, form in self._forms.items() if form.winfo_exists()}
        if form := self._forms.get((loaded, key, opened)):
            form.come_forward()
            return

        offered = {each.id: each.app for each in sequence.nodes}

        def joinable() -> list[Node]:
            nodes = self._joinable(key)
            offered.update((each.id, each.app) for each in nodes)
            return nodes

        def current(new: Node) -> Node:
            # The window stays usable while a form is open, so the node may have moved on.
            now = self._document.find(key)
            if now is None or contents(now) != opened or loaded != self._document.opened:
                raise UserError("This node has since been changed or deleted; dismiss and reopen.")
            if new.stdin and now.parent != NO_PARENT:
                raise UserError("This node is no longer a root, so empty its stdin.")
            if new.stdout and self._document.flow.sequences[number - 1].children(node.id):
                raise UserError("This node is no longer a leaf, so empty its stdout.")
            for id in set(new.joins) - set(now.joins):
                joined = self._document.find((number, id))
                if joined and joined.app != offered.get(id, joined.app):
                    raise UserError(f"Node {id} is no longer {offered[id]}; choose the join again.")
            return new._replace(parent=now.parent, position=now.position, comments=now.comments)

        def accept(new: Node, file: FileEdit | None) -> None:
            flow = edit.replace_node(self._document.flow, number, current(new))
            self._document.change(f"set parameters of {program_name(new)}", flow, key, file)
            where = f" in {os.path.relpath(file.path)}" if file else ""
            self._status.say(f"Set the parameters of {program_name(new)}{where}.")

        def pick(form: ParameterWindow) -> None:
            from tkdsu.gui.pickers.opening import PickerOpener

            PickerOpener(form, self._document, number, lambda: current(form.edited)).start(
                self._runs
            )

        def try_values(form: ParameterWindow, wanted: Wanted) -> None:
            from tkdsu.gui.runs.trying import Trial

            self._runs.refuse_if_busy()
            edit.refuse_unless_running(self._document.flow, *key)
            accept(form.edited, None)
            self._views.start(Trial(self._views, key, *wanted))

        def others() -> dict[str, Node]:
            return {
                f"{each.id}: {program_name(each)}" + (f", sequence {at}" * (at != number)): each
                for at, sequence in enumerate(self._document.flow.sequences, 1)
                for each in sequence.nodes
                if (at, each.id) != key
            }

        program = catalog.find(program_name(node), self._apps)
        is_leaf = not sequence.children(node.id)
        from tkdsu.gui.editor.parameters import ParameterWindow

        self._forms[loaded, key, opened] = ParameterWindow(
            self._root,
            node,
            is_leaf,
            program,
            self._hosts,
            joinable,
            accept,
            pick,
            try_values,
            others,
        )
