"""Warnings about what sh would accept in silence, though it is seldom what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from tkdsu.errors import Place, Problem, suggest
from tkdsu.flow.model import Flow, Line, Sequence
from tkdsu.lexer.symbols import Symbols


def lint(flow: Flow, symbols: Symbols) -> Iterator[Problem]:
    """`symbols` is the table as it stands once the whole flow has been resolved."""
    used = symbols.used | symbols.exported
    for name in sorted(symbols.given.keys() - used):
        near = suggest(name, symbols.used) or suggest(name.swapcase(), symbols.used)
        message = f"the flow never uses ${name}, so setting it changes nothing{near}"
        yield Problem("warning", message, Place(flow.path or ""), unused_variable=name)
    for number, sequence in enumerate(flow.sequences, 1):
        for node in sequence.nodes:
            if "\\ " in node.words or node.words and node.words[-1].endswith("\\ "):
                message = "a space follows a \\, which then does not continue the line"
                yield Problem("warning", message, node.place, number, node.id)
    for above, line in pairwise(flow.statements):
        if isinstance(above, Sequence) and isinstance(line, Line) and not above.end:
            names = dict(line.assignments.values())
            if names and line.place and line.place.column > 1 and used.isdisjoint(names):
                message = (
                    f"{line.words[0]} sets a variable that is never used; if it is a parameter "
                    f"of {above.nodes[-1].app}, is a \\ missing at the end of the line above?"
                )
                yield Problem("warning", message, line.place)
    if any(text.strip()[:1] not in ("", "#") for text in flow.tail.splitlines()):
        last = flow.statements[-1]
        place = last.place if isinstance(last, Line) else last.root.place
        yield Problem("warning", "the lines after this exit are not run", place)
