"""The least-squares Radon transform, frequency by frequency (Hampson, 1986).

A gather is modelled as a sum of events at the times tau + p g(x), where g is the curve's shape.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.noise import toeplitz
from tkdsu.apps.builtin.noise.panels import smoothed
from tkdsu.apps.builtin.noise.toeplitz import Array
from tkdsu.apps.builtin.numerics import Floats, Spectra, cuts, f32, spectra

PART = 1 << 17  # values of an operator that are made at once
SPARSE_DAMPING = 1  # times prewhite, for a moveout of average energy
STEPS = 20  # of conjugate gradients, for each reweighting
WEIGHT_SECONDS = 0.1  # over which energy is averaged
QUIET = 0.01  # of the mean energy; times with less are not raised to the level of the others
LEAST_WEIGHT = 1e-3  # of the average, so that no moveout is shut out for good


def _turned(cycles: Array) -> Spectra:
    """exp(2 pi i cycles), in single precision, which is ten times as fast."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(f32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


class RadonTransform(NamedTuple):
    """Between traces and a model, which has a trace of `n` samples for each moveout p."""

    first: float  # p
    step: float
    moveouts: int
    n: int
    dt: float
    taper: Floats  # for each frequency from 0 Hz to the last that is used

    def _operators(self, g: Array) -> Iterator[tuple[slice, Spectra]]:
        """For a few frequencies at a time, the phase advances as (p, frequency, trace)."""
        cycles = np.outer(np.arange(len(self.taper)) / (self.n * self.dt), g)
        firsts, steps = _turned(cycles * self.first), _turned(cycles * self.step)
        for some in cuts(len(cycles), 1 + PART // (self.moveouts * len(g))):
            advances = np.empty((self.moveouts, *firsts[some].shape), np.complex64)
            advances[0], factor, done = firsts[some], steps[some], 1
            while done < self.moveouts:  # each product doubles the p's, and spares their sines
                new = advances[done : 2 * done]
                np.multiply(advances[: len(new)], factor, out=new)
                factor, done = factor * factor, 2 * done
            yield some, advances

    def _spectra(self, samples: Floats) -> Spectra:
        """As (frequency, trace)."""
        band = spectra(samples, self.n)[: len(samples), : len(self.taper)]
        return np.ascontiguousarray((band * self.taper).T)

    def _traces(self, waves: Array) -> Floats:
        return np.asarray(np.fft.irfft(waves.T.astype(np.complex64), self.n) * f32(self.n), f32)

    def forward(self, samples: Floats, g: Array, prewhite: float, reweightings: int) -> Floats:
        """The model that fits these traces."""
        data = self._spectra(samples)
        # The normal equations: their right side, and the top row of their matrix.
        stacks, top = np.empty((2, len(data), self.moveouts), np.complex64)
        for some, advances in self._operators(g):
            stacks[some] = np.vecdot(data[some].conj(), advances).T / len(g)
            top[some] = np.vecdot(advances, advances[0]).T / (len(g) * self.moveouts)
        damped = top.copy()
        damped[:, 0] *= 1 + prewhite
        if not reweightings or not stacks.any():
            return self._traces(_as_in_su(damped, stacks))
        scale = abs(stacks).max()  # so that squares fit in single precision
        model, known = (
            self._traces(x / scale) for x in (toeplitz.levinson(damped, stacks), stacks)
        )
        for _ in range(reweightings):
            model = self._reweighted(model, top, known, prewhite)
        return np.asarray(model * scale)

    def _reweighted(self, model: Floats, top: Spectra, known: Floats, prewhite: float) -> Floats:
        """The model again, with more damping where it has little energy.

        All frequencies share the weights, so the low ones keep the high ones from aliasing.
        """
        roots = np.sqrt(_weights(model, round(WEIGHT_SECONDS / self.dt) | 1))
        damping, blur = f32(SPARSE_DAMPING * prewhite / self.moveouts), toeplitz.multiplier(top)

        def times(x: Floats) -> Floats:
            waves = spectra(roots * x, self.n)[: len(x), : len(top)].T
            return roots * self._traces(blur(waves)) + damping * x

        return roots * _solved(times, roots * known, np.asarray(model / roots, f32))

    def inverse(self, model: Floats, g: Array) -> Floats:
        """The traces that a model stands for."""
        waves = self._spectra(model).conj()
        data = np.empty((len(waves), len(g)), np.complex64)
        for some, advances in self._operators(g):
            data[some] = (advances * waves[some].T[..., None]).sum(axis=0)
        return self._traces(data.conj() / self.moveouts)


def _as_in_su(top: Array, stacks: Array) -> Array:
    """Exact where the moveouts can be told apart, and rough at the low frequencies."""
    count = top.shape[1]
    blurred = abs(top[:, 1:]).sum(axis=1) / top[:, 0].real > 1 + count // 5
    model = np.empty_like(stacks)
    model[~blurred] = toeplitz.levinson(top[~blurred], stacks[~blurred])
    model[blurred] = toeplitz.conjugate_gradients(top[blurred], stacks[blurred], count // 7)
    return model


def _weights(model: Floats, reach: int) -> Floats:
    """The energy about each point of the model, over the mean of all moveouts at that time."""
    energy = np.pad(model * model, ((1, 1), (0, 0)))
    # An event between two moveouts needs their neighbours too.
    energy = smoothed(energy[:-2] + 2 * energy[1:-1] + energy[2:], reach).clip(min=0)
    return np.asarray(energy / (energy.mean(axis=0) + QUIET * energy.mean()) + LEAST_WEIGHT)


def _solved(times: Callable[[Floats], Floats], known: Floats, x: Floats) -> Floats:
    """A better x for the positive definite system times(x) = known, by conjugate gradients."""
    direction = miss = known - times(x)
    power = (miss * miss).sum()
    for _ in range(STEPS):
        change = times(direction)
        if not (curvature := (direction * change).sum()) > 0:
            break
        x, miss = x + power / curvature * direction, miss - power / curvature * change
        before, power = power, (miss * miss).sum()
        direction = miss + power / before * direction
    return x
