"""The flow being edited, with its current node and its history. It draws nothing."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.disk import remove, replacing, stamp
from tkdsu.errors import Place, UserError
from tkdsu.flow.model import NO_PARENT, Flow, Node, Sequence
from tkdsu.gui.editor.outline import is_chore

Key = tuple[int, int]  # a node's sequence and id


def contents(node: Node) -> Node:
    """What a node does, apart from where it is."""
    return node._replace(parent=NO_PARENT, position=None, comments=(), place=None)


def node_name(flow: Flow, key: Key) -> str:
    return f"node {key[1]}" + (f" of sequence {key[0]}" if flow.sequences[1:] else "")


def nearest(flow: Flow, key: Key) -> Key | None:
    """That node if the flow has it, or else the root of the sequence that is now in its place."""
    if not flow.sequences:
        return None
    number = min(key[0], len(flow.sequences))
    sequence = flow.sequences[number - 1]
    is_there = number == key[0] and any(node.id == key[1] for node in sequence.nodes)
    return key if is_there else (number, sequence.root.id)


def by_node(flow: Flow) -> Flow:
    """The flow with each node's place given as its name: edits make lines of the file stale."""
    statements, number = list(flow.statements), 0
    for at, each in enumerate(statements):
        if isinstance(each, Sequence):
            number += 1
            nodes = [n._replace(place=Place(node_name(flow, (number, n.id)))) for n in each.nodes]
            statements[at] = each._replace(nodes=tuple(nodes))
    return flow._replace(statements=tuple(statements))


def file_bytes(path: str) -> bytes | None:
    if not os.path.exists(path):
        return None
    with open(path, "rb") as file:
        return file.read()


class FileEdit(NamedTuple):
    """A change to a small file that the flow reads. None is no file."""

    path: str
    before: bytes | None
    after: bytes | None

    def reversed(self) -> FileEdit:
        return FileEdit(self.path, self.after, self.before)

    def make(self) -> None:
        if file_bytes(self.path) != self.before:
            raise UserError(f"Another program has since changed {self.path}, so it stays as it is.")
        if self.after is None:
            remove(self.path)
        else:
            with replacing(self.path) as file:
                file.write(self.after)


class Version(NamedTuple):
    flow: Flow
    current: Key | None
    edit: str = ""  # what made this one, for Undo and Redo to name
    file: FileEdit | None = None  # what that did besides


class Document:
    def __init__(self) -> None:
        self.watchers: list[Callable[[], object]] = []  # told of every change
        self.opened = 0  # how many flows, so far
        self.open(Flow(), None)

    def open(self, flow: Flow, path: str | None) -> None:
        """Start afresh. With no path, Save will ask for one."""
        self.path, self._saved, self._stamp = path, flow, stamp(path or "")
        working = (n for n, each in enumerate(flow.sequences, 1) if not is_chore(each))
        self.history = [Version(flow, nearest(flow, (next(working, 1), NO_PARENT)))]
        self.opened += 1
        self.future: list[Version] = []
        self._tell()

    @property
    def flow(self) -> Flow:
        return self.history[-1].flow

    @property
    def current(self) -> Key | None:
        return self.history[-1].current

    @property
    def name(self) -> str:
        return os.path.basename(self.path or self.flow.path or "untitled.dsu")

    @property
    def unsaved(self) -> bool:
        return self.flow is not self._saved

    def selection(self) -> tuple[int, Sequence, Node]:
        """The current node, after its sequence's number and its sequence."""
        if self.current is None:
            raise UserError("There are no programs yet: press Add, or Load a flow.")
        number, id = self.current
        sequence = self.flow.sequences[number - 1]
        return number, sequence, sequence.node(id)

    def find(self, key: Key) -> Node | None:
        sequences = self.flow.sequences[key[0] - 1 : key[0]]
        return next((n for each in sequences for n in each.nodes if n.id == key[1]), None)

    def select(self, key: Key) -> None:
        if self.find(key):
            self.history[-1] = self.history[-1]._replace(current=key)
            self._tell()

    def change(
        self, edit: str, flow: Flow, current: Key | None, file: FileEdit | None = None
    ) -> None:
        if file:
            file.make()
        if flow == self.flow:
            flow = self.flow  # so that it needs no saving
        if file or flow is not self.flow:
            self.history.append(Version(flow, current, edit, file))
            self.future = []
            self._tell()

    def undo(self) -> str:
        if len(self.history) == 1:
            return "There is nothing to undo."
        if file := self.history[-1].file:
            file.reversed().make()
        self.future.append(self.history.pop())
        self._tell()
        return f"Undid: {self.future[-1].edit}."

    def redo(self) -> str:
        if not self.future:
            return "There is nothing to redo."
        if file := self.future[-1].file:
            file.make()
        self.history.append(self.future.pop())
        self._tell()
        return f"Redid: {self.history[-1].edit}."

    def save(self, path: str) -> None:
        if path == self.path and os.path.isfile(path) and stamp(path) != self._stamp:
            self._stamp = stamp(path)
            raise UserError(
                f"Not saved: another program has changed {self.name}. "
                "Save again to replace it, or use File > Save As to keep both."
            )
        self.flow.save(path)
        self.path, self._saved, self._stamp = path, self.flow, stamp(path)
        self._tell()

    def anchor(self) -> None:
        """Name the flow's file in full, before the working folder changes."""
        with contextlib.suppress(FileNotFoundError):  # the folder is gone, and the file with it
            self.path = self.path and os.path.abspath(self.path)
            path = self.flow.path and os.path.abspath(self.flow.path)
            flows = [self._saved, *(each.flow for each in self.history + self.future)]
            anchored = {id(flow): flow._replace(path=path) for flow in flows}
            self._saved = anchored[id(self._saved)]
            for versions in (self.history, self.future):
                versions[:] = [each._replace(flow=anchored[id(each.flow)]) for each in versions]

    def _tell(self) -> None:
        for watcher in self.watchers:
            watcher()
