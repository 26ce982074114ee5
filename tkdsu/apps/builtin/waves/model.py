"""The velocity model, and whether it suits the wavelet."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin import bare, numerics
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError, explain

# In cells for each wavelength at the peak frequency.
LEAST_CELLS = 7.5  # which leaves three at 2.5 times that frequency, where a Ricker ends
ABSURDLY_MANY_CELLS = 300
GREATEST_CONTRAST = 200  # 30 m/s in loose soil against 6,000 in rock
SCRAMBLED = 10  # times rougher than it is with its sizes swapped


class Model(NamedTuple):
    velocity: Floats  # (nx, nz)
    dx: float
    dz: float
    fx: float

    @property
    def last_x(self) -> float:
        return self.fx + self.dx * (len(self.velocity) - 1)

    @property
    def depth(self) -> float:
        return float(self.dz * (self.velocity.shape[1] - 1))


def read_model(program: str, p: Values) -> Model:
    numerics.positive(p, "nx", "nz", "dx", "dz")
    count = p.nx * p.nz
    try:
        with open(p.vfile, "rb") as file:
            data = file.read()
    except OSError as error:
        raise UserError(f"cannot read vfile: {explain(error)}") from None
    bare.refuse_text(f"vfile={p.vfile}", data)
    if len(data) != 4 * count:
        remedy = "check nx and nz"
        if len(data) == p.nx * (240 + 4 * p.nz):
            remedy = "it seems to have trace headers, which sustrip removes"
        raise UserError(
            f"{p.vfile} has {len(data):,} bytes, but a model of nx={p.nx} by nz={p.nz} floats "
            f"has {4 * count:,}; {remedy}"
        )
    velocity = np.frombuffer(data, np.float32).reshape(p.nx, p.nz)
    if why := _impossible(velocity):
        swapped = not _impossible(velocity.byteswap())
        remedy = "its bytes seem to be in the other order" if swapped else "correct the model"
        raise UserError(f"{p.vfile} has impossible velocities: {why}; {remedy}")
    if _roughness(velocity) > SCRAMBLED * _roughness(velocity.reshape(p.nz, p.nx)):
        numerics.warn(
            program,
            f"{p.vfile} is far smoother as nx={p.nz} by nz={p.nx}; check that those are not "
            "swapped, and that z is its fast axis",
        )
    return Model(velocity, p.dx, p.get("dz", p.dx), p.fx)


def _roughness(velocity: Floats) -> float:
    """The bends along both axes, and a floor that rounding stays under."""
    bends = sum(float(abs(np.diff(velocity, 2, axis)).sum()) for axis in (0, 1))
    return bends + 1e-6 * float(velocity.sum())


def _impossible(velocity: Floats) -> str:
    """Why no rock has these velocities, in any unit; or ''."""
    possible = (velocity > 1e-3) & (velocity < 1e5)
    if not possible.all():
        column, row = np.argwhere(~possible)[0]
        return f"{velocity[column, row]:g} at sample {row + 1} of column {column + 1}"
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
