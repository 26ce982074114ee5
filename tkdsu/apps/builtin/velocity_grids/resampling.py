"""unisam2: a grid on even spacing."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.curves import Array, curve
from tkdsu.apps.builtin.numerics import cuts, f32, positive
from tkdsu.apps.memory import need_memory
from tkdsu.apps.parallel import fill, parallel_map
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


def _resampler(method: str, old: Array, new: Array, name: str) -> Callable[[Array], Array]:
    """A function that gives each column at the new places."""
    if method != "linear":
        return lambda columns: curve(method, old, columns, new, name)
    places = curve(method, old, np.arange(len(old)), new, name)
    left, part = places.astype(int), (places % 1).astype(f32)[:, None]

    def linear(columns: Array) -> Array:
        before, result = columns.take(left, 0), columns.take(left + 1, 0, mode="clip")
        result -= before
        result *= part
        result += before
        return np.asarray(result)

    return linear


def unisam2(p: Values) -> Iterator[memoryview]:
    positive(p, "nx1", "nx2", "n1", "n2")
    (old1, new1), (old2, new2) = _places(p, 1), _places(p, 2)
    need_memory(4 * len(old1) * p.n2, f"n2={p.n2}")
    grid = bare.whole_input(1, None, 2).view(f32)
    if grid.size != len(old1) * len(old2):
        raise WorkError(
            f"the input has {grid.size:,} floats, but its axes give {len(old1):,} by "
            f"{len(old2):,}; check nx1= and nx2=, or x1= and x2="
        )
    across, down = _resampler(p.method1, old2, new2, "x2"), _resampler(p.method2, old1, new1, "x1")
    grid, wide = grid.reshape(len(old2), -1), np.empty((len(old1), p.n2), f32)
    strips = cuts(len(old1), 4 + PART // max(len(old2), p.n2))
    fill(wide, lambda some: across(np.ascontiguousarray(grid[:, some])).T, strips)
    step = 1 + PART // max(len(old1), p.n1)

    def rows(first: int) -> Array:
        return np.ascontiguousarray(down(wide[:, first : first + step].copy()).T, f32)

    yield from (each.data for each in parallel_map(rows, range(0, p.n2, step)))
