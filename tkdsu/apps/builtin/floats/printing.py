"""Floats as text, the same as "%15.10e " gives, but a whole array at a time."""

from __future__ import annotations

import numpy as np

from tkdsu.apps.builtin.numerics import Floats

DECIMALS = 10
_FIELD = b"-0.0000000000e+00 \n"


def scientific(rows: Floats) -> str:
    """A line for each row."""
    values = rows.ravel()
    if not np.isfinite(values).all():
        line: str = "%15.10e " * rows.shape[1] + "\n"
        return (line * len(rows)) % tuple(values.tolist())
    size = abs(values).astype(float)
    exponent = np.floor(np.log10(np.where(size == 0, 1, size))).astype(np.int8)
    scaled = size * 10.0 ** (DECIMALS - exponent)
    digits = np.rint(scaled)
    # Near a tie or a power of ten, the rounding of the arithmetic above could show.
    is_doubtful = (abs(scaled - digits) > 0.4999) | (digits >= 10 ** (DECIMALS + 1))
    is_doubtful |= (scaled < 10**DECIMALS) & (size > 0)

    text = np.tile(np.frombuffer(_FIELD, np.uint8), (len(values), 1))
    rest = digits.astype(np.int64)
    for place in (*range(2 + DECIMALS, 2, -1), 1):
        rest, digit = np.divmod(rest, 10)
        text[:, place] += digit.astype(np.uint8)
    text[exponent < 0, -5] = ord("-")
    text[:, -4:-2] += np.column_stack(np.divmod(abs(exponent), 10)).astype(np.uint8)
    for at in np.flatnonzero(is_doubtful):
        text[at, 1:-2] = np.frombuffer(b"%.10e" % size[at], np.uint8)

    kept = np.ones(text.shape, bool)
    kept[:, 0], kept[:, -1] = np.signbit(values), False
    kept[rows.shape[1] - 1 :: rows.shape[1], -1] = True
    return text[kept].tobytes().decode()
