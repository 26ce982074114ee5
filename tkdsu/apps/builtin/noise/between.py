"""New traces between those of a gather, along the dips that its low frequencies show."""

from __future__ import annotations

import numpy as np

from tkdsu.apps.builtin import sinc
from tkdsu.apps.builtin.noise.panels import smoothed
from tkdsu.apps.builtin.numerics import Floats, f32, real_length, shortest_length, spectra
from tkdsu.apps.params import Values

FEWEST_FOR_FFT = 16  # traces


def _dips(p: Values, samples: Floats, dt: float) -> Floats:
    """In samples for each trace, from every trace to the next: minus d/dx over d/dt."""
    count, ns = samples.shape
    envelope = smoothed(abs(samples), int(1 + p.lagc * 0.001 / float(f32(dt))))
    balanced = samples / (envelope + max(0.01 * abs(samples).max(), 1e-30))
    n = real_length(ns, shortest_length)
    f = np.fft.rfftfreq(n, dt)
    band = 1 / (1 + (f / p.freq2) ** 4)
    if p.freq1:
        band *= f**4 / (f**4 + p.freq1**4)
    low = spectra(balanced, n) * band.astype(f32)
    guide = np.fft.irfft(low, n)[:count, :ns] * f32(n)
    down = np.fft.irfft(low * (2j * np.pi * f * dt).astype(np.complex64), n)[:count, :ns] * f32(n)
    if p.xopt or count < FEWEST_FOR_FFT:
        across = np.pad(np.diff(guide, axis=0), ((0, 1), (0, 0)), "edge")
    else:
        nx = real_length(count, shortest_length)
        slopes = np.fft.rfft(guide, nx, axis=0) * (2j * np.pi * np.fft.rfftfreq(nx))[:, None]
        across = np.fft.irfft(slopes, nx, axis=0)[:count].astype(f32)
    cross, power = (
        smoothed(smoothed(product, p.lent | 1).T, p.lenx | 1).T
        for product in (across * down, down * down)
    )
    return np.asarray(-cross / (power + max(1e-5 * power.max(), 1e-30)))[:-1]


def interpolated(p: Values, samples: Floats, dt: float, added: int) -> Floats:
    """The gather with `added` traces in each gap."""
    if not added:
        return samples
    count, ns = samples.shape
    dips, times = np.ascontiguousarray(_dips(p, samples, dt)), np.arange(ns, dtype=f32)
    dense = np.empty(((count - 1) * (added + 1) + 1, ns), f32)
    dense[:: added + 1] = samples
    for place in range(1, added + 1):
        part = place / (added + 1)
        before = sinc.each_at(samples[:-1], times - part * dips)
        after = sinc.each_at(samples[1:], times + (1 - part) * dips)
        dense[place :: added + 1] = (1 - part) * before + part * after
    return dense
