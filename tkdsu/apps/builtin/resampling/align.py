"""Giving all traces one delay."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from tkdsu.apps.builtin import sinc
from tkdsu.apps.builtin.numerics import Floats, cuts, positive, warn
from tkdsu.apps.header_values import delays, interval, set_delay
from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces, alike
from tkdsu.traces.axes import DOMAINS
from tkdsu.traces.block import BLOCK_BYTES, Block, headers_of, to_block
from tkdsu.traces.header import MAX_NS, trace_bytes
from tkdsu.traces.timing import SAME_TIME, as_array, need_same_interval


def sushift(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "dt")
    need(
        p.dt or int(traces.first["trid"]) not in DOMAINS,
        "the traces are not in time; line them up with suresamp tmin= nt=",
    )
    dt = interval(traces.first, p.dt and p.dt / 1e6)
    blocks: Iterable[Block] = traces
    earliest = latest = p.tmin
    if p.tmin is None:
        earliest, latest, blocks = _scanned(traces)
    if p.tmax is None:
        count = traces.ns + math.ceil((latest - earliest) / dt - SAME_TIME)
    else:
        count = math.floor((p.tmax - earliest) / dt + SAME_TIME)
    need(
        1 <= count <= MAX_NS,
        f"from {earliest:g} s to {earliest + count * dt:g} s there would be {count:,} samples, "
        f"and a trace holds 1 to {MAX_NS:,}; check tmin= and tmax=, which are in seconds",
    )
    for block in blocks:
        if p.dt is None:
            need_same_interval(block.headers, as_array(traces.first))
        for headers, samples in alike(block, "delrt"):
            first = (earliest - delays(headers)[0]) / dt
            if p.tmax is None and first + count < traces.ns - 1:
                warn("sushift", "the ends of some traces are cut off; give tmax= to keep them")
            set_delay(headers, earliest)
            for rows in cuts(len(headers), 1 + BLOCK_BYTES // trace_bytes(count)):
                yield Block(headers[rows], _taken(samples[rows], first, count, p.fill))


def _scanned(traces: Traces) -> tuple[float, float, Iterator[Block]]:
    """The least and the greatest delay, and then the traces once more."""
    spool, least, greatest, total = RereadableInput(traces), math.inf, -math.inf, 0
    for rows in spool.scan():
        found = delays(headers_of(rows, traces.order))
        least, greatest = min(least, found.min()), max(greatest, found.max())
        total += len(rows)
    step = 1 + BLOCK_BYTES // trace_bytes(traces.ns)
    parts = (np.arange(first, min(first + step, total)) for first in range(0, total, step))
    return least, greatest, (to_block(spool.take(part), traces.order) for part in parts)


def _taken(samples: Floats, first: float, count: int, fill: float) -> Floats:
    """`count` samples of each trace from position `first`, which may lie between two."""
    ns = samples.shape[1]
    if abs(first - round(first)) < SAME_TIME:
        first = round(first)
    positions = first + np.arange(count)
    result: Floats
    if first % 1:
        result = sinc.resampler(positions, ns)(samples)
    else:
        result = samples.take(positions.astype(int), axis=1, mode="clip")
    result[:, (positions < 0) | (positions > ns - 1)] = fill
    return result
