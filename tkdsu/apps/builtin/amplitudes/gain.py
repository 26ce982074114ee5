"""sugain: each step changes an array of (traces, samples) in place."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.builtin.numerics import Floats, nint
from tkdsu.apps.header_values import delay, interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces, alike
from tkdsu.traces.block import Block


def sugain(p: Values, traces: Traces) -> Iterator[Block] | Output:
    if p.jon:
        p.values.update(tpow=2.0, gpow=0.5, qclip=0.95)
    for name in ("vred", "trap", "clip"):
        need(p.get(name, 0) >= 0, f"{name}= cannot be negative")
    need(0 <= p.qclip <= 1, f"qclip={p.qclip:g} must be from 0 to 1")

    def gained(block: Block) -> Block:
        chosen = (block.headers["mark"] != 0) == bool(p.mark)
        part = block if chosen.all() else Block(block.headers[chosen], block.samples[chosen])
        if chosen.any():
            _gain(p, part)
        if part is not block:
            block.samples[chosen] = part.samples
        return block

    if p.panel:
        return iter([gained(traces.panel(48 if p.agc or p.gagc else 16, any_times=True))])
    is_slow = p.agc or p.gagc or p.qbal or p.qclip < 1
    return traces.by_block(gained, parallel=is_slow)


def _gain(p: Values, block: Block) -> None:
    for run in alike(block, "dt", "delrt"):
        header, x = run.headers[0], run.samples
        if p.bias:
            x += p.bias
        if p.tpow or p.epow:
            axis = delay(header), interval(header, p.dt), x.shape[1]
        if p.tpow and p.vred:
            lags = abs(run.headers["offset"].astype(np.float32)) / np.float32(p.vred)
            x[:, 1:] *= _power(_times(*axis)[1:] + lags[:, None], p.tpow)
            x[:, 0] *= _power(_times(*axis)[:1], p.tpow)  # SU does not delay the first sample
        elif p.tpow:
            x *= _t_power(*axis, p.tpow)
        if p.epow:
            x *= np.exp(np.float32(p.epow) * _t_power(*axis, p.etpow))
        if not p.panel:
            _amplitudes(p, x, header)
    if p.panel:
        x = block.samples.reshape(1, -1).copy()
        _amplitudes(p, x, block.headers[0], block.samples.shape[1])
        block.samples[:] = x.reshape(block.samples.shape)


def _times(start: float, dt: float, ns: int) -> Floats:
    times = start + dt * np.arange(ns)
    return np.where(abs(times) < dt / 1000, 0, times).astype(np.float32)  # 0, but for rounding


def _power(t: Floats, power: float) -> Floats:
    """t^power, with 0 at t = 0."""
    need(
        power == int(power) or t.min(initial=0) >= 0,
        f"t^{power:g} has no value at the negative times that delrt gives; "
        "cut them off first: suwind tmin=0",
    )
    return np.where(t == 0, np.float32(0), t ** np.float32(power))


@functools.lru_cache(maxsize=16)
def _t_power(start: float, dt: float, ns: int, power: float) -> Floats:
    return _power(_times(start, dt, ns), power)


def _amplitudes(p: Values, x: Floats, header: np.void, ns: int = 0) -> None:
    if p.gpow != 1:
        np.copysign(abs(x) ** p.gpow, x, out=x)
    if p.agc or p.gagc:
        window = int(nint(np.float32(p.wagc) / np.float32(dt := interval(header, p.dt))))
        ns = ns or x.shape[1]
        need(2 <= window <= ns, f"wagc={p.wagc:g} must be from {2 * dt:g} to {ns * dt:g} s here")
        for rows in np.array_split(x, min(len(x), 1 + x.size // 2**16)):  # to stay in the cache
            if p.agc:
                _agc(rows, window // 2)
            if p.gagc:
                _gaussian_agc(rows, window // 2)
    if p.trap:
        x[abs(x) > p.trap] = 0
    if p.clip:
        _clip(x, -p.clip, p.clip)
    if p.pclip is not None:
        _clip(x, None, p.pclip)
    if p.nclip is not None:
        _clip(x, p.nclip, None)
    if p.qbal:
        level = _quantile(x, p.qclip)
        limit = np.where(level == 0, np.float32(np.inf), np.float32(1))
        x /= np.where(level == 0, np.float32(1), level)
        _clip(x, -limit, limit)
    elif p.qclip < 1:
        level = _quantile(x, p.qclip)
        _clip(x, -level, level)
    if p.pbal:
        rms = np.sqrt(np.square(x).mean(axis=1, keepdims=True))
        x *= 1 / np.where(rms == 0, np.float32(1), rms)
    if p.mbal:
        x -= x.mean(axis=1, keepdims=True)
    if p.maxbal:
        x -= x.max(axis=1, keepdims=True)
    if (scale := np.float32(p.scale) / np.float32(p.norm or 1)) != 1:
        x *= scale


def _clip(x: Floats, least: ArrayLike | None, greatest: ArrayLike | None) -> None:
    np.clip(x, least, greatest, out=x)
    x += 0  # at a limit of 0, the sign of numpy's zeros depends on the shape of the block


def _quantile(x: Floats, q: float) -> Floats:
    """Each trace's magnitude at quantile q, as a column."""
    size = abs(x)
    if q == 1:
        return np.asarray(size.max(axis=1, keepdims=True))
    rank = min(int(float(np.float32(q) * np.float32(x.shape[1])) - 0.5), x.shape[1] - 1)
    size.partition(rank, axis=1)
    return size[:, rank, None]


