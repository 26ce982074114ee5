"""Positions that cannot be right, because a table was forgotten or scalco is wrong."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import warn
from tkdsu.apps.params import need

POSITION_KEYS = ("fldr", "sx", "sy", "gx", "gy")
LONGEST_OFFSET = 100_000  # in metres or feet; map coordinates are larger


def check_positions(program: str, words: Mapping[str, NDArray[np.float64]]) -> None:
    """`words` has POSITION_KEYS for every trace, with scalco applied."""
    sources, receivers = words["sx"] + 1j * words["sy"], words["gx"] + 1j * words["gy"]
    if not (sources.any() or receivers.any()):
        return
    nearest = float(abs(receivers - sources).min())
    size = max(abs(places - places[0]).max() for places in (sources, receivers))
    need(
        nearest < max(LONGEST_OFFSET, 5 * size),
        f"every receiver is {nearest:,.0f} or more from its source: the first trace has "
        f"sx={words['sx'][0]:.12g} and gx={words['gx'][0]:.12g}; give both in the same "
        "coordinates, with one sutable for the sources and one for the receivers",
    )
    _, firsts, record = np.unique(words["fldr"], return_index=True, return_inverse=True)
    if len(firsts) == 1:
        return
    for places, keys in ((sources, "sx and sy"), (receivers, "gx and gy")):
        if not places.any():
            warn(program, f"{keys} are 0 in every record; set them with sutable")
    for at in np.flatnonzero(abs(sources - sources[firsts][record]) > 1e-3)[:1].tolist():
        warn(
            program,
            f"traces {firsts[record[at]] + 1} and {at + 1} both have fldr={words['fldr'][at]:.0f}, "
            "but their sources are at different places; check sx, sy and scalco",
        )
