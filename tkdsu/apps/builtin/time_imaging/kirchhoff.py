"""Kirchhoff prestack time migration: each image point sums the traces along its diffraction curve.

The weight is 2 dx t0 / (v t^1.5 sqrt(2 pi)), after a half derivative. By stationary phase, that
gives back a reflector's own wavelet and amplitude from a section of one offset. It is a product of
a factor for the input sample and one for the output sample, so neither is in the inner loop.

Against aliasing, each value is taken through a triangle filter as wide as the curve's step from one
trace to the next: that is three values of the trace summed twice (Lumley, Claerbout and Bevc).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.kernels import load_kernels
from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.apps.builtin.numerics import Floats, f32, positive, warn
from tkdsu.apps.builtin.time_imaging.field import cdp_headers
from tkdsu.apps.builtin.time_imaging.header_checks import warn_of_geometry
from tkdsu.apps.builtin.time_imaging.numpy_kernels import Operator, Sources
from tkdsu.apps.header_values import (
    delay,
    delays,
    fitting,
    interval,
    intervals,
    is_seismic,
    set_delay,
    set_interval,
)
from tkdsu.apps.memory import need_memory
from tkdsu.apps.parallel import parallel_map
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces.block import Block
from tkdsu.traces.header import MAX_NS

FINE = 8  # traces are resampled so many times as finely, and then the nearest sample will do
TILE = 32  # cdps that are summed at a time, which stay in the processor's cache
PART = 48  # traces that go to a worker at a time
SORTED_BYTES = 8 << 20  # of input is sorted at a time, so that a part's traces lie close together
CHECKED = 2000  # traces at the start, whose headers are checked for mistakes
CACHE_BYTES = 16 << 20  # of velocities


class _BinTraces(NamedTuple):
    """Some traces of one offset bin."""

    bin: int
    headers: NDArray[np.void]
    samples: Floats


class _TileVelocities(NamedTuple):
    """The velocities under one tile. Distances are in cdps."""

    slowness: Floats  # (cdps, samples), in fine samples for each cdp
    depths: Floats  # the greatest depth down to each sample
    least_slowness: Floats  # at each sample


class _Migrator:
    def __init__(self, p: Values, ns: int, dt: float, nt: int) -> None:
        self.p, self.field, self.ns, self.nt, self.step = p, VelocityField(p), ns, nt, dt / FINE
        self.times = p.tmin + dt * np.arange(nt)
        self.width = p.cdpmax - p.cdpmin + 1
        self.fastest = max(map(max, self.field.velocities))
        steepest = 2 * p.dx / min(map(min, self.field.velocities)) / self.step
        self.widest = math.ceil(min(max(p.antialias * steepest, 1), ns * FINE / 4 + 1))
        self.operator = Operator(
            np.maximum(self.times / self.step / 2, 0.01).astype(f32),
            f32(1 / math.tan(math.radians(p.angmax))),
            f32(1 / math.sqrt(p.smute**2 - 1)),
            f32(1 / max(p.taper, 1e-3)),
            f32(p.antialias),
            f32(self.widest),
        )
        self.kernels = load_kernels(__package__, p.kernel)
        self._medium = functools.lru_cache(CACHE_BYTES // (4 * TILE * nt))(self._tile_medium)

    def _tile_medium(self, first: int) -> _TileVelocities:
        cdps = self.p.cdpmin + np.arange(first, min(first + TILE, self.width))
        slowness = np.sqrt(self.field.sloths(cdps, self.times)) * f32(self.p.dx / self.step)
        least = slowness.min(axis=0)
        return _TileVelocities(
            slowness, np.maximum.accumulate(self.operator.half_times / least), least
        )

    def reach(self, last_time: float) -> float:
        """The most cdps by which a trace that ends at this time can be moved."""
        sideways = min(last_time, self.times[-1] / float(self.operator.per_aperture))
        return float(max(sideways, 0) * self.fastest / 2 / self.p.dx)

    def _integrals(self, samples: Floats, starts: NDArray[Any]) -> NDArray[np.float64]:
        """The traces finely sampled, filtered, weighted, padded, and summed twice."""
        n, count = numerics.real_length(self.ns * 5 // 4 + 8), (self.ns - 1) * FINE + 1
        w = 2 * np.pi * np.fft.rfftfreq(n) / FINE
        half_derivative = np.sqrt(-1j * w) * n * FINE
        half_derivative[-1] = 0  # at the Nyquist frequency, a phase means nothing
        spectra = numerics.spectra(samples, n) * half_derivative.astype(np.complex64)
        fine = np.fft.irfft(spectra, n * FINE)[: len(samples), :count]
        different, which = np.unique(starts, return_inverse=True)
        weights = np.maximum(different[:, None] + np.arange(count), FINE) ** -1.5
        integrals = np.zeros((len(samples), count + 4 * self.widest + 2))
        # One place later, so that the second difference at a sample's own place gives it back.
        inside = integrals[:, 2 * self.widest + 1 :][:, :count]
        np.multiply(fine, weights[which] if len(different) > 1 else weights, out=inside)
        return np.cumsum(np.cumsum(integrals, axis=1, out=integrals), axis=1, out=integrals)

    def migrate(self, part: _BinTraces) -> tuple[int, int, Floats]:
        """The part's bin, the first row of the image that it adds to, and what it adds."""
        bin, headers, samples = part
        operator, starts = self.operator, delays(headers) / self.step
        integrals, last_time = self._integrals(samples, starts), starts.max() + self.ns * FINE
        midpoints = headers["cdp"].astype(float) - self.p.cdpmin
        half_offsets = (abs(headers["offset"].astype(float)) / 2 / self.p.dx).astype(f32)
        padded_starts = (starts - 2 * self.widest).astype(f32)
        reach = self.reach(last_time * self.step)
        first = int(np.clip(midpoints.min() - reach, 0, self.width - 1)) // TILE * TILE
        end = int(np.clip(midpoints.max() + reach + 1, first + 1, self.width))
        image = np.zeros((min(end + -end % TILE, self.width) - first, self.nt), f32)
        # One way, the time that is left for travelling sideways before the traces end.
        spare = np.sqrt(
            np.maximum(((last_time + self.widest) / 2) ** 2 - operator.half_times**2, 0)
        )
        for row in range(first, end, TILE):
            medium, tile = self._medium(row), image[row - first :][:TILE]
            distances = (row + np.arange(len(tile)) - midpoints[:, None]).astype(f32)
            least_depths = np.maximum(
                abs(distances) * operator.per_aperture, half_offsets[:, None] * operator.per_offset
            )
            firsts = np.searchsorted(medium.depths, least_depths)
            farthest = np.maximum.accumulate((spare / medium.least_slowness)[::-1])
            ends = self.nt - np.searchsorted(farthest, abs(distances))
            sources = Sources(integrals, padded_starts, half_offsets, distances, firsts, ends)
            self.kernels.add(tile, medium.slowness, operator, sources)
            tile *= medium.slowness * operator.half_times * f32(4 / math.sqrt(2 * math.pi))
        return bin, first, image


