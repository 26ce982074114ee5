"""The part of the model that one shot needs, in absorbing edges, laid out for the kernels.

The equation is u_tt + g u_t = v^2 (u_xx + u_zz + source), where g is 0 within the model. With
differences of second order in time and eighth in space, the field after `before` and `now` is

    before + keep (now - before + (v dt)^2 / 2 laplacian(now)),    keep = 2 / (1 + g dt / 2).

Arrays are flat, column after column. The first REACH cells of each column have keep = 0, and never
change. They are the wall below the column before too, so a run of columns is one plain loop.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, sinc_weights
from tkdsu.apps.builtin.waves.model import Model
from tkdsu.apps.builtin.waves.shots import Doubles, Points, Shot
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import need

STENCIL = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])  # from the centre outwards
REACH = len(STENCIL) - 1
EDGE_WAVELENGTHS = 3
TOP_WAVELENGTHS = 6  # waves from the surface graze this edge, and so reflect more
EDGE_ECHO = 3e-3  # what is left of a wave that crosses an edge squarely and returns
LINE = 16  # floats in a cache line
# The stepped waves run a little ahead of the true ones: faster, and by some cells from the start.
FRINGE_SPEED, FRINGE_CELLS = 1.15, 12
FRACTIONS = 1000  # of a cell, to which positions are rounded

_sincs = functools.cache(sinc_weights)


def stable_step(model: Model) -> float:
    """A little under the longest time step with which the shortest wave does not grow."""
    greatest = (2 * abs(STENCIL).sum() - abs(STENCIL[0])) * (model.dx**-2 + model.dz**-2)
    return 0.98 * 2 / (float(model.velocity.max()) * math.sqrt(greatest))


def aligned(size: int) -> Floats:
    """Room that begins on a cache line, so that vector loads along x never straddle two."""
    room = np.empty(size + LINE, np.float32)
    return room[-room.ctypes.data // 4 % LINE :][:size]


class Medium(NamedTuple):
    stiffness: Floats  # (v dt)^2 / 2 in each cell, times the Laplacian's weight for that cell
    keep: Floats
    height: int  # cells in a column
    along_x: Floats  # its weights for the cells at each distance, as shares of that one
    along_z: Floats


class Taps(NamedTuple):
    """Points as weighted cells, in the order of the cells."""

    cells: NDArray[np.intp]
    points: NDArray[np.intp]
    weights: Floats
    starts: NDArray[np.intp]  # each column's first tap


class Grid:
    """`columns` are the model's that are computed, and `inner` is their place in `shape`."""

    def __init__(self, model: Model, shot: Shot, dt: float, aperture: float, edge: int | None):
        need(aperture >= 0, f"aperture={aperture:g} must not be negative")
        need(edge is None or edge >= 2 * REACH, f"nb={edge} must be at least {2 * REACH}")
        self.model, (nx, nz) = model, model.velocity.shape
        x = np.append(shot.source.x, shot.receivers.x) - model.fx
        first = math.floor(max((x.min() - aperture) / model.dx, 0))
        end = math.ceil(min((x.max() + aperture) / model.dx, nx - 1)) + 1
        self.columns = slice(first, end)
        inner = model.velocity[self.columns]

        def thickness(rim: Floats, spacing: float, wavelengths: int = EDGE_WAVELENGTHS) -> int:
            wavelength = float(rim.mean()) / shot.fpeak / spacing
            return edge or max(2 * REACH, math.ceil(wavelengths * wavelength))

        left, right = thickness(inner[0], model.dx), thickness(inner[-1], model.dx)
        top = thickness(inner[:, 0], model.dz, TOP_WAVELENGTHS)
        bottom = thickness(inner[:, -1], model.dz)
        bottom += -(REACH + top + nz + bottom) % LINE
        self.shape = (REACH + left + len(inner) + right + REACH, REACH + top + nz + bottom)
        need_memory(
            40.0 * math.prod(self.shape), "a grid of {:,} by {:,} cells".format(*self.shape)
        )
        self.inner = (
            slice(REACH + left, REACH + left + len(inner)),
            slice(REACH + top, REACH + top + nz),
        )

        # The inner cells, and those that a stencil on them reads.
        self.imaged = tuple(slice(part.start - REACH, part.stop + REACH) for part in self.inner)

        across = np.arange(self.shape[0]) - self.inner[0].start
        down = np.arange(self.shape[1]) - self.inner[1].start
        velocity = model.velocity[(across + first).clip(0, nx - 1)][:, down.clip(0, nz - 1)]
        self._source = x[0] / model.dx - first + self.inner[0].start
        self._pace = FRINGE_SPEED * float(velocity.max()) * dt / model.dx  # columns for each step
        loss_x = _loss(-across, left) + _loss(across - len(inner) + 1, right)
        loss_z = _loss(-down, top) + _loss(down - nz + 1, bottom)
        keep = 2 / (1 + dt / 2 * velocity * (loss_x[:, None] / model.dx + loss_z / model.dz))
        keep[:, :REACH] = 0
        self._centre = centre = float(STENCIL[0]) * (model.dx**-2 + model.dz**-2)
        along_x, along_z = (np.asarray(STENCIL / h**2 / centre, "f4") for h in (model.dx, model.dz))
        stiffness = (velocity * dt) ** 2 * (centre / 2)
        self.medium = Medium(_flat(stiffness), _flat(keep), self.shape[1], along_x, along_z)

    def reached(self, step: int) -> slice:
        """The columns that the source's wave can have reached by this step. The rest are still."""
        radius = self._pace * max(step, 0) + FRINGE_CELLS
        first, end = math.floor(self._source - radius), math.ceil(self._source + radius)
        return slice(max(first, REACH), min(end, self.shape[0] - REACH))

    def sources(self, points: Points) -> Taps:
        """As `taps`, weighted to give what a source of strength 1 adds in one step."""
        taps, area = self.taps(points), self.model.dx * self.model.dz
        gain = self.medium.keep[taps.cells] * self.medium.stiffness[taps.cells] / self._centre
        return taps._replace(weights=taps.weights * gain / area)

    def taps(self, points: Points) -> Taps:
        """A sinc on the eight by eight cells round each point, less those of weight 0."""
        model, height = self.model, self.shape[1]
        first_column = self.inner[0].start - self.columns.start
        columns, across = _sinc((points.x - model.fx) / model.dx + first_column)
        rows, down = _sinc(points.z / model.dz + self.inner[1].start)
        cells = (columns[:, :, None] * height + rows[:, None, :]).ravel()
        weights = (across[:, :, None] * down[:, None, :]).ravel()
        used = np.flatnonzero(weights)
        used = used[np.argsort(cells[used], kind="stable")]
        starts = np.searchsorted(cells[used], height * np.arange(self.shape[0] + 1))
        return Taps(cells[used], used // 64, weights[used], starts)


def _loss(cells_out: NDArray[np.intp], thickness: int) -> Floats:
    """g / v for each cell, which grows as the square of the distance into an edge."""
    greatest = -3 * math.log(EDGE_ECHO) / thickness
    return np.asarray(greatest * (cells_out.clip(0) / thickness) ** 2, np.float32)


def _flat(values: Floats) -> Floats:
    flat = aligned(values.size)
    flat.reshape(values.shape)[:] = values
    return flat


def _sinc(positions: Doubles) -> tuple[NDArray[np.intp], Floats]:
    cell, fraction = np.divmod(np.rint(positions * FRACTIONS).astype(np.intp), FRACTIONS)
    return cell[:, None] + np.arange(-3, 5), _sincs(FRACTIONS)[fraction]
