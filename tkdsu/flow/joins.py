"""The rules for joins: `<(2)` in a node's words is the output of node 2, as a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.flow.jobs import downstream, join_text, sources
from tkdsu.flow.model import Node, Sequence
from tkdsu.lexer.quoting import joins_in, quote, replace_joins


class JoinFault(NamedTuple):
    node: Node
    joined: int | None  # the id that is missing or switched off; None for a circle
    message: str


def faults(sequence: Sequence) -> Iterator[JoinFault]:
    """Each running node with a join that cannot work, and why. Only one circle is reported."""
    nodes, off = {node.id: node for node in sequence.nodes}, sequence.switches_off()
    running = [node for node in sequence.nodes if not off[node.id]]
    for node in running:
        for id in node.joins:
            if id not in nodes:
                cause = f"{node.label} joins node {id}, but its sequence has no node {id}"
                yield JoinFault(node, id, f"{cause}; name one of its nodes, or a file")
            elif off[id]:
                cause = f"{node.label} joins {nodes[id].label}, which is switched off"
                yield JoinFault(node, id, f"{cause}; switch that on, or node {node.id} off")
    if any(node.joins for node in running) and (circle := _circle(running)):
        joined, node = next(pair for pair in pairwise(circle) if pair[0].id in pair[1].joins)
        needed = "its own output" if joined is node else f"{joined.label}, which needs its output"
        path = " -> ".join(str(each.id) for each in circle)
        cause = f"{node.label} joins {needed}, so the data would go in a circle ({path})"
        yield JoinFault(node, None, f"{cause}; join a node above it, or on another branch")


def _circle(nodes: list[Node]) -> list[Node]:
    """Nodes of which each feeds the next, and the last is the first; or none."""
    import graphlib

    by_id = {node.id: node for node in nodes}
    try:
        graphlib.TopologicalSorter({node.id: sources(node) for node in nodes}).prepare()
    except graphlib.CycleError as error:
        return [by_id[id] for id in error.args[1]]
    return []


def joinable(sequence: Sequence, id: int) -> list[Node]:
    """The nodes that are switched on, and that this one could join without making a circle."""
    below, off = downstream(sequence.nodes, [id]), sequence.switches_off()
    return [node for node in sequence.nodes if node.id not in below and not off[node.id]]


def named_by(nodes: Iterable[Node]) -> set[int]:
    """The ids in their joins, with those of nodes that are bypassed or off, and may yet run."""
    return {id for node in nodes for id in joins_in(node.words)}


def renumbered(node: Node, ids: Mapping[int, int]) -> Node:
    """The node with new ids in its joins. Those that `ids` lacks stay."""
    words = (replace_joins(word, lambda id: join_text(ids.get(id, id))) for word in node.words)
    return node._replace(words=tuple(words))


def source_word(arg: str, ids: Collection[int]) -> str:
    """The source word that gives `arg` to a command which joins these nodes."""
    texts = [join_text(id) for id in ids]
    pieces = filter(None, re.split(r"(<\(\d+\))", arg))
    return "".join(piece if piece in texts else quote(piece) for piece in pieces) or quote("")


def refuse_unless_file_names(words: Iterable[str], args: Iterable[str]) -> None:
    """In `args`, the values of `words`, the text of a join must mean that join and nothing else."""
    args = list(args)
    for id, count in Counter(joins_in(words)).items():
        text = join_text(id)
        if sum(arg.count(text) for arg in args) > count:
            raise UserError(
                f"{text} is here both a join and plain text (in quotes, or from a variable); "
                "take the quotes off, or change the text"
            )
        for arg in args:
            if re.search(rf"[^=,]{re.escape(text)}|{re.escape(text)}[^,]", arg):
                raise UserError(
                    f"{arg}: a join is a whole file name; "
                    f"write {text} alone, as name={text}, or between commas"
                )
