"""Frequency filters and spectra."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats, nint, warn
from tkdsu.apps.header_values import interval, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces, alike
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import Block

AMPLITUDE_SPECTRUM = 118  # a trid


def corners(
    f: Sequence[float] | None, amps: Sequence[float] | None, dt: float
) -> tuple[Sequence[float], Sequence[float]]:
    """A filter's frequencies and amplitudes, checked, and with SU's defaults."""
    f = f or [part * float(0.5 / np.float32(dt)) for part in (0.1, 0.15, 0.45, 0.5)]
    amps = amps or [float(0 < i < len(f) - 1) for i in range(len(f))]
    need(f[0] >= 0 and list(f) == sorted(f), "the frequencies in f must rise, from 0 or more")
    need(len(f) == len(amps), f"f has {len(f)} values and amps has {len(amps)}; give one for each")
    need(min(amps) >= 0 and any(amps), "amps cannot be negative, and at least one must be above 0")
    return f, amps


def polygon_filter(
    f: Sequence[float] | None, amps: Sequence[float] | None, ns: int, dt: float
) -> Callable[[Floats], Floats]:
    """The zero-phase filter with amplitudes `amps` at frequencies `f`, joined by squared sines."""
    f, amps = corners(f, amps, dt)
    n = numerics.real_length(ns)
    bins = np.minimum(nint(np.array(f, "f4") / (np.float32(1 / n) / np.float32(dt))), n // 2)
    response = np.full(n // 2 + 1, amps[0], np.float32)
    for (first, a), (last, b) in itertools.pairwise(zip(bins, amps, strict=True)):
        response[last + 1 :] = b
        if a != b:  # as in SU, a slope takes in one more frequency at each end
            ramp = np.linspace(0, np.pi / 2, last - first + 3)[1:-1]
            response[first : last + 1] = a + (b - a) * np.sin(ramp) ** 2
    scale = np.repeat(response * n, 2)

    def apply(samples: Floats) -> Floats:
        spectra = numerics.spectra(samples, n)
        spectra.view(np.float32)[:] *= scale
        return np.fft.irfft(spectra)[: len(samples), :ns].astype(np.float32, copy=False)

    return apply


def spacing(header: np.void, given: float | None) -> float:
    """sufilter's step between samples."""
    if given is None and not is_seismic(header) and "d1" in own_words(header):
        return float(header["d1"])
    return interval(header, given)


def sufilter(p: Values, traces: Traces) -> Output:
    @functools.lru_cache(8)
    def design(dt: float) -> Callable[[Floats], Floats]:
        f, amps = corners(p.f, p.amps, dt)
        if not amps[0] and f[0] >= 0.5 / dt:
            nyquist = f"{0.5 / dt:g} Hz, the highest that an interval of {dt:g} s holds"
            warn("sufilter", f"nothing passes, since f= starts above {nyquist}; check f= and dt")
        return polygon_filter(p.f, p.amps, traces.ns, dt)

    def filtered(block: Block) -> Block:
        # In seismic data, trid and d1 may change with every trace and mean nothing here.
        kinds = block.headers[np.unique(block.headers["trid"], return_index=True)[1]]
        keys = ["dt"] if all(map(is_seismic, kinds)) else ["dt", "d1", "trid"]
        for headers, samples in alike(block, *keys):
            samples[:] = design(spacing(headers[0], p.dt))(samples)
        return block

    return traces.by_block(filtered)


def suspecfx(p: Values, traces: Traces) -> Output:
    n = numerics.real_length(traces.ns)

    def amplitudes(block: Block) -> Block:
        headers, samples = block
        dt = numerics.interval_or_4ms("suspecfx", headers[0], p.dt)
        spectra = abs(numerics.spectra(samples, n)[: len(samples)]) * np.float32(n)
        spectra[:, 0] /= 2
        headers["d1"], headers["f1"] = 1 / (n * np.float32(dt)), 0
        headers["dt"], headers["trid"] = 0, AMPLITUDE_SPECTRUM
        return Block(headers, spectra)

    return traces.by_block(amplitudes, "dt")
