"""Normal moveout, t^2 = t0^2 + (offset/v)^2: correcting for it, and scanning for v."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats, positive
from tkdsu.apps.builtin.parallel import in_parallel, in_processes, threads
from tkdsu.apps.header_values import interval
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces, alike
from tkdsu.traces.block import BLOCK_BYTES, Block, Rows, headers_of, reorder, to_block
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import NATIVE, trace_bytes

BITS = 9  # of a position are its fraction of a sample, for which sinc weights are tabulated
CACHED = 31_000  # samples at once: few enough for the cache


def _timing(header: np.void) -> tuple[np.float32, np.float32]:
    """The sample interval and the first sample's time, in seconds."""
    return np.float32(interval(header)), np.float32(header["delrt"] / 1000)


def sunmo(p: Values, traces: Traces) -> Iterator[memoryview]:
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
    sample = np.arange(traces.ns, dtype=np.float32)
    sincs = numerics.sinc_weights(2**BITS).view(np.complex64).conj().view(np.complex128).T.copy()

    def sloths(cdp: NDArray[Any], dt: np.float32, ft: np.float32) -> Floats:
        """1/v^2 at each sample of these cdps."""
        at = np.interp(cdp, cdps, range(len(cdps)))
        used, row = np.unique(np.append(np.floor(at), np.ceil(at)), return_inverse=True)
        v = [np.interp(ft + dt * sample, times[i], velocities[i]) for i in used.astype(int)]
        left, right = (1 / np.array(v, np.float32) ** 2)[row.reshape(2, -1)]
        return np.asarray(left + (at % 1).astype(np.float32)[:, None] * (right - left))

    def correct(headers: NDArray[np.void], samples: Floats) -> None:
        places, cdp = np.unique(np.clip(headers["cdp"], cdps[0], cdps[-1]), return_inverse=True)
        offset, (dt, ft) = headers["offset"], _timing(headers[0])
        table, t0 = sloths(places, dt, ft), ft / dt + sample
        squares = offset.astype(np.float32) ** 2 / dt**2
        for twins in _equals(cdp + 1j * offset, 1 + CACHED // traces.ns):  # a row shares a mapping
            lag2 = table[cdp[twins[:, 0]]]
            lag2 *= squares[twins[:, :1]]
            position, weight = _mapping(p, t0, lag2)
            for rows in numerics.cuts(len(twins), 1 + CACHED // (traces.ns * twins.shape[1])):
                moved = _interpolate(samples[twins[rows]], position[rows, None], sincs)
                samples[twins[rows]] = np.multiply(moved, weight[rows, None], out=moved)

    def change(rows: Rows) -> None:
        native = reorder(rows, traces.order, NATIVE)
        for run in alike(to_block(native, NATIVE), "dt", "delrt"):
            correct(*run)
        if native is not rows:
            rows[:] = reorder(native, NATIVE, traces.order)

    boundaries = Boundaries()
    with open(p.voutfile, "wb") if p.voutfile else contextlib.nullcontext() as file:
        for rows in in_processes(change, traces.chunks, 3):  # so that more traces share a mapping
            if file:
                headers = headers_of(rows, traces.order)
                for i in boundaries.starts(headers["cdp"] * (len(cdps) > 1)):
                    file.write((sloths(headers["cdp"][[i]], *_timing(headers[i])) ** -0.5).data)
            yield rows.data


def _equals(keys: NDArray[Any], most: int) -> Iterator[NDArray[np.intp]]:
    """Every index once, in tables of up to `most` rows and columns. A row's keys are equal."""
    order = np.argsort(keys)
    rank = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    starts = np.flatnonzero(rank % most == 0)
    counts = np.diff(starts, append=len(keys))
    for count in set(counts.tolist()):
        table = order[starts[counts == count, None] + np.arange(count)]
        yield from (table[rows] for rows in numerics.cuts(len(table), most))


def _mapping(p: Values, t0: Floats, lag2: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each output sample's position in the input, and its weight. Times are in samples."""
    t, ns = np.sqrt(np.add(lag2, t0**2, out=lag2), out=lag2), len(t0)
    scale = _slope(t)  # one over the stretch
    muted = scale < np.float32(1 / p.smute)
    muted[:, 0 if p.upward else -1] = p.upward  # where the search ends if it finds nothing
    first = ns - 1 - muted[:, ::-1].argmax(axis=1) if p.upward else muted.argmin(axis=1)
    if p.invert:
        for row, i in enumerate(first):
            arrival = np.maximum.accumulate(t[row, i:])
            t[row] = np.interp(t0, arrival, t0[i:], t0[0] - 4, t0[0] + ns)
            first[row] = i = int(min(ns - 2, 1 + arrival[0] - t0[0]))
            scale[row, i:] = _slope(t[row, i:])
    weight = _ramps(ns, 1 if p.invert else max(p.lmute, 1))[ns - first]
    if p.sscale:
        weight *= scale
    t -= t0[0]
    t *= 2**BITS
    return np.rint(t.clip(-4 << BITS, ns + 3 << BITS, out=t), out=t).astype(np.intp), weight


@functools.cache
def _ramps(ns: int, length: int) -> Floats:
    """Row ns - i is 0 before sample i, and then rises to 1."""
    ramp = np.clip(np.arange(1 - ns, ns + 1) / length, 0, 1)
    return sliding_window_view(ramp.astype(np.float32), ns)


def _slope(t: Floats) -> Floats:
    steps = np.empty_like(t)
    np.subtract(t.ravel()[1:], t.ravel()[:-1], out=steps.ravel()[1:])
    steps[..., 0] = steps[..., 1]
    return steps


def _interpolate(samples: Floats, position: NDArray[np.intp], sincs: NDArray[Any]) -> Floats:
    """Each trace at positions from -4 to ns + 3, by 8-point sincs; it is zero beyond its ends.

    Fetching a complex128 costs little more than fetching a float, so taps are fetched in fours.
    They are multiplied in pairs: with conjugate weights, the real part is the sum of two products.
    """
    *shape, ns = samples.shape
    padded = np.zeros((*shape, ns + 15), np.float32)
    padded[..., 7:-8] = samples
    fours: NDArray[Any] = np.ndarray(padded.size - 3, np.complex128, padded, strides=4).copy()
    first = (position >> BITS) + np.arange(4, padded.size, ns + 15).reshape(*shape, 1)
    fraction = position & (2**BITS - 1)
    terms, late = (fours[i:].take(first, mode="clip").view(np.complex64) for i in (0, 4))
    terms *= sincs[0].take(fraction, mode="clip").view(np.complex64)
    late *= sincs[1].take(fraction, mode="clip").view(np.complex64)
    terms += late
    return np.asarray(terms.real[..., ::2] + terms.real[..., 1::2])


class _Part(NamedTuple):
    """Some of a gather's traces, as (header, samples)."""

    first: np.void  # the gather's first header
    traces: list[tuple[np.void, Floats]]
    following: np.void | None  # if these end the gather: the next header, or the input's last


def _parts(traces: Traces) -> Iterator[_Part]:
    """Gathers, with long ones cut at places that do not depend on how the input arrived."""
    boundaries, part = Boundaries(), _Part(traces.first, [], None)
    for headers, samples in traces:
        starts = set(boundaries.starts(headers["cdp"]).tolist())
        for i, header in enumerate(headers):
            if i in starts and part.traces:
                yield part._replace(following=header)
                part = _Part(header, [], None)
            elif len(part.traces) > BLOCK_BYTES // trace_bytes(traces.ns):
                yield part
                part = _Part(part.first, [], None)
            part.traces.append((header, samples[i]))
    yield part._replace(following=header)


def suvelan(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "nv", "fv", "dtratio", "pwr")
    need(p.smute > 1, f"smute={p.smute:g} must be more than 1")
    need(p.fv + (p.nv - 1) * p.dv > 0, "the last velocity, fv + (nv-1) dv, must be more than 0")
    need(p.get("nsmooth", 2) > 1, "nsmooth must be at least 2")
    ns, size = traces.ns, p.nv * traces.ns
    need_memory(80.0 * size * threads(), f"nv={p.nv} velocities of {ns:,} samples")
    v, sample = p.fv + p.dv * np.arange(p.nv)[:, None], np.arange(ns, dtype=np.float32)

    @functools.lru_cache(maxsize=int(40e6 / (6 * size + 1000)))
    def hyperbolas(x: int, dt: float, ft: float, own_ft: float) -> tuple[NDArray[Any], Floats]:
        """For each velocity and t0: the sample before the arrival (ns if none), and how far."""
        need(1 + p.anis2 * x**2 > 0, f"anis2 is too negative for an offset of {x}")
        lag2 = ((x / v) ** 2 + p.anis1 * x**4 / (1 + p.anis2 * x**2)).astype(np.float32)
        need(lag2.min() >= 0, f"anis1 makes the moveout negative at an offset of {x}")
        mute = np.trunc((np.sqrt(lag2 / (p.smute**2 - 1)) - ft) / dt)
        # At zero offset, rounding decides whether the sample beside a mute is live: round as SU.
        t0 = np.where(sample, dt, ft).cumsum(dtype=np.float32)
        t = np.sqrt(t0**2 + lag2, dtype=np.float32 if x else float)
        t = ((t - own_ft) / dt).astype(np.float32, copy=False)
        t[(sample < mute) | (t >= ns - 1) | (t <= -1)] = ns
        whole = np.trunc(t)
        return whole.astype(np.uint16), t - whole

    def scan(part: _Part) -> tuple[_Part, Floats]:
        """Along each hyperbola: the sum, the sum of squares and the count of nonzero samples."""
        stack, energy, live = sums = np.zeros((3, p.nv, ns), np.float32)
        dt, ft = map(float, _timing(part.first))
        line = np.zeros(ns + 1, np.complex64)  # each sample, and the step to the next
        for header, samples in part.traces:
            need(header["dt"] == part.first["dt"], "dt changes within a gather; resample it first")
            own_ft = float(np.float32(header["delrt"] / 1000))
            before, fraction = hyperbolas(int(header["offset"]), dt, ft, own_ft)
            line.real[:-1], line.imag[:-2] = samples, samples[1:] - samples[:-1]
            near = line.take(before, mode="clip")
            moved = near.imag * fraction
            moved += near.real
            stack += moved
            live += moved != 0
            energy += np.square(moved, out=moved)
        return part, sums

    total = np.zeros((3, p.nv, ns), np.float32)
    for (first, _, following), sums in in_parallel(scan, _parts(traces)):
        total += sums
        if following is None:
            continue
        stack, energy, live = total
        coherent, whole = _windows(p, stack**2), _windows(p, live * energy)
        total[:] = 0
        dt = float(_timing(first)[0] * p.dtratio) * 1e6
        need(dt < 2**16, f"the output's dt of {dt:.0f} us does not fit the header; lower dtratio")
        headers = np.repeat(following, p.nv)  # as in SU
        headers["cdp"], headers["delrt"] = first["cdp"], first["delrt"]
        headers["offset"], headers["dt"] = 0, dt
        yield Block(headers, np.where(whole != 0, coherent / whole, np.float32(0)) ** p.pwr)


def _windows(p: Values, values: Floats) -> Floats:
    """Sums from nsmooth/2 samples before each output time to just short of as many after it."""
    ns = values.shape[1]
    half = min(p.get("nsmooth", 2 * p.dtratio + 1) // 2, ns)
    padded = np.pad(values[:, :-1], ((0, 0), (half, half)))
    return functools.reduce(np.add, (padded[:, i : i + ns : p.dtratio] for i in range(2 * half)))
