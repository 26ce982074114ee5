"""Autocorrelation and predictive deconvolution."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.filters.convolution import autocorrelation, convolved
from tkdsu.apps.builtin.numerics import Floats, nint, positive, warn
from tkdsu.apps.header_values import delays, interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import Block
from tkdsu.traces.header import MAX_NS
from tkdsu.traces.timing import intervals


def suacor(p: Values, traces: Traces) -> Output:
    need(0 < p.ntout <= MAX_NS, f"ntout={p.ntout} must be from 1 to {MAX_NS:,}")
    lags: NDArray[Any] = abs(np.arange(p.ntout) - ((p.ntout - 1) // 2 if p.sym else 0))

    def correlated(block: Block) -> Block:
        headers, r = block.headers, autocorrelation(block.samples, lags[-1] + 1)
        if p.norm:
            r /= np.where(r[:, :1] == 0, 1, r[:, :1])
        if "d1" not in own_words(headers[0]):
            headers["d1"] = 0  # beside a coordinate, f1 would be taken for one too
        headers["f1"], headers["delrt"] = -intervals(headers).astype("f4") * p.ntout / 2, 0
        return Block(headers, r[:, lags])

    return traces.by_block(correlated, width=p.ntout)


def _wiener(autocorrelations: NDArray[Any], gap: int) -> Floats:
    """For each row r, the x with sum over j of r[|i - j|] x[j] = r[gap + i], by Levinson."""
    # Lags run down the columns. There is a spare one, since numpy sums a lone column otherwise.
    r = np.vstack([autocorrelations, autocorrelations[:1]]).T.copy()
    x, spiker = np.zeros_like(r[gap:]), np.zeros_like(r)
    power, spiker[0] = r[0], 1
    for i in range(len(x) + (gap == 1)):
        reflection = (spiker[:i] * r[i:0:-1]).sum(axis=0) / power
        spiker[: i + 1] -= reflection * spiker[i::-1]
        power = power * (1 - reflection**2)
        if gap > 1:
            miss = r[gap + i] - (x[:i] * r[i:0:-1]).sum(axis=0)
            x[: i + 1] += miss / power * spiker[i::-1]
    if gap == 1:  # the spiking filter is the prediction error filter
        x = -spiker[1:]
    return np.asarray(x.T[:-1], np.float32)


def _follows_offset(p: Values) -> bool:
    """Whether the design window moves; and refuse a moving window that makes no sense."""
    if p.vcorr is None and not p.tcorr and not p.xcorr:
        return False
    positive(p, "vcorr")
    need(p.get("maxcorr", np.inf) > p.mincorr, "maxcorr must be more than mincorr")
    if p.tcorr or p.xcorr:
        offsets = p.xcorr or [0]
        need(len(offsets) == len(p.tcorr or ()), "give one time in tcorr= for each xcorr=")
        need((np.diff(offsets) > 0).all(), "the offsets in xcorr= must increase")
    return True


def _moving_windows(p: Values, block: Block, length: int, last_lag: int) -> Floats:
    """Each trace's design window, with zeros for any part that is not on the trace."""
    headers, samples = block
    offsets, ns = headers["offset"].astype(float), samples.shape[1]
    times = p.mincorr + abs(offsets) / p.get("vcorr", np.inf)
    if p.tcorr:
        both_sides = p.xcorr and p.xcorr[0] < 0
        times += np.interp(offsets if both_sides else abs(offsets), p.xcorr or [0], p.tcorr)
    starts = nint((times - delays(headers)) / interval(headers[0], p.dt))
    ends = starts + length if p.maxcorr is not None else np.full(len(starts), ns)
    least = min(length, 2 * last_lag, ns)
    if (starts > ns - least).any() or (ends < least).any():
        warn(
            "supef",
            "on some traces too little of the design window is on the trace, so it was moved in; "
            "check vcorr= or tcorr=, which are in seconds and the unit of offset",
        )
    starts, ends = starts.clip(0, ns - least), ends.clip(least, ns)
    windows = np.zeros((len(samples), min(length, ns)), np.float32)
    for window, trace, start, end in zip(windows, samples, starts, ends, strict=True):
        window[: end - start] = trace[start:end]
    return windows


def supef(p: Values, traces: Traces) -> Output:
    need(p.pnoise >= 0, f"pnoise={p.pnoise:g} cannot be negative")
    need(min(p.mix) >= 0 and p.mix[0], "mix weights cannot be negative, nor the first one 0")
    follows = _follows_offset(p)
    if p.mincorr and not follows:
        warn(
            "supef",
            "as in SU, the design window starts at the first sample, whatever mincorr is; "
            "to start it later, give tcorr= instead",
        )
    ns, earlier = traces.ns, dict[int, NDArray[Any]]()

    def lags(header: np.void) -> tuple[int, int, int]:
        """In samples: the first and last lag, and the length of the design window."""
        dt = np.float32(interval(header, p.dt))

        def samples(time: float | None, otherwise: int) -> int:
            return otherwise if time is None else int(nint(np.float32(time) / dt))

        gap, last = samples(p.minlag, 1), samples(p.maxlag, (ns + 10) // 20)
        start, end = samples(p.mincorr, 0), samples(p.maxcorr, ns)
        need(
            1 <= gap <= last <= MAX_NS,
            f"minlag and maxlag come to {gap} and {last} samples; "
            f"give them in seconds, with dt ({dt:g}) <= minlag <= maxlag",
        )
        if follows:
            return gap, last, ns if p.maxcorr is None else end - start + 1
        need(0 <= start < end <= ns, f"0 <= mincorr < maxcorr <= {ns * dt:g} s must hold")
        return gap, last, end - start + 1

    def deconvolved(block: Block) -> Block:
        gap, last, window = lags(block.headers[0])
        design = _moving_windows(p, block, window, last) if follows else block.samples[:, :window]
        r = autocorrelation(design, last + 1).astype(float)
        live = r[:, 0] != 0  # a dead trace is left as it is
        r = r[live]
        r[:, 0] *= 1 + p.pnoise
        if len(p.mix) > 1:
            both = np.vstack([earlier.get(last, np.zeros((len(p.mix) - 1, last + 1))), r])
            earlier[last] = both[len(r) :]
            r = np.sum([part * both[i : i + len(r)] for i, part in enumerate(p.mix[::-1])], axis=0)
        wiener = _wiener(r, gap)
        x = block.samples[live]
        if p.wienerout:
            x[:] = np.pad(-wiener, ((0, 0), (gap, ns)))[:, :ns]
            x[:, 0] = 1
            if file:
                np.savetxt(file, wiener, "%10g")
        else:  # in time, not by transforms, so that a mute stays exactly zero
            x -= convolved(x, np.pad(wiener, ((0, 0), (gap, 0))))
        block.samples[live] = x
        return block

    if len(p.mix) > 1:
        traces.warn_of_nan()
    width, in_order = 4 * lags(traces.first)[1], len(p.mix) > 1 or (p.outpar and p.wienerout)
    with bare.text_file(p.outpar) if p.outpar else contextlib.nullcontext() as file:
        yield from traces.by_block(deconvolved, "dt", width=width, parallel=not in_order)
