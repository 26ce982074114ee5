"""Tilted transverse isotropy (TTI): Thomsen's epsilon and delta, and the tilt of the axis.

With no shear velocity along the axis, and v the velocity along it, the wavefield u obeys

    u_tt = v^2 (s H p + V u),    r_tt = v^2 2 (epsilon - delta) H p,    p = s u + r,

where s = sqrt(1 + 2 delta), and V and H are second derivatives along and across the axis. The
second field, r, is 0 in an elliptic medium. V and H are half the Laplacian plus and minus

    M = (Dz (cos 2t Dz + sin 2t Dx) + Dx (sin 2t Dz - cos 2t Dx)) / 2,

for a tilt t. The tilt stands between the first derivatives, which makes both symmetric and of one
sign. So energy is conserved however sharply the tilt changes, if epsilon is at least delta.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.model_file import ModelFile, place, read_model_file
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError

FILES = {"epsilon": "epsfile", "delta": "deltafile", "theta": "thetafile"}
ROUNDING = 1e-5  # by which delta may exceed epsilon, as after both were smoothed
GREATEST_EPSILON = 2  # far more than any rock has


class Anisotropy(NamedTuple):
    epsilon: Floats  # each is (nx, nz)
    delta: Floats
    theta: Floats  # degrees from the vertical; positive if the axis goes down to greater x


def read_anisotropy(p: Values, velocities: ModelFile) -> Anisotropy | None:
    """None if the medium is isotropic. `velocities` has the model's size and spacing."""
    epsilon, delta, theta = (_read(p, name, velocities) for name in FILES)

    def check(right: NDArray[np.bool_], remedy: str, **shown: Floats) -> None:
        if right.all():
            return
        cell, where = place(~right)
        facts = " and ".join(f"{name} is {values[cell]:g}" for name, values in shown.items())
        if files := [path for name in shown if (path := p.get(FILES[name], ""))]:
            x = (velocities.fx or 0) + cell[0] * (velocities.dx or 0)
            z = velocities.fz + cell[1] * (velocities.dz or 0)
            facts += f" at {where} of {' and '.join(files)} (x={x:g}, z={z:g})"
        raise UserError(f"{facts}; {remedy}")

    for name, values in (("epsilon", epsilon), ("delta", delta)):
        remedy = f"it must be more than -0.5 and at most {GREATEST_EPSILON} (write 20% as 0.2)"
        check((values > -0.5) & (values <= GREATEST_EPSILON), remedy, **{name: values})
    check(abs(theta) <= 360, "it must be an angle in degrees, from -360 to 360", theta=theta)
    remedy = "waves grow without limit where delta is more than epsilon, so lower delta there"
    check(delta <= epsilon + ROUNDING, remedy, epsilon=epsilon, delta=delta)
    if not (epsilon.any() or delta.any()):
        return None
    return Anisotropy(epsilon, delta, theta)


def _read(p: Values, name: str, velocities: ModelFile) -> Floats:
    shape, file_name = velocities.values.shape, FILES[name]
    if (path := p.get(file_name, None)) is None:
        return np.broadcast_to(np.float32(p.get(name, 0)), shape)
    need(name not in p.given, f"give {name}= or {file_name}=, not both")
    file = read_model_file(p, file_name, *shape)
    for axis in ("dx", "dz", "fx"):
        own, wanted = getattr(file, axis), getattr(velocities, axis)
        if own is not None and axis not in p.given and not np.isclose(own, wanted, 1e-6, 0):
            raise UserError(
                f"{path} has {axis}={own:g}, but the velocities have {axis}={wanted:g}; "
                "put both on the same grid"
            )
    need(
        file.dz is None or np.isclose(file.fz, velocities.fz),
        f"{path} starts at a depth of {file.fz:g}, but the velocities start at {velocities.fz:g}; "
        "put both on the same grid",
    )
    return file.values
