"""Finite-difference shots: fire the wavelet at the source, and listen at the receivers."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.waves.clock import Clock
from tkdsu.apps.builtin.waves.grid import Grid
from tkdsu.apps.builtin.waves.model import read_model
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.builtin.waves.shots import shots
from tkdsu.apps.params import Values
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block

LOOKS_PER_PERIOD = 7.5  # over twice the wavelet's band


def sufdshot(p: Values, traces: Traces) -> Iterator[Block]:
    model = read_model("sufdshot", p)
    with KernelPool(p.kernel) as pool:
        for shot in shots("sufdshot", p, traces, model):
            clock = Clock(model, shot, LOOKS_PER_PERIOD)
            grid = Grid(model, shot, clock.dt, p.get("aperture", math.inf), p.nb)
            # Spreading in 2-D is half an integral, which half a derivative undoes.
            field = Wavefield(pool, grid, shot.source, clock.wavelet(p.zerophase / 2), grid.reached)
            receivers = grid.taps(shot.receivers)
            seen = np.empty((len(shot.receivers.x), clock.snapshots), np.float32)
            for snapshot in range(clock.snapshots):
                field.advance_to(snapshot * clock.every)
                seen[:, snapshot] = field.at(receivers)
            yield Block(shot.traces.headers, clock.to_samples(seen))
