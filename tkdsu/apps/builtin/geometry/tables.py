"""Header words from a text table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.geometry.columns import ColumnUses, column_uses
from tkdsu.apps.builtin.geometry.joining import Columns, Headers, joined
from tkdsu.apps.builtin.numerics import warn
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import UserError, suggest
from tkdsu.lexer.table import TextTable, read_table
from tkdsu.traces.block import Block
from tkdsu.traces.header import DATA_KEYS, FIELDS
from tkdsu.traces.lengths import SCALAR_OF, decimals_needed, scaled

Keys = NDArray[np.void]  # a record of the match= words for each row or trace; they can be sorted
INTERPOLATED_DECIMALS = 2  # of lengths, if the table has fewer


def sutable(p: Values, traces: Traces) -> Iterator[Block]:
    keys, values = _read(p)
    names = keys.dtype.names or ()
    interpolates = p.missing == "interpolate"
    if interpolates:
        need(len(names) == 1, "missing=interpolate needs a single word in match=")
        need(len(keys) > 1, f"missing=interpolate needs at least two rows in {p.file}")
    least = INTERPOLATED_DECIMALS if interpolates else 0
    decimals = {key: max(decimals_needed(values[key]), least) for key in values if key in SCALAR_OF}

    def keys_of(headers: Headers) -> Keys:
        return _keys(names, [scaled(headers, name) for name in names])

    def look_up(headers: Headers) -> tuple[NDArray[np.bool_], Columns]:
        wanted = keys_of(headers)
        if interpolates:
            found = _interpolated(keys[names[0]], values, wanted[names[0]], names[0])
            found |= {key: found[key].round(count) for key, count in decimals.items()}
            return np.ones(len(headers), bool), found
        rows = keys.searchsorted(wanted).clip(0, len(keys) - 1)
        return keys[rows] == wanted, {key: each[rows] for key, each in values.items()}

    def why_missing(header: Headers) -> str:
        return f"{p.file} has no row with {_named(keys_of(header)[0])}"

    return joined("sutable", traces, values, look_up, why_missing, p.missing, least)


def _keys(names: Sequence[str], columns: Sequence[NDArray[np.float64]]) -> Keys:
    """Rounded, so that a number from the table equals the same one from a header."""
    keys = np.empty(len(columns[0]), [(name, float) for name in names])
    for name, values in zip(names, columns, strict=True):
        is_single = name in FIELDS and FIELDS[name][1] == "f"
        keys[name] = values.astype(np.float32) if is_single else values.round(6)
    return keys


def _named(key: np.void) -> str:
    return " ".join(f"{name}={key[name]:.12g}" for name in key.dtype.names or ())


def _numbers(table: TextTable, column: int) -> NDArray[np.float64]:
    values = np.array(table.numbers(column))
    for row in np.flatnonzero(np.isinf(values))[:1].tolist():
        raise UserError(f"{table.rows[row][column]} is too large", table.place(row))
    return values


def _read(p: Values) -> tuple[Keys, Columns]:
    """The table's different rows, sorted by their keys."""
    table = read_table(p.file)
    uses = column_uses(table, p.columns, p.match)
    if not p.columns:
        _warn_of_unused(table, uses)
    keys = _keys(list(uses.matched), [_numbers(table, at) for at in uses.matched.values()])
    order = np.lexsort([keys[name] for name in reversed(uses.matched)])
    keys, values = keys[order], {key: _numbers(table, at)[order] for key, at in uses.set.items()}
    repeats = keys[1:] == keys[:-1]
    for key, each in values.items():
        for at in np.flatnonzero(repeats & (each[1:] != each[:-1]))[:1].tolist():
            raise UserError(
                f"this row and line {table.lines[order[at]]} both have {_named(keys[at])}, but "
                f"{key} is {each[at + 1]:.12g} here and {each[at]:.12g} there; "
                "remove one, or add a word to match=",
                table.place(order[at + 1]),
            )
    is_new = np.append(True, ~repeats)
    return keys[is_new], {key: each[is_new] for key, each in values.items()}


def _warn_of_unused(table: TextTable, uses: ColumnUses) -> None:
    used = {*uses.matched.values(), *uses.set.values()}
    for at, name in enumerate(table.heading):
        if at not in used:
            fault = f"{name!r} is not a header word{suggest(name.lower(), DATA_KEYS)}"
            warn("sutable", f"column {at + 1} of {table.name} is skipped: {fault}")


def _interpolated(
    known: NDArray[np.float64], values: Columns, wanted: NDArray[np.float64], name: str
) -> Columns:
    """On the straight line through the two rows on either side, or the two at the nearer end."""
    beyond = abs(wanted - wanted.clip(known[0], known[-1]))
    ends = f"the table's {name}={known[0]:.12g} to {known[-1]:.12g}"
    need(
        beyond.max() <= known[-1] - known[0],
        f"a trace has {name}={wanted[beyond.argmax()]:.12g}, which is too far outside {ends}; "
        "check match=, or add rows to the table",
    )
    if beyond.any():
        warn("sutable", f"some traces lie outside {ends}, so it was extended in a straight line")
    after = known.searchsorted(wanted).clip(1, len(known) - 1)
    share = (wanted - known[after - 1]) / (known[after] - known[after - 1])
    return {key: (1 - share) * v[after - 1] + share * v[after] for key, v in values.items()}
