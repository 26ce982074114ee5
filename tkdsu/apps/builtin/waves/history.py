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
from tkdsu.apps.builtin.waves.grid import Grid, Region
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield

SNAPSHOT_BYTES = 500e6


class _Checkpoint(NamedTuple):
    snapshot: int
    pair: Floats


class PastField(NamedTuple):
    """The imaged part of the field, as far as it matters at its time."""

    columns: slice  # of `grid.imaged`
    values: Floats  # their top rows


class History:
    """`history[n]` is snapshot n. None may be asked for that is more than `overlap` after the
    earliest so far."""

    def __init__(
        self, pool: KernelPool, grid: Grid, clock: Clock, field: Wavefield, overlap: int
    ) -> None:
        self._pool, self._grid, self._field, self._every = pool, grid, field, clock.every
        self._regions = [
            self._imaged(field.wanted(n * clock.every)) for n in range(clock.snapshots)
        ]
        sizes = [(columns.stop - columns.start) * rows for columns, rows in self._regions]
        self._offsets = offsets = np.cumsum([0, *sizes])  # in floats, as if all were in a row

        # The checkpoints count too. With stretches of the least room, the sum of both is least.
        least = math.sqrt(offsets[-1] * field.pair.size)
        room = max(SNAPSHOT_BYTES / 4 - overlap * max(sizes), least)
        room = max(room - offsets[-1] / room * field.pair.size, least, max(sizes))
        starts, end, self._held = [], clock.snapshots, 0
        while end:
            starts.append(int(np.searchsorted(offsets, offsets[end] - room)))
            last = min(end + overlap, clock.snapshots)
            self._held, end = max(self._held, offsets[last] - offsets[starts[-1]]), starts[-1]
        # The ring has a snapshot to spare, so that none need wrap round. Checkpoints follow it.
        ring = self._held + max(sizes)
        what = "the source's wavefield (a smaller aperture= takes less)"
        self._ring = pool.room(ring + len(starts) * field.pair.size, what)
        pairs = self._ring[ring:].reshape(len(starts), *field.pair.shape)
        self._checkpoints = []
        for snapshot in range(starts[0] + 1):
            field.advance_to(snapshot * clock.every)
            if snapshot in starts:
                pair = pairs[starts.index(snapshot)]
                pair[:] = field.pair
                self._checkpoints.append(_Checkpoint(snapshot, pair))
        self._earliest = clock.snapshots

    def _imaged(self, region: Region) -> Region:
        columns, rows = self._grid.imaged
        first, end = (
            max(region.columns.start, columns.start),
            min(region.columns.stop, columns.stop),
        )
        part = slice(first - columns.start, end - columns.start)
        return Region(part, min(region.rows, rows.stop) - rows.start)

    def __getitem__(self, snapshot: int) -> PastField:
        while snapshot < self._earliest:
            start = self._checkpoints.pop()
            self._field.step, self._field.pair[:] = start.snapshot * self._every, start.pair
            for each in range(start.snapshot, self._earliest):
                self._record(each)
            self._earliest = start.snapshot
        return self._stored(snapshot)

    def _stored(self, snapshot: int) -> PastField:
        (columns, rows), (first, end) = self._regions[snapshot], self._offsets[snapshot:][:2]
        return PastField(columns, self._ring[first % self._held :][: end - first].reshape(-1, rows))

    def _record(self, snapshot: int) -> None:
        self._field.advance_to(snapshot * self._every)
        columns, place = self._stored(snapshot)
        now = self._field.now[self._grid.imaged][columns, : place.shape[1]]
        strips = self._pool.strips(0, *place.shape)
        self._pool.each(lambda strip: np.copyto(place[strip], now[strip]), strips)
