"""supstm places a trace by cdp, offset and dx= alone. Wrong ones still give a picture."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import warn
from tkdsu.traces.lengths import scaled

FEWEST_CDPS = 8  # over fewer, a midpoint's place within its bin would spoil the spacing
TOLERANCE = 1.3  # wide, because a crooked line is longer than the distance between its ends


def _spacing(headers: NDArray[np.void]) -> float | None:
    """From one cdp to the next, in the unit of offset, whatever that of the coordinates is."""
    sources = scaled(headers, "sx") + 1j * scaled(headers, "sy")
    receivers = scaled(headers, "gx") + 1j * scaled(headers, "gy")
    offsets, distances = abs(headers["offset"].astype(float)), abs(receivers - sources)
    cdps, midpoints = headers["cdp"].astype(float), (sources + receivers) / 2
    if np.ptp(cdps) < FEWEST_CDPS or not offsets.any() or not distances.any():
        return None
    length = abs(midpoints[cdps == cdps.max()].mean() - midpoints[cdps == cdps.min()].mean())
    return float(length / np.ptp(cdps) * offsets.sum() / distances.sum())


def warn_of_geometry(headers: NDArray[np.void], dx: float) -> None:
    """`headers` are those of the first traces."""
    if len(headers) > 1 and not headers["cdp"].any():
        warn("supstm", "the traces have cdp 0, so they lie at one place; set cdp with sumidbin")
    elif not headers["offset"].any() and len(np.unique(headers["cdp"])) < len(headers):
        warn("supstm", "the gathers have offset 0 on every trace; set offset with sumidbin")
    elif (spacing := _spacing(headers)) and not 1 / TOLERANCE < dx / spacing < TOLERANCE:
        cause = f"the coordinates put the cdps about {spacing:.3g} apart, in the unit of offset"
        warn("supstm", f"dx={dx:g}, but {cause}; check dx=")
