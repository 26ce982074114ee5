"""The velocity model, and whether it suits the wavelet."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.anisotropy import Anisotropy, read_anisotropy
from tkdsu.apps.builtin.waves.model_file import place, read_model_file
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError

# In cells for each wavelength at the peak frequency.
LEAST_CELLS = 7.5  # which leaves three at 2.5 times that frequency, where a Ricker ends
ABSURDLY_MANY_CELLS = 300
GREATEST_CONTRAST = 200  # 30 m/s in loose soil against 6,000 in rock
SCRAMBLED = 10  # times rougher than it is with its sizes swapped


class Model(NamedTuple):
    velocity: Floats  # (nx, nz); along the axis of symmetry, if there is one
    dx: float
    dz: float
    fx: float
    fz: float  # the depth of the first row
    anisotropy: Anisotropy | None

    @property
    def last_x(self) -> float:
        return self.fx + self.dx * (len(self.velocity) - 1)

    @property
    def depth(self) -> float:
        """From the first row to the last."""
        return float(self.dz * (self.velocity.shape[1] - 1))

    def fastest(self) -> Floats:
        """The velocity of each cell in its fastest direction."""
        if not self.anisotropy:
            return self.velocity
        return np.asarray(self.velocity * np.sqrt(1 + 2 * self.anisotropy.epsilon.clip(0)))

    def row_at(self, z: float) -> int:
        return round((z - self.fz) / self.dz)

    def rows(self, first: int, end: int | None = None) -> Model:
        part, anisotropy = np.s_[:, first:end], None
        if self.anisotropy and any(each[part].any() for each in self.anisotropy[:2]):
            anisotropy = Anisotropy(*(each[part] for each in self.anisotropy))
        fz = self.fz + first * self.dz
        return self._replace(velocity=self.velocity[part], fz=fz, anisotropy=anisotropy)


def read_model(program: str, p: Values) -> Model:
    """Parameters win over the file's headers."""
    numerics.positive(p, "nx", "nz", "dx", "dz")
    file = read_model_file(p, "vfile", p.nx, p.nz)
    velocity, (nx, nz) = file.values, file.values.shape
    need(
        p.dz or file.dz or not file.has_headers,
        f"the headers of {p.vfile} say that it is in time, or give no depth interval; make a "
        "model in depth (suvelfield dz=), or give dz= if this one is in depth",
    )
    dx = p.get("dx", file.dx)
    need(dx, f"dx= is required, since {p.vfile} does not give the distance between its columns")
    dz, fx = p.get("dz", file.dz or dx), p.get("fx", file.fx or 0.0)
    need(min(dx, dz) > 0, f"{p.vfile} has d1={dz:g} and d2={dx:g}; both must be more than 0")
    if why := _impossible(velocity):
        swapped = not _impossible(velocity.byteswap())
        remedy = "its bytes seem to be in the other order" if swapped else "correct the model"
        raise UserError(f"{p.vfile} has impossible velocities: {why}; {remedy}")
    if not file.has_headers and (
        _roughness(velocity) > SCRAMBLED * _roughness(velocity.reshape(nz, nx))
    ):
        numerics.warn(
            program,
            f"{p.vfile} is far smoother as nx={nz} by nz={nx}; check that those are not "
            "swapped, and that z is its fast axis",
        )
    anisotropy = read_anisotropy(p, file._replace(dx=dx, dz=dz, fx=fx))
    return Model(velocity, dx, dz, fx, file.fz, anisotropy)


def _roughness(velocity: Floats) -> float:
    """The bends along both axes, and a floor that rounding stays under."""
    bends = sum(float(abs(np.diff(velocity, 2, axis)).sum()) for axis in (0, 1))
    return bends + 1e-6 * float(velocity.sum())


def _impossible(velocity: Floats) -> str:
    """Why no rock has these velocities, in any unit; or ''."""
    possible = (velocity > 1e-3) & (velocity < 1e5)
    if not possible.all():
        cell, where = place(~possible)
        return f"{velocity[cell]:g} at {where}"
    if velocity.max() > GREATEST_CONTRAST * velocity.min():
        return (
            f"they run from {velocity.min():g} to {velocity.max():g}, as if km/s and m/s were mixed"
        )
    return ""


def check_spacing(program: str, model: Model, fpeak: float) -> None:
    """Refuse units that disagree, and warn of a grid that would disperse the wavelet."""
    slowest, spacing = float(model.velocity.min()), max(model.dx, model.dz)
    cells = slowest / fpeak / spacing
    facts = f"with a least velocity of {slowest:g} and a spacing of {spacing:g}, a wavelength"
    facts += f" at fpeak={fpeak:g} is {cells:.3g} cells"
    need(
        slowest > 20 or cells > 1,
        f"{facts}: the velocities are probably in km/s and dx and dz in m; use m/s",
    )
    need(
        spacing >= 1 or cells < ABSURDLY_MANY_CELLS,
        f"{facts}: dx and dz are probably in km and the velocities in m/s; use m",
    )
    need(
        spacing < 100 * min(model.dx, model.dz),
        f"of dx={model.dx:g} and dz={model.dz:g}, one is probably in km and the other in m",
    )
    if cells < LEAST_CELLS * (1 - 1e-6):
        numerics.warn(
            program,
            f"the grid is too coarse for fpeak={fpeak:g} at a velocity of {slowest:g}, so waves "
            f"will disperse; use a spacing of at most {_down(slowest / fpeak / LEAST_CELLS):g}, "
            f"or fpeak={_down(slowest / spacing / LEAST_CELLS):g}",
        )


def _down(value: float) -> float:
    """To three figures, and never up, so that advice which is followed is enough."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit + 1e-6) * unit
