"""Programs that keep part of the data: suwind and sumute."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.params import Values
from tkdsu.apps.tools import Samples, Traces, interval, is_seismic, need, nint, set_field
from tkdsu.traces.block import Block
from tkdsu.traces.header import MAX_NS, RANGES

DEPTH = 130  # the trid of depth sections
f32 = np.float32  # times are rounded to samples in SU's precision, so that ties fall the same way


def _time_window(p: Values, header: np.void, ns: int) -> tuple[int, int]:
    """The first sample to keep, and the one after the last."""

    def sample(time: float) -> int:
        seismic = is_seismic(header)
        dt = interval(header, p.dt) if seismic or p.dt or not header["d1"] else header["d1"]
        start = p.get("f1", int(header["delrt"]) / 1000 if seismic else header["f1"])
        return int(nint((f32(time) - f32(start)) / f32(dt)))

    first = p.get("itmin", 0 if p.tmin is None or p.itmin is not None else sample(p.tmin))
    if p.itmax is not None or p.tmax is not None:
        end = 1 + (sample(p.tmax) if p.itmax is None else p.itmax)
    else:
        end = ns if p.nt is None else first + p.nt
    need(first >= 0, f"the window starts {-first} samples before the traces do; raise its start")
    need(first < end, f"the window from sample {first} to sample {end - 1} is empty")
    need(end - first <= MAX_NS, f"the window has {end - first:,} samples; the limit is {MAX_NS:,}")
    return first, end


def _selected(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.j, "j= cannot be 0")
    need(p.skip >= 0 and p.get("count", 0) >= 0, "skip= and count= cannot be negative")
    least, greatest, left = p.get("min", -np.inf), p.get("max", np.inf), p.count or np.inf
    for first, block in traces.numbered():
        key = block.headers[p.key]
        value = abs(key.astype(np.int64)) if p.abs else key.astype(np.int64)
        keep = (least <= value) & (value <= greatest) & ((value - p.s) % p.j == 0)
        for listed, verdict in ((p.reject, False), (p.accept, True)):
            if listed:
                keep[np.isin(key, np.array(listed, f32 if key.dtype == f32 else float))] = verdict
        wanted = first + np.arange(len(key)) >= p.skip
        past = (p.ordered == 1) & (value > greatest) | (p.ordered == -1) & (value < least)
        past = np.logical_or.accumulate(past & wanted)
        keep &= wanted & ~past
        keep &= keep.cumsum() <= left
        if keep.all():
            yield block
        elif keep.any():
            yield Block(
                block.headers.view("V240")[keep].view(block.headers.dtype), block.samples[keep]
            )
        left -= keep.sum()
        if not left or past[-1]:
            return
    need(wanted[-1], f"skip={p.skip} passes over all {first + len(key)} traces")


def suwind(p: Values, traces: Traces) -> Iterator[Block]:
    first, end = _time_window(p, traces.first, traces.ns)
    for block in _selected(p, traces):
        headers = block.headers
        headers["ntr"] = 0
        if first and is_seismic(traces.first):
            set_field(block, "delrt", nint(first * 0.001 * headers["dt"] + headers["delrt"]))
        elif first:
            headers["f1"] += first * headers["d1"]
        if (first, end) == (0, traces.ns):
            yield block
        elif end <= traces.ns:
            yield Block(headers, block.samples[:, first:end])
        else:
            step = 1 + 2**18 // (end - first)  # short traces may become very long ones
            for at in range(0, len(headers), step):
                kept = block.samples[at : at + step, first:]
                zeros = end - first - kept.shape[1]
                yield Block(headers[at : at + step], np.pad(kept, ((0, 0), (0, zeros))))


def _curve(p: Values, name: str, file: str) -> Samples:
    """A list of the mute's points, from its parameter or its file."""
    if not (path := p.values[file]):
        need(p.values[name], f"give {name}= (or {file}= and nmute=)")
        return np.array(p.values[name], f32)
    need(p.get("nmute", 0) > 0, f"{file}= needs nmute=, the number of values in it")
    values = np.fromfile(path, f32)[: p.nmute]
    need(len(values) == p.nmute, f"{file}={path} has {len(values)} floats, not nmute={p.nmute}")
    need(np.isfinite(values).all(), f"{file}={path} is not a file of 32-bit floats")
    return values


