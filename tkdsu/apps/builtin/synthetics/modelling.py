"""Kirchhoff modelling: a reflector is a row of diffractors, and a trace is the sum of their echoes.

Points and directions in the plane are complex numbers, x + iz.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import nint, set_sampling
from tkdsu.apps.header_values import set_field
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import MAX_NS

Array = NDArray[Any]


def susynlv(p: Values) -> Iterator[Block]:
    numerics.positive(p, "nt", "dt", "nxo", "nxm", "nxs", "fpeak", "ndpfz")
    need(p.nt <= MAX_NS, f"nt={p.nt} is more than the {MAX_NS:,} samples that a trace holds")
    need(p.dt < numerics.LONGEST_DT, "dt= is in seconds, up to 0.065535")
    fpeak, gradient = p.get("fpeak", 0.2 / p.dt), complex(p.dvdx, p.dvdz)
    need(fpeak * p.dt * MAX_NS > 1, f"fpeak={fpeak:g} makes the wavelet longer than any trace")

    def velocity(at: Array) -> Any:
        return p.v00 + p.dvdx * (at.real - p.x0) + p.dvdz * (at.imag - p.z0)

    reflectors = [_reflector(text) for text in p.ref]
    slowest = min(velocity(points).min() for _, points in reflectors)
    need(slowest > 0, f"the velocity falls to {slowest:g} on a reflector; check v00, dvdx and dvdz")
    fresnel = slowest / 2 * np.sqrt(max(p.get("tmin", 10 * p.dt), p.ft, p.dt) / fpeak)
    pieces = [
        _diffractors(amplitude, curve, fresnel / p.ndpfz)
        for amplitude, points in reflectors
        for curve in ([points] if p.smooth else map(np.array, itertools.pairwise(points)))
    ]
    places, normals, strengths = map(np.concatenate, zip(*pieces, strict=True))
    v = velocity(places)

    def rays(x: Array) -> tuple[Array, Array, Array]:
        """From surface points to diffractors: time, (integral of v ds)/(v0 v), and obliquity."""
        chord, v0 = places - x[:, None], velocity(x)[:, None]
        r, g = abs(chord), abs(gradient)
        straight = r / np.sqrt(v0 * v)
        time = 2 / g * np.arcsinh(g * straight / 2) if g else straight
        spreading = r * np.sqrt(v0 * v + (g * r / 2) ** 2)
        direction = (v * chord - r**2 * gradient / 2) / spreading
        cosine = (direction * normals.conj()).real if p.ob else np.ones_like(r)
        return time, spreading / (v0 * v), cosine

    sincs, wavelets = numerics.sinc_weights(100), (_half_derivative(p.dt), _ricker(fpeak * p.dt))
    for block, sources, receivers in _survey(p, 1 + 2**16 // max(len(places), p.nt)):
        need(
            velocity(np.append(sources, receivers)).min() > 0,
            "the velocity is not positive at every source and receiver; check v00, dvdx and dvdz",
        )
        ts, qs, cs = rays(sources)
        tg, qg, cg = (ts, qs, cs) if (sources == receivers).all() else rays(receivers)
        spreading = qg if p.er else qs * qg
        if not (p.er or p.ls):  # a point source spreads across the line too
            spreading *= v * (qs * velocity(sources)[:, None] + qg * velocity(receivers)[:, None])
        at = (ts + tg - p.ft) / p.dt
        heard = (cs >= 0) & (cg >= 0) & (at > -4) & (at < p.nt + 3) & (spreading > 0)
        echo = (strengths * (cs + cg) / np.sqrt(spreading))[heard]
        fraction, sample = np.modf(at[heard] + 4)
        width = p.nt + 14  # with room for the ends of sincs
        first = np.nonzero(heard)[0] * width + sample.astype(int)
        taps = echo[:, None] * sincs[(100 * fraction).astype(int)]
        sums = np.bincount((first[:, None] + range(8)).ravel(), taps.ravel(), len(at) * width)
        for out, trace in zip(block.samples, sums.reshape(-1, width)[:, 7:-7], strict=True):
            for wavelet in wavelets:
                trace = np.convolve(trace, wavelet)[len(wavelet) // 2 :][: p.nt]
            out[:] = trace
        yield block


def _survey(p: Values, size: int) -> Iterator[tuple[Block, Array, Array]]:
    """Blocks of empty traces with their headers, and the x of each source and receiver."""
    shots = bool(p.given & {"nxs", "dxs", "fxs"})
    need(
        not (shots and p.given & {"nxm", "dxm", "fxm"}),
        "give either shots (nxs, dxs, fxs) or midpoints (nxm, dxm, fxm), not both",
    )
    nx, dx, fx = ("nxs", "dxs", "fxs") if shots else ("nxm", "dxm", "fxm")
    nxo = len(p.xo) if p.xo else p.nxo
    count, unit = p.get(nx, 101) * nxo, 1000.0 if p.kilounits == 1 else 1.0
    # Positions are single precision, so that they round to the same whole metres as in SU.
    step, start = np.array([p.get(dx, 0.05), p.get(fx, 0)], np.float32)
    for first in range(0, count, size):
        number = np.arange(first, min(first + size, count))
        gather, channel = np.divmod(number, nxo)
        offset = np.array(p.xo, "f4")[channel] if p.xo else p.fxo + channel.astype("f4") * p.dxo
        source = start + gather.astype("f4") * step - (0 if shots else offset / 2)
        receiver = source + offset
        block = Block(new_headers(len(number)), np.empty((len(number), p.nt), np.float32))
        words: dict[str, Any] = {
            **dict.fromkeys(("tracl", "tracr"), number + 1),
            **dict.fromkeys(("trid", "counit"), 1),
            "fldr" if shots else "cdp": gather + 1,
            "tracf" if shots else "cdpt": channel + 1,
            "offset": nint(unit * offset.astype(float) * (1 if step > 0 else -1)),
            "sx": nint(unit * source.astype(float)),
            "gx": nint(unit * receiver.astype(float)),
            "d2": p.dxo if shots else step,
            "f2": p.fxo if shots else start,
        }
        for key, values in words.items():
            set_field(block, key, values)
        set_sampling(block, p.dt, p.ft)
        yield block, source.astype(float), receiver.astype(float)


def _reflector(text: str) -> tuple[float, Array]:
    amplitude, colon, points = text.rpartition(":")
    words = [amplitude if colon else "1", *points.replace(";", " ").replace(",", " ").split()]
    try:
        numbers = np.array(words, float)
        if len(numbers) >= 5 and len(numbers) % 2 and np.isfinite(numbers).all():
            return numbers[0], numbers[1::2] + 1j * numbers[2::2]
    except ValueError:
        pass
    raise UserError(
        f'ref={text}: give two or more points, in quotes: ref="x1,z1;x2,z2" '
        'or, with an amplitude, ref="0.5:x1,z1;x2,z2"'
    )


def _diffractors(amplitude: float, points: Array, spacing: float) -> tuple[Array, Array, Array]:
    """The place, unit normal and strength of equal pieces of the spline through `points`."""
    slopes = _spline_slopes(points.real) + 1j * _spline_slopes(points.imag)

    def spline(u: Array) -> tuple[Array, Array]:
        i = np.minimum(u.astype(int), len(points) - 2)
        h, rise = u - i, points[i + 1] - points[i]
        b, d = slopes[i], slopes[i] + slopes[i + 1] - 2 * rise
        c = rise - b - d
        return points[i] + h * (b + h * (c + h * d)), b + h * (2 * c + 3 * h * d)

    u = np.linspace(0, len(points) - 1, 20 * len(points))
    distance = np.append(0, abs(np.diff(spline(u)[0])).cumsum())
    need_memory(600 * distance[-1] / spacing, "the diffractors (are the lengths all in one unit?)")
    count = int(1 + distance[-1] / spacing)
    length = distance[-1] / count
    places, tangents = spline(np.interp((np.arange(count) + 0.5) * length, distance, u))
    return places, 1j * tangents / abs(tangents), np.full(count, amplitude * length)


def _spline_slopes(y: Array) -> Array:
    """Slopes of the cubic spline through evenly spaced `y`, with ends that do not overshoot."""
    rise = np.diff(y)
    if len(y) == 2:
        return np.repeat(rise, 2)
    # Slopes s obey s[i-1] + 4 s[i] + s[i+1] = 3 (y[i+1] - y[i-1]). The diagonal outweighs the rest
    # twice over, so each sweep halves the error.
    slopes = np.zeros(len(y))
    for end, near, far in ((0, rise[0], rise[1]), (-1, rise[-1], rise[-2])):
        slopes[end] = np.median([0, (3 * near - far) / 2, 3 * near])
    for _ in range(50):
        slopes[1:-1] = (3 * (y[2:] - y[:-2]) - slopes[2:] - slopes[:-2]) / 4
    return slopes


def _half_derivative(dt: float) -> Array:
    """The filter sqrt(-iw), which Kirchhoff sums need in 2-D, as 41 tapered samples."""
    t, w = np.arange(-20, 21)[:, None], np.linspace(0, np.pi, 161)
    simpson = np.r_[1, np.tile([4, 2], 80)[:-1], 1] * w[1] / 3
    integral = (simpson * np.sqrt(w / dt) * np.cos(w * t + np.pi / 4)).sum(axis=1)
    return np.asarray(integral / np.pi * np.hamming(41))


def _ricker(cycles_per_sample: float) -> Array:
    half = int(1 + 1 / cycles_per_sample)
    x = (np.pi * cycles_per_sample * np.arange(-half, half + 1)) ** 2
    return np.asarray((1 - 2 * x) * np.exp(-x))
