"""The differences of eighth order in space, and the time step that they allow."""

from __future__ import annotations

import math

import numpy as np

from tkdsu.apps.builtin.waves.model import Model

STENCIL = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])  # from the centre outwards
SLOPE = np.array([0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])  # the same for a first derivative
REACH = len(STENCIL) - 1


def stable_step(model: Model) -> float:
    """A little under the longest time step with which no wave grows."""
    phases = np.outer(np.linspace(0, np.pi, 181), np.arange(REACH + 1))
    response = STENCIL[0] - 2 * np.cos(phases) @ STENCIL
    squares = model.velocity**2
    if model.anisotropy:
        # A bound on each of anisotropy.py's H and V, however the tilt varies, and on their factors.
        response = (response + (2 * np.sin(phases) @ SLOPE) ** 2) / 2
        squares *= 2 + 2 * model.anisotropy.epsilon
    greatest = float(squares.max()) * response.max() * (model.dx**-2 + model.dz**-2)
    return 0.98 * 2 / math.sqrt(greatest)
