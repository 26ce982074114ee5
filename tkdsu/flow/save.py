"""Writing a flow: each tree in pre-order, as in the DSU thesis (Figure 4.2)."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Protocol

from tkdsu.disk import replacing
from tkdsu.errors import UserError, reason
from tkdsu.flow.statements import (
    BYPASS_MARK,
    FORMAT_COMMENT,
    NO_PARENT,
    OFF_MARK,
    POSITIONS_COMMENT,
    Line,
    Node,
    Sequence,
)
from tkdsu.lexer.quoting import joins_in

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
    statements, cut_short = _with_chains_ended(flow.statements)
    lines = []
    for at, each in enumerate(statements):
        lines.append(line_text(each) if isinstance(each, Line) else sequence_text(each))
        if at in cut_short:
            lines.append(f"{OFF_MARK} &&")
    if version := _format([each for each in statements if isinstance(each, Sequence)]):
        lines.insert(lines[0].startswith("#!"), f"{FORMAT_COMMENT}{version}")
    return "".join(f"{line}\n" for line in [*lines, *filter(None, [flow.tail])])


def _format(sequences: list[Sequence]) -> int:
    """The oldest that holds them, so that older releases open all they can. 0 is a plain script."""
    nodes = [node for sequence in sequences for node in sequence.nodes]
    if any(joins_in(node.words) for node in nodes):
        return 3
    if any(node.off or node.bypassed for node in nodes):
        return 2
    return int(any(node.position for node in nodes) or not all(map(_is_pipeline, sequences)))


def _with_chains_ended(
    statements: tuple[Sequence | Line, ...],
) -> tuple[list[Sequence | Line], set[int]]:
    """Where the rest of a chain of && is switched off, the last command that runs must end it.

    Also gives the indexes of those commands.
    """
    written, cut_short = list(statements), set()
    waiting = None  # the index of a command whose && nothing that runs has followed yet
    for at, each in enumerate(statements):
        if isinstance(each, Line) and not each.words:
            continue
        if isinstance(each, Line) or not each.root.off:
            waiting = at if each.end == "&&" else None
        elif waiting is not None and each.end != "&&":
            written[waiting] = written[waiting]._replace(end=each.end)
            cut_short.add(waiting)
            waiting = None
    return written, cut_short


def line_text(line: Line) -> str:
    return " ".join(filter(None, [*line.words, line.end, line.comment]))


def sequence_text(sequence: Sequence) -> str:
    plain, off = _is_pipeline(sequence), sequence.switches_off()
    # A pipeline's nodes are numbered by their order when it is read again.
    positions = [
        f"{number if plain else node.id}={round(node.position[0])},{round(node.position[1])}"
        for number, node in enumerate(sequence.nodes, 1)
        if node.position
    ]
    final = sequence.nodes[-1]
    last_to_run = next((node for node in reversed(sequence.nodes) if not off[node.id]), final)
    texts = []
    for node in sequence.nodes:
        lines = list(node.comments)
        if positions and node.parent == NO_PARENT:
            lines.append(POSITIONS_COMMENT + " ".join(positions))
        if node.bypassed:
            program = node._replace(stdin=None, stdout=None)
            lines.append(_marked(_command(program, numbered=False), [BYPASS_MARK]))
        end = ["|"] * (node is not final)
        if node is last_to_run:
            end = [sequence.end, sequence.comment]
        lines.append(" ".join(filter(None, [_command(node.as_run(), not plain), *end])))
        texts.append(_marked("\n".join(lines), [OFF_MARK] * off[node.id]))
        if node is last_to_run and node is not final:
            texts.append(f"{OFF_MARK} |")
    return "\n".join(texts)


def _command(node: Node, numbered: bool) -> str:
    head = node.app + (f"@{node.host}" if node.host else "")
    head += f":{node.id},{node.parent}" if numbered else ""
    return wrap([*node.prefix, head, *node.words, *redirections(node)])


def _marked(text: str, marks: list[str]) -> str:
    return "\n".join(" ".join([*marks, line]) for line in text.split("\n"))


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
    """Whether it came as a shell pipeline and is still one, with no branch, host or join."""
    if any(joins_in(node.words) for node in sequence.nodes):
        return False
    parents = {node.parent for node in sequence.nodes if not node.host}
    return not sequence.numbered and len(parents) == len(sequence.nodes)
