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
from tkdsu.apps.builtin.waves.propagator import Crew, Wavefield
from tkdsu.apps.memory import need_memory

SNAPSHOT_BYTES = 500e6


class _Checkpoint(NamedTuple):
    look: int
    pair: Floats


class History:
    """`history[look]` is the imaged part of the field. No look may be asked for that is more than
    `overlap` after the earliest so far."""

    def __init__(
        self, crew: Crew, grid: Grid, clock: Clock, field: Wavefield, overlap: int
    ) -> None:
        self._crew, self._grid, self._field = crew, grid, field
        self._every = clock.every
        snapshot = field.now[grid.imaged]
        # A checkpoint is two fields, so the least memory of all goes with this length.
        thriftiest = math.ceil(math.sqrt(2 * clock.looks))
        length = max(int(SNAPSHOT_BYTES / snapshot.nbytes) - overlap, thriftiest)
        starts = sorted({max(0, end - length) for end in range(clock.looks, 0, -length)})
        held = min(length + overlap, clock.looks)
        size = held * snapshot.nbytes + len(starts) * field.pair.nbytes
        need_memory(size, "the source's wavefield (a smaller aperture= takes less)")
        self._ring = np.empty((held, *snapshot.shape), np.float32)
        self._checkpoints = []
        for look in range(starts[-1] + 1):
            field.advance_to(look * clock.every)
            if look in starts:
                self._checkpoints.append(_Checkpoint(look, field.pair.copy()))
        self._earliest = clock.looks

    def __getitem__(self, look: int) -> Floats:
        while look < self._earliest:
            start = self._checkpoints.pop()
            self._field.step, self._field.pair[:] = start.look * self._every, start.pair
            for each in range(start.look, self._earliest):
                self._record(each)
            self._earliest = start.look
        return np.asarray(self._ring[look % len(self._ring)])

    def strips(self, look: int) -> list[slice]:
        """The part of a snapshot that the wave has reached. The rest of it holds rubbish."""
        reached, columns = self._grid.reached(look * self._every), self._grid.imaged[0]
        first, end = max(reached.start, columns.start), min(reached.stop, columns.stop)
        return self._crew.strips(first - columns.start, end - columns.start, self._grid.shape[1])

    def _record(self, look: int) -> None:
        self._field.advance_to(look * self._every)
        place, now = self._ring[look % len(self._ring)], self._field.now[self._grid.imaged]
        self._crew.each(lambda strip: np.copyto(place[strip], now[strip]), self.strips(look))
