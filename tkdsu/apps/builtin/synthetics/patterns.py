"""Programs that make test data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.filters.frequency import polygon_filter
from tkdsu.apps.builtin.numerics import LONGEST_DT, Floats
from tkdsu.apps.header_values import interval, set_field, set_interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.text import warn
from tkdsu.traces.block import BLOCK_BYTES, Block, new_headers, to_block
from tkdsu.traces.header import MAX_NS, trace_bytes


def _zeros(nt: int, ntr: int, dt: float, **fields: float) -> Iterator[Block]:
    """A section of zeros, with tracl counting from 1."""
    need(1 <= nt <= MAX_NS, f"nt={nt} must be from 1 to {MAX_NS:,}")
    need(1 <= ntr < 2**31, f"ntr={ntr} must be from 1 to {2**31 - 1:,}")
    need(1e-12 < dt < LONGEST_DT, "dt= is in seconds, and must be above 0 and up to 0.065535")
    step = BLOCK_BYTES // trace_bytes(nt)
    for first in range(0, ntr, step):
        count = min(step, ntr - first)
        block = Block(new_headers(count), np.zeros((count, nt), np.float32))
        block.headers["tracl"] = first + 1 + np.arange(count)
        set_interval(block.headers, dt)
        for key, value in fields.items():
            set_field(block, key, value)
        yield block


def sunull(p: Values) -> Iterator[Block]:
    return _zeros(p.nt, p.ntr, p.dt)


def suspike(p: Values) -> Iterator[Block]:
    spikes = []
    for n, (x, t) in enumerate([(1, 1), (1, 3), (3, 1), (3, 3)][: p.nspk], 1):
        ix, it = p.get(f"ix{n}", x * p.ntr // 4), p.get(f"it{n}", t * p.nt // 4)
        if 1 <= ix <= p.ntr and 1 <= it <= p.nt:
            spikes.append((ix, it))
        else:
            warn("suspike", f"ix{n}={ix} it{n}={it} is outside the data")
    # SU's suspike rounds dt down, where its other programs round to the nearest.
    for block in _zeros(p.nt, p.ntr, p.dt, offset=p.offset):
        if not block.headers["d1"][0]:
            block.headers["dt"] = np.float32(p.dt) * np.float32(1e6)
        for ix, it in spikes:
            block.samples[block.headers["tracl"] == ix, it - 1] = 1
        yield block


def suplane(p: Values) -> Iterator[Block]:
    if p.liner == 1:
        nt, ntr, planes = 64, 64, [(0, 16, 32, 48), (4, 16, 32, 32), (8, 16, 32, 16)]
    else:
        nt, ntr = p.nt, p.ntr
        planes = [
            (
                p.values[f"dip{n}"],
                p.get(f"len{n}", 3 * ntr // 4),
                p.get(f"ct{n}", nt // 2),
                p.get(f"cx{n}", ntr // 2),
            )
            for n in range(1, p.npl + 1)
        ]
    ms = np.float32(float(np.float32(p.dt)) * 1000)
    for block in _zeros(nt, ntr, p.dt, offset=p.offset):
        block.headers["tracr"] = block.headers["tracl"]
        x = block.headers["tracl"].astype(float)
        for dip, length, ct, cx in planes:
            t = (ct - 1) + (x - cx).astype(np.float32) * np.float32(dip) / ms
            (rows,) = np.nonzero((abs(x - cx) <= length // 2) & (t >= 0) & (t < nt))
            below = t[rows].astype(int)
            # A trace's place along the event, from 1, decides its taper.
            along = x[rows] - max(cx - length // 2, 1) + 1
            divisor = np.where(np.isin(along, (1, length + 1)), 6, 1)
            divisor *= np.where(np.isin(along, (2, length)), 3, 1)
            for it, weight in ((below, 1 - (t[rows] - below)), (below + 1, t[rows] - below)):
                at = rows[it < nt], it[it < nt]
                block.samples[at] += weight[it < nt]
                if p.taper == 1:
                    block.samples[at] /= divisor[it < nt]
        yield block


def suaddnoise(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.sn > 0, f"sn={p.sn:g} must be more than 0")
    shape = None
    if p.f or p.amps:
        dt = interval(traces.first, p.dt)
        shape = polygon_filter(p.f, p.amps, traces.ns, dt)
    spool, peak, count = RereadableInput(traces, p.tmpdir), 0.0, 0
    for rows in spool.scan():
        peak = np.maximum(peak, abs(to_block(rows, traces.order).samples).max())
        count += len(rows)
    need(np.isfinite(peak), "the input has NaN or infinite samples, so no noise level fits it")
    seed = np.random.SeedSequence(None if p.seed is None else p.seed % 2**64)

    def noise() -> Iterator[tuple[int, Floats]]:
        """The same noise at each call, so that it need not be kept while its level is measured."""
        random, step = np.random.default_rng(seed), BLOCK_BYTES // trace_bytes(traces.ns)
        for first in range(0, count, step):
            size = min(step, count - first), traces.ns
            if p.noise == "gauss":
                part = random.standard_normal(size, np.float32)
            else:
                part = 2 * random.random(size, np.float32) - 1
            yield first, shape(part) if shape else part

    power = sum(float(np.square(part).sum()) for _, part in noise()) / (count * traces.ns)
    need(power, "the filter leaves no noise; check f= against the Nyquist frequency")
    scale = np.float32(peak / (p.sn * np.sqrt(2 * power)) if peak else 1)
    for first, part in noise():
        block = to_block(spool.take(first + np.arange(len(part))), traces.order)
        block.samples[:] += scale * part
        yield block