def supstm(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "dx", "nt", "angmax")
    need(p.angmax <= 90, f"angmax={p.angmax:g} must be at most 90 degrees")
    need(p.smute > 1, f"smute={p.smute:g} must be more than 1")
    need(0 <= p.taper <= 1, f"taper={p.taper:g} must be from 0 to 1")
    need(min(p.antialias, p.tmin) >= 0, "antialias= and tmin= cannot be negative")
    offsets = fitting("offset", p.get("offsets", [0]))
    need((np.diff(offsets) > 0).all(), "the values in offsets= must increase, by 1 or more")
    need(is_seismic(traces.first), "the traces must be in time, and their trid says otherwise")
    dt = interval(traces.first)
    last_time = delay(traces.first) + (traces.ns - 1) * dt
    nt = p.get("nt", 1 + round((last_time - p.tmin) / dt))
    need(nt > 0, f"tmin={p.tmin:g} is after the end of the traces, at {last_time:g} s")
    need(nt <= MAX_NS, f"{nt:,} samples are too many for a trace; raise tmin= or lower nt=")
    headers = cdp_headers(p.cdpmin, p.cdpmax)
    count = len(headers) * len(offsets)
    need_memory(count * (4.0 * nt + 240), f"an image of {count:,} traces of {nt:,} samples")
    migrator = _Migrator(p, traces.ns, dt, nt)
    if migrator.reach(last_time) < 1:
        warn("supstm", "nothing moves as far as one cdp; are dx= and vnmo= in one unit of length?")

    # Once here, so that the workers share the compiled kernel and do not each load it.
    migrator.migrate(_BinTraces(0, np.array([traces.first]), np.zeros((1, traces.ns), f32)))
    image = np.zeros((len(headers), len(offsets), nt), f32)
    parts = _parts(_usable(p, traces, migrator), offsets)
    for bin, first, some in parallel_map(migrator.migrate, parts):
        image[first : first + len(some), bin] += some
        if not np.isfinite(image[first : first + len(some), bin]).all():
            raise WorkError("the image overflows; scale the input down first (sugain scale=)")
    if not image.any():
        warn("supstm", "the image is empty; check cdpmin=, cdpmax=, vnmo= and the input's cdp")

    headers = np.repeat(headers, len(offsets))
    headers["tracl"] = headers["tracr"] = 1 + np.arange(count)
    headers["offset"] = np.resize(offsets, count)
    if len(offsets) == 1:
        headers["d2"] = p.dx
    set_interval(headers, dt)
    set_delay(headers, p.tmin)
    yield from numerics.blocks_of(headers, image.reshape(count, nt))


