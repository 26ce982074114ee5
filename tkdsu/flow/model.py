"""A flow as immutable data.

Programs, hosts, arguments and file names are source words: text as it stands in the file, with its
quotes and unexpanded variables. `lexer.quoting` makes them and `flow.resolve` gives their values.
"""

from __future__ import annotations

import os
from typing import NamedTuple

from tkdsu.flow.statements import NO_PARENT, Line, Node, Sequence

__all__ = ["NO_PARENT", "Flow", "Line", "Node", "Sequence"]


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

    @property
    def instructions(self) -> tuple[tuple[str, ...], ...]:
        """The words of its assignments, `cd` and the like, which any node may depend on."""
        lines = (each for each in self.statements if isinstance(each, Line))
        return tuple(line.words for line in lines if line.words)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the flow. If that fails, an earlier file of the name is untouched."""
        from tkdsu.flow.save import save

        save(self, path)

    def __eq__(self, other: object) -> bool:
        from tkdsu.flow.save import to_text

        return isinstance(other, Flow) and (self is other or to_text(self) == to_text(other))

    def __ne__(self, other: object) -> bool:
        return not self == other
