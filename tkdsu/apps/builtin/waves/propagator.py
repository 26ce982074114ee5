"""A wavefield that steps through time, on as many cores as it may use.

Each core takes a strip of columns through several steps without waiting for the others. It cannot
know what its neighbour finds meanwhile, so its strip narrows by the stencil's reach at each step.
The wedges that this leaves between strips are filled in afterwards.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from tkdsu.apps.builtin.kernels import load_kernels
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.clock import Clock
from tkdsu.apps.builtin.waves.grid import Grid, Region, Taps, aligned
from tkdsu.apps.builtin.waves.shots import Points
from tkdsu.apps.memory import need_memory
from tkdsu.tuning import cores

Part = TypeVar("Part")
# The field at rest, where waves are of order 1. From 0, the fringe of a wave would fade through
# the subnormal numbers, on which many processors are a hundred times slower.
REST = 1e-12
LEAST_STRIP = 96  # columns. The steps that are taken at once are so few that wedges never meet
LEAST_CELLS = 60_000  # in a strip that is worth a thread


class KernelPool(ThreadPoolExecutor):
    """The kernels, the threads that run them, and memory that one shot leaves to the next."""

    def __init__(self, kernel: str) -> None:
        self.kernels = load_kernels(__package__, kernel)
        self._cores = cores() if self.kernels.GAINS_FROM_THREADS else 1
        self._room = np.empty(0, np.float32)
        super().__init__(self._cores)

    def room(self, size: int, what: str) -> Floats:
        """Floats that the next call takes back. New pages can cost a third of a shot's time."""
        if size > len(self._room):
            self._room = np.empty(0, np.float32)
            need_memory(4.0 * size, what)
            self._room = np.empty(size, np.float32)
        return self._room[:size]

    def strips(self, first: int, end: int, height: int) -> list[slice]:
        """These columns, shared out."""
        width = end - first
        count = max(1, min(self._cores, width // LEAST_STRIP, width * height // LEAST_CELLS))
        ends = [first + width * n // count for n in range(count + 1)]
        return [slice(a, b) for a, b in itertools.pairwise(ends)]

    def each(self, work: Callable[[Part], object], parts: Sequence[Part]) -> None:
        others = [self.submit(work, part) for part in parts[1:]]
        for part in parts[:1]:
            work(part)
        for other in others:
            other.result()


class ColumnRange(NamedTuple):
    """The columns to update in a first step, and how far each end moves for every further one."""

    first: int
    end: int
    first_moves: int
    end_moves: int


class Wavefield:
    """Driven at `taps` by `series`, which is (steps, points). Its state is `step` and `pair`.

    `wanted` gives the cells that matter at a step; the others may be left as they are.
    """

    def __init__(
        self,
        pool: KernelPool,
        grid: Grid,
        taps: Taps,
        series: Floats,
        wanted: Callable[[int], Region],
    ) -> None:
        self._pool, self._grid, self._series, self.wanted = pool, grid, series, wanted
        self._taps, self._size = taps, len(grid.medium.keep)
        self.step, fields = 0, 2 if grid.tilt else 1
        self.pair = aligned(2 * fields * self._size).reshape(2, -1)  # at even steps, and odd ones
        self.pair[:] = REST

    @property
    def now(self) -> Floats:
        return np.reshape(self.pair[self.step % 2, : self._size], self._grid.shape)

    def advance_to(self, step: int) -> None:
        while self.step < step:
            self._advance(min(step - self.step, LEAST_STRIP // (2 * self._grid.reach)))

    def _advance(self, steps: int) -> None:
        now, before = self.pair[self.step % 2], self.pair[1 - self.step % 2]
        series = self._series[self.step : self.step + steps]

        grid, reach = self._grid, self._grid.reach
        tilt = tuple(grid.tilt) if grid.tilt else None

        early, late = self.wanted(self.step), self.wanted(self.step + steps)
        first = min(early.columns.start, late.columns.start)
        end, rows = max(early.columns.stop, late.columns.stop), max(early.rows, late.rows)

        def work(span: ColumnRange) -> None:
            advance = self._pool.kernels.advance
            advance(now, before, *grid.medium, tilt, *self._taps, series, rows, *span)

        strips = [
            ColumnRange(
                s.start, s.stop, 0 if s.start == first else reach, 0 if s.stop == end else -reach
            )
            for s in self._pool.strips(first, end, grid.shape[1] if tilt else rows)
        ]
        self._pool.each(work, strips)
        for strip in strips[1:]:
            work(ColumnRange(strip.first, strip.first, -reach, reach))
        self.step += steps

    def record(self, points: Points, clock: Clock) -> Floats:
        """Run to the end, and give the field at these points, as (points, snapshots)."""
        taps, seen = self._grid.taps(points), np.empty((len(points.x), clock.snapshots), np.float32)
        for snapshot in range(clock.snapshots):
            self.advance_to(snapshot * clock.every)
            values = (self.now.ravel().take(taps.cells) - np.float32(REST)) * taps.weights
            seen[:, snapshot] = np.bincount(taps.points, values)
        return seen
