"""What the programs that compare neighbouring traces share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, f32
from tkdsu.apps.params import need


def need_finite(samples: Floats) -> None:
    need(
        np.isfinite(samples).all(),
        "NaN or infinity in the input would fill the output; put sunan first",
    )


def top_mute(samples: Floats) -> NDArray[np.bool_]:
    """True for the zeros with which each trace starts, and so for all of a dead trace."""
    return np.asarray(np.logical_and.accumulate(samples == 0, axis=1))


def _running_mean(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Along each row. Near the ends, the window stays inside the row."""
    count, half = values.shape[1], length // 2
    if length <= 1:
        return values
    if count <= 2 * half + 1:
        return np.asarray(np.tile(values[:, :length].sum(axis=1, keepdims=True) / length, count))
    width = count - 2 * half
    if length <= 16:  # quicker than a running sum
        sums = sum(values[:, first : first + width] for first in range(length))
    else:
        running = values.cumsum(axis=1, dtype=float)
        sums = running[:, 2 * half :].copy()
        sums[:, 1:] -= running[:, : width - 1]
    return np.pad(np.asarray(sums / length, f32), ((0, 0), (half, half)), "edge")


def smoothed(values: NDArray[Any], length: int) -> NDArray[Any]:
    return _running_mean(_running_mean(values, length), length)
