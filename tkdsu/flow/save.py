"""Writing a flow: each tree in pre-order, as in the DSU thesis (Figure 4.2)."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Protocol

from tkdsu.disk import replacing
from tkdsu.errors import UserError, reason
from tkdsu.flow.statements import (
    FORMAT,
    FORMAT_COMMENT,
    NO_PARENT,
    POSITIONS_COMMENT,
    Line,
    Node,
    Sequence,
)

WIDTH = 88


class Written(Protocol):
    """The parts of a Flow that stand in its file."""

    @property
    def statements(self) -> tuple[Sequence | Line, ...]: ...
    @property
    def tail(self) -> str: ...


def save(flow: Written, path: str | os.PathLike[str]) -> None:
    data, name = to_text(flow).encode(errors="surrogateescape"), os.fspath(path)
    try:
        with replacing(name, durable=True) as file:
            file.write(data)
    except OSError as error:
        raise UserError(f"cannot save {name}: {reason(error)}") from None


def to_text(flow: Written) -> str:
    lines = [
        line_text(each) if isinstance(each, Line) else sequence_text(each)
        for each in flow.statements
    ]
    if any(
        not _is_pipeline(sequence) or any(node.position for node in sequence.nodes)
        for sequence in flow.statements
        if isinstance(sequence, Sequence)
    ):
        lines.insert(lines[0].startswith("#!"), f"{FORMAT_COMMENT}{FORMAT}")
    return "".join(f"{line}\n" for line in [*lines, *filter(None, [flow.tail])])


def line_text(line: Line) -> str:
    return " ".join(filter(None, [*line.words, line.end, line.comment]))


def sequence_text(sequence: Sequence) -> str:
    plain = _is_pipeline(sequence)
    # A pipeline's nodes are numbered by their order when it is read again.
    positions = [
        f"{number if plain else node.id}={round(node.position[0])},{round(node.position[1])}"
        for number, node in enumerate(sequence.nodes, 1)
        if node.position
    ]
    lines: list[str] = []
    for node in sequence.nodes:
        lines += node.comments
        if positions and node.parent == NO_PARENT:
            lines.append(POSITIONS_COMMENT + " ".join(positions))
        head = node.app + (f"@{node.host}" if node.host else "")
        head += "" if plain else f":{node.id},{node.parent}"
        lines.append(wrap([*node.prefix, head, *node.words, *redirections(node)]) + " |")
    lines[-1] = " ".join(filter(None, [lines[-1][:-2], sequence.end, sequence.comment]))
    return "\n".join(lines)


def redirections(node: Node) -> list[str]:
    files = [
        ("<", node.stdin),
        (">>" if node.append else ">", node.stdout),
        ("2>>" if node.stderr_append else "2>", node.stderr),
    ]
    words = [f"{operator} {name}" for operator, name in files if name is not None]
    if node.merge:
        words.insert(0 if node.merge_first else len(words), node.merge)
    return words


def wrap(words: Iterable[str], indent: str = "") -> str:
    """One command, continued on further lines where it is long."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) < WIDTH - 2:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + ("    " if lines else "") + word)
    return " \\\n".join(lines)


def _is_pipeline(sequence: Sequence) -> bool:
    """Whether it came as a shell pipeline and is still one, with neither branches nor hosts."""
    parents = {node.parent for node in sequence.nodes if not node.host}
    return not sequence.numbered and len(parents) == len(sequence.nodes)
