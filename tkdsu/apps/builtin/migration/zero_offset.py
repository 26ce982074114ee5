"""Zero-offset time migration in a medium whose velocity depends on depth only."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.migration.phase_shift import SLAB, PhaseModel, image, slabs
from tkdsu.apps.builtin.numerics import Floats, Spectra, nint, positive, warn
from tkdsu.apps.builtin.velocity_file import VelocitySection, read_vfile
from tkdsu.apps.header_values import delay
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.axes import axes
from tkdsu.traces.block import BLOCK_BYTES, Block
from tkdsu.traces.header import MAX_NS

WORKSPACE = 28  # bytes for each padded sample of input or output, at the peak


def sugazmig(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "ntau", "dtau", "Q", "ceil")
    nt, (dt, dx) = traces.ns, _sampling("sugazmig", p, traces.first)
    ntau, dtau, ftau = p.get("ntau", nt), p.get("dtau", dt), p.get("ftau", p.ft)
    need(dtau < max(dt * 2, numerics.LONGEST_DT), "dtau= is in seconds, up to 0.065535")
    need(ntau <= MAX_NS, f"ntau={ntau} is more than the {MAX_NS:,} samples that a trace holds")
    v = _velocities("sugazmig", p, ftau + dtau * np.arange(ntau), dt)
    if (not math.isclose(dtau, dt, rel_tol=1e-3) or ftau) and np.ptp(v) and not p.vfile:
        warn("sugazmig", "as in SU, output sample i has the velocity of time i*dt, not of its own")
    if ftau > 1 or (p.ft and ftau <= 0):
        warn("sugazmig", "as in SU, the shift from ft to ftau is right only if 0 < ftau <= 1")
    headers, section = traces.panel(WORKSPACE)
    numerics.set_sampling(Block(headers, section), dtau, ftau)

    # SU's frequencies are counted down from Nyquist, so with an odd n they miss zero.
    n = numerics.shortest_length(nt)
    w = np.maximum(np.pi / dt * (1 - 2 * np.arange(n // 2 + 1) / n), 1e-10 / dt).astype("f4")
    tmax = p.ft + (nt - 1) * dt

    def spectra(signals: Floats, k: Floats) -> Spectra:
        signals[..., 1::2] *= -1
        field = np.fft.rfft(signals, n, norm="forward")
        field[..., 1 : (n + 1) // 2] *= 2  # for their negative twins
        # The Nyquist frequency has none, and so mixes the real and imaginary parts.
        field[..., 0] += 1j * field[:, ::-1, 0] * [-1, 1]
        for speed in v[: max(math.ceil(ftau), 0)]:
            cos2 = 1 - (speed / 2 * k[:, None, None] / w) ** 2
            shift = np.exp(1j * w * (p.ft - ftau * np.sqrt(np.maximum(cos2, 0))))
            field *= np.where(cos2 * tmax**2 >= ftau**2, shift, 0)
        return field.astype(np.complex64, copy=False)

    medium = _layers(v, ftau + dtau * np.arange(ntau), dtau, tmax, p.Q, p.ceil)
    nx = numerics.real_length(len(section), numerics.shortest_length)
    yield from _migrate(Block(headers, section), nx, dx, spectra, w, medium, ntau)


def _layers(
    v: NDArray[Any], tau: NDArray[Any], dtau: float, tmax: float, q: float, ceiling: float
) -> PhaseModel:
    """A layer below each output sample; crossing it adds dtau cos(angle) to T."""
    # A wave ends where it is too steep to have come from that depth within the record.
    steepest = np.minimum.accumulate((1 - np.nan_to_num(tau / tmax) ** 2) * (2 / v) ** 2)[:-1]
    speed2 = slabs(np.append(0, (v[:-1] / 2) ** 2)).astype(np.float32)
    thickness = slabs(np.append(0, np.full(len(v) - 1, dtau))).astype(np.float32)
    gain = dtau / (4 * q)

    def reach(slope2: Floats, w: Floats) -> NDArray[Any]:
        layers = np.searchsorted(-steepest, -slope2, "right")
        under_ceiling = np.ceil(math.log(ceiling) / gain / w.astype(float))
        return np.asarray(1 + np.clip(under_ceiling, 0, layers))

    def advance(slope2: Floats, slab: int) -> Floats:
        cosines = np.sqrt(np.maximum(1 - speed2[slab, :, None] * slope2, 0))
        steps: Floats = cosines * thickness[slab, :, None]
        for i in range(1, SLAB):  # several times quicker than cumsum
            steps[i] += steps[i - 1]
        return steps.T.copy()

    same = np.append(False, (speed2[1:] == speed2[:-1]).all(axis=1))
    return PhaseModel(reach, advance, np.where(same, np.inf, 0), gain)


def sumigps(p: Values, traces: Traces) -> Iterator[Block]:
    nt, (dt, dx) = traces.ns, _sampling("sumigps", p, traces.first)
    corners = p.get("ffil", [0, 0, 0.5 / dt, 0.5 / dt])
    need(len(corners) == 4 and corners == sorted(corners), "ffil needs four rising frequencies")
    need(p.nxpad >= 0 and p.ltaper >= 0, "nxpad and ltaper cannot be negative")
    need(p.np >= 2 and nt >= 2, "at least 2 rays (np) and 2 samples a trace are needed")
    need_memory(80.0 * p.np * nt, f"np={p.np} rays of {nt:,} samples")
    medium = _rays(_velocities("sumigps", p, dt * np.arange(nt), dt), dt, p.np)
    headers, section = traces.panel(WORKSPACE)
    trace = np.arange(len(section))
    from_edge = np.where(trace < p.ltaper, trace + 1, len(section) - trace)
    section *= np.minimum(from_edge / (p.ltaper + 1), 1).astype(np.float32)[:, None]

    n = numerics.fastest_length(2 * nt)
    past_top = n // 2 + 1 - n % 2
    a, b, c, d = np.clip(nint(np.array(corners, "f4") * np.float32(dt) * n), 0, past_top)
    # SU counts its frequencies in single precision, which at some lengths leaves out Nyquist.
    step = np.float32(dt)
    highest = int(np.float32(np.pi / float(step)) / np.float32(2 * np.pi / float(n * step)))
    i = np.arange(max(a, 1), min(d + 1, past_top, highest + 1))
    window = np.where(i < b, (i - a) / (b - a), np.where(i > c, (d - i) / (d - c), 1))

    def spectra(signals: Floats, k: Floats) -> Spectra:
        field = np.fft.rfft(signals, n, norm="forward")[..., i]
        return (np.conj(field) * (2 * window).astype(np.float32)).astype(np.complex64, copy=False)

    w = (2 * np.pi * i / (n * dt)).astype(np.float32)
    nx = numerics.real_length(len(section) + p.nxpad)
    yield from _migrate(Block(headers, section), nx, dx, spectra, w, medium, nt)


def _rays(v: NDArray[Any], dt: float, count: int) -> PhaseModel:
    """T from rays that are evenly spaced in squared slope, and traced until the record ends."""
    nt, widest = len(v), (2 / v[0]) ** 2
    slope = np.sqrt(np.linspace(0, widest, count))
    angle = np.arcsin(np.sqrt(np.linspace(0, 1, count)))
    gradient = np.diff(v) / 2
    cosines, depth = np.zeros((nt, count)), np.zeros(count)  # depth is vertical time, in samples
    for t in range(1, nt):
        cosines[t] = np.cos(angle)
        angle += slope * gradient.take(depth.astype(int), mode="clip")  # Snell's law
        depth += cosines[t]
    cosines *= np.logical_and.accumulate(cosines >= 0)  # only the way down is imaged
    depths, times = cosines.cumsum(axis=0).T, (dt * cosines**2).cumsum(axis=0).T
    deepest, rays = depths[:, -1], np.arange(count)
    table = [
        np.interp(np.minimum(np.arange(nt), int(deepest[ray] + 1e-6)), depths[ray], times[ray])
        for ray in rays
    ]
    steps = slabs(np.diff(table, prepend=0)).swapaxes(0, 1)  # (slab, ray, sample)
    growth = steps.cumsum(axis=2).astype(np.float32, order="C")
    to_next_ray = np.diff(growth, axis=1, append=growth[:, -1:])
    per_slope2 = np.float32((count - 1) / widest)

    def reach(slope2: Floats, w: Floats) -> NDArray[Any]:
        return np.minimum(nint(np.interp(slope2 * per_slope2, rays, deepest, right=0)), nt - 1)

    def advance(slope2: Floats, slab: int) -> Floats:
        position = np.minimum(slope2 * per_slope2, count - 1)
        ray, part = position.astype(int), position - np.floor(position)
        times: Floats = to_next_ray[slab].take(ray, 0)
        times *= part.repeat(SLAB).reshape(-1, SLAB)
        times += growth[slab].take(ray, 0)
        return times

    changed = abs(np.diff(steps, axis=0, prepend=np.inf)).max(axis=2) > 1e-7 * dt
    first = np.where(changed, rays, np.inf).min(axis=1)
    return PhaseModel(reach, advance, ((first - 1) / per_slope2).astype(np.float32))


def _migrate(
    section: Block,
    nx: int,
    dx: float,
    spectra: Callable[[Floats, Floats], Spectra],
    w: Floats,
    medium: PhaseModel,
    ntau: int,
) -> Iterator[Block]:
    """From x to k, padded to `nx` traces; from t to tau; and back to x."""
    nt = max(section.samples.shape[1], ntau)
    need_memory(WORKSPACE * nx * nt, f"migrating {nx:,} traces of {nt:,} samples")
    k = (2 * np.pi * np.fft.rfftfreq(nx, abs(dx))).astype(np.float32)
    waves = np.fft.rfft(section.samples, nx, axis=0, norm="forward")

    def some_spectra(rows: slice) -> Spectra:
        return spectra(np.stack([waves[rows].real, waves[rows].imag], axis=1), k[rows])

    migrated = image(some_spectra, k, w, medium)[:, :ntau]
    samples = np.fft.irfft(migrated * np.float32(nx), nx, axis=0)[: len(section.headers)]
    need(
        np.isfinite(samples).all(),
        "the image is not finite: the input holds NaN or infinity, or dt, dx or vmig is far off",
    )
    for rows in numerics.cuts(len(samples), BLOCK_BYTES // (4 * ntau + 240)):
        yield Block(section.headers[rows], samples[rows].astype(np.float32, copy=False))


def _sampling(program: str, p: Values, header: np.void) -> tuple[float, float]:
    """dt and dx."""
    need(p.dx != 0, "dx cannot be 0")
    if (start := delay(header)) and "ft" not in p.given:
        taken = f"as in SU, the first sample is taken as 0 s, not delrt={start * 1e3:g} ms"
        warn(program, f"{taken}; make the traces start at 0 s with sushift tmin=0 tmax=")
    if not (dx := p.dx or axes(header).d2):
        warn(program, "d2 is not set in the headers, so traces are taken to be 1 apart; give dx=")
    return numerics.interval_or_4ms(program, header, p.dt), dx or 1.0


def _velocities(program: str, p: Values, times: NDArray[Any], dt: float) -> NDArray[Any]:
    """The interval velocity at each output sample. Only a section is read at their own `times`."""
    count = len(times)
    if not p.vfile:
        numerics.check_picks("mig", p.tmig, p.vmig)
        return np.asarray(np.interp(dt * np.arange(count), p.tmig, p.vmig))
    found = read_vfile(p.vfile, "interval")
    if isinstance(found, VelocitySection):
        return found.mean(program, times)
    need(len(found) >= count, f"vfile={p.vfile} has {len(found)} of {count} velocities")
    v = found[:count].astype(float)
    need(
        ((v > 1e-6) & (v < 1e12)).all(),
        f"vfile={p.vfile} must hold positive velocities, as 32-bit floats in native byte order",
    )
    return v
