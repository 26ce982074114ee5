"""Selecting traces by their headers, and samples by their times."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.builtin.numerics import f32, nint, warn
from tkdsu.apps.header_values import (
    delay,
    delays,
    fitting,
    interval,
    intervals,
    is_seismic,
    set_delay,
)
from tkdsu.apps.params import Values, named_values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces import timing
from tkdsu.traces.axes import DOMAINS, axes, own_words
from tkdsu.traces.block import BLOCK_BYTES, Rows, column, headers_of, to_block
from tkdsu.traces.header import HEADER_BYTES, MAX_NS, trace_bytes
from tkdsu.traces.timing import Headers


class TimeWindow(NamedTuple):
    """The samples to keep, as the first of the selected traces has them."""

    first: int
    ns: int
    time: float | None  # of that sample, if each trace is to be cut by its own delay


def _window(p: Values, header: np.void, ns: int) -> TimeWindow:
    def sample(time: float) -> int:
        if is_seismic(header):
            dt, start = interval(header, p.dt), delay(header)
        else:
            along = axes(header)
            dt, start = along.d1 if along.d1 and not p.dt else interval(header, p.dt), along.f1
        return int(_nearest(time, p.get("f1", start), dt))

    first = p.get("itmin", 0 if p.tmin is None or p.itmin is not None else sample(p.tmin))
    if p.itmax is not None or p.tmax is not None:
        end = 1 + (sample(p.tmax) if p.itmax is None else p.itmax)
    else:
        end = ns if p.nt is None else first + p.nt
    need(p.get("itmin", 0) >= 0, f"itmin={p.itmin} cannot be negative")
    need(end > 0 or p.tmax is None or p.tmin is not None, "the window ends before the traces start")
    need(first < end, f"the window from sample {first} to sample {end - 1} is empty")
    need(end - first <= MAX_NS, f"the window has {end - first:,} samples; the limit is {MAX_NS:,}")
    by_delay = _is_in_time(p) and is_seismic(header) and not p.given & {"itmin", "itmax"}
    return TimeWindow(first, end - first, p.get("tmin", delay(header)) if by_delay else None)


def _is_in_time(p: Values) -> bool:
    """Whether the samples to keep depend on when a trace starts."""
    start, end = p.tmin is not None and p.itmin is None, p.tmax is not None and p.itmax is None
    return (start or end) and p.f1 is None


def _nearest(time: float, start: ArrayLike, dt: ArrayLike) -> NDArray[np.int64]:
    return nint((f32(time) - np.asarray(start, f32)) / np.asarray(dt, f32))


def _limits(p: Values) -> tuple[float, float]:
    """min= and max=, with a warning where SU, which reads only their first digits, keeps others."""
    texts = named_values(p.args)
    for name, inwards in (("min", math.ceil), ("max", math.floor)):
        digits = re.match(r"\s*[-+]?\d+", texts.get(name, ""))
        as_in_su = int(digits[0]) if digits else 0
        if name in p.given and inwards(p.values[name]) != as_in_su:
            warn("suwind", f"{name}={texts[name]} is used as it stands; SU takes it as {as_in_su}")
    return p.get("min", -np.inf), p.get("max", np.inf)


def _selected(p: Values, traces: Traces) -> Iterator[Rows]:
    need(p.j, "j= cannot be 0")
    need(p.skip >= 0 and p.get("count", 0) >= 0, "skip= and count= cannot be negative")
    least, greatest = _limits(p)
    has_fraction = any(p.get(name, 0) % 1 for name in ("min", "max"))
    seen, left = 0, p.count or 2**63 - 1
    for rows in traces.chunks:
        rows, seen = rows[max(p.skip - seen, 0) :], seen + len(rows)
        if not len(rows):
            continue
        key = column(headers_of(rows, traces.order), p.key)
        value = abs(key.astype(np.int64)) if p.abs else key.astype(np.int64)
        place = (abs(key) if p.abs else key) if has_fraction and key.dtype.kind == "f" else value
        keep = (least <= place) & (place <= greatest)
        if p.j != 1:
            keep &= (value - p.s) % p.j == 0
        for listed, verdict in ((p.reject, False), (p.accept, True)):
            if listed:
                values = np.array(listed, f32 if key.dtype.kind == "f" else float)
                keep[np.isin(key, values)] = verdict
        ended = False
        if p.ordered in (1, -1):
            past = np.logical_or.accumulate(place > greatest if p.ordered == 1 else place < least)
            keep[past], ended = False, past[-1]
        rows = (rows if keep.all() else rows.compress(keep, axis=0))[:left]
        yield rows
        left -= len(rows)
        if ended or not left:
            return
    need(seen > p.skip, f"skip={p.skip} passes over all the traces")


def suwind(p: Values, traces: Traces) -> Iterator[memoryview]:
    """Samples are only moved, so they stay bytes in the input's order."""
    selected = filter(len, _selected(p, traces))
    leading = next(selected, None)
    if leading is None:
        _window(p, traces.first, traces.ns)  # which refuses bad parameters
        return
    leader = to_block(leading[:1].copy(), traces.order).headers
    window = _window(p, leader[0], traces.ns)
    for rows in itertools.chain([leading], selected):
        headers = headers_of(rows, traces.order)
        firsts = _first_samples(p, window, headers, leader)
        if firsts.any():
            _move_start(p, headers, leader[0], firsts)
        headers["ntr"], headers["ns"] = 0, window.ns
        cuts = [0, *(np.flatnonzero(np.diff(firsts)) + 1).tolist(), len(rows)]
        for a, b in itertools.pairwise(cuts):
            yield from _cut(rows[a:b], int(firsts[a]), window.ns)


