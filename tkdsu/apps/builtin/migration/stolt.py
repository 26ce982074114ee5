"""Stolt's migration: a change of variable from frequency to vertical wavenumber.

That needs one velocity. Where it varies, time is first stretched so that diffractions have about
the shape that the least velocity would give them, and the image is stretched back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics, sinc
from tkdsu.apps.builtin.curves import curve
from tkdsu.apps.builtin.numerics import Floats, blocks_of, cuts, f32, nint, positive, warn
from tkdsu.apps.builtin.velocity_file import VelocitySection, read_vfile
from tkdsu.apps.header_values import delays, interval, need_same_times
from tkdsu.apps.memory import need_memory
from tkdsu.apps.parallel import fill
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces, alike
from tkdsu.errors import UserError, WorkError
from tkdsu.traces.block import Block
from tkdsu.traces.timing import as_array

WORKSPACE = 24  # bytes for each padded and stretched sample, at the peak


class Stretch(NamedTuple):
    """The stretched time axis, and the ways to it and back."""

    length: int
    step: float
    apply: Callable[[Floats], Floats]
    undo: Callable[[Floats], Floats]


def sustolt(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "dxcdp", "noffmix", "vscale", "fmax")
    need(p.cdpmin <= p.cdpmax, f"cdpmax={p.cdpmax} is less than cdpmin={p.cdpmin}")
    need(0 < p.smig < 2, f"smig={p.smig:g} must be between 0 and 2")
    need(min(p.lstaper, p.lbtaper) >= 0, "lstaper= and lbtaper= cannot be negative")
    nt, nx, dt = traces.ns, p.cdpmax - p.cdpmin + 1, interval(traces.first)
    need(nt > 1, "traces of one sample cannot be migrated")
    v, fmax = _velocities(p, nt, dt), min(p.get("fmax", np.inf), 0.5 / dt)
    stretch = _stretch(v, dt, fmax)
    # Padded by the farthest that a wave can travel sideways, so that none wraps round.
    reach = int(0.5 * float(v.max()) * nt * float(f32(dt)) / p.dxcdp)
    need(reach < 720720, "dxcdp= is far too small for vmig=; give them in the same unit of length")
    padded = numerics.real_length(nx + reach, numerics.shortest_length)
    need_memory(
        WORKSPACE * padded * max(nt, stretch.length),
        f"migrating {padded:,} traces of {stretch.length:,} samples, once padded and stretched,",
    )
    taper = np.minimum(_ramp(nx, p.lstaper), _ramp(nx, p.lstaper)[::-1])[:, None]
    bottom = _ramp(nt, p.lbtaper)[::-1]
    mix, members = np.zeros((nx, nt), f32), []
    for headers, section in _offset_sections(p, traces):
        section *= taper
        section *= bottom
        mix += _migrate(p, section, padded, stretch, float(v.min()), fmax)
        members.append(headers)
        if len(members) == p.noffmix:
            yield from _traces_of(mix, members, p.cdpmin)
            mix, members = np.zeros_like(mix), []
    yield from _traces_of(mix, members, p.cdpmin)


def _traces_of(mix: Floats, members: list[NDArray[np.void]], cdpmin: int) -> Iterator[Block]:
    """Every input trace is replaced by the mix at its cdp."""
    for headers in members:
        yield from blocks_of(headers, mix[headers["cdp"].astype(int) - cdpmin])


def _ramp(count: int, length: int) -> Floats:
    """Half of a Hamming window over `length` places, and then ones."""
    part = np.minimum(np.arange(count) / length, 1) if length else np.ones(count)
    return np.asarray(0.54 - 0.46 * np.cos(np.pi * part), f32)


def _velocities(p: Values, nt: int, dt: float) -> Floats:
    if p.vfile:
        found = read_vfile(p.vfile, "rms")
        if not isinstance(found, VelocitySection):
            raise UserError(f"vfile={p.vfile} must be traces; make it with suvelfield kind=rms")
        return np.asarray(p.vscale * found.mean("sustolt", dt * np.arange(nt)), f32)
    numerics.check_picks("mig", p.tmig, p.vmig)
    times = [*p.tmig, max(nt * dt, p.tmig[-1] + dt)]
    v = p.vscale * curve("mono", times, [*p.vmig, p.vmig[-1]], dt * np.arange(nt), "tmig=")
    need(v.min() > 0, "before its first time, the curve through vmig= falls to 0; start at tmig=0")
    return np.asarray(v, f32)


def _stretch(v: Floats, dt: float, fmax: float) -> Stretch:
    """The stretched time is u, where (u * least v)^2 is twice the integral of t * v^2."""
    if not np.ptp(v):
        return Stretch(len(v), dt, lambda same: same, lambda same: same)
    t = dt * np.arange(len(v))
    growth = t * (v / v.min()) ** 2
    u = np.sqrt(dt * (2 * growth.cumsum() - growth))
    step = np.diff(u).min() / (2 * fmax * dt)
    count = 1 + int(nint(u[-1] / step))
    need(count < 200_000, "vmig= varies too much for Stolt's stretch; use sugazmig")
    there = np.interp(step * np.arange(count), u, t) / dt
    return Stretch(count, step, sinc.resampler(there, len(v)), sinc.resampler(u / step, count))


def _offset_sections(p: Values, traces: Traces) -> Iterator[Block]:
    """For each run of one offset: its headers as they came, and its samples placed by cdp."""
    nx, left_out = p.cdpmax - p.cdpmin + 1, 0
    section, filled = np.zeros((nx, traces.ns), f32), np.zeros(nx, int)
    held: list[NDArray[np.void]] = []
    for headers, samples in traces:
        need(
            not delays(headers).any(),
            "the traces must start at 0 s, but delrt is not 0; put sushift tmin=0 tmax= before it",
        )
        need_same_times(headers, as_array(traces.first))
        need(np.isfinite(samples).all(), "NaN or infinity in the input would fill the image")
        inside = (headers["cdp"] >= p.cdpmin) & (headers["cdp"] <= p.cdpmax)
        left_out += len(inside) - int(inside.sum())
        for run in alike(Block(headers[inside], samples[inside]), "offset") if inside.any() else ():
            if held and held[0]["offset"][0] != run.headers["offset"][0]:
                yield Block(np.concatenate(held), section)
                section[:], filled[:], held = 0, 0, []
            at = run.headers["cdp"].astype(int) - p.cdpmin
            np.add.at(filled, at, 1)
            if filled[at].max() > 1:
                raise WorkError(
                    f"two traces of offset {run.headers['offset'][0]} have cdp "
                    f"{p.cdpmin + filled.argmax()}; stack them, or set cdp with sushw"
                )
            section[at] = run.samples
            held.append(run.headers)
    if not held:
        raise WorkError(f"no trace has a cdp from {p.cdpmin} to {p.cdpmax}; see surange key=cdp")
    if left_out:
        warn("sustolt", f"{left_out:,} traces outside cdpmin= to cdpmax= are left out")
    yield Block(np.concatenate(held), section)


def _migrate(p: Values, section: Floats, nx: int, axis: Stretch, v: float, fmax: float) -> Floats:
    """One section, padded to `nx` traces. Frequencies are in radians per stretched sample."""
    # numpy transforms several rows at once only if it need not pad them itself.
    wide = np.pad(axis.apply(section), ((0, nx - len(section)), (0, 0)))
    waves = np.fft.rfft(wide, axis=0, norm="forward").astype(np.complex64, copy=False)
    del wide
    waves[:, 1::2] *= -1  # which puts frequency 0 in the middle
    # The long padding makes the spectrum smooth enough for a short sinc.
    nw, ntau = numerics.fastest_length(int(axis.length / 0.3)), numerics.fastest_length(axis.length)
    w_tau = (2 * np.pi * (np.arange(ntau) + 0.001) / ntau - np.pi).astype(f32)
    lateral = (np.pi * v * axis.step * np.fft.rfftfreq(nx, p.dxcdp)[:, None]).astype(f32) ** 2
    highest, s = min(2 * np.pi * fmax * axis.step, np.pi), 2 - p.smig

    def mapped(rows: slice) -> NDArray[np.complexfloating]:
        long = np.pad(waves[1:][rows], ((0, 0), (0, nw - axis.length)))
        spectra = np.fft.ifft(long).astype(np.complex64, copy=False)
        spectra[:, 0] = 0
        k2 = s * lateral[1:][rows]
        root = np.copysign(np.sqrt(w_tau**2 + k2), w_tau)
        w = (1 - 1 / s) * w_tau + root / s
        jacobian = 1 - 1 / s + w_tau / (s * root)
        jacobian *= abs(w_tau) <= np.sqrt(np.maximum(highest**2 - k2, 0)) + np.pi / ntau
        image = sinc.each_at(spectra, (w + f32(np.pi)) * f32(nw / (2 * np.pi))) * (jacobian * nw)
        return np.fft.fft(image, norm="forward")[:, : axis.length]

    tiles = cuts(len(waves) - 1, 8 * (1 + 3_000 // ntau))
    fill(waves[1:], mapped, tiles, parallel=len(tiles) > 16)  # k = 0 stays as it is
    waves[:, 1::2] *= -1
    return axis.undo((np.fft.irfft(waves, nx, axis=0)[: len(section)] * nx).astype(f32))
