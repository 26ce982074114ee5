"""Edits of a flow. Each returns a new Flow, or raises UserError saying why it cannot be made.

Sequences are counted from 1. Programs and values are source words (see `lexer.quoting`). An edit
that makes a node returns its id as well; the other nodes keep theirs, so a join goes on
naming the same node. An edit that would break a join is refused.
"""

from __future__ import annotations

from collections.abc import Iterable

from tkdsu.errors import UserError
from tkdsu.flow import joins
from tkdsu.flow.jobs import downstream, upstream
from tkdsu.flow.load import is_exit, parse
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.save import sequence_text
from tkdsu.flow.tree import pre_order
from tkdsu.lexer.quoting import is_name, joins_in
from tkdsu.lexer.scanner import Macro, WordPart, parts_of


def new_sequence(flow: Flow, app: str) -> tuple[Flow, int]:
    """A sequence of one node, with id 1, at the end. Returns the sequence's number."""
    numbered = all(sequence.numbered for sequence in flow.sequences)
    sequence = Sequence((_checked(Node(1, NO_PARENT, app)),), numbered)
    statements = list(flow.statements)
    at = len(statements) - bool(statements and is_exit(statements[-1]))
    statements.insert(at, sequence)
    number = sum(isinstance(each, Sequence) for each in statements[: at + 1])
    return flow._replace(statements=tuple(statements)), number


def add_after(flow: Flow, sequence: int, id: int, app: str) -> tuple[Flow, int]:
    """Put a node between `id` and its first child. After a leaf, it takes over the output file."""
    tree = flow.sequences[sequence - 1]
    node, first = tree.node(id), tree.children(id)[:1]
    new = _checked(Node(_free_id(tree), id, app))
    nodes = [n._replace(parent=new.id) if n in first else n for n in tree.nodes]
    at = nodes.index(node)
    nodes[at : at + 1] = [_without_output(node), _with_output(new, node)]
    return _with_nodes(flow, sequence, nodes), new.id


def fork(flow: Flow, sequence: int, id: int, app: str) -> tuple[Flow, int]:
    """Start a branch at `id`. If that wrote a file, a `cat` on the main branch now does."""
    return graft(flow, sequence, id, (_checked(Node(1, NO_PARENT, app)),))


def insert_before(flow: Flow, sequence: int, id: int, app: str) -> tuple[Flow, int]:
    """Put a node between `id` and its parent. A new root takes over the input file."""
    tree = flow.sequences[sequence - 1]
    node, nodes = tree.node(id), list(tree.nodes)
    new = _checked(Node(_free_id(tree), node.parent, app, stdin=node.stdin, off=node.off))
    at = nodes.index(node)
    nodes[at : at + 1] = [new, node._replace(parent=new.id, stdin=None, off=False)]
    return _with_nodes(flow, sequence, nodes), new.id


def swap_with_parent(flow: Flow, sequence: int, id: int) -> Flow:
    """The two programs change places. The tree's shape, its files, joins and switches stay."""
    tree = flow.sequences[sequence - 1]
    lower = tree.node(id)
    if lower.parent == NO_PARENT:
        raise UserError(f"{lower.app} is the first of its chain already")
    upper = tree.node(lower.parent)
    other = {upper.id: lower, lower.id: upper}
    nodes = []
    for node in tree.nodes:
        parent = other[node.parent].id if node.parent in other else node.parent
        if node.id in other:
            moved = _with_output(_without_output(other[node.id]), node)
            node = moved._replace(stdin=node.stdin, position=node.position, off=node.off)
        node = joins.renumbered(node, {upper.id: lower.id, lower.id: upper.id})
        nodes.append(node._replace(parent=parent))
    try:
        return _with_nodes(flow, sequence, nodes)
    except UserError as error:
        raise UserError(f"if they changed places: {error.message}") from None


def delete_branch(flow: Flow, sequence: int, id: int) -> Flow:
    """Remove a node and all below it, with their output files."""
    tree = flow.sequences[sequence - 1]
    gone = {node.id for node in tree.branch(id)}
    _refuse_if_joined(tree, gone)
    return _with_nodes(flow, sequence, (node for node in tree.nodes if node.id not in gone))


def switch_off(flow: Flow, sequence: int, id: int) -> Flow:
    tree = flow.sequences[sequence - 1]
    branch = {node.id for node in tree.branch(id)}
    for node in tree.as_run().nodes:
        if node.id not in branch and (joined := branch.intersection(node.joins)):
            cause = f"{node.label} joins {tree.node(min(joined)).label}"
            raise UserError(f"{cause}; first switch node {node.id} off, or take that join out")
    return replace_node(flow, sequence, tree.node(id)._replace(off=True))


def switch_on(flow: Flow, sequence: int, id: int) -> Flow:
    """Switch on a node, and all that is needed by it or by the others that then run."""
    tree = flow.sequences[sequence - 1]
    running, wanted = {node.id for node in tree.as_run().nodes}, {id}
    while wanted:
        needed = upstream(tree.nodes, wanted)
        nodes = (node._replace(off=node.off and node.id not in needed) for node in tree.nodes)
        tree = tree._replace(nodes=tuple(nodes))
        wanted = {node.id for node in tree.as_run().nodes} - running
        running |= wanted
    return _with_nodes(flow, sequence, tree.nodes)