def _usable(p: Values, traces: Traces, migrator: _Migrator) -> Iterator[Block]:
    """The traces that are not all zero, and are near enough to add to the image."""
    dt = interval(traces.first)
    start: list[NDArray[np.void]] = []
    for before, (headers, samples) in traces.numbered():
        if before < CHECKED:
            start.append(headers[: CHECKED - before].copy())
        for bad, cause in (
            (abs(intervals(headers) - dt) > 1e-6 * dt, "has another dt; resample it (suresamp)"),
            (~np.isfinite(samples).all(axis=1), "has NaN or infinity, which would fill the image"),
        ):
            if bad.any():
                raise WorkError(f"trace {before + 1 + bad.argmax()} {cause}")
        last_time = delays(headers).max() + (traces.ns - 1) * dt
        if p.nt is None and last_time > migrator.times[-1] + dt:
            warn("supstm", "the image ends with the first trace, and others end later; give nt=")
        cdps = headers["cdp"].astype(float)
        outside = np.maximum(p.cdpmin - cdps, cdps - p.cdpmax)
        kept = (outside <= migrator.reach(last_time)) & samples.any(axis=1)
        yield Block(headers[kept], samples[kept])
    warn_of_geometry(np.concatenate(start), p.dx)


def _parts(blocks: Iterator[Block], offsets: NDArray[np.float64]) -> Iterator[_BinTraces]:
    """The cuts do not depend on how the input arrives, so neither does the rounding."""

    def sorted_parts(headers: NDArray[np.void], samples: Floats) -> Iterator[_BinTraces]:
        own = headers["offset"].astype(float)
        bins = np.searchsorted(
            (offsets[:-1] + offsets[1:]) / 2, own if offsets[0] < 0 else abs(own)
        )
        order = np.argsort(headers["cdp"], kind="stable")
        for bin in np.unique(bins).tolist():
            members = order[bins[order] == bin]
            for rows in np.array_split(members, math.ceil(len(members) / PART)):
                yield _BinTraces(bin, headers[rows], samples[rows])

    held: list[Block] = []
    for block in blocks:
        held.append(block)
        most = 1 + SORTED_BYTES // (4 * block.samples.shape[1] + 240)
        if sum(len(each.headers) for each in held) >= most:
            headers, samples = map(np.concatenate, zip(*held, strict=True))
            held = [Block(headers[most:].copy(), samples[most:].copy())]
            yield from sorted_parts(headers[:most], samples[:most])
    yield from sorted_parts(*map(np.concatenate, zip(*held, strict=True)))
