"""Redatuming: the part of a migration that lies above a depth, done once for many models below it.

The model is cut off at the datum, so the saved wavefields only go down, and do not depend on
anything deeper.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tkdsu.apps.builtin.waves.clock import LEAD, Clock
from tkdsu.apps.builtin.waves.datum import OWN_WORDS, as_traces
from tkdsu.apps.builtin.waves.grid import ENDLESS, Grid
from tkdsu.apps.builtin.waves.migration import check_samples, source_wavelet
from tkdsu.apps.builtin.waves.model import Model, read_model
from tkdsu.apps.builtin.waves.modelling import LOOKS_PER_PERIOD
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.builtin.waves.shots import Doubles, Points, Shot, shots
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block
from tkdsu.traces.header import MAX_NS


def suredatum(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.key not in OWN_WORDS, f"suredatum changes {p.key}, so number the shots by another key=")
    model = read_model("suredatum", p)
    row = model.row_at(p.datum)
    need(
        0 < row < model.velocity.shape[1] - 1,
        f"datum={p.datum:g} must be a depth inside the model, whose depths run from "
        f"{model.fz:g} to {model.fz + model.depth:g}",
    )
    above, ns = model.rows(0, row + 1), 0
    with KernelPool(p.kernel) as pool:
        for shot in shots("suredatum", p, traces, model):
            check_samples(shot)
            deepest = max(shot.source.z[0], shot.receivers.z.max())
            need(
                deepest < above.fz + above.depth,
                f"{shot.name} has a station at a depth of {deepest:g}; datum= must be below it",
            )
            # The wavefields begin with the wavelet, whenever the recording did.
            lead = math.ceil(LEAD / shot.fpeak / shot.dt)
            needed = lead + math.ceil(shot.times[-1] / shot.dt - 1e-6) + 1
            ns = ns or needed
            need(ns <= MAX_NS, f"{ns:,} samples are too many for a trace; resample the shots")
            need(
                needed <= ns,
                f"{shot.name} ends more samples after time 0 than the first shot; "
                "redatum shots with another delrt in a separate run",
            )
            times = shot.dt * (np.arange(ns) - lead)
            yield _redatumed(p, pool, above, shot, p.get("aperture", model.depth), times)


def _redatumed(
    p: Values, pool: KernelPool, above: Model, shot: Shot, aperture: float, times: Doubles
) -> Block:
    clock = Clock(above, shot, LOOKS_PER_PERIOD)
    grid = Grid(above, shot, clock, aperture, p.nb)
    x = above.fx + above.dx * np.arange(grid.columns.start, grid.columns.stop)
    points, lead = Points(x, np.full(len(x), above.fz + above.depth)), LEAD / shot.fpeak

    field = Wavefield(pool, grid, grid.sources(shot.source), source_wavelet(p, clock), grid.reached)
    source = clock.to_samples(field.record(points, clock), times)
    source[:, times < _least_time(above, shot.source) - lead] = 0
    source[:, times > shot.times[-1] + lead] = 0

    loudest = np.float32(abs(shot.traces.samples).max() or 1)
    backwards = clock.to_steps(shot.traces.samples / loudest)[::-1].copy()
    field = Wavefield(
        pool, grid, grid.sources(shot.receivers), backwards, partial(grid.reached, ENDLESS)
    )
    receivers = loudest * clock.to_samples(field.record(points, clock)[:, ::-1], times)
    receivers[:, times > shot.times[-1] - _least_time(above, shot.receivers) + lead] = 0
    if not shot.traces.samples.any():
        receivers[:] = 0
    return as_traces(p, above, shot, points, times, np.concatenate([source, receivers]))


def _least_time(above: Model, stations: Points) -> float:
    """No wave gets from these stations to the datum sooner."""
    speeds = above.fastest()[:, above.row_at(stations.z.max()) + 1 : -1].max(axis=0)
    return float((above.dz / speeds).sum())