def only(flow: Flow, sequence: int, id: int) -> Flow:
    """To be run, not saved: all is off but the node, what it feeds and what those need."""
    tree = flow.sequences[sequence - 1]
    wanted = upstream(tree.nodes, {id} | downstream(tree.as_run().nodes, [id]))
    statements, number = list(flow.statements), 0
    for at, each in enumerate(statements):
        if isinstance(each, Sequence):
            number += 1
            kept = wanted if number == sequence else set()
            nodes = (node._replace(off=node.off or node.id not in kept) for node in each.nodes)
            statements[at] = each._replace(nodes=tuple(nodes))
    return flow._replace(statements=tuple(statements))


def refuse_unless_running(flow: Flow, sequence: int, id: int) -> None:
    """For work that would seem to show what a node's parameters do."""
    tree = flow.sequences[sequence - 1]
    if tree.switches_off()[id]:
        raise UserError(f"node {id} is switched off; switch it on first")
    if tree.node(id).bypassed:
        raise UserError(f"node {id} is bypassed; end that first")


def delete(flow: Flow, sequence: int, id: int) -> Flow:
    """Remove a node and rejoin the chain, which keeps its input and output files."""
    tree = flow.sequences[sequence - 1]
    node, children = tree.node(id), tree.children(id)
    if len(children) > 1:
        raise UserError(
            f"{node.app} feeds {len(children)} branches, and only one can take its place; "
            "delete the other branches first"
        )
    _refuse_if_joined(tree, {id})
    ends_chain = not (children or node.off) and len(tree.children(node.parent)) == 1
    nodes = []
    for other in tree.nodes:
        if other.parent == id:
            comments = node.comments + other.comments
            heir = other._replace(parent=node.parent, stdin=node.stdin, comments=comments)
            nodes.append(heir._replace(off=node.off or other.off))
        elif other.id != id:
            inherits = ends_chain and other.id == node.parent
            nodes.append(_with_output(other, node) if inherits else other)
    return _with_nodes(flow, sequence, nodes)


def duplicate_branch(flow: Flow, sequence: int, id: int) -> tuple[Flow, int]:
    """Copy a node and all below it as a last sibling. The copy writes to files of its own."""
    tree = flow.sequences[sequence - 1]
    if tree.node(id).parent == NO_PARENT:
        raise UserError("the root has no parent to feed a copy; duplicate a node below it")
    return graft(flow, sequence, tree.node(id).parent, tree.branch(id))


def graft(flow: Flow, sequence: int, parent: int, branch: tuple[Node, ...]) -> tuple[Flow, int]:
    """Give a node a copy of `branch` as its last child. An output file that is taken is renamed.

    Joins within the branch follow the copy. Any others name nodes of this sequence.
    """
    if flow.sequences[sequence - 1].node(parent).stdout is not None:
        flow, _ = add_after(flow, sequence, parent, "cat")
    tree = flow.sequences[sequence - 1]
    ids = {node.id: new for new, node in enumerate(branch, _free_id(tree))}
    taken = {
        name for s in flow.sequences for n in s.nodes for name in (n.stdin, n.stdout, n.stderr)
    }
    copies = [
        joins.renumbered(node, ids)._replace(
            id=ids[node.id],
            parent=ids.get(node.parent, parent),
            stdout=_other_name(node.stdout, taken),
            stderr=_other_name(node.stderr, taken),
            position=None,
        )
        for node in branch
    ]
    return _with_nodes(flow, sequence, [*tree.nodes, *copies]), ids[branch[0].id]


def replace_node(flow: Flow, sequence: int, node: Node) -> Flow:
    """Put `node` in the place of the one with its id."""
    nodes = flow.sequences[sequence - 1].nodes
    return _with_nodes(flow, sequence, (_checked(node) if n.id == node.id else n for n in nodes))


def move(flow: Flow, sequence: int, id: int, position: tuple[int, int] | None) -> Flow:
    """Fix an icon's place, or with None leave it to the automatic layout."""
    return replace_node(
        flow, sequence, flow.sequences[sequence - 1].node(id)._replace(position=position)
    )


def set_variable(flow: Flow, name: str, value: str) -> Flow:
    """Change a variable's first assignment, or add one above the first command."""
    if not is_name(name):
        raise UserError(f"{name!r} cannot name a variable; use letters, digits and _, letter first")
    if joins_in([value]):
        raise UserError(f"a join cannot be the value of {name}; put it in the node's parameters")
    needs = set(_names(parts_of(value)))
    statements = list(flow.statements)
    at = 0  # below the opening comments and the assignments that the value needs
    for i, line in enumerate(statements):
        if not isinstance(line, Line):
            continue
        for index, (known, _) in line.assignments.items():
            if known == name:
                words = (*line.words[:index], f"{name}={value}", *line.words[index + 1 :])
                statements[i] = line._replace(words=words)
                return flow._replace(statements=tuple(statements))
            if known in needs:
                needs.remove(known)
                at = i + 1
        if at == i and (line.assignments or not line.words):
            at += 1
    statements.insert(at, Line((f"{name}={value}",)))
    return flow._replace(statements=tuple(statements))


