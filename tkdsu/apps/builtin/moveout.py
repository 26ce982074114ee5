"""Normal moveout, t^2 = t0^2 + (offset/v)^2: correcting for it, and scanning for v.

Times are counted in samples.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats, in_parallel, pieces, positive
from tkdsu.apps.params import Values
from tkdsu.apps.tools import Traces, interval, need, need_memory
from tkdsu.traces.block import Block
from tkdsu.traces.gathers import Boundaries

FRACTIONS = 512  # of a sample, to which sinc weights are tabulated


def _timing(header: np.void) -> tuple[np.float32, np.float32]:
    """The sample interval and the first sample's time, in seconds."""
    return np.float32(interval(header)), np.float32(header["delrt"] / 1000)


def sunmo(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "smute")
    need(traces.ns > 1, "traces of one sample have no moveout")
    cdps, times = p.get("cdp", [0]), p.tnmo or [[0]]
    need(
        len(cdps) == len(times) == len(p.vnmo),
        "give one vnmo= and one tnmo= for each value in cdp=, or one pair with no cdp=",
    )
    need(len(set(cdps)) == len(cdps), "a value is repeated in cdp=")
    cdps, times, velocities = zip(*sorted(zip(cdps, times, p.vnmo, strict=True)), strict=True)
    for picks in zip(times, velocities, strict=True):
        numerics.check_picks("nmo", *picks)
    sample, sincs = np.arange(traces.ns, dtype=np.float32), numerics.sinc_weights(FRACTIONS)

    def sloths(headers: NDArray[np.void]) -> Floats:
        """1/v^2 at each sample of each of these traces."""
        dt, ft = _timing(headers[0])
        part, below = np.modf(np.interp(headers["cdp"], cdps, range(len(cdps))))
        picks = range(int(below.min()), min(int(below.max()) + 2, len(cdps)))
        used = [i for i in picks if i in below or i - 1 in below]
        v = np.array([np.interp(ft + dt * sample, times[i], velocities[i]) for i in used], "f4")
        table, row, part = 1 / v**2, np.searchsorted(used, below), part.astype("f4")[:, None]
        return np.asarray(table[row] * (1 - part) + table.take(row + 1, 0, mode="clip") * part)

    def corrected(block: Block) -> Block:
        headers, (dt, ft) = block.headers, _timing(block.headers[0])
        # Traces with the same offset and velocities share a mapping.
        keys = headers["offset"] + 1j * np.clip(headers["cdp"], cdps[0], cdps[-1])
        _, unlike, which = np.unique(keys, return_index=True, return_inverse=True)
        lag2 = headers["offset"][unlike, None].astype("f4") ** 2 / dt**2 * sloths(headers[unlike])
        source, scale = _mapping(p, ft / dt + sample, lag2)
        for rows in numerics.cuts(len(which), 1 + 2**15 // traces.ns):  # to stay in cache
            moved = _interpolate(block.samples[rows], source[which[rows]], sincs)
            np.multiply(moved, scale[which[rows]], out=block.samples[rows])
        return block

    def save_velocities(block: Block, file: IO[bytes]) -> None:
        cdp = block.headers["cdp"] * (len(cdps) > 1)
        if len(starts := boundaries.starts(cdp)):
            file.write(sloths(block.headers[starts]) ** -0.5)

    boundaries = Boundaries()
    with open(p.voutfile, "wb") if p.voutfile else contextlib.nullcontext() as file:
        for block in in_parallel(corrected, pieces(traces, "dt", "delrt")):
            if file:
                save_velocities(block, file)
            yield block


def _mapping(p: Values, t0: Floats, lag2: Floats) -> tuple[Floats, Floats]:
    """For each output sample: where in the input it comes from, and its weight."""
    t, ns = np.sqrt(t0**2 + lag2), len(t0)
    sample = np.arange(ns, dtype=np.float32)
    scale = _slope(t)  # one over the stretch
    muted = scale < np.float32(1 / p.smute)
    muted[:, 0 if p.upward else -1] = p.upward  # where the search ends if it finds nothing
    first = ns - 1 - muted[:, ::-1].argmax(axis=1) if p.upward else muted.argmin(axis=1)
    if p.invert:
        for row, i in enumerate(first):
            arrival = np.maximum.accumulate(t[row, i:])
            t[row] = np.interp(t0, arrival, t0[i:], t0[0] - ns, t0[0] + ns)
            first[row] = i = min(int(1 + arrival[0] - t0[0]), ns - 2)
            scale[row, i:] = _slope(t[row, i:])
    ramp = 1 if p.invert else max(p.lmute, 1)
    weight = np.clip((sample + 1 - first[:, None].astype("f4")) / ramp, 0, 1)
    return np.fmax(np.fmin(t - t0[0], ns + 3), -4), weight * scale if p.sscale else weight


def _slope(t: Floats) -> Floats:
    steps = np.diff(t)
    return np.concatenate([steps[..., :1], steps], axis=-1)


def _interpolate(samples: Floats, source: Floats, sincs: Floats) -> Floats:
    """Each trace at positions from -4 to ns + 3, by 8-point sincs; it is zero beyond its ends."""
    count, ns = samples.shape
    padded = np.zeros((count, ns + 15), np.float32)
    padded[:, 7:-8] = samples
    whole = np.floor(source)
    fraction = ((source - whole) * FRACTIONS + 0.5).astype(np.intp)
    first = whole.astype(np.intp)
    first += 4 + padded.shape[1] * np.arange(count)[:, None]
    # Fetching a 16-byte number costs little more than fetching a float, so taps go four at a time.
    fours: NDArray[Any] = np.ndarray(padded.size - 3, np.complex128, padded, strides=4).copy()
    early, late = sincs.view(np.complex128).T.copy()
    terms = fours.take(first).view("f4")
    terms *= early.take(fraction).view("f4")
    terms += fours[4:].take(first).view("f4") * late.take(fraction).view("f4")
    pairs = terms.view(np.complex64)[:, ::2] + terms.view(np.complex64)[:, 1::2]
    return np.asarray(pairs.real + pairs.imag)


def suvelan(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "nv", "fv", "dtratio", "pwr")
    need(p.smute > 1, f"smute={p.smute:g} must be more than 1")
    need(p.fv + (p.nv - 1) * p.dv > 0, "the last velocity, fv + (nv-1) dv, must be more than 0")
    need(p.get("nsmooth", 2) > 1, "nsmooth must be at least 2")
    ns, size = traces.ns, p.nv * traces.ns
    need_memory(64.0 * size, f"nv={p.nv} velocities of {ns:,} samples")
    v, sample = p.fv + p.dv * np.arange(p.nv)[:, None], np.arange(ns, dtype=np.float32)

    @functools.lru_cache(maxsize=50_000_000 // (12 * size))
    def hyperbolas(x: float, dt: float, ft: float, own_ft: float) -> tuple[NDArray[Any], Floats]:
        """For each velocity and t0: the sample before the arrival (ns if none), and how far."""
        need(1 + p.anis2 * x**2 > 0, f"anis2 is too negative for an offset of {x:g}")
        lag2 = ((x / v) ** 2 + p.anis1 * x**4 / (1 + p.anis2 * x**2)) / dt**2
        need(lag2.min() >= 0, f"anis1 makes the moveout negative at an offset of {x:g}")
        mute = np.trunc(np.sqrt(lag2 / (p.smute**2 - 1)) - ft / dt).astype("f4")
        t = np.sqrt((sample + ft / dt) ** 2 + lag2.astype("f4")) - own_ft / dt
        t[(sample < mute) | (t >= ns - 1) | (t <= -1)] = ns
        whole = np.trunc(t)
        return whole.astype(np.intp), t - whole

    def semblance(first: np.void, following: np.void) -> Block:
        """As in SU, the output's headers come from the trace that follows the gather."""
        coherent, total = _windows(p, stack**2), _windows(p, live * energy)
        dt = float(_timing(first)[0] * p.dtratio) * 1e6
        need(dt < 2**16, f"the output's dt of {dt:.0f} us does not fit the header; lower dtratio")
        headers = np.repeat(following, p.nv)
        headers["cdp"], headers["delrt"] = first["cdp"], first["delrt"]
        headers["offset"], headers["dt"] = 0, dt
        stack[:] = energy[:] = live[:] = 0
        return Block(headers, np.where(total != 0, coherent / total, np.float32(0)) ** p.pwr)

    stack, energy, live, moved, part = np.zeros((5, p.nv, ns), np.float32)
    boundaries, first = Boundaries(), traces.first
    boundaries.starts(np.atleast_1d(first["cdp"]))
    for headers, samples in pieces(traces, "dt", "delrt"):
        starts, (dt, own_ft) = boundaries.starts(headers["cdp"]), _timing(headers[0])
        values = np.pad(samples, ((0, 0), (0, 2)))
        for i, (value, step) in enumerate(zip(values, np.diff(values), strict=True)):
            if i in starts:
                yield semblance(first, headers[i])
                first = headers[i]
            need(headers[i]["dt"] == first["dt"], f"dt changes within cdp {first['cdp']}")
            times = dt, _timing(first)[1], own_ft
            before, fraction = hyperbolas(float(headers[i]["offset"]), *map(float, times))
            step.take(before, out=part, mode="wrap")
            value.take(before, out=moved, mode="wrap")
            moved += np.multiply(part, fraction, out=part)
            stack += moved
            energy += np.square(moved, out=part)
            live += moved != 0
    yield semblance(first, headers[-1])


def _windows(p: Values, values: Floats) -> Floats:
    """Sums from nsmooth/2 samples before each output time to just short of as many after it."""
    ns = values.shape[1]
    half = min(p.get("nsmooth", 2 * p.dtratio + 1) // 2, ns)
    padded = np.pad(values[:, :-1], ((0, 0), (half, half)))
    return functools.reduce(np.add, (padded[:, i : i + ns : p.dtratio] for i in range(2 * half)))
