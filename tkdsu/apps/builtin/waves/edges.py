"""The absorbing edges round a grid, in which the equation has a term g u_t.

A wave that grazes an edge is reflected unless g rises slowly across its Fresnel zone. Such an edge
is made thicker, as the square root of the distance that the wave runs along it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.shots import Doubles
from tkdsu.apps.builtin.waves.stencil import REACH

WAVELENGTHS = 3
TOP_WAVELENGTHS = 6  # waves from the surface always graze this edge
ECHO = 3e-3  # what is left of a wave that crosses an edge and returns
FRESNEL_ZONES = 3  # each is sqrt(distance * wavelength)
THICK = 4.5  # wavelengths, from which g has room to rise as the fourth power, not the square


class Paths(NamedTuple):
    """From a source to its receivers. Lengths are in cells across the edge."""

    along: Doubles  # the edge
    away: Doubles  # from it, at the middle


class Edge(NamedTuple):
    cells: int
    wavelength: float  # in cells
    sine: float = 1  # of the flattest angle at which a wave to be absorbed meets the far side

    @classmethod
    def absorbing(cls, wavelength: float, least: int, paths: Paths | None) -> Edge:
        """At least `least` wavelengths thick, and enough to leave the direct wave on `paths` be."""
        cells = max(2 * REACH, math.ceil(least * wavelength))
        if paths is None:
            return cls(cells, wavelength)
        zones = FRESNEL_ZONES * np.sqrt(paths.along * wavelength) - paths.away / 2
        cells = max(cells, math.ceil(zones.max()))
        angles = np.arctan2(2 * (paths.away + cells), paths.along)
        return cls(cells, wavelength, math.sin(angles.min()))

    def loss(self, cells_in: NDArray[np.intp]) -> Floats:
        """g / v, times the spacing, at these distances into the edge."""
        power = 4 if self.cells >= THICK * self.wavelength else 2
        greatest = -(power + 1) * math.log(ECHO) / (self.cells * self.sine)
        return np.asarray(greatest * (cells_in.clip(0) / self.cells) ** power, np.float32)