def remove_variable(flow: Flow, name: str) -> Flow:
    """Remove every assignment of a variable."""
    for at, line in reversed(list(enumerate(flow.statements))):
        if isinstance(line, Line) and name in dict(line.assignments.values()):
            words = tuple(word for word in line.words if not word.startswith(f"{name}="))
            rest = None if words in ((), ("export",)) else line._replace(words=words)
            flow = _with_statement(flow, at, rest)
    return flow


def _names(parts: Iterable[WordPart]) -> Iterable[str]:
    for part in parts:
        if isinstance(part, Macro):
            yield from (part.name, *_names(part.operand))


def _free_id(tree: Sequence) -> int:
    """Not one that a join still names, though its node is gone."""
    return max({node.id for node in tree.nodes} | joins.named_by(tree.nodes)) + 1


def _refuse_if_joined(tree: Sequence, gone: set[int]) -> None:
    for node in tree.nodes:
        if node.id not in gone and (joined := gone & joins.named_by([node])):
            cause = f"{node.label} joins {tree.node(min(joined)).label}"
            raise UserError(f"{cause}; first change that join, or delete node {node.id}")


def _without_output(node: Node) -> Node:
    merge = "" if node.merge == ">&2" or node.stdout is not None else node.merge
    return node._replace(stdout=None, append=False, merge=merge, merge_first=False)


def _with_output(node: Node, source: Node) -> Node:
    return node._replace(stdout=source.stdout, append=source.append)


def _other_name(word: str | None, taken: set[str | None]) -> str | None:
    """out.su becomes out-2.su, or the first such name that is free."""
    if word is None or word not in taken or word.strip("\"'").startswith("/dev/"):
        return word
    stem, dot, extension = word.rpartition(".")
    if not stem or not extension.rstrip("\"'").isalnum():
        stem, dot, extension = word, "", ""
    number = 2
    while (name := f"{stem}-{number}{dot}{extension}") in taken:
        number += 1
    taken.add(name)
    return name


def _checked(node: Node) -> Node:
    """The node, if saving and loading would give it back."""
    node = node._replace(host=node.host or None, append=node.append and node.stdout is not None)
    alone = node._replace(parent=NO_PARENT, position=None, comments=(), place=None)
    if node.app == "exit" and (node.off or node.bypassed):
        raise UserError("exit ends the flow, so it cannot be left out; use Flow as Text")
    try:
        read = parse(sequence_text(Sequence((alone,)))).sequences
        parse(node.app + " |" * (node.app != "exit") + " cat")  # a word such as `for` or `cd`
    except UserError as error:
        raise UserError(error.message) from None
    if [n._replace(place=None)[:9] for each in read for n in each.nodes] != [alone[:9]]:
        raise UserError(f"{node.app}: a name or value needs quotes around it")
    return node


def _with_nodes(flow: Flow, sequence: int, nodes: Iterable[Node]) -> Flow:
    at = [i for i, each in enumerate(flow.statements) if isinstance(each, Sequence)][sequence - 1]
    tree = flow.sequences[sequence - 1]._replace(nodes=pre_order(nodes))
    if len(tree.nodes) > 1 and any(node.app == "exit" for node in tree.nodes):
        raise UserError("exit ends the flow, so it cannot be joined to a program")
    # Faults that it had already may stay, so that they can be mended one at a time.
    known = {_kind_of(fault) for fault in joins.faults(flow.sequences[sequence - 1])}
    for fault in joins.faults(tree):
        if _kind_of(fault) not in known:
            raise UserError(fault.message)
    return _with_statement(flow, at, tree if tree.nodes else None)


def _kind_of(fault: joins.JoinFault) -> tuple[int, int] | None:
    """All circles count as one, since only one is reported."""
    return None if fault.joined is None else (fault.node.id, fault.joined)


def _with_statement(flow: Flow, at: int, new: Sequence | Line | None) -> Flow:
    """Replace a statement or remove it, leaving its comment and no dangling &&."""
    statements, old = list(flow.statements), flow.statements[at]
    if new:
        statements[at] = new
        return flow._replace(statements=tuple(statements))
    statements[at : at + 1] = [Line(comment=old.comment)] if old.comment else []
    commands = [i for i, s in enumerate(statements[:at]) if isinstance(s, Sequence) or s.words]
    if commands and statements[commands[-1]].end == "&&":
        statements[commands[-1]] = statements[commands[-1]]._replace(end=old.end)
    if is_exit(old):  # what followed it must stay unread
        statements.append(Line(("exit",)))
    return flow._replace(statements=tuple(statements))
