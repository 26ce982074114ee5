"""The header words that hold lengths, and what scalco and scalel make of them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.traces.block import column, scale_factors

COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
ELEVATIONS = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")
SCALAR_OF = dict.fromkeys(COORDINATES, "scalco") | dict.fromkeys(ELEVATIONS, "scalel")


def scaled(headers: NDArray[np.void], key: str) -> NDArray[np.float64]:
    """Any word of each header as the number that it means, with its scalar applied."""
    values = column(headers, key).astype(float)
    return values * scale_factors(headers[SCALAR_OF[key]]) if key in SCALAR_OF else values
