"""A flow as immutable data.

Programs, hosts, arguments and file names are source words: text as it stands in the file, with its
quotes and unexpanded variables. `lexer.quoting` makes them and `flow.resolve` gives their values.
"""

from __future__ import annotations

import os
from typing import NamedTuple

from tkdsu.errors import Place
from tkdsu.lexer.quoting import split_assignment

FORMAT = 1  # of the comments that tkdsu adds to the 1996 format
FORMAT_COMMENT = "# tkdsu format "
POSITIONS_COMMENT = "# tkdsu positions "
NO_PARENT = -1


class Node(NamedTuple):
    id: int
    parent: int
    app: str
    host: str | None = None
    words: tuple[str, ...] = ()
    stdin: str | None = None
    stdout: str | None = None
    append: bool = False
    stderr: str | None = None
    stderr_append: bool = False
    merge: str = ""  # "2>&1" or ">&2"
    merge_first: bool = False  # the merge stands before the files, so does not follow them
    prefix: tuple[str, ...] = ()  # NAME=value words before the program
    position: tuple[int, int] | None = None  # of the icon, once the user has moved it
    comments: tuple[str, ...] = ()  # the lines between the bar before it and the program
    place: Place | None = None


class Sequence(NamedTuple):
    """One tree. Its nodes are in pre-order, so a node's first child comes right after it."""

    nodes: tuple[Node, ...]
    numbered: bool = True  # False for a shell pipeline, which is saved as one while it can be
    end: str = ""  # "&" or "&&"
    comment: str = ""  # after it, on its last line

    @property
    def root(self) -> Node:
        return self.nodes[0]

    def node(self, id: int) -> Node:
        return {node.id: node for node in self.nodes}[id]

    def children(self, id: int) -> tuple[Node, ...]:
        return tuple(node for node in self.nodes if node.parent == id)

    def branch(self, id: int) -> tuple[Node, ...]:
        """The node and everything below it, in pre-order."""
        found: dict[int, Node] = {}
        for node in self.nodes:
            if node.id == id or node.parent in found:
                found[node.id] = node
        return tuple(found.values())


class Line(NamedTuple):
    """Assignments, a shell built-in such as `cd`, a comment, or a blank line."""

    words: tuple[str, ...] = ()
    end: str = ""
    comment: str = ""
    place: Place | None = None

    @property
    def assignments(self) -> dict[int, tuple[str, str]]:
        """The name and value of each word that sets a variable, by the word's index."""
        if not self.words or not (self.words[0] == "export" or split_assignment(self.words[0])):
            return {}
        return {i: pair for i, word in enumerate(self.words) if (pair := split_assignment(word))}


class Flow(NamedTuple):
    """A flow file. Two flows are equal when they save as the same text."""

    statements: tuple[Sequence | Line, ...] = ()
    tail: str = ""  # what follows `exit`: kept as it is, and like sh never read
    path: str | None = None

    @property
    def sequences(self) -> tuple[Sequence, ...]:
        return tuple(each for each in self.statements if isinstance(each, Sequence))

    @property
    def variables(self) -> dict[str, str]:
        """The source word that the file first gives to each of its variables."""
        found: dict[str, str] = {}
        for statement in self.statements:
            if isinstance(statement, Line):
                for name, value in statement.assignments.values():
                    found.setdefault(name, value)
        return found

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the flow. If that fails, an earlier file of the name is untouched."""
        from tkdsu.flow.save import save

        save(self, path)

    def __eq__(self, other: object) -> bool:
        from tkdsu.flow.save import to_text

        return isinstance(other, Flow) and (self is other or to_text(self) == to_text(other))

    def __ne__(self, other: object) -> bool:
        return not self == other
