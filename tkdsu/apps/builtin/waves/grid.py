"""The part of the model that one shot needs, in absorbing edges, laid out for the kernels.

The equation is u_tt + g u_t = v^2 (u_xx + u_zz + source), where g is 0 within the model. With
differences of second order in time and eighth in space, the field after `before` and `now` is

    before + keep (now - before + (v dt)^2 / 2 laplacian(now)),    keep = 2 / (1 + g dt / 2).

An anisotropic medium has two fields, and the operators of anisotropy.py for the Laplacian.

Arrays are flat, column after column. The first REACH cells of each column have keep = 0, and never
change. They are the wall below the column before too, so a run of columns is one plain loop.
"""

from __future__ import annotations

import bisect
import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, nint, sinc_weights
from tkdsu.apps.builtin.waves.anisotropy import Anisotropy
from tkdsu.apps.builtin.waves.clock import Clock, ramp
from tkdsu.apps.builtin.waves.edges import TOP_WAVELENGTHS, WAVELENGTHS, Edge, Paths
from tkdsu.apps.builtin.waves.model import Model
from tkdsu.apps.builtin.waves.shots import Doubles, Points, Shot
from tkdsu.apps.builtin.waves.stencil import REACH, SLOPE, STENCIL
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import need

LINE = 16  # floats in a cache line
# The stepped waves run a little ahead of the true ones: faster, and by some cells from the start.
FRINGE_SPEED, FRINGE_CELLS = 1.15, 12
ENDLESS = 1 << 40  # steps
FRACTIONS = 1000  # of a cell, to which positions are rounded
# A source in a medium that is not elliptic makes false shear waves. So delta is epsilon at each
# source, and returns to its own value between these distances, in wavelengths.
TAPER = 0.25, 1.25
DATUM_TAPER = 0.3, 0.8  # a full row of sources makes less of them
DIPOLE = 0.25  # cells from the centre of a dipole to each pole

_sincs = functools.cache(sinc_weights)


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


class Tilt(NamedTuple):
    """What an anisotropic medium adds. The names are those of anisotropy.py."""

    cos_2t: Floats
    sin_2t: Floats
    s: Floats
    anellipticity: Floats  # 2 (epsilon - delta)
    slope_x: Floats  # the weights of Dx, over the root of minus the Laplacian's central weight
    slope_z: Floats


class Region(NamedTuple):
    """The top rows of some columns."""

    columns: slice
    rows: int


class Taps(NamedTuple):
    """Points as weighted cells, in the order of the cells."""

    cells: NDArray[np.intp]
    points: NDArray[np.intp]
    weights: Floats
    starts: NDArray[np.intp]  # each column's first tap


