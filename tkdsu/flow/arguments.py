"""A flow's $1, $2 and so on. They stand in the flow as sh would have them: `set -- a b`."""

from __future__ import annotations

import re
from collections.abc import Iterable

from tkdsu.flow.model import Flow, Line, Sequence

_USE = re.compile(r"\$(?:([1-9@*#])|\{#?([1-9]\d?|[@*]|#(?=\})))")
_SETTING = ("set", "--")


def _uses(statement: Sequence | Line) -> list[str]:
    words: list[str | None] = []
    if isinstance(statement, Line):
        words += statement.words
    else:
        for node in statement.nodes:
            words += [*node.prefix, node.app, node.host, *node.words]
            words += [node.stdin, node.stdout, node.stderr]
    # Single quotes hide a $, as in awk '{print $1}', unless they are within double ones.
    quoted = r"""\\.|'[^']*'|("(?:\\.|[^"\\])*")"""
    text = re.sub(quoted, lambda match: match[1] or " ", " ".join(filter(None, words)))
    return [bare or braced for bare, braced in _USE.findall(text.replace("\\$", ""))]


def used(flow: Flow) -> set[str]:
    """Those of 1, 2 ... and of @, * and # that the flow refers to."""
    return {name for statement in flow.statements for name in _uses(statement)}


def _own_setting(flow: Flow) -> tuple[int, tuple[str, ...]] | None:
    """The place and the words of a `set --` that comes before any use of an argument."""
    for at, statement in enumerate(flow.statements):
        if _uses(statement):
            break
        if isinstance(statement, Line) and statement.words[:2] == _SETTING and not statement.end:
            return at, statement.words[2:]
    return None


def arguments(flow: Flow) -> tuple[str, ...]:
    """The source words that the flow gives itself."""
    found = _own_setting(flow)
    return found[1] if found else ()


def with_arguments(flow: Flow, words: Iterable[str]) -> Flow:
    """With these source words in place of the flow's own."""
    statements, words = list(flow.statements), tuple(words)
    if found := _own_setting(flow):
        at = found[0]
        comment = statements.pop(at).comment
    else:
        at = next((at for at, each in enumerate(statements) if not _opens(each)), len(statements))
        comment = ""
    if words:
        statements.insert(at, Line((*_SETTING, *words), comment=comment))
    return flow._replace(statements=tuple(statements))


def _opens(statement: Sequence | Line) -> bool:
    """Whether it is a comment or an assignment that may stay above the arguments."""
    if isinstance(statement, Sequence) or statement.end or _uses(statement):
        return False
    return bool(statement.assignments) or not statement.words
