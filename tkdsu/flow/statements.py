"""What a flow is made of: trees of nodes, and the lines between them."""

from __future__ import annotations

from typing import Literal, NamedTuple

from tkdsu.errors import Place
from tkdsu.lexer.quoting import joins_in, split_assignment

FORMAT = 3  # of what tkdsu adds to the 1996 format: 1 brought positions, 2 marks and 3 joins
FORMAT_COMMENT = "# tkdsu format "
POSITIONS_COMMENT = "# tkdsu positions "
OFF_MARK, BYPASS_MARK = "#[off]", "#[bypass]"  # see flow.marks
STAND_IN = "cat"  # runs in the place of a program that is bypassed
NO_PARENT = -1

Merge = Literal["", "2>&1", ">&2"]
Ending = Literal["", "&", "&&"]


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
    merge: Merge = ""
    merge_first: bool = False  # the merge stands before the files, so does not follow them
    prefix: tuple[str, ...] = ()  # NAME=value words before the program, and any `time`
    position: tuple[int, int] | None = None  # of the icon, once the user has moved it
    comments: tuple[str, ...] = ()  # the lines between the bar before it and the program
    place: Place | None = None
    off: bool = False  # neither it nor anything below it runs
    bypassed: bool = False  # its input is passed on as it is

    @property
    def label(self) -> str:
        """As messages name it."""
        return f"node {self.id} ({self.app})"

    @property
    def joins(self) -> tuple[int, ...]:
        """The nodes whose output it takes as files. It takes none while it is bypassed."""
        return () if self.bypassed else tuple(dict.fromkeys(joins_in(self.words)))

    def as_run(self) -> Node:
        """The node, or what stands in for it if it is bypassed."""
        if not self.bypassed:
            return self
        stand_in = Node(self.id, self.parent, STAND_IN, comments=self.comments, place=self.place)
        return stand_in._replace(stdin=self.stdin, stdout=self.stdout, append=self.append)


class Sequence(NamedTuple):
    """One tree. Its nodes are in pre-order, so a node's first child comes right after it."""

    nodes: tuple[Node, ...]
    numbered: bool = True  # False for a shell pipeline, which is saved as one while it can be
    end: Ending = ""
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

    def switches_off(self) -> dict[int, int]:
        """For each node, how many are switched off of it and those above it."""
        counts: dict[int, int] = {}
        for node in self.nodes:
            counts[node.id] = counts.get(node.parent, 0) + node.off
        return counts

    def as_run(self) -> Sequence:
        """Without what is switched off, which may leave no nodes, and with stand-ins."""
        off = self.switches_off()
        return self._replace(nodes=tuple(n.as_run() for n in self.nodes if not off[n.id]))


class Line(NamedTuple):
    """Assignments, a shell built-in such as `cd`, a comment, or a blank line."""

    words: tuple[str, ...] = ()
    end: Ending = ""
    comment: str = ""
    place: Place | None = None

    @property
    def assignments(self) -> dict[int, tuple[str, str]]:
        """The name and value of each word that sets a variable, by the word's index."""
        if not self.words or not (self.words[0] == "export" or split_assignment(self.words[0])):
            return {}
        return {i: pair for i, word in enumerate(self.words) if (pair := split_assignment(word))}