class Grid:
    """`columns` are the model's that are computed, and `inner` is their place in `shape`.

    `edge` is the cells in each absorbing edge, or None for what they need. In `modelling`
    they must keep the direct wave right, and the receivers only listen.
    """

    def __init__(
        self,
        model: Model,
        shot: Shot,
        clock: Clock,
        aperture: float,
        edge: int | None,
        modelling: bool = False,
    ) -> None:
        need(edge is None or edge >= 2 * REACH, f"nb={edge} must be at least {2 * REACH}")
        self.model, self._shot, (nx, nz) = model, shot, model.velocity.shape
        first = math.floor(max((shot.spread[0] - model.fx - aperture) / model.dx, 0))
        end = math.ceil(min((shot.spread[1] - model.fx + aperture) / model.dx, nx - 1)) + 1
        self.columns, width = slice(first, end), end - first
        self.reach = 2 * REACH if model.anisotropy else REACH  # columns that one step looks across

        fastest = model.fastest()
        left, right, top, bottom = self._edges(fastest[self.columns], edge, modelling)
        bottom = bottom._replace(
            cells=bottom.cells + -(REACH + top.cells + nz + bottom.cells) % LINE
        )
        column, row = self.reach + left.cells, REACH + top.cells
        self.shape = (column + width + right.cells + self.reach, row + nz + bottom.cells)
        size = (80.0 if model.anisotropy else 40.0) * math.prod(self.shape)
        need_memory(size, "a grid of {:,} by {:,} cells".format(*self.shape))
        self.inner = (slice(column, column + width), slice(row, row + nz))
        # The inner cells, and those that a stencil on them reads.
        self.imaged = tuple(slice(part.start - REACH, part.stop + REACH) for part in self.inner)

        across, down = np.arange(self.shape[0]) - column, np.arange(self.shape[1]) - row
        self._x, self._z = model.fx + model.dx * (first + across), model.fz + model.dz * down
        self._nearest = (first + across).clip(0, nx - 1), down.clip(0, nz - 1)
        fastest = self._extended(fastest)
        speed = float(fastest.max())
        if shot.datum:
            speed = max(speed, shot.datum.speed_above)
        self._source = (shot.source.x[0] - self._x[0]) / model.dx
        self._pace = FRINGE_SPEED * speed * clock.dt / model.dx  # columns for each step
        self._head_start = self._pace * clock.late / clock.dt + FRINGE_CELLS
        rows_a_step = FRINGE_SPEED * fastest.max(axis=0) * clock.dt / model.dz
        self._steps_down = np.cumsum(1 / rows_a_step, dtype=float).tolist()  # at least, to each row
        stations = (shot.receivers if shot.datum else shot.source, shot.receivers)
        self._deepest = [row + model.row_at(each.z.max()) for each in stations]

        velocity = self._extended(model.velocity)
        loss_x = (left.loss(-across) + right.loss(across - width + 1)) / model.dx
        loss_z = (top.loss(-down) + bottom.loss(down - nz + 1)) / model.dz
        keep = 2 / (1 + clock.dt / 2 * fastest * (loss_x[:, None] + loss_z))
        keep[:, :REACH] = 0
        self._centre = centre = float(STENCIL[0]) * (model.dx**-2 + model.dz**-2)
        along_x, along_z = (np.asarray(STENCIL / h**2 / centre, "f4") for h in (model.dx, model.dz))
        stiffness = (velocity * clock.dt) ** 2 * (centre / 2)
        self.tilt = None
        if model.anisotropy and modelling:
            self.tilt, _ = self._tilt(model.anisotropy, shot.source)
        elif model.anisotropy:
            self.tilt, on_time = self._tilt(model.anisotropy, Points(*map(np.append, *stations)))
            stiffness *= on_time
        self.medium = Medium(_flat(stiffness), _flat(keep), self.shape[1], along_x, along_z)

    def _edges(self, fastest: Floats, cells: int | None, direct_wave: bool) -> list[Edge]:
        """Left, right, top and bottom."""
        model, source, receivers = self.model, self._shot.source, self._shot.receivers

        def edge(rim: Floats, spacing: float, least: int, along: Doubles, away: Doubles) -> Edge:
            wavelength = float(rim.mean()) / self._shot.fpeak / spacing
            if cells:
                return Edge(cells, wavelength)
            paths = Paths(abs(along) / spacing, abs(away) / spacing) if direct_wave else None
            return Edge.absorbing(wavelength, least, paths)

        on_top = WAVELENGTHS if self._shot.datum else TOP_WAVELENGTHS
        run_x, run_z = receivers.x - source.x, receivers.z - source.z
        x = source.x + run_x / 2 - model.fx - model.dx * self.columns.start
        z = source.z + run_z / 2 - model.fz
        return [
            edge(fastest[0], model.dx, WAVELENGTHS, run_z, x),
            edge(fastest[-1], model.dx, WAVELENGTHS, run_z, model.dx * (len(fastest) - 1) - x),
            edge(fastest[:, 0], model.dz, on_top, run_x, z),
            edge(fastest[:, -1], model.dz, WAVELENGTHS, run_x, model.depth - z),
        ]

    def _extended(self, values: Floats) -> Floats:
        """Values of the model at each cell of the grid."""
        return np.asarray(values[self._nearest[0]].take(self._nearest[1], axis=1))

    def _tilt(self, anisotropy: Anisotropy, stations: Points) -> tuple[Tilt, Floats]:
        """With the factor on v^2 that keeps vertical waves on time where it is made elliptic."""
        epsilon, delta, theta = map(self._extended, anisotropy)
        true, angle = 2 * (epsilon - delta).clip(0), np.radians(2 * theta)
        anellipticity = true * self._away_from(stations)
        cos, sin, s = np.cos(angle), np.sin(angle), np.sqrt(1 + 2 * epsilon - anellipticity)
        ellipse = 1 + epsilon * (1 - cos)
        wanted, found = (
            ellipse + np.sqrt((ellipse**2 - e * sin**2).clip(0)) for e in (true, anellipticity)
        )
        # Values that are almost 0 would give subnormal numbers, which are slow.
        flat = (_flat(np.where(abs(each) < 1e-6, 0, each)) for each in (cos, sin, s, anellipticity))
        slopes = (SLOPE / h / math.sqrt(-self._centre) for h in (self.model.dx, self.model.dz))
        return Tilt(*flat, *(each.astype(np.float32) for each in slopes)), wanted / found

    def _away_from(self, stations: Points) -> Floats:
        """For each cell: 0 near a station, rising to 1 at the end of the taper."""
        begins, ends = DATUM_TAPER if self._shot.datum else TAPER
        model, distance = self.model, np.full(self.shape, ends, np.float32)
        columns = nint((stations.x - self._x[0]) / model.dx)
        rows = nint((stations.z - self._z[0]) / model.dz)
        for column, row in set(zip(columns.tolist(), rows.tolist(), strict=True)):
            velocity = model.velocity[self._nearest[0][column], self._nearest[1][row]]
            wavelength = velocity / self._shot.fpeak
            wide, high = (math.ceil(ends * wavelength / h) for h in (model.dx, model.dz))
            near = np.s_[max(column - wide, 0) : column + wide, max(row - high, 0) : row + high]
            x, z = self._x[near[0], None] - self._x[column], self._z[near[1]] - self._z[row]
            distance[near] = np.minimum(distance[near], np.hypot(x, z) / wavelength)
        return ramp((distance - begins) / (ends - begins)).astype(np.float32)

    def reached(self, since_source: int, since_receivers: int = ENDLESS) -> Region:
        """Holds every cell that a wave can reach both from the source and from a receiver, within
        these numbers of steps. No other cell can matter to the result."""
        radius = self._pace * max(since_source, 0) + self._head_start
        first, end = math.floor(self._source - radius), math.ceil(self._source + radius)
        down = min(
            self._steps_down[row] + max(steps, 0)
            for row, steps in zip(self._deepest, (since_source, since_receivers), strict=True)
        )
        rows = bisect.bisect(self._steps_down, down) + FRINGE_CELLS
        return Region(
            slice(max(first, self.reach), min(end, self.shape[0] - self.reach)),
            min(rows + -rows % LINE, self.shape[1]),
        )

    def sources(self, points: Points) -> Taps:
        """As `taps`, weighted to give what a source of strength 1 adds in one step."""
        return self._as_sources(self.taps(points))

    def datum_sources(self, points: Points) -> Taps:
        """Sources that send down the wave whose values they are given, by Rayleigh's integral.

        The points are in a row. Each is a dipole, along the direction in which a wave with a
        level front carries its energy.
        """
        model, count = self.model, len(points.x)
        down, sideways = np.ones(count), np.zeros(count)
        if model.anisotropy:
            columns = np.rint((points.x - model.fx) / model.dx).astype(np.intp)
            epsilon, _, theta = (each[columns, 0] for each in model.anisotropy)
            down += 2 * epsilon * np.sin(np.radians(theta)) ** 2
            sideways -= epsilon * np.sin(np.radians(2 * theta))
        dz = DIPOLE * model.dz
        dx = dz * sideways / down
        poles = Points(np.r_[points.x + dx, points.x - dx], np.r_[points.z + dz, points.z - dz])
        strength = down * (np.gradient(points.x) if count > 1 else model.dx) / dz
        taps = self.taps(poles)
        weights = taps.weights * np.r_[strength, -strength][taps.points]
        # The two poles lie on much the same cells, so their taps are added up.
        pairs, pair = np.unique(taps.cells * count + taps.points % count, return_inverse=True)
        return self._as_sources(self._sorted(*np.divmod(pairs, count), np.bincount(pair, weights)))

    def _as_sources(self, taps: Taps) -> Taps:
        gain = self.medium.keep[taps.cells] * self.medium.stiffness[taps.cells] / self._centre
        return taps._replace(weights=taps.weights * gain / (self.model.dx * self.model.dz))

    def taps(self, points: Points) -> Taps:
        """A sinc on the eight by eight cells round each point."""
        columns, across = _sinc((points.x - self._x[0]) / self.model.dx)
        rows, down = _sinc((points.z - self._z[0]) / self.model.dz)
        cells = (columns[:, :, None] * self.shape[1] + rows[:, None, :]).ravel()
        weights = (across[:, :, None] * down[:, None, :]).ravel()
        return self._sorted(cells, np.arange(len(cells)) // 64, weights)

    def _sorted(
        self, cells: NDArray[np.intp], points: NDArray[np.intp], weights: NDArray[Any]
    ) -> Taps:
        """Less those of weight 0."""
        used = np.flatnonzero(weights)
        used = used[np.argsort(cells[used], kind="stable")]
        starts = np.searchsorted(cells[used], self.shape[1] * np.arange(self.shape[0] + 1))
        return Taps(cells[used], points[used], weights[used].astype(np.float32), starts)


def _flat(values: NDArray[Any]) -> Floats:
    flat = aligned(values.size)
    flat.reshape(values.shape)[:] = values
    return flat


def _sinc(positions: Doubles) -> tuple[NDArray[np.intp], Floats]:
    cell, fraction = np.divmod(np.rint(positions * FRACTIONS).astype(np.intp), FRACTIONS)
    return cell[:, None] + np.arange(-3, 5), _sincs(FRACTIONS)[fraction]
