"""Reduced time: each trace is drawn earlier by its distance from the source over a velocity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.traces.block import Block
from tkdsu.traces.lengths import scaled

LEAD_SHARE = 0.1  # of the time axis lies before reduced time 0, for arrivals that are faster


def distances(headers: NDArray[np.void]) -> NDArray[np.float64]:
    """From the positions, which are what is being checked, and are exact; else from offset."""
    sx, sy, gx, gy = (scaled(headers, key) for key in ("sx", "sy", "gx", "gy"))
    apart = np.hypot(gx - sx, gy - sy)
    usable = (apart > 0) & (headers["counit"] < 2)  # the other units are angles
    return np.where(usable, apart, abs(scaled(headers, "offset")))


class Reduction(NamedTuple):
    velocity: float
    lead: int  # the axis begins this many samples early

    def apply(self, block: Block, interval: float) -> NDArray[np.float32]:
        count, ns = block.samples.shape
        shifts = distances(block.headers) / self.velocity / interval - self.lead
        shifts = shifts.clip(-ns, ns)[:, None]
        whole = np.floor(shifts).astype(np.intp)
        padded, rows = np.pad(block.samples, ((0, 0), (1, 1))), np.arange(count)[:, None]
        before, after = (
            padded[rows, (np.arange(ns) + whole + step).clip(0, ns + 1)] for step in (1, 2)
        )
        return np.asarray(before + (after - before) * (shifts - whole), np.float32)
