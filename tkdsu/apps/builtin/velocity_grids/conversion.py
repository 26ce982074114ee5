"""velconv: any velocity function gives a table of depth against time, and that gives any other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.curves import Array
from tkdsu.apps.builtin.numerics import cuts, f32, positive, warn
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need

IN_TIME = ("vintt", "vrmst", "zt", "othert")
OTHERS = {"othert", "otherz"}
PART = 1 << 15  # values that are converted at once
LEAST_SQUARE = 1e-5  # of the first velocity's, where Dix's formula gives less


def _rates(kind: str, values: Array, axis: Array, step: float) -> Array:
    """dz/dt along a time axis, or dt/dz along a depth axis.

    The first is that above the first sample, then come those between samples, and then the one
    below the last.
    """
    if kind in ("zt", "tz"):
        between = np.diff(values) / step
        need((between > 0).all(), f"the values of {kind} must increase along each trace")
        return np.hstack([between[:, :1], between, between[:, -1:]])
    need(
        ((values > 0) & (values < np.inf)).all(),
        "the velocities must be more than 0; check that the input is bare floats with no headers",
    )
    if kind == "vrmst":
        squares, least = np.diff(axis * values**2) / step, LEAST_SQUARE * values[:, :1] ** 2
        if (squares < least).any():
            warn("velconv", "the rms velocity falls too fast for Dix's formula; smooth it first")
        between = np.sqrt(np.maximum(squares, least))
        return np.hstack([values[:, :1] / 2, between / 2, between[:, -1:] / 2])
    rates = np.hstack([values[:, :1], values])
    return np.asarray(rates / 2 if kind in IN_TIME else 2 / rates)


def _inverted(table: Array, rates: Array, axis: Array, at: Array) -> Array:
    """Where on the axis each row of the table has the values `at`."""
    result = np.empty((len(table), len(at)))
    for row, values, (above, below) in zip(result, table, rates[:, [0, -1]], strict=True):
        row[:] = np.interp(at, values, axis)
        first, end = np.searchsorted(at, values[[0, -1]])
        row[:first] = at[:first] / above
        row[end:] += (at[end:] - values[-1]) / below
    return result


def _expressed(kind: str, table: Array, axis: Array, step: float) -> Array:
    """A table of depth along a time axis, or of time along a depth axis, as this type."""
    if kind in ("zt", "tz"):
        return table
    rates = np.diff(table) / step
    velocities = 2 * rates if kind in IN_TIME else 2 / rates
    if kind != "vrmst":
        return np.hstack([velocities, velocities[:, -1:]])
    sums = axis[0] * velocities[:, :1] ** 2 + step * (velocities**2).cumsum(axis=1)
    return np.hstack([velocities[:, :1], np.sqrt(sums / axis[1:])])


def _input(p: Values, length: int | None) -> Iterator[Array]:
    """The first nx traces, a few at a time."""
    if not length:
        yield bare.whole_input(1, None, 20).view(f32).reshape(1, -1)
        return
    left = p.nx
    for rows in bare.input_rows(4 * length, f"{'nt' if p.intype in IN_TIME else 'nz'}={length}"):
        values = rows.view(f32)[:left]
        yield from (values[some] for some in cuts(len(values), 1 + PART // length))
        if left is not None and not (left := left - len(values)):
            return
    need(left is None, f"nx={p.nx}, but the input has fewer traces; check nx=, nt= and nz=")


def velconv(p: Values) -> Iterator[bytes]:
    positive(p, "nt", "nz", "nx", "dt", "dz")
    types = {p.intype, p.outtype}
    need(
        types == OTHERS if p.otherfile else not types & OTHERS,
        "otherfile= goes with intype=othert outtype=otherz, or the reverse",
    )
    nt, nz = p.nt or p.nz, p.nz or p.nt
    need_memory(100 * max(nt or 0, nz or 0), "one trace")
    others, done = bare.floats_in("otherfile", p.otherfile) if p.otherfile else None, 0

    def grid(kind: str, otherwise: int) -> tuple[Array, float]:
        count, first, step = (nt, p.ft, p.dt) if kind in IN_TIME else (nz, p.fz, p.dz)
        need((count or otherwise) > 1, "a trace needs two samples or more; check nt= and nz=")
        return first + step * np.arange(count or otherwise), step

    for floats in _input(p, nt if p.intype in IN_TIME else nz):
        values = floats.astype(float)
        (old, old_step), (new, new_step) = (grid(k, values.shape[1]) for k in (p.intype, p.outtype))
        rates, table = _rates(p.intype, values, old, old_step), values
        if p.intype not in ("zt", "tz"):
            table = np.hstack([old[0] * rates[:, :1], old_step * rates[:, 1:-1]]).cumsum(axis=1)
        if (p.intype in IN_TIME) != (p.outtype in IN_TIME):
            table = _inverted(table, rates, old, new)
        if others is None:
            yield _expressed(p.outtype, table, new, new_step).astype(f32).tobytes()
            continue
        some, done = others[done : done + values.size], done + values.size
        need(some.size == values.size, f"otherfile={p.otherfile} is shorter than the input")
        for places, other in zip(table, some.reshape(values.shape), strict=True):
            yield np.interp(places, old, other).astype(f32).tobytes()
