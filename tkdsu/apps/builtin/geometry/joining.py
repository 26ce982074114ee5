"""Giving each trace the header values of its row, for any source of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import nint, warn
from tkdsu.apps.header_values import fitting
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces.block import Block, column
from tkdsu.traces.header import FIELDS, SEGY_KEYS
from tkdsu.traces.lengths import LENGTH_COUNIT, SCALAR_OF, LengthSetter

Headers = NDArray[np.void]
Columns = dict[str, NDArray[np.float64]]  # by header word; NaN stands for no value


def joined(
    program: str,
    traces: Traces,
    every: Columns,
    look_up: Callable[[Headers], tuple[NDArray[np.bool_], Columns]],
    why_missing: Callable[[Headers], str],
    missing: str,
    least_decimals: int = 0,
) -> Iterator[Block]:
    """`every` has all the values that may be set. `look_up` says which headers have a row, and
    gives their values. `why_missing` explains one header that has none."""
    setter = LengthSetter({key: every[key] for key in every if key in SCALAR_OF}, least_decimals)
    _check_plain_words(program, every)
    total, unplaced, example = 0, 0, ""
    for block in traces:
        found, values = look_up(block.headers)
        if not found.all() and not example:
            at = int(found.argmin())
            example = f"trace {total + at + 1}: {why_missing(block.headers[at : at + 1])}"
            if missing == "error":
                raise WorkError(f"{example}; correct that, or give missing=keep or missing=drop")
        total, unplaced = total + len(found), unplaced + int((~found).sum())
        values = {key: np.where(found, each, np.nan) for key, each in values.items()}
        _set(block.headers, values, setter)
        if missing == "drop" and not found.all():
            yield Block(block.headers[found], block.samples[found])
        else:
            yield block
    if unplaced == total and missing == "drop":
        raise WorkError(f"no trace is left; the first to be dropped was {example}")
    if unplaced:
        fate = "were dropped" if missing == "drop" else "keep their old values"
        warn(program, f"{unplaced:,} of {total:,} traces {fate}; the first is {example}")
    warn_of_rounding(program, setter.rounding)


def warn_of_rounding(program: str, rounding: Mapping[str, float]) -> None:
    if rounding:
        words, most = ", ".join(rounding), max(rounding.values())
        cause = "a header word holds about nine digits, and at most four decimals"
        warn(program, f"{words} had to be rounded, by up to {most:.2g}: {cause}")


def _is_whole_word(key: str) -> bool:
    return key in SEGY_KEYS or FIELDS[key][1] != "f"


def _check_plain_words(program: str, every: Columns) -> None:
    """Before any work: the values of the words that have no scalar must fit them."""
    for key in every.keys() - SCALAR_OF.keys():
        values = every[key][~np.isnan(every[key])]
        stored = nint(values) if _is_whole_word(key) else values
        fitting("cdp" if key in SEGY_KEYS else key, stored)
        for value in values[stored != values][:1]:
            warn(program, f"{key} holds whole numbers, so values such as {value:g} are rounded")


def _set(headers: Headers, values: Columns, setter: LengthSetter) -> None:
    setter.set(headers, {key: values[key] for key in values if key in SCALAR_OF})
    for key, each in values.items():
        known = ~np.isnan(each)
        if key not in SCALAR_OF:
            column(headers, key)[known] = nint(each[known]) if _is_whole_word(key) else each[known]
        elif SCALAR_OF[key] == "scalco" and "counit" not in values:
            headers["counit"][known] = LENGTH_COUNIT
