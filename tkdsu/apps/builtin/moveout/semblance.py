"""Semblance: how well a gather's traces agree along each hyperbola."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.moveout.nmo import timing
from tkdsu.apps.builtin.numerics import Floats, positive
from tkdsu.apps.header_values import delay, set_delay, set_interval
from tkdsu.apps.memory import need_memory
from tkdsu.apps.parallel import WORKERS, parallel_map
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import BLOCK_BYTES, Block
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import trace_bytes


class Scan(NamedTuple):
    """Sums along one gather's hyperbolas, with a row for each velocity and a column for each t0."""

    first: np.void  # the gather's first header
    fold: int
    stack: Floats
    energy: Floats  # the sum of squares
    live: Floats  # the count of samples that are not zero


class Scanner:
    """Scans gathers of `ns` samples. It keeps `cache` bytes of hyperbolas for the next gather.

    `velocities` are nv of any spacing, in place of those that fv and dv give.
    """

    def __init__(
        self, p: Values, ns: int, cache: float = 40e6, velocities: NDArray[Any] | None = None
    ) -> None:
        positive(p, "nv", "fv", "dtratio", "pwr")
        need(p.smute > 1, f"smute={p.smute:g} must be more than 1")
        last = p.fv + (p.nv - 1) * p.dv
        need(last > 0, "the last velocity, fv + (nv-1) dv, must be more than 0")
        need(p.get("nsmooth", 2) > 1, "nsmooth must be at least 2")
        need_memory(80.0 * p.nv * ns * WORKERS.get(), f"nv={p.nv} velocities of {ns:,} samples")
        self.p, self.ns = p, ns
        self.velocities = p.fv + p.dv * np.arange(p.nv) if velocities is None else velocities
        make = functools.partial(_hyperbolas, p, self.velocities[:, None], ns)
        self._hyperbolas = functools.lru_cache(int(cache / (6 * p.nv * ns + 1000)))(make)

    def sums(self, first: np.void, traces: Iterable[tuple[np.void, Floats]]) -> Floats:
        """The three arrays of a Scan, for some of a gather's traces as (header, samples)."""
        stack, energy, live = sums = np.zeros((3, self.p.nv, self.ns), np.float32)
        dt, ft = map(float, timing(first))
        line = np.zeros(self.ns + 1, np.complex64)  # each sample, and the step to the next
        for header, samples in traces:
            own_dt, own_ft = map(float, timing(header))
            need(own_dt == dt, "dt changes within a gather; resample it first")
            before, fraction = self._hyperbolas(abs(int(header["offset"])), dt, ft, own_ft)
            line.real[:-1], line.imag[:-2] = samples, samples[1:] - samples[:-1]
            near = line.take(before, mode="clip")
            moved = near.imag * fraction
            moved += near.real
            stack += moved
            live += moved != 0
            energy += np.square(moved, out=moved)
        return sums

    def scan(self, part: Block, first: np.void) -> Scan:
        """Of some of a gather's traces. `first` is its first header."""
        return Scan(first, len(part.headers), *self.sums(first, zip(*part, strict=True)))

    def scans(self, traces: Traces) -> Iterator[tuple[Scan, np.void]]:
        """Of each gather of a stream, with the header after it, or else the input's last."""

        def add_up(part: _GatherPart) -> tuple[np.void, int, Floats, np.void | None]:
            first, some, following = part
            return first, len(some), self.sums(first, some), following

        total, fold = None, 0
        for first, count, sums, following in parallel_map(add_up, _parts(traces)):
            total = sums if total is None else np.add(total, sums, out=total)
            fold += count
            if following is not None:
                yield Scan(first, fold, *total), following
                total, fold = None, 0

    def semblance(self, scan: Scan) -> Floats:
        """From 0 to 1, at every dtratio-th sample."""
        coherent, whole = _windows(self.p, scan.stack**2), _windows(self.p, scan.live * scan.energy)
        return np.asarray(np.where(whole != 0, coherent / whole, np.float32(0)) ** self.p.pwr)


def _hyperbolas(
    p: Values, v: NDArray[Any], ns: int, x: int, dt: float, ft: float, own_ft: float
) -> tuple[NDArray[Any], Floats]:
    """For each velocity and t0: the sample before the arrival (ns if none), and how far."""
    need(1 + p.anis2 * x**2 > 0, f"anis2 is too negative for an offset of {x}")
    lag2 = ((x / v) ** 2 + p.anis1 * x**4 / (1 + p.anis2 * x**2)).astype(np.float32)
    need(lag2.min() >= 0, f"anis1 makes the moveout negative at an offset of {x}")
    sample = np.arange(ns, dtype=np.float32)
    mute = np.trunc((np.sqrt(lag2 / (p.smute**2 - 1)) - ft) / dt)
    # At zero offset, rounding decides whether the sample beside a mute is live: round as SU.
    t0 = np.where(sample, dt, ft).cumsum(dtype=np.float32)
    t = (t0**2 + lag2).astype(np.float32 if x else float, copy=False)
    np.sqrt(t, out=t)  # in place, since every new offset costs all this
    t -= own_ft
    t /= dt
    t = t.astype(np.float32, copy=False)
    np.putmask(t, (sample < mute) | (t >= ns - 1) | (t <= -1), ns)
    whole = np.trunc(t)
    t -= whole
    return whole.astype(np.uint16), t


def _windows(p: Values, values: Floats) -> Floats:
    """Sums from nsmooth/2 samples before each output time to just short of as many after it."""
    ns = values.shape[1]
    half = min(p.get("nsmooth", 2 * p.dtratio + 1) // 2, ns)
    padded = np.pad(values[:, :-1], ((0, 0), (half, half)))
    return functools.reduce(np.add, (padded[:, i : i + ns : p.dtratio] for i in range(2 * half)))


class _GatherPart(NamedTuple):
    """Some of a gather's traces, as (header, samples)."""

    first: np.void  # the gather's first header
    traces: list[tuple[np.void, Floats]]
    following: np.void | None  # if these end the gather: the next header, or the input's last


def _parts(traces: Traces) -> Iterator[_GatherPart]:
    """Gathers, with long ones cut at places that do not depend on how the input arrived."""
    boundaries, part = Boundaries(), _GatherPart(traces.first, [], None)
    for headers, samples in traces:
        starts = set(boundaries.starts(headers["cdp"]).tolist())
        for i, header in enumerate(headers):
            if i in starts and part.traces:
                yield part._replace(following=header)
                part = _GatherPart(header, [], None)
            elif len(part.traces) > BLOCK_BYTES // trace_bytes(traces.ns):
                yield part
                part = _GatherPart(part.first, [], None)
            part.traces.append((header, samples[i]))
    yield part._replace(following=header)


def suvelan(p: Values, traces: Traces) -> Iterator[Block]:
    scanner = Scanner(p, traces.ns)
    traces.warn_of_nan()
    for scan, following in scanner.scans(traces):
        dt = float(timing(scan.first)[0] * p.dtratio) * 1e6
        need(dt < 2**16, f"the output's dt of {dt:.0f} us does not fit the header; lower dtratio")
        headers = np.repeat(following, p.nv)  # as in SU
        headers["cdp"], headers["offset"] = scan.first["cdp"], 0
        set_delay(headers, delay(scan.first))
        set_interval(headers, dt / 1e6)
        if abs(dt - round(dt)) < 1e-6 * dt:
            headers["dt"] = dt  # cut short, as in SU
        yield Block(headers, scanner.semblance(scan))