def _first_samples(
    p: Values, window: TimeWindow, headers: Headers, leader: Headers
) -> NDArray[np.int64]:
    """Where the window starts in each trace. It is negative in one that starts later."""
    if window.time is None:
        if _is_in_time(p):
            timing.need_same_times(headers, leader)
        return np.full(len(headers), window.first)
    if p.dt is None:
        timing.need_same_interval(headers, leader)
    firsts = _nearest(window.time, delays(headers), intervals(headers, p.dt))
    loses_start = p.tmin is None and (firsts > 0).any()
    loses_end = not p.given & {"tmax", "nt"} and (firsts < window.first).any()
    if loses_start or loses_end:
        warn(
            "suwind",
            "the traces start at different times (delrt), and the open side of the window is "
            "where the first trace has it; give both tmin= and tmax=",
        )
    return firsts


def _move_start(p: Values, headers: Headers, leader: np.void, firsts: NDArray[np.int64]) -> None:
    own = own_words(leader)
    if not is_seismic(leader) and "d1" in own:
        f1_is_coordinate = "f1" not in own and leader["f1"] != 0
        headers["f1"] = (0 if f1_is_coordinate else headers["f1"]) + firsts.astype(f32) * headers[
            "d1"
        ]
    elif int(leader["trid"]) in DOMAINS:  # dt and delrt hold thousandths, and whole units
        headers["delrt"] = fitting("delrt", nint(firsts * 0.001 * headers["dt"] + headers["delrt"]))
    else:
        dt = p.dt or timing.intervals(headers)
        start = delays(headers) + firsts * dt
        set_delay(headers, np.where(abs(start) < dt / 1000, 0, start))  # 0, but for rounding


def _cut(rows: Rows, first: int, count: int) -> Iterator[memoryview]:
    """`count` samples of each trace, with zeros where it has none."""
    if first == 0 and rows.shape[1] == trace_bytes(count):
        yield rows.ravel().data
        return
    before = min(max(-first, 0), count)
    kept = rows[:, trace_bytes(max(first, 0)) :][:, : 4 * (count - before)]
    step = 2 * BLOCK_BYTES // trace_bytes(count)  # short traces may become very long ones
    for part in (slice(at, at + step) for at in range(0, len(rows), step)):
        sizes = 4 * before, 4 * (count - before) - kept.shape[1]
        early, late = (np.zeros((len(rows[part]), size), np.uint8) for size in sizes)
        yield np.concatenate([rows[part, :HEADER_BYTES], early, kept[part], late], axis=1).data
