"""Finite-difference shots: fire the wavelet at the source, and listen at the receivers."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.clock import Clock
from tkdsu.apps.builtin.waves.grid import Grid, Region
from tkdsu.apps.builtin.waves.model import read_model
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.builtin.waves.shots import Shot, shots
from tkdsu.apps.params import Values
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block

LOOKS_PER_PERIOD = 7.5  # over twice the wavelet's band


def sufdshot(p: Values, traces: Traces) -> Iterator[Block]:
    model = read_model("sufdshot", p)
    with KernelPool(p.kernel) as pool:
        for shot in shots("sufdshot", p, traces, model):
            clock = Clock(model, shot, LOOKS_PER_PERIOD)
            grid = Grid(model, shot, clock, p.get("aperture", math.inf), p.nb, modelling=True)
            # Spreading in 2-D is half an integral, which half a derivative undoes.
            yield _modelled(pool, grid, clock, shot, clock.wavelet(p.zerophase / 2))


def _modelled(pool: KernelPool, grid: Grid, clock: Clock, shot: Shot, wavelet: Floats) -> Block:
    def can_be_heard(step: int) -> Region:
        return grid.reached(step, clock.steps - step)

    field = Wavefield(pool, grid, grid.sources(shot.source), wavelet, can_be_heard)
    seen = field.record(shot.receivers, clock)
    return Block(shot.traces.headers, clock.to_samples(seen, shot.times))
