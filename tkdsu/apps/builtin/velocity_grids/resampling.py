"""unisam2: a grid on even spacing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.curves import Array, curve
from tkdsu.apps.builtin.numerics import cuts, f32, positive
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.errors import WorkError

PART = 1 << 16  # output values that are made at once


def _places(p: Values, axis: int) -> tuple[Array, Array]:
    """Those of the input along this axis, and those of the output."""
    given, count, spacing, start, n, step, first = (
        p.values[f"{name}{axis}"] for name in ("x", "nx", "dx", "fx", "n", "d", "f")
    )
    need_memory(16 * (count + n), f"axis {axis}")
    old = np.array(given, float) if given else start + spacing * np.arange(count)
    gaps = np.diff(old)
    need(given or spacing or count == 1, f"dx{axis} cannot be 0")
    need((gaps >= 0).all() or (gaps <= 0).all(), f"x{axis} must be in order")
    step = np.ptp(old) / max(n - 1, 1) if step is None else step
    return old, (old.min() if first is None else first) + step * np.arange(n)


def _resampled(method: str, old: Array, rows: Array, new: Array, name: str) -> Array:
    """Each row at the new places."""
    if method != "linear":
        return curve(method, old, rows.T, new, name).T
    places = curve(method, old, np.arange(len(old)), new, name)
    left = places.astype(int)
    before, after = rows.take(left, axis=1), rows.take(left + 1, axis=1, mode="clip")
    return np.asarray(before + (after - before) * (places - left).astype(f32))


def unisam2(p: Values) -> Iterator[bytes]:
    positive(p, "nx1", "nx2", "n1", "n2")
    (old1, new1), (old2, new2) = _places(p, 1), _places(p, 2)
    need_memory(60 * len(old1) * p.n2, f"n2={p.n2}")
    grid = bare.whole_input(1, None, 12).view(f32)
    if grid.size != len(old1) * len(old2):
        raise WorkError(
            f"the input has {grid.size:,} floats, but its axes give {len(old1):,} by "
            f"{len(old2):,}; check nx1= and nx2=, or x1= and x2="
        )
    wide = _resampled(p.method1, old2, grid.reshape(len(old2), -1).T, new2, "x2").T.astype(f32)
    for rows in cuts(p.n2, 1 + PART // p.n1):
        yield _resampled(p.method2, old1, wide[rows], new1, "x1").astype(f32).tobytes()
