"""velconv: any velocity function gives a table of depth against time, and that gives any other."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.curves import Array
from tkdsu.apps.builtin.numerics import cuts, f32, positive, warn
from tkdsu.apps.memory import need_memory
from tkdsu.apps.parallel import parallel_map
from tkdsu.apps.params import Values, need

IN_TIME = ("vintt", "vrmst", "zt", "othert")
VELOCITIES, TABLES = ("vintt", "vrmst", "vintz"), ("zt", "tz")
OTHERS = {"othert", "otherz"}
PART = 1 << 15  # values that are converted at once
LEAST_SQUARE = 1e-5  # of the first velocity's, where Dix's formula gives less


def _rates(kind: str, values: Array, axis: Array, step: float) -> Array:
    """dz/dt along a time axis, or dt/dz along a depth axis.

    The first is that above the first sample, then come those between samples, and then the one
    below the last.
    """
    if kind in TABLES:
        between = np.diff(values) / step
        need((between > 0).all(), f"the values of {kind} must increase along each trace")
        return np.hstack([between[:, :1], between, between[:, -1:]])
    need(
        values.min() > 0 and values.max() < np.inf,
        "the velocities must be more than 0; check that the input is bare floats with no headers",
    )
    if kind == "vrmst":
        squares, least = np.diff(axis / step * values**2), LEAST_SQUARE * values[:, :1] ** 2
        if (squares < least).any():
            warn("velconv", "the rms velocity falls too fast for Dix's formula; smooth it first")
            squares = np.maximum(squares, least)
        between = np.sqrt(squares)
        return np.asarray(0.5 * np.hstack([values[:, :1], between, between[:, -1:]]))
    rates = np.hstack([values[:, :1], values])
    return np.asarray(rates / 2 if kind in IN_TIME else 2 / rates)


def _inverted(table: Array, rates: Array, axis: Array, at: Array) -> Array:
    """Where on the axis each row of the table has the values `at`."""
    result = np.array([np.interp(at, values, axis) for values in table])
    # Beyond the ends of the table, the outermost velocities go on.
    top, bottom = np.searchsorted(at, [table[:, 0].max(), table[:, -1].min()])
    result[:, :top] = np.where(at[:top] < table[:, :1], at[:top] / rates[:, :1], result[:, :top])
    result[:, bottom:] += np.maximum(at[bottom:] - table[:, -1:], 0) / rates[:, -1:]
    return result


def _velocities(kind: str, rates: Array, axis: Array, step: float) -> Array:
    """Those of this type, from the rates between the samples of its axis."""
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
    others = bare.floats_in("otherfile", p.otherfile) if p.otherfile else None
    changes_axis = (p.intype in IN_TIME) != (p.outtype in IN_TIME)

    @functools.cache
    def grid(kind: str, otherwise: int) -> tuple[Array, float]:
        count, first, step = (nt, p.ft, p.dt) if kind in IN_TIME else (nz, p.fz, p.dz)
        need((count or otherwise) > 1, "a trace needs two samples or more; check nt= and nz=")
        return first + step * np.arange(count or otherwise), step

    def converted(floats: Array) -> Array:
        """For othert and otherz, the place on the old axis of each new sample."""
        values = floats.astype(float)
        (old, old_step), (new, new_step) = (grid(k, values.shape[1]) for k in (p.intype, p.outtype))
        rates = _rates(p.intype, values, old, old_step)
        if p.outtype in VELOCITIES and not changes_axis:
            return _velocities(p.outtype, rates[:, 1:-1], new, new_step)
        table = values
        if p.intype not in TABLES:
            table = old_step * rates[:, :-1]
            table[:, 0] = old[0] * rates[:, 0]
            table.cumsum(axis=1, out=table)
        if changes_axis:
            table = _inverted(table, rates, old, new)
        if p.outtype in VELOCITIES:
            return _velocities(p.outtype, np.diff(table) / new_step, new, new_step)
        return table

    done, parts = 0, _input(p, nt if p.intype in IN_TIME else nz)
    for result in parallel_map(converted, parts) if changes_axis else map(converted, parts):
        if others is not None:
            old, _ = grid(p.intype, result.shape[1])
            result = result.copy()
            for row in result:
                other, done = others[done : done + len(old)], done + len(old)
                need(len(other) == len(old), f"otherfile={p.otherfile} is shorter than the input")
                row[:] = np.interp(row, old, other)
        yield result.astype(f32).tobytes()
