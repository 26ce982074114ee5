"""Source words from plain text, and from the fields of a form."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from tkdsu.errors import UserError
from tkdsu.lexer.scanner import JOIN, ORDINARY, JoinPart, Macro, parts_of

# In a field: a join and the backslashes before it, or other text in which <(2) is no join.
_FIELD_JOIN = re.compile(rf"(\\*)({JOIN.pattern})|\\[\\$]|\$\{{[^}}]*\}}")


def split_assignment(word: str) -> tuple[str, str] | None:
    """The name and the value (itself a source word) of a source word NAME=value."""
    name, equals, value = word.partition("=")
    return (name, value) if equals and is_name(name) else None


def is_name(text: str) -> bool:
    return text.isascii() and text.isidentifier()


def quote(literal: str) -> str:
    """The source word whose value is `literal`. Only the value of name=value is put in quotes."""
    if ORDINARY.fullmatch(literal):
        return literal
    name, value = split_assignment(literal) or ("", literal)
    return f'{name}{"=" if name else ""}"{_escape(value)}"'


def joins_in(words: Iterable[str]) -> list[int]:
    """The id of each join in these source words."""
    parts = (part for word in words if "<(" in word for part in parts_of(word))
    return [part.id for part in parts if isinstance(part, JoinPart)]


def replace_joins(word: str, new_text: Callable[[int], str]) -> str:
    """A source word with other source text in place of each join."""
    for part in reversed(parts_of(word) if "<(" in word else ()):
        if isinstance(part, JoinPart):
            word = word[: part.start] + new_text(part.id) + word[part.start + len(part.source) :]
    return word


def to_field(word: str) -> str:
    r"""A source word as a form shows it: no quotes, and variables unexpanded.

    A plain $ is shown as \$, and a <(2) that is plain text as \<(2).
    """
    shown = ""
    for part in reversed(parts_of(word)):
        if isinstance(part, Macro):
            runs_on = part.source[1] != "{" and re.match(r"\w", shown)
            shown = (f"${{{part.name}}}" if runs_on else part.source) + shown
        elif isinstance(part, JoinPart):
            shown = part.source + shown
        else:
            for character in reversed(part.text):
                shown = character + shown
                if character in "\\$<" and re.match(rf"\\*(?:\$|{JOIN.pattern})", shown):
                    shown = "\\" + shown
    return shown


def from_field(text: str, original: str | None = None) -> str:
    """The source word for what was typed in a field. It always gives one argument.

    With the `original` word of the field, that is returned if the text still shows it.
    Raises UserError for a ${...} that is not well formed.
    """
    if original is not None and to_field(original) == text:
        return original
    word, plain, at = "", "", 0  # `plain` is the text since the last join
    for found in _FIELD_JOIN.finditer(text):
        if found[2]:
            backslashes, is_escaped = divmod(len(found[1]), 2)
            plain += text[at : found.start()] + "\\" * backslashes
            at = found.end()
            if is_escaped:
                plain += found[2]
            else:
                word, plain = word + (_source(plain) if plain else "") + found[2], ""
    plain += text[at:]
    return word + (_source(plain) if plain or not word else "")


def _source(text: str) -> str:
    """The source word for a field's text that has no join."""
    if text == "~" or text.startswith("~/"):
        return text[:2] + (_source(text[2:]) if text[2:] else "")
    if "$" not in text:
        return quote(text)
    inside = ""
    # Backslashes before a $ already mean in a field what they mean between double quotes.
    for i, piece in enumerate(re.split(r"((?:\\\\)*\\\$|\\*\$(?:\{[^}]*\}|(?=\w)|\$))", text)):
        inside += piece if i % 2 else _escape(piece)
    try:
        parts_of(f'"{inside}"')
    except UserError as error:
        raise UserError(rf"{error.message} (write \$ for a plain dollar sign)") from None
    name, value = split_assignment(inside) or ("", inside)
    return f'{name}{"=" if name else ""}"{value}"'


def _escape(text: str) -> str:
    return re.sub(r'([$`"\\])', r"\\\1", text)
