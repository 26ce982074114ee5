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
from tkdsu.apps.builtin.waves.grid import REACH, Grid, Taps, aligned
from tkdsu.apps.builtin.waves.shots import Points
from tkdsu.tuning import cores

Part = TypeVar("Part")
# The field at rest, where waves are of order 1. From 0, the fringe of a wave would fade through
# the subnormal numbers, on which many processors are a hundred times slower.
REST = 1e-12
STEPS_AT_ONCE = 12
LEAST_STRIP = 2 * REACH * STEPS_AT_ONCE  # columns, so that wedges never meet
LEAST_CELLS = 25_000  # in a strip that is worth a thread


class KernelPool(ThreadPoolExecutor):
    """The kernels, and the threads that run them."""

    def __init__(self, kernel: str) -> None:
        self.kernels, self._cores = load_kernels(__package__, kernel), cores()
        super().__init__(self._cores)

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
    """Driven at `points` by `series`, which is (steps, points). Its state is `step` and `pair`.

    `wanted` gives the columns that matter at a step; the others are left as they are.
    """

    def __init__(
        self,
        pool: KernelPool,
        grid: Grid,
        points: Points,
        series: Floats,
        wanted: Callable[[int], slice],
    ) -> None:
        self._pool, self._grid, self._series, self._wanted = pool, grid, series, wanted
        self._taps = grid.sources(points)
        self.step = 0
        self.pair = aligned(2 * len(grid.medium.keep)).reshape(2, -1)  # at even steps, and odd ones
        self.pair[:] = REST

    @property
    def now(self) -> Floats:
        return np.reshape(self.pair[self.step % 2], self._grid.shape)

    def advance_to(self, step: int) -> None:
        while self.step < step:
            self._advance(min(step - self.step, STEPS_AT_ONCE))

    def _advance(self, steps: int) -> None:
        now, before = self.pair[self.step % 2], self.pair[1 - self.step % 2]
        series = self._series[self.step : self.step + steps]

        def work(span: ColumnRange) -> None:
            self._pool.kernels.advance(now, before, *self._grid.medium, *self._taps, series, *span)

        early, late = self._wanted(self.step), self._wanted(self.step + steps)
        first, end = min(early.start, late.start), max(early.stop, late.stop)
        strips = [
            ColumnRange(
                s.start, s.stop, 0 if s.start == first else REACH, 0 if s.stop == end else -REACH
            )
            for s in self._pool.strips(first, end, self._grid.shape[1])
        ]
        self._pool.each(work, strips)
        for strip in strips[1:]:
            work(ColumnRange(strip.first, strip.first, -REACH, REACH))
        self.step += steps

    def at(self, taps: Taps) -> Floats:
        """The field at some points."""
        values = (self.now.ravel().take(taps.cells) - np.float32(REST)) * taps.weights
        return np.bincount(taps.points, values).astype(np.float32)
