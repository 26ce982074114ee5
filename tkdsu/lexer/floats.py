"""Telling a text table from the bare floats that were wanted."""

from __future__ import annotations

from tkdsu.errors import UserError
from tkdsu.lexer.cells import NUMBER
from tkdsu.lexer.text import NOT_TEXT, decode


def refuse_text(name: str, data: bytes) -> None:
    """`data` is what should be floats, or the start of it."""
    text = decode(data[:1024])
    if any(character in text for character in NOT_TEXT):
        return
    # Floats can look like letters by chance, but hardly like numbers with white space between.
    words = text.replace(",", " ").replace(";", " ").split()
    count = sum(bool(NUMBER.fullmatch(word)) for word in words)
    is_all_numbers = count == len(words) > 0 and words != [text]
    is_titled = count > 1 and sum(map(str.isascii, text)) > 0.9 * len(text) > 16
    if is_all_numbers or (is_titled and len(text.splitlines()) > 1):
        raise UserError(f"{name} is text, not 32-bit floats; a2b makes floats from text")
