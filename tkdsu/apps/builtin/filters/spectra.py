"""Complex spectra: to them, from them, and their parts."""

from __future__ import annotations

import numpy as np

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.curves import smoothed
from tkdsu.apps.builtin.numerics import COMPLEX_SPECTRUM, Floats, Spectra, f32
from tkdsu.apps.header_values import delays, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import Block

TRIDS = {"real": 116, "imag": 117, "amp": 118, "logamp": 126}
PHASE = 119


def sufft(p: Values, traces: Traces) -> Output:
    n = numerics.real_length(traces.ns)

    def transformed(block: Block) -> Block:
        headers, samples = block
        by_d1 = p.dt is None and not is_seismic(headers[0]) and "d1" in own_words(headers[0])
        dt = headers["d1"][0] if by_d1 else numerics.interval_or_4ms("sufft", headers[0], p.dt)
        if (abs(delays(headers) - headers["delrt"] / 1e3) > dt / 2).any():
            numerics.warn("sufft", "a spectrum keeps its delay only to the millisecond, in delrt")
        spectra = numerics.spectra(samples, n)[: len(samples)].view(f32)
        spectra *= np.tile(np.array([n, -p.sign * n], f32), n // 2 + 1)
        headers["d1"], headers["f1"], headers["trid"] = 1 / (n * f32(dt)), 0, COMPLEX_SPECTRUM
        return Block(headers, spectra)

    keys = ["dt"] if is_seismic(traces.first) else ["dt", "d1"]
    return traces.by_block(transformed, *keys)


def _complex(block: Block) -> Spectra:
    trids, ns = block.headers["trid"], block.samples.shape[1]
    need(
        (trids == COMPLEX_SPECTRUM).all() and ns % 2 == 0 and ns > 2,
        f"the input must be complex spectra, with trid {COMPLEX_SPECTRUM}; put sufft before this",
    )
    return block.samples.view(np.complex64)


def suifft(p: Values, traces: Traces) -> Output:
    n, signs = traces.ns - 2, np.tile(np.array([1, p.sign], f32), traces.ns // 2)

    def restored(block: Block) -> Block:
        headers, spectra = block.headers, _complex(block)
        # In whole groups of traces, for the reason that numerics.spectra gives.
        padded = np.zeros((len(spectra) + -len(spectra) % 8, n // 2 + 1), np.complex64)
        np.multiply(spectra.view(f32), signs, out=padded[: len(spectra)].view(f32))
        # A spectrum that has been through SEG-Y has its step in millihertz in dt.
        stored = (headers["d1"] != 0) & (headers["dt"] == np.rint(headers["d1"] * 1000))
        headers["d1"] = np.where(headers["d1"], f32(1 / n) / headers["d1"], headers["dt"] / 1e6)
        headers["dt"][stored] = np.rint(headers["d1"][stored] * 1e6)
        headers["f1"], headers["trid"] = 0, 1
        return Block(headers, np.fft.irfft(padded)[: len(spectra)].astype(f32, copy=False))

    return traces.by_block(restored)


def suamp(p: Values, traces: Traces) -> Output:
    def part(block: Block) -> Block:
        z = _complex(block)
        block.headers["trid"] = TRIDS.get(p.mode, PHASE)
        if p.mode in ("real", "imag"):
            return Block(block.headers, getattr(z, p.mode))
        if p.mode not in ("amp", "logamp"):
            return Block(block.headers, _phase(p, z))
        moduli = abs(z)
        if p.jack:
            moduli[:, 0] /= 2
        return Block(block.headers, moduli if p.mode == "amp" else np.log(moduli + (moduli == 0)))

    return traces.by_block(part)


def _phase(p: Values, z: Spectra) -> Floats:
    phase: Floats = np.arctan2(z.imag.copy(), z.real.copy())
    phase[abs(z) == 0] = 0  # whatever the signs of its zeros
    if p.mode == "phase":
        return phase
    if p.unwrap:
        phase = _bridged(phase, np.pi / p.unwrap) if p.mode == "suphase" else _integrated(z)
        if p.trend:
            line = np.arange(z.shape[1], dtype=f32)
            centred = line - line.mean()
            phase -= (phase * centred).sum(1, keepdims=True) / (centred**2).sum() * line
            if p.zeromean:
                phase -= phase.mean(axis=1, keepdims=True)
    return smoothed(phase.T, p.r).T if p.smooth else phase


def _bridged(phase: Floats, jump: float) -> Floats:
    """As in SU, a step `jump` or more off the last becomes half of that, itself and the next."""
    steps = np.diff(phase.T.copy(), axis=0, prepend=f32(0))
    spans = np.ascontiguousarray((phase[:, 2:] - phase[:, :-2]).T)
    last = np.zeros(len(phase), f32)
    for i, step in enumerate(steps[1:]):
        bridge = (last + spans[i]) / 2 if i < len(spans) else last
        np.copyto(step, bridge, where=abs(step - last) >= jump)
        last = step
    return steps.cumsum(axis=0).T


def _integrated(z: Spectra) -> Floats:
    """Oppenheim's way: the integral of the phase's derivative, which is Im(z'/z)."""
    x, y = z.real.copy(), z.imag.copy()
    power = x**2 + y**2
    rate = (x * np.gradient(y, axis=1) - y * np.gradient(x, axis=1)) / (power + (power == 0))
    return np.asarray(rate.cumsum(axis=1) - (rate + rate[:, :1]) / 2)
