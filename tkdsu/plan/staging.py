"""Staging: a node's output is written to a file, and what reads it runs afterwards."""

from __future__ import annotations

import graphlib
from collections.abc import Iterable

from tkdsu.flow.jobs import Linked, sources


def stages_of(nodes: Iterable[Linked]) -> dict[int, int]:
    """The stage of each node, from 0. Each comes after its sources; there must be no circle."""
    by_id = {node.id: node for node in nodes}
    stages: dict[int, int] = {}
    graph = {id: sources(node) for id, node in by_id.items()}
    for id in graphlib.TopologicalSorter(graph).static_order():
        if node := by_id.get(id):
            after_joins = (stages.get(joined, -1) + 1 for joined in node.joins)
            stages[id] = max([stages.get(node.parent, 0), *after_joins])
    return stages
