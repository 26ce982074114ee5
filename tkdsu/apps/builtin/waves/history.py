"""The source's wavefield at past times, last first, within a bounded memory.

If the snapshots do not all fit, time is cut into stretches. Only the state at the start of each is
kept, and a stretch is computed again when its turn comes. That gives the very same numbers, for at
most one more run of the source.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.clock import Clock
from tkdsu.apps.builtin.waves.grid import Grid
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.memory import need_memory

SNAPSHOT_BYTES = 500e6


class _Checkpoint(NamedTuple):
    snapshot: int
    pair: Floats


class History:
    """`history[snapshot]` is the imaged part of the field. None may be asked for that is more than
    `overlap` after the earliest so far."""

    def __init__(
        self, pool: KernelPool, grid: Grid, clock: Clock, field: Wavefield, overlap: int
    ) -> None:
        self._pool, self._grid, self._field = pool, grid, field
        self._every = clock.every
        imaged = field.now[grid.imaged]
        # A checkpoint is two fields, so the least memory of all goes with this length.
        thriftiest = math.ceil(math.sqrt(2 * clock.snapshots))
        length = max(int(SNAPSHOT_BYTES / imaged.nbytes) - overlap, thriftiest)
        starts = sorted({max(0, end - length) for end in range(clock.snapshots, 0, -length)})
        held = min(length + overlap, clock.snapshots)
        size = held * imaged.nbytes + len(starts) * field.pair.nbytes
        need_memory(size, "the source's wavefield (a smaller aperture= takes less)")
        self._ring = np.empty((held, *imaged.shape), np.float32)
        self._checkpoints = []
        for snapshot in range(starts[-1] + 1):
            field.advance_to(snapshot * clock.every)
            if snapshot in starts:
                self._checkpoints.append(_Checkpoint(snapshot, field.pair.copy()))
        self._earliest = clock.snapshots

    def __getitem__(self, snapshot: int) -> Floats:
        while snapshot < self._earliest:
            start = self._checkpoints.pop()
            self._field.step, self._field.pair[:] = start.snapshot * self._every, start.pair
            for each in range(start.snapshot, self._earliest):
                self._record(each)
            self._earliest = start.snapshot
        return np.asarray(self._ring[snapshot % len(self._ring)])

    def strips(self, snapshot: int) -> list[slice]:
        """The part of a snapshot that the wave has reached. The rest of it holds rubbish."""
        reached, columns = self._grid.reached(snapshot * self._every), self._grid.imaged[0]
        first, end = max(reached.start, columns.start), min(reached.stop, columns.stop)
        return self._pool.strips(first - columns.start, end - columns.start, self._grid.shape[1])

    def _record(self, snapshot: int) -> None:
        self._field.advance_to(snapshot * self._every)
        place, now = self._ring[snapshot % len(self._ring)], self._field.now[self._grid.imaged]
        self._pool.each(lambda strip: np.copyto(place[strip], now[strip]), self.strips(snapshot))