def _interpolate(x: Samples, xs: Samples, ys: Samples, before: Any) -> Samples:
    """The polygon (xs, ys) at x: `before` ahead of its first point, and level after its last."""
    if xs[0] > xs[-1]:
        x, xs = -x, -xs
    i = np.maximum(np.searchsorted(xs, x, "right") - 1, 0)
    j = np.minimum(i + 1, len(xs) - 1)
    y = np.where(i == j, ys[i], ys[i] + (x - xs[i]) * (ys[j] - ys[i]) / (xs[j] - xs[i]))
    return np.where(x < xs[0], before, y)


def _mute(x: Samples, top: NDArray[np.int64], bottom: NDArray[np.int64]) -> None:
    for row, a, b in zip(x, top.clip(0).tolist(), bottom.clip(0).tolist(), strict=True):
        row[a:b] = 0


def _taper(x: Samples, edge: NDArray[np.int64], step: int, count: int, span: range) -> None:
    """Ramp up over `count` samples from each trace's edge, in direction `step`, within `span`."""
    k = np.arange(count)
    at = edge[:, None] + step * k
    rows, k = np.nonzero((at >= span.start) & (at < span.stop))
    x[rows, at[rows, k]] *= (np.sin((np.arange(count) + 1) * np.pi / (2 * count)) ** 2).astype(f32)[
        k
    ]


def sumute(p: Values, traces: Traces) -> Iterator[Block]:
    mode, ns, seismic = p.get("below", p.mode), traces.ns, is_seismic(traces.first)
    need(p.linvel, "linvel= cannot be 0")
    need(0 <= p.ntaper <= ns, f"ntaper={p.ntaper} must be from 0 to the trace's {ns} samples")
    need(
        seismic or (traces.first["trid"] == DEPTH and traces.first["d1"]),
        f"traces with trid={traces.first['trid']} are not in time; "
        f"a depth section needs trid={DEPTH} and its step in d1 (sushw)",
    )
    need(not p.hmute or mode != 4, "mode=4 needs a curve, not hmute=")
    if not p.hmute:
        xs, ts = _curve(p, "xmute", "xfile"), _curve(p, "tmute", "tfile")
        widths = _curve(p, "twindow", "twfile") if mode == 4 else ts
        need(len(xs) == len(ts) == len(widths), "give one time (and twindow) for each xmute")
        need(min(np.diff(xs), default=0) * max(np.diff(xs), default=0) >= 0, "put xmute in order")
    for block in traces:
        headers, samples = block
        if seismic:
            interval(headers[headers["dt"].argmin()])
        dt = (headers["dt"] / 1e6).astype(f32) if seismic else headers["d1"]
        start = (headers["delrt"] / 1000 * seismic).astype(f32)
        x = headers[p.hmute or p.key].astype(f32)
        t = x / f32(1000) if p.hmute else _interpolate(x, xs, ts, start)
        # The muted samples run from top to just before bottom.
        if mode == 0:
            bottom = nint((t - start) / dt)
            top = np.zeros_like(bottom)
        elif mode == 1:
            top = ns - nint((start + ns * dt - t) / dt).clip(0)
            bottom = np.full_like(top, ns)
        else:
            shift, travel = f32(p.tm0) / dt, (abs(x) if p.absolute else x) / f32(p.linvel) / dt
            centre = nint({2: shift + travel, 3: np.hypot(shift, travel), 4: t / dt}[mode])
            width = _interpolate(x, xs, widths, widths[0]) if mode == 4 else start + t
            half = nint(width / dt).clip(0) // 2
            top, bottom = centre - half, centre + half
        _mute(samples, top, bottom)
        if p.ntaper and mode == 1:
            _taper(samples, top - 1, -1, p.ntaper, range(ns - 1))
        elif p.ntaper:
            _taper(samples, bottom, 1, p.ntaper, range(mode == 0, ns))
            if mode:
                _taper(samples, top, -1, p.ntaper, range(1, ns))
        if mode < 2:
            field = "mute" if mode else "muts"
            headers[field] = nint(t * f32(1000 if seismic else 1)).clip(*RANGES[field])
        yield block
