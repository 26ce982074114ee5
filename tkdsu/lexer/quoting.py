"""Source words from plain text, and from the fields of a form."""

from __future__ import annotations

import re

from tkdsu.errors import UserError
from tkdsu.lexer.scanner import ORDINARY, Macro, parts_of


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


def to_field(word: str) -> str:
    r"""A source word as a form shows it: no quotes, variables unexpanded, a plain $ as \$."""
    shown = ""
    for part in reversed(parts_of(word)):
        if isinstance(part, Macro):
            runs_on = part.source[1] != "{" and re.match(r"\w", shown)
            shown = (f"${{{part.name}}}" if runs_on else part.source) + shown
        else:
            for character in reversed(part.text):
                special = character == "$" or character == "\\" and re.match(r"\\*\$", shown)
                shown = ("\\" if special else "") + character + shown
    return shown


def from_field(text: str, original: str | None = None) -> str:
    """The source word for what was typed in a field. It always gives one argument.

    With the `original` word of the field, that is returned if the text still shows it.
    Raises UserError for a ${...} that is not well formed.
    """
    if original is not None and to_field(original) == text:
        return original
    if text == "~" or text.startswith("~/"):
        return text[:2] + (from_field(text[2:]) if text[2:] else "")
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
