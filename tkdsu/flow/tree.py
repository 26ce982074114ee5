"""The rules that make a list of nodes a tree."""

from __future__ import annotations

from collections.abc import Iterable

from tkdsu.errors import UserError
from tkdsu.flow.model import NO_PARENT, Node


def pre_order(listed: Iterable[Node]) -> tuple[Node, ...]:
    """The nodes from the root down, with siblings as listed. Refuses anything but a tree."""
    nodes: dict[int, Node] = {}
    children: dict[int, list[Node]] = {}
    for node in listed:
        if node.id in nodes:
            message = f"node number {node.id} is already taken by {nodes[node.id].app}"
            raise UserError(f"{message}; give each node its own number", node.place)
        nodes[node.id] = node
        children.setdefault(node.parent, []).append(node)
    roots = children.get(NO_PARENT, [])
    for node in nodes.values():
        if node.parent != NO_PARENT and node.parent not in nodes:
            message = f"node {node.id} names parent {node.parent}, but there is no node"
            hint = "" if roots else f" (a root's parent is {NO_PARENT}; is a | missing before it?)"
            raise UserError(f"{message} {node.parent}{hint}", node.place)
    if len(roots) > 1:
        raise UserError(
            f"node {roots[1].id} is a second root; give it a parent, or start a new sequence "
            "by removing the | before it",
            roots[1].place,
        )
    ordered, stack = [], list(roots)
    while stack:
        ordered.append(nodes.pop(stack.pop().id))
        stack += reversed(children.get(ordered[-1].id, []))
    if nodes:
        raise _cycle(nodes)
    for node in ordered:
        _check_files(node, node.id in children)
    return tuple(ordered)


def _cycle(unreached: dict[int, Node]) -> UserError:
    node, seen = next(iter(unreached.values())), set()
    while node.id not in seen:
        seen.add(node.id)
        node = unreached[node.parent]
    return UserError(
        f"node {node.id} is its own ancestor, so the parents form a cycle; "
        f"they must lead to a root, whose parent is {NO_PARENT}",
        node.place,
    )


def _check_files(node: Node, has_children: bool) -> None:
    name = node.label
    if node.stdin is not None and node.parent != NO_PARENT:
        raise UserError(
            f"{name} reads from node {node.parent}, so it cannot also take < {node.stdin}; "
            "only a root takes <",
            node.place,
        )
    if has_children and (node.stdout is not None or node.merge == ">&2"):
        raise UserError(
            f"{name} feeds other nodes, so it cannot also take >; only a leaf does. "
            "To keep its output, give it another child: cat > FILE",
            node.place,
        )
