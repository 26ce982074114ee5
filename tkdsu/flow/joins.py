"""The rules for joins: `<(2)` in a node's words is the output of node 2, as a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from tkdsu.errors import UserError
from tkdsu.flow.jobs import join_text, sources
from tkdsu.flow.model import Node, Sequence
from tkdsu.lexer.quoting import joins_in


def faults(sequence: Sequence) -> Iterator[tuple[Node, str]]:
    """Each running node with a join that cannot work, and why. Only one circle is reported."""
    nodes, off = {node.id: node for node in sequence.nodes}, sequence.switches_off()
    running = [node for node in sequence.nodes if not off[node.id]]
    for node in running:
        for id in node.joins:
            if id not in nodes:
                cause = f"{node.label} joins node {id}, but its sequence has no node {id}"
                yield node, f"{cause}; give the number of one of its nodes, or a file name"
            elif off[id]:
                cause = f"{node.label} joins {nodes[id].label}, which is switched off"
                yield node, f"{cause}; switch that on, or switch node {node.id} off too"
    if any(node.joins for node in running) and (circle := _circle(running)):
        joined, node = next(pair for pair in pairwise(circle) if pair[0].id in pair[1].joins)
        needed = "its own output" if joined is node else f"{joined.label}, which needs its output"
        path = " -> ".join(str(each.id) for each in circle)
        cause = f"{node.label} joins {needed}, so the data would go in a circle ({path})"
        yield node, f"{cause}; join a node above it, or on another branch"


def _circle(nodes: list[Node]) -> list[Node]:
    """Nodes of which each feeds the next, and the last is the first; or none."""
    import graphlib

    by_id = {node.id: node for node in nodes}
    try:
        graphlib.TopologicalSorter({node.id: sources(node) for node in nodes}).prepare()
    except graphlib.CycleError as error:
        return [by_id[id] for id in error.args[1]]
    return []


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
