"""Selecting traces by their headers, and samples by their times."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.numerics import f32, nint
from tkdsu.apps.header_values import fitting, interval, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.axes import axes, own_words
from tkdsu.traces.block import BLOCK_BYTES, Rows, column, headers_of
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, trace_bytes


def _time_window(p: Values, header: np.void, ns: int) -> tuple[int, int]:
    """The first sample to keep, and the one after the last."""

    def sample(time: float) -> int:
        if is_seismic(header):
            dt, start = interval(header, p.dt), int(header["delrt"]) / 1000
        else:
            along = axes(header)
            dt, start = along.d1 if along.d1 and not p.dt else interval(header, p.dt), along.f1
        start = p.get("f1", start)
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


def _selected(p: Values, traces: Traces) -> Iterator[Rows]:
    need(p.j, "j= cannot be 0")
    need(p.skip >= 0 and p.get("count", 0) >= 0, "skip= and count= cannot be negative")
    least, greatest = p.get("min", -np.inf), p.get("max", np.inf)
    skip, left = p.skip, p.count or 2**63 - 1
    for rows in traces.chunks:
        rows, skip = rows[skip:], skip - len(rows)
        if skip >= 0:
            continue
        skip, key = 0, column(headers_of(rows, traces.order), p.key)
        value = abs(key.astype(np.int64)) if p.abs else key.astype(np.int64)
        keep = (least <= value) & (value <= greatest)
        if p.j != 1:
            keep &= (value - p.s) % p.j == 0
        for listed, verdict in ((p.reject, False), (p.accept, True)):
            if listed:
                values = np.array(listed, f32 if key.dtype.kind == "f" else float)
                keep[np.isin(key, values)] = verdict
        ended = False
        if p.ordered in (1, -1):
            past = np.logical_or.accumulate(value > greatest if p.ordered == 1 else value < least)
            keep[past], ended = False, past[-1]
        rows = (rows if keep.all() else rows.compress(keep, axis=0))[:left]
        yield rows
        left -= len(rows)
        if ended or not left:
            return


def suwind(p: Values, traces: Traces) -> Iterator[memoryview]:
    """Samples are only moved, so they stay bytes in the input's order."""
    first, end = _time_window(p, traces.first, traces.ns)
    width, rows = trace_bytes(end - first), None
    own = own_words(traces.first)
    by_d1 = not is_seismic(traces.first) and "d1" in own
    f1_is_coordinate = "f1" not in own and traces.first["f1"] != 0
    for rows in _selected(p, traces):
        headers = headers_of(rows, traces.order)
        headers["ntr"], headers["ns"] = 0, end - first
        if first and by_d1:
            headers["f1"] = (0 if f1_is_coordinate else headers["f1"]) + first * headers["d1"]
        elif first:
            delrt = nint(first * 0.001 * headers["dt"] + headers["delrt"])
            headers["delrt"] = fitting("delrt", delrt)
        if (first, end) == (0, traces.ns):
            yield rows.ravel().data
            continue
        step = 2 * BLOCK_BYTES // width  # short traces may become very long ones
        for part in (rows[at : at + step] for at in range(0, len(rows), step)):
            kept = part[:, trace_bytes(first) : trace_bytes(end)]
            zeros = np.zeros((len(part), 4 * (end - first) - kept.shape[1]), np.uint8)
            yield np.concatenate([part[:, :HEADER_BYTES], kept, zeros], axis=1).data
    need(rows is not None, f"skip={p.skip} passes over all the traces")