def window_sums(x: NDArray[Any], width: int) -> NDArray[Any]:
    """The sum of every `width` neighbours along each row.

    Sums of 1, 2, 4... neighbours are combined, because differences of a running sum would lose
    the weak samples that follow strong ones. The rows are taken end to end, which is quicker.
    """
    total, sums = np.zeros(x.shape, x.dtype), x.ravel()
    count, done, span = x.size - width + 1, 0, 1
    while True:
        if width & span:
            total.ravel()[:count] += sums[done : done + count]
            done += span
        if done == width:
            return total[:, : x.shape[1] - width + 1]
        sums, span = sums[:-span] + sums[span:], 2 * span


def _agc(x: Floats, half: int) -> None:
    """Work in single precision, but for the traces whose squares it cannot hold."""
    size = abs(x)
    extreme = ~(size.max(axis=1) < 1e15) | ((size < 1e-15) & (size > 0)).any(axis=1)
    others = x[extreme]
    x[extreme] = 0
    _divide_by_rms(x, half, np.float32)
    if len(others):
        _divide_by_rms(others, half, np.float64)
        x[extreme] = others


def _divide_by_rms(x: Floats, half: int, precision: type[np.floating[Any]]) -> None:
    """Divide sample i by the rms of samples i - half to i + half - 1."""
    ns = x.shape[1]
    energy = np.zeros((len(x), ns + 2 * half - 1), precision)
    np.square(x, out=energy[:, half : half + ns], dtype=precision)
    # Two habits of SU's, kept so that results agree: windows cut by the end of the trace count
    # one sample too few, and the first output is made from the sample half a window later.
    i = np.arange(ns)
    counts = np.where(i < ns - half, np.minimum(i, half) + half, ns - i + half - 1)
    x[:, 0] = x[:, half]
    _divide_by_root(x, window_sums(energy, 2 * half) / counts.astype(precision))


def _gaussian_agc(x: Floats, half: int) -> None:
    weights = np.exp(-np.square(3.8090232 * np.arange(1 - half, half) / half))  # 5e-7 at the ends
    _divide_by_root(
        x, np.array([np.convolve(row, weights, "same") for row in x.astype(float) ** 2])
    )


def _divide_by_root(x: Floats, energy: NDArray[Any]) -> None:
    energy[energy == 0] = np.inf
    x /= np.sqrt(energy, out=energy).astype(np.float32, copy=False)
