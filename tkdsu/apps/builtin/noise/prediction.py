"""sufxdecon: at each frequency, events can be predicted from trace to trace, and noise cannot."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.noise.panels import need_finite, top_mute
from tkdsu.apps.builtin.noise.toeplitz import Array
from tkdsu.apps.builtin.numerics import Floats, Spectra, blocks_of, f32, positive, warn
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.block import Block

WORKSPACE = 40  # bytes for each sample, beside the input
SHORTEST_WINDOW = 75  # samples
GROUP = 6  # frequencies that share a filter, which works since their dips are the same
SHARED = 1  # groups on each side that help to design it
DAMPING = 0.01  # of the mean power


def _filters(runs: Array) -> Array:
    """For each group of frequencies, the weights that best give a run's last value from the others.

    Each run also counts backwards, since an event reversed and conjugated has the same dip.
    """
    order = runs.shape[2] - 1
    wide = runs.astype(complex)  # in single precision, squares of loud data overflow
    products = wide.conj().transpose(0, 2, 1) @ wide
    products += products[:, ::-1, ::-1].conj()
    padded = np.pad(products, ((SHARED, SHARED), (0, 0), (0, 0)))
    products = np.sum([padded[i : i + len(runs)] for i in range(2 * SHARED + 1)], axis=0)
    power = np.trace(products, axis1=1, axis2=2).real / (order + 1)
    damping = np.where(power > 0, DAMPING * power, 1)[:, None, None] * np.eye(order)
    weights = np.linalg.solve(products[:, :-1, :-1] + damping, products[:, :-1, -1:])
    return weights.astype(np.complex64)


def _predicted(waves: Spectra, order: int, width: int) -> Spectra:
    """Of (frequency, trace): the mean prediction from both sides, in windows that overlap."""
    count, waves = len(waves), np.pad(waves, ((0, -len(waves) % GROUP), (0, 0)))
    runs = sliding_window_view(waves, order + 1, axis=1)
    width = min(width, runs.shape[1])
    last, share = runs.shape[1] - width, np.bartlett(width + 2)[1:-1].astype(f32)
    total, shares = np.zeros_like(waves), np.zeros(waves.shape[1], f32)
    for first in [*range(0, last, max(width // 2, 1)), last]:
        starts, ends = slice(first, first + width), slice(first + order, first + order + width)
        some = runs[:, starts].reshape(-1, GROUP * width, order + 1)
        weights = _filters(some)
        total[:, ends] += share * (some[..., :-1] @ weights).reshape(-1, width)
        total[:, starts] += share * (some[..., 1:] @ weights[:, ::-1].conj()).reshape(-1, width)
        shares[ends] += share
        shares[starts] += share
    return np.asarray(total[:count] / shares)


def _time_windows(p: Values, ns: int, dt: float) -> Iterator[tuple[slice, Floats]]:
    """Each window's samples and their weights, which add up to 1 where windows overlap."""
    length = max(p.get("twlen", ns * dt) / dt, SHORTEST_WINDOW)
    count, times = max(round(ns / length), 1), np.arange(ns)
    overlap = max(p.taper / dt, 1)
    ramps = [np.clip((times - i * ns / count) / overlap + 0.5, 0, 1) for i in range(1, count)]
    for begun, ended in zip([np.ones(ns), *ramps], [*ramps, np.zeros(ns)], strict=True):
        first, last = np.flatnonzero(begun - ended)[[0, -1]]
        yield slice(first, last + 1), (begun - ended)[first : last + 1].astype(f32)


def sufxdecon(p: Values, traces: Traces) -> Output | Iterator[Block]:
    positive(p, "twlen", "ntrf", "fmax")
    need(p.taper >= 0, f"taper={p.taper:g} cannot be negative")
    need(p.ntrf < p.ntrw, f"ntrf={p.ntrf} must be less than ntrw={p.ntrw}")
    dt = numerics.interval_or_4ms("sufxdecon", traces.first, p.dt)
    fmax = min(p.get("fmax", 0.3 / dt), 0.5 / dt)
    need(p.fmin < fmax, f"fmin={p.fmin:g} must be less than fmax, which is {fmax:g} Hz")

    def cleaned(panel: Block) -> Block:
        headers, samples = panel
        if len(samples) < 2:
            warn("sufxdecon", "a lone trace has no neighbours, and is left as it is")
            return panel
        need_finite(panel.samples)
        order, result = min(p.ntrf, max(len(samples) // 3, 1)), np.zeros(samples.shape, f32)
        for times, weights in _time_windows(p, traces.ns, dt):
            n = numerics.real_length(2 * len(weights))
            f = np.fft.rfftfreq(n, dt)
            band = (f >= p.fmin) & (f <= fmax)
            need(band.any(), "no frequency lies between fmin and fmax; move them apart")
            waves = numerics.spectra(samples[:, times], n)[: len(samples)]
            waves[:, band] = _predicted(waves[:, band].T, order, p.ntrw).T
            waves[:, ~band] = 0
            result[:, times] += np.fft.irfft(waves, n)[:, : len(weights)] * (n * weights)
        result[top_mute(samples)] = 0
        return Block(headers, result)

    if p.key:
        return traces.by_gather(cleaned, p.key)
    return blocks_of(*cleaned(traces.panel(WORKSPACE)))
