"""Reading the comments that hide what is switched off or bypassed from sh.

    suplane |
    #[bypass] sugain agc=1
    cat
    #[off] |
    #[off] suximage

With its marks taken away, the text is that of the whole flow. A bypassed program is followed by the
`cat` that runs in its place, which has the node's numbers and files. A branch that is switched off
within another has a mark for each.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest

from tkdsu.errors import UserError
from tkdsu.flow.model import Flow, Line, Node
from tkdsu.flow.save import to_text
from tkdsu.flow.statements import BYPASS_MARK, OFF_MARK, STAND_IN
from tkdsu.lexer.scanner import Lexer, Token

Marks = dict[int, list[str]]  # those of each line, by its number
MOST_MARKS = 200  # on a line; any more are a comment


def revealed(lexer: Lexer, marks: Marks) -> Iterator[Token]:
    """The tokens, with marked comments read as the text that they hide. Fills in `marks`."""
    for token in lexer:
        mark, first = token.text.partition(" ")[0], token.place.line
        is_marked = token.kind == "comment" and mark in (OFF_MARK, BYPASS_MARK)
        if not is_marked or len(marks.get(first, ())) == MOST_MARKS:
            yield token
            continue
        prefix = rf"[ \t]*{re.escape(mark)}(?: |$)"
        block = re.compile(rf"(?:{prefix}.*\n?)+", re.MULTILINE)
        found = block.match(lexer.text, lexer.at - len(token.text))
        assert found  # at least this comment
        lexer.skip(found.end() - lexer.at)
        lines = [re.sub(prefix, "", line, count=1) for line in found[0].rstrip("\n").split("\n")]
        for number in range(first, first + len(lines)):
            marks.setdefault(number, []).append(mark)
        inner = Lexer("\n".join(lines) + "\n", lexer.file)
        inner.line = first
        yield from (each for each in revealed(inner, marks) if each.kind != "end")


def bypassed(program: Node, stand_in: Node | None) -> Node:
    """One node of a marked command and the one after it. Its `app` still has its numbers."""
    if stand_in and stand_in.app.partition(":")[0] == STAND_IN and not stand_in.words:
        return program._replace(
            app=program.app + stand_in.app.removeprefix(STAND_IN),
            stdin=stand_in.stdin,
            stdout=stand_in.stdout,
            append=stand_in.append,
            bypassed=True,
        )
    raise UserError(
        f"{BYPASS_MARK} takes one program, with no | after it; "
        f"the next line must have the {STAND_IN} that runs in its place",
        program.place,
    )


def with_switches(tree: tuple[Node, ...], counts: list[int]) -> tuple[Node, ...]:
    """A node is switched off if it has more marks than its parent."""
    count_of = {node.id: count for node, count in zip(tree, counts, strict=True)}
    for node in tree:
        if count_of[node.id] < count_of.get(node.parent, 0):
            raise UserError(
                f"{node.app} is fed by a node that is switched off; mark it {OFF_MARK} too, "
                f"or use {BYPASS_MARK} to leave out one node",
                node.place,
            )
    return tuple(n._replace(off=count_of[n.id] > count_of.get(n.parent, 0)) for n in tree)


def refuse_if_sh_differs(flow: Flow, text: str, parse_as_sh: Callable[[str], Flow]) -> None:
    """Marks written by hand may leave sh with other commands than those that the flow runs."""

    def commands(text: str) -> Iterator[tuple[Node | Line, str]]:
        for each in parse_as_sh(text).statements:
            if not isinstance(each, Line):
                yield from ((n._replace(position=None, comments=()), each.end) for n in each.nodes)
            elif each.words:
                yield each._replace(comment=""), each.end

    pairs = zip_longest(commands(text), commands(to_text(flow)), fillvalue=(Line(), ""))
    for (seen, end), (meant, meant_end) in pairs:
        if (seen._replace(place=None), end) != (meant._replace(place=None), meant_end):
            raise UserError(
                "sh would join this command to others differently, since it skips the marked "
                "lines; put a | or && that leads only to those on a marked line of its own",
                seen.place,
            )
