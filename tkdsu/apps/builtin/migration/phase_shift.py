"""Imaging by phase shift: q(k, tau) = sum over w of P(k, w) exp(i w T(k/w, tau)).

T is the time by which a plane wave of slope k/w is advanced on its way down to the vertical time
tau. The two migrations differ only in how they find it, which a `PhaseModel` says.

The sum is done a slab of output samples at a time, as a product of small matrices. A slab's
phase factors serve for the next one wherever the medium has not changed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, Spectra, cuts
from tkdsu.apps.parallel import fill

SLAB = 32  # output samples
# Wavenumbers and frequencies in a tile. These are fixed, so the order of summing is too, and so
# small that the tile stays in cache and BLAS does not use threads of its own.
TILE_K, TILE_W = 64, 128
_ROW = np.dtype(f"V{4 * SLAB}")  # a slab's floats as one item, which numpy moves much faster
_BEFORE = np.tri(SLAB, k=-1, dtype=np.float32)[:, None].repeat(2, axis=1)  # row i keeps i samples


class PhaseModel(NamedTuple):
    """What happens to plane waves, given their squared slopes (k/w)^2."""

    reach: Callable[[Floats, Floats], NDArray[Any]]  # also given w: the output samples each adds to
    advance: Callable[[Floats, int], Floats]  # (waves, SLAB): the growth of T within that slab
    changes_from: NDArray[Any]  # per slab: the least squared slope whose advance is not as before
    gain: float = 0.0  # each sample down multiplies a wave by exp(gain w)


def slabs(steps: NDArray[Any]) -> NDArray[Any]:
    """The last axis cut into (slabs, SLAB), with its last value repeated to fill."""
    padding = [(0, 0)] * (steps.ndim - 1) + [(0, -steps.shape[-1] % SLAB)]
    return np.pad(steps, padding, "edge").reshape(*steps.shape[:-1], -1, SLAB)


def image(
    spectra: Callable[[slice], Spectra], k: Floats, w: Floats, medium: PhaseModel
) -> NDArray[np.complex64]:
    """The image q(k, tau), to the end of the last slab.

    `spectra` gives P for some wavenumbers as (k, 2, w): the transforms, with exp(+iwt), of the real
    and the imaginary part of the section in (k, t). Both are real signals, so w >= 0 is enough.
    """

    def wavenumbers(rows: slice) -> NDArray[Any]:
        field = spectra(rows)
        parts = np.zeros((len(field), 2, len(medium.changes_from), SLAB), np.float32)
        for band in cuts(len(w), TILE_W):
            _add_tile(parts, field[..., band].copy(), k[rows], w[band], medium)
        return (parts[:, 0] + 1j * parts[:, 1]).reshape(len(field), -1)

    q = np.empty((len(k), len(medium.changes_from) * SLAB), np.complex64)
    fill(q, wavenumbers, cuts(len(k), TILE_K))
    return q


def _add_tile(parts: Floats, field: Spectra, k: Floats, w: Floats, medium: PhaseModel) -> None:
    gains = np.exp(np.minimum(medium.gain * w[:, None] * np.arange(1, SLAB + 1, dtype="f4"), 80))
    field /= gains[:, 0]  # no step leads to the first sample
    column = np.tile(np.arange(len(w)), len(k))
    slope2 = ((k[:, None] / w) ** 2).ravel()
    reach = medium.reach(slope2, w[column]).astype(np.int32)
    last_slab, last_sample = reach // SLAB, reach % SLAB
    factors = np.zeros((len(slope2), 2, SLAB), np.float32)  # each wave's cosines and sines
    by_k = factors.reshape(len(k), 1, -1, SLAB)
    through = np.zeros(len(slope2), np.complex64)  # takes the field to the next slab
    for slab in range(-(-reach.max() // SLAB)):
        new = np.flatnonzero((slope2 >= medium.changes_from[slab]) & (reach > slab * SLAB))
        if len(new):
            phase = medium.advance(slope2[new], slab)
            phase *= w[column[new]].repeat(SLAB).reshape(-1, SLAB)
            cos, sin = np.cos(phase), np.sin(phase)
            for half, values in enumerate((cos, sin)):
                if medium.gain:
                    values *= gains.take(column[new], 0)
                factors.view(_ROW).put(2 * new + half, values.view(_ROW))
            through[new] = cos[:, -1] - 1j * sin[:, -1]
        ending = np.flatnonzero(last_slab == slab)
        factors[ending] = factors.take(ending, 0) * _BEFORE.take(last_sample[ending], 0)
        through[ending] = 0
        parts[:, :, slab] += (field.view(np.float32)[:, :, None] @ by_k)[:, :, 0]
        field *= through.reshape(len(k), 1, -1)
