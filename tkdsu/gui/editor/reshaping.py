"""The edits of the node's menu, and the clipboard. Each is one step of Undo."""

from __future__ import annotations

import tkinter as tk
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.errors import UserError
from tkdsu.flow import clips, edit
from tkdsu.flow.model import NO_PARENT, Flow, Node
from tkdsu.gui.editor.document import Document, Key, contents, nearest
from tkdsu.gui.editor.form import Field, program_name, unwrap, wrap
from tkdsu.gui.editor.outline import is_chore
from tkdsu.lexer.quoting import quote, split_assignment

Insert = Callable[[Program], tuple[Flow, Key]]  # gives the new flow and the new node
Choose = Callable[[str, str, Insert], object]  # asks for a program, given a title and a verb


class CopySource(NamedTuple):
    """Where the clipboard's text came from."""

    text: str
    opened: int  # as in Document
    sequence: int
    nodes: tuple[Node, ...]  # all that the sequence had then


def _is_filter(program: Program) -> bool:
    """Whether it may give the kind of data that it takes, so that a chain can do without it."""
    if program.display or "nothing" in (program.reads, program.writes):
        return False
    return program.reads == program.writes or "unknown" in (program.reads, program.writes)


class Reshaping:
    def __init__(self, root: tk.Misc, document: Document, apps: str, choose: Choose) -> None:
        self._root, self._document, self._apps, self._choose = root, document, apps, choose
        self._copied = CopySource("", 0, 0, ())

    def _program(self, node: Node) -> Program:
        name = program_name(node)
        unknown = Program(name, reads="unknown", writes="unknown", display=catalog.is_display(name))
        return catalog.find(name, self._apps) or unknown

    def bypass(self) -> str:
        number, _, node = self._document.selection()
        name = program_name(node)
        if not node.bypassed and not _is_filter(self._program(node)):
            raise UserError(
                f"{name} does not give the kind of data that it takes, so it cannot be bypassed; "
                "switch its branch off instead."
            )
        changed = node._replace(bypassed=not node.bypassed)
        flow = edit.replace_node(self._document.flow, number, changed)
        what = f"end the bypass of {name}" if node.bypassed else f"bypass {name}"
        self._document.change(what, flow, (number, node.id))
        return f"{name} runs again." if node.bypassed else f"Data now passes {name} unchanged."

    def switch_branch(self) -> str:
        number, _, node = self._document.selection()
        return self._switch(number, node, f"the branch from {program_name(node)}")

    def switch_sequence(self) -> str:
        number, sequence, _ = self._document.selection()
        return self._switch(number, sequence.root, f"sequence {number}")

    def _switch(self, number: int, node: Node, what: str) -> str:
        flow = self._document.flow
        is_off = flow.sequences[number - 1].switches_off()[node.id]
        state, switch = ("on", edit.switch_on) if is_off else ("off", edit.switch_off)
        flow = switch(flow, number, node.id)
        self._document.change(f"switch {state} {what}", flow, self._document.current)
        return f"Switched {state} {what}."

    def insert_before(self) -> None:
        number, _, node = self._document.selection()

        def insert(program: Program) -> tuple[Flow, Key]:
            if program.display or program.writes == "nothing":
                raise UserError(f"{program.name} passes nothing on; use Fork to give it a branch")
            flow, id = edit.insert_before(self._document.flow, number, node.id, quote(program.name))
            new = flow.sequences[number - 1].node(id)
            if program.reads == "nothing":
                flow = edit.replace_node(flow, number, new._replace(stdin=None))
            return flow, (number, id)

        self._choose(f"Insert before {program_name(node)} (node {node.id})", "Insert", insert)

    def replace(self) -> None:
        """The node keeps its place, its files and the parameters that both programs have."""
        number, sequence, node = self._document.selection()
        before, (copies, inner) = self._program(node), unwrap(node)

        def insert(program: Program) -> tuple[Flow, Key]:
            if (program.display or program.writes == "nothing") and sequence.children(node.id):
                raise UserError(f"{program.name} passes nothing on, so it can only end a branch")
            names = {param.name for param in (*program.params, *program.unlisted)}
            if program.display and before.display:
                names.add("")  # options such as -geometry
            words = tuple(word for word in inner.words if Field.of(word).name in names)
            new = inner._replace(app=quote(program.name), words=words, bypassed=False)
            if program.writes != before.writes and "unknown" not in (program.writes, before.writes):
                new = new._replace(stdout=None)  # the file is meant for another kind of data
            new = wrap(None if program.display else copies, new)
            return edit.replace_node(self._document.flow, number, new), (number, node.id)

        self._choose(f"Replace {program_name(node)} (node {node.id})", "Replace", insert)

    def move_earlier(self) -> str:
        number, sequence, node = self._document.selection()
        if node.parent == NO_PARENT:
            raise UserError(f"{program_name(node)} is the first of its chain already.")
        return self._swap(number, sequence.node(node.parent), node)

    def move_later(self) -> str:
        number, sequence, node = self._document.selection()
        if not (children := sequence.children(node.id)):
            raise UserError(f"{program_name(node)} is the last of its chain already.")
        return self._swap(number, node, children[0])

    def _swap(self, number: int, upper: Node, lower: Node) -> str:
        first, second = program_name(lower), program_name(upper)
        for node in (upper, lower):
            if not _is_filter(self._program(node)):
                raise UserError(
                    f"{first} cannot come before {second}: "
                    f"{program_name(node)} does not give the kind of data that it takes."
                )
        flow = edit.swap_with_parent(self._document.flow, number, lower.id)
        self._document.change(f"put {first} before {second}", flow, self._document.current)
        return f"{first} now comes before {second}."

    def delete_branch(self) -> str:
        number, _, node = self._document.selection()
        flow, name = edit.delete_branch(self._document.flow, number, node.id), program_name(node)
        current = nearest(flow, (number, node.parent))
        self._document.change(f"delete the branch from {name}", flow, current)
        return f"Deleted {name} and all after it. Undo brings them back."

    def copy(self, branch: bool = False) -> str:
        number, sequence, node = self._document.selection()
        nodes = sequence.branch(node.id) if branch else (node._replace(stdin=None, stdout=None),)
        text = clips.copy(self._document.flow, nodes)
        self._copied = CopySource(text, self._document.opened, number, sequence.nodes)
        self._root.clipboard_clear()
        self._root.clipboard_append(text)
        return f"Copied {', '.join(map(program_name, nodes))} as text."

    def paste(self) -> str:
        try:
            clip = clips.read(text := self._root.clipboard_get())
        except tk.TclError:
            raise UserError("There is no text to paste; first copy some commands.") from None
        except UserError as error:
            where = f"line {error.place.line}: " if error.place else ""
            raise UserError(f"The text cannot be pasted: {where}{error.message}") from None
        flow, (number, id) = self._document.flow, self._document.current or (0, 0)
        if self._can_follow(clip):
            where = f"after {program_name(self._document.selection()[2])}"
            for name, value in clip.variables.items():
                if flow.variables.get(name, value) != value:
                    where += f", with this flow's own {name}={flow.variables[name]}"
            same = self._same_nodes(text, number)
            flow, id = clips.attach(flow, number, id, clip, self._belongs_in_chain, same)
        else:
            flow, number = clips.insert(flow, number, clip)
            where, id = f"as sequence {number}", flow.sequences[number - 1].root.id
        self._document.change("paste", flow, (number, id))
        names = [program_name(node) for each in clip.sequences for node in each.nodes]
        if len(names) > 8:
            names[8:] = ["…"]
        return f"Pasted {', '.join(names)} {where}."

    def _same_nodes(self, text: str, number: int) -> set[int]:
        """If the text was copied from this sequence, the nodes that have not changed since."""
        if self._copied[:3] != (text, self._document.opened, number):
            return set()
        now = set(map(contents, self._document.flow.sequences[number - 1].nodes))
        return {node.id for node in self._copied.nodes if contents(node) in now}

    def _belongs_in_chain(self, node: Node) -> bool:
        return _is_filter(self._program(node))

    def _can_follow(self, clip: Flow) -> bool:
        """Whether it is one tree that lacks an input, which the current node can give."""
        tree, *others = clip.sequences
        if self._document.current is None or others or tree.root.stdin or is_chore(tree):
            return False
        if not all(split_assignment(words[0]) for words in clip.instructions):  # such as cd
            return False
        source = self._program(self._document.selection()[2])
        gives = not source.display and source.writes != "nothing"
        takes = self._program(tree.root).reads != "nothing" or bool(tree.root.joins)
        return gives and takes
