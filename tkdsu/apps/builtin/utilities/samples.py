"""Scaling, shifting and replacing the samples of each trace."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, f32, nint, positive, warn
from tkdsu.apps.header_values import delay, interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces, alike
from tkdsu.text import say
from tkdsu.traces.block import Block

MOST_REPORTS = 100  # of sunan


def sureduce(p: Values, traces: Traces) -> Output:
    positive(p, "rv")
    ns = traces.ns

    def reduced(block: Block) -> Block:
        dt = f32(interval(block.headers[0], p.dt))
        offsets = abs(block.headers["offset"].astype(float))
        shifts = nint((offsets / (1000 * float(f32(p.rv)))).astype(f32) / dt).clip(max=ns)
        if offsets.any() and p.rv > 100 and not shifts.any():
            warn("sureduce", f"rv={p.rv:g} moves no trace; it is in km/s, so try {p.rv / 1000:g}")
        padded = np.empty((len(shifts), ns + shifts.max()), f32)
        padded[:, :ns], padded[:, ns:] = block.samples, 0
        block.samples[:] = sliding_window_view(padded, ns, axis=1)[np.arange(len(shifts)), shifts]
        return block

    return traces.by_block(reduced, "dt", parallel=False)


def _median(samples: Floats) -> Floats:
    """Sorting is quicker than numpy's own median."""
    ordered, ns = np.sort(samples), samples.shape[1]
    return np.asarray(ordered[:, (ns - 1) // 2] / 2 + ordered[:, ns // 2] / 2)


def _rms(samples: Floats) -> Floats:
    energy = np.vecdot(samples, samples).astype(float)
    if (unsure := (energy < 1e-25) | (energy > 1e35)).any():  # in single precision
        energy[unsure] = (samples[unsure].astype(float) ** 2).sum(axis=1)
    return np.asarray(np.sqrt(energy / samples.shape[1]), f32)


def sunormalize(p: Values, traces: Traces) -> Output:
    need(p.get("t0", -np.inf) < p.get("t1", np.inf), "t0 must be less than t1")

    def window(header: np.void) -> slice:
        def sample(time: float) -> int:
            place = f32(time - delay(header)) / f32(interval(header, p.dt))
            return int(np.clip(place, 0, traces.ns))

        first = 0 if p.t0 is None else sample(p.t0)
        end = traces.ns if p.t1 is None else sample(p.t1)
        need(first < end, "a trace has no samples from t0 to t1, which are seconds after the shot")
        return slice(first, end)

    def normalized(block: Block) -> Block:
        part = block.samples[:, window(block.headers[0])]
        if p.norm == "rms":
            level = _rms(part)
        elif p.norm == "max":
            level = abs(part).max(axis=1)
        else:
            level = _median(part)
        if p.norm == "balmed":
            block.samples[:] -= level[:, None]
        else:
            block.samples[:] /= np.where(level == 0, 1, level)[:, None]
        return block

    return traces.by_block(normalized, *(("dt", "delrt") if p.given & {"t0", "t1"} else ()))


def _ramp(shape: int, places: NDArray[Any], length: int) -> Floats:
    """Weights that rise to 1 over `length` places, from place 0."""
    x = places / length
    rising = {
        1: x,
        2: np.sin(np.pi / 2 * x),
        3: (1 - np.cos(np.pi * x)) / 2,
        4: np.exp(-((3.8090232 * (1 - x)) ** 2)),  # which starts at 5e-7
        5: np.exp(-((2 * (1 - x)) ** 2)),
    }[shape]
    return np.asarray(rising, f32)


def _time_tapers(p: Values, seconds: float, ns: int) -> tuple[Floats, Floats]:
    """The weights of the first samples, and those of the last."""
    dt = f32(1000 * seconds)
    need(
        p.tbeg + p.tend <= (ns - 1) * dt,
        f"tbeg and tend, which are in ms, add up to more than the trace's {(ns - 1) * dt:g} ms",
    )
    first, last = (int(f32(time) / dt + 1) for time in (p.tbeg, p.tend))
    start = _ramp(p.taper, np.arange(first if first > 1 else 0), first)
    return start, _ramp(p.taper, np.arange(last - 1, 0, -1), last)


def sutaper(p: Values, traces: Traces) -> Iterator[Block]:
    at_start, at_end = p.tr1, p.get("tr2", p.tr1)
    need(min(at_start, at_end, p.tbeg, p.tend) >= 0, "a taper's length cannot be negative")
    need(p.min <= 1, f"min={p.min:g} cannot be more than 1")
    positive(p, "ntr", "n2")
    ntr = p.n2 or p.ntr or max(int(traces.first["ntr"]), 0) or traces.count
    need(ntr or not at_end, "the number of traces is needed to taper the last ones; give ntr=")
    least, count = p.min if p.taper == 1 else 0, 0
    time_tapers = functools.cache(lambda dt: _time_tapers(p, dt, traces.ns))
    for first, block in traces.numbered():
        count = first + len(block.headers)
        numbers = np.arange(first, count) % (ntr or count)
        for places, length in ((numbers, at_start), (ntr - 1 - numbers, at_end)):
            if length and (edge := places < length).any():
                weights = least + (1 - least) * _ramp(p.taper, places[edge], length)
                block.samples[edge] *= weights[:, None]
        if p.tbeg or p.tend:
            for part in alike(block, "dt"):
                start, end = time_tapers(interval(part.headers[0]))
                part.samples[:, : len(start)] *= start
                part.samples[:, traces.ns - len(end) :] *= end
        yield block
    if at_end and count % ntr:
        warn("sutaper", f"ntr is {ntr}, but {count} traces came, so the end is wrong; give ntr=")


def suzero(p: Values, traces: Traces) -> Output:
    need(
        0 <= p.itmin <= p.itmax <= traces.ns,
        f"0 <= itmin <= itmax <= {traces.ns} must hold; they count samples from 0",
    )

    def zeroed(block: Block) -> Block:
        block.samples[:, p.itmin : p.itmax + 1] = p.value
        return block

    return traces.by_block(zeroed, parallel=False)


def sunan(p: Values, traces: Traces) -> Iterator[Block]:
    found = 0
    for first, block in traces.numbered():
        if not (finite := np.isfinite(block.samples)).all():
            rows, times = np.nonzero(~finite)
            if p.verbose:
                for row, time in np.c_[rows, times][: max(MOST_REPORTS - found, 0)]:
                    say(f"sunan: NaN or infinity in trace {first + row + 1}, sample {time}")
            found += len(rows)
            new = np.full(len(rows), p.value, f32)
            if p.interp:
                padded = np.pad(block.samples, ((0, 0), (1, 1)), "reflect")
                means = padded[rows, times] / 2 + padded[rows, times + 2] / 2
                new = np.where(np.isfinite(means), means, new)
            block.samples[rows, times] = new
        yield block
    if p.verbose and found > MOST_REPORTS:
        say(f"sunan: {found:,} samples were replaced in all")


def sumix(p: Values, traces: Traces) -> Iterator[Block]:
    weights, reach = np.array(p.mix[::-1], f32) / f32(len(p.mix)), len(p.mix) - 1
    earlier = np.empty((0, traces.ns), f32)
    traces.same_times()
    traces.warn_of_nan()
    for block in traces:
        both = np.concatenate([earlier, block.samples])
        if (mixed := len(both) - reach) > 0:
            runs = sliding_window_view(both, mixed, axis=0)
            np.einsum("wtn,w->nt", runs, weights, out=block.samples[-mixed:])
        earlier = both[max(mixed, 0) :]
        yield block
