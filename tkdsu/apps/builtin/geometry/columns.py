"""What each column of a table is for. sutable and its form share this, so it needs no numpy."""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.apps.builtin.geometry.records import SKIP
from tkdsu.apps.params import need
from tkdsu.errors import UserError, suggest
from tkdsu.lexer.table import TextTable
from tkdsu.traces.header import DATA_KEYS

_NOT_SET = {
    "ns": "it must stay the number of samples",
    "scalco": "sutable chooses it; give the coordinates with their decimals",
    "scalel": "sutable chooses it; give the elevations with their decimals",
}


class ColumnUses(NamedTuple):
    """Columns by header word, counted from 0."""

    matched: dict[str, int]
    set: dict[str, int]


def words_in(text: str | None) -> list[str]:
    return [word.strip().lower() for word in text.split(",")] if text else []


def column_words(table: TextTable, columns: str | None) -> list[str]:
    """A header word or SKIP for each column: from columns=, or else from the heading."""
    width = len(table.rows[0])
    if not columns:
        names = [name.strip().lower() for name in table.heading] or [SKIP] * width
        return [name if name in DATA_KEYS else SKIP for name in names]
    words = [word or SKIP for word in words_in(columns)]
    need(
        len(words) == width,
        f"columns= has {len(words)} names, and {table.name} has {width} columns; "
        f"give a name for each, with {SKIP} for a column to skip",
    )
    for word in words:
        if word not in (SKIP, *DATA_KEYS):
            raise UserError(f"columns=: {word!r} is not a header word{suggest(word, DATA_KEYS)}")
    return words


def column_uses(table: TextTable, columns: str | None, match: str) -> ColumnUses:
    words, uses = column_words(table, columns), ColumnUses({}, {})
    need(columns or table.heading, f"{table.name} has no heading row; name its columns in columns=")
    for key in words_in(match):
        need(key in DATA_KEYS, f"match=: {key!r} is not a header word{suggest(key, DATA_KEYS)}")
        need(key in words, f"no column of {table.name} is named {key}; name them in columns=")
        uses.matched[key] = words.index(key)
    for at, word in enumerate(words):
        if word == SKIP or uses.matched.get(word) == at:
            continue
        if word in _NOT_SET:
            raise UserError(f"skip the column for {word} with columns=, since {_NOT_SET[word]}")
        need(word not in uses.set, f"two columns would set {word}; skip one with columns=")
        uses.set[word] = at
    need(uses.set, f"no column of {table.name} sets a header word; name them in columns=")
    return uses
