"""Keeping d1 and f1 true of traces in time, where they repeat dt and delrt.

SEG-2 records keep their exact interval and delay there, and suifft sets d1. Plots prefer those
words, but a user's program that resamples or windows may set only dt and delrt.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.traces.axes import DOMAINS, is_dt, own_words


def repeated_words(header: np.void) -> set[str]:
    """Those of d1 and f1 that say what dt and delrt say, to within their rounding."""
    if not header["dt"] or int(header["trid"]) in DOMAINS:
        return set()
    own, found = own_words(header), set()
    if "d1" in own and is_dt(own["d1"], int(header["dt"])):
        found.add("d1")
    if "f1" in own and abs(own["f1"] * 1e3 - header["delrt"]) <= 1:
        found.add("f1")
    return found


def follow(headers: NDArray[np.void], first: np.void, repeated: set[str]) -> None:
    """Move the `repeated` words with dt and delrt, where they are still as in the `first` input."""
    if "d1" in repeated:
        left = (headers["d1"] == first["d1"]) & (headers["dt"] != 0)
        left &= abs(float(first["d1"]) * 1e6 - headers["dt"]) >= 0.999  # more than rounding
        headers["d1"][left] *= headers["dt"][left] / float(first["dt"])
    if "f1" in repeated:
        left = headers["f1"] == first["f1"]
        left &= abs(float(first["f1"]) * 1e3 - headers["delrt"]) >= 0.999
        headers["f1"][left] += (headers["delrt"][left] - float(first["delrt"])) / 1e3
