"""Muting: zeroing the samples beside a curve."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import Floats, f32, nint
from tkdsu.apps.header_values import delays, intervals, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.axes import DEPTH_TRID, own_words
from tkdsu.traces.block import Block, column
from tkdsu.traces.header import RANGES
from tkdsu.traces.timing import starts


def curve(p: Values, name: str, file: str) -> Floats:
    """A list of the mute's points, from its parameter or its file."""
    if not (path := p.values[file]):
        need(p.values[name], f"give {name}= (or {file}= and nmute=)")
        return np.array(p.values[name], f32)
    need(p.get("nmute", 0) > 0, f"{file}= needs nmute=, the number of values in it")
    values = bare.floats_in(file, path)[: p.nmute]
    need(len(values) == p.nmute, f"{file}={path} has {len(values)} floats, not nmute={p.nmute}")
    return values


def _interpolate(x: Floats, xs: Floats, ys: Floats, before: Any) -> Floats:
    """The polygon (xs, ys) at x: `before` ahead of its first point, and level after its last."""
    if xs[0] > xs[-1]:
        x, xs = -x, -xs
    i = np.maximum(np.searchsorted(xs, x, "right") - 1, 0)
    j = np.minimum(i + 1, len(xs) - 1)
    y = np.where(i == j, ys[i], ys[i] + (x - xs[i]) * (ys[j] - ys[i]) / (xs[j] - xs[i]))
    return np.where(x < xs[0], before, y)


@functools.cache
def _ramps(ntaper: int, ns: int) -> Floats:
    taper = np.sin(np.arange(1, ntaper + 1) * np.pi / (2 * ntaper or 1)) ** 2
    line = np.concatenate([np.zeros(ns), taper, np.ones(ns)], dtype=f32)
    return np.lib.stride_tricks.sliding_window_view(line, ns)


def _ramp(edges: NDArray[np.int64], ntaper: int, ns: int, width: int) -> Floats:
    """The first `width` weights of each trace: 0 before its edge, then a taper, then 1."""
    return _ramps(ntaper, ns)[ns - edges.clip(-ntaper, ns), :width]


def _weigh(x: Floats, weights: Floats) -> None:
    x *= weights
    np.copyto(x, 0, where=weights == 0)  # also where the sample was NaN or infinite


def _mute_start(x: Floats, counts: NDArray[np.int64], ntaper: int) -> None:
    width = max(1, int(counts.max()) + ntaper)
    weights = _ramp(counts, ntaper, x.shape[1], width)
    weights[counts <= 0, 0] = 1  # SU does not taper the outermost sample
    _weigh(x[:, :width], weights)


def _mute_band(x: Floats, top: NDArray[np.int64], end: NDArray[np.int64], ntaper: int) -> None:
    ns = x.shape[1]
    above, below = _ramp(ns - 1 - top, ntaper, ns, ns)[:, ::-1], _ramp(end, ntaper, ns, ns)
    above[:, 0] = 1
    i = np.arange(ns) - top[:, None]
    _weigh(x, np.where(i <= 0, above, 1) * np.where(i >= 0, below, 1))


def sumute(p: Values, traces: Traces) -> Iterator[Block]:
    mode, ns, seismic = p.get("below", p.mode), traces.ns, is_seismic(traces.first)
    need(p.linvel, "linvel= cannot be 0")
    need(0 <= p.ntaper <= ns, f"ntaper={p.ntaper} must be from 0 to the trace's {ns} samples")
    need(
        seismic or (traces.first["trid"] == DEPTH_TRID and "d1" in own_words(traces.first)),
        f"traces with trid={traces.first['trid']} are not in time; "
        f"a depth section needs trid={DEPTH_TRID} and its step in d1 (sushw)",
    )
    need(not p.hmute or mode != 4, "mode=4 needs a curve, not hmute=")
    if not p.hmute:
        xs, ts = curve(p, "xmute", "xfile"), curve(p, "tmute", "tfile")
        widths = curve(p, "twindow", "twfile") if mode == 4 else ts
        need(len(xs) == len(ts) == len(widths), "give one time (and twindow) for each xmute")
        need(min(np.diff(xs), default=0) * max(np.diff(xs), default=0) >= 0, "put xmute in order")
    for block in traces:
        headers, samples = block
        dt = intervals(headers).astype(f32) if seismic else headers["d1"]
        start = (delays(headers) if seismic else starts(headers)).astype(f32)
        x = column(headers, p.hmute or p.key).astype(f32)
        t = x / f32(1000) if p.hmute else _interpolate(x, xs, ts, 0 if mode in (2, 3) else start)
        if mode == 0:
            _mute_start(samples, nint((t - start) / dt), p.ntaper)
        elif mode == 1:
            _mute_start(samples[:, ::-1], nint((start + ns * dt - t) / dt).clip(0), p.ntaper)
        else:
            shift, travel = f32(p.tm0) / dt, (abs(x) if p.absolute else x) / f32(p.linvel) / dt
            centre = nint(
                {2: shift + travel, 3: np.hypot(shift, travel), 4: t / dt}[mode] - start / dt
            )
            width = _interpolate(x, xs, widths, widths[0]) if mode == 4 else t
            half = nint(width / dt).clip(0) // 2
            _mute_band(samples, centre - half, centre + half, p.ntaper)
        if mode < 2:
            field = "mute" if mode else "muts"
            headers[field] = nint(t * f32(1000 if seismic else 1)).clip(*RANGES[field])
        yield block
