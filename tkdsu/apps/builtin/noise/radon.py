"""suradon: multiples are told from primaries by the moveout that NMO has left in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.noise.between import interpolated
from tkdsu.apps.builtin.noise.panels import need_finite, top_mute
from tkdsu.apps.builtin.noise.toeplitz import Array
from tkdsu.apps.builtin.noise.transform import RadonTransform
from tkdsu.apps.builtin.numerics import Floats, f32, positive, real_length, shortest_length, warn
from tkdsu.apps.header_values import delays, interval
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.block import Block, headers_of
from tkdsu.traces.lengths import scaled

TRANSFORM, PRIMARIES, MULTIPLES, THERE_AND_BACK, INVERSE = range(5)  # choose=
MOST_MOVEOUTS = 5000
FAR_BEYOND = 2  # times offref, where a parabola has four times its moveout


def _shape(p: Values, offsets: Array | float) -> Array:
    """g(x), to which an event's moveout is proportional."""
    x = np.asarray(offsets, float) - p.interoff
    return np.asarray({1: x * x, 2: np.hypot(p.depthref, x), 3: x, 4: abs(x)}[p.igopt])


class Moveouts(NamedTuple):
    """The values of p, and the numbers of those at which the multiples begin."""

    first: float
    step: float
    total: int
    late_cut: int
    early_cut: int

    @classmethod
    def of(cls, p: Values) -> Moveouts:
        positive(p, "dp")
        need(p.pmin <= p.pmax, f"pmin={p.pmin:g} cannot be more than pmax={p.pmax:g}")
        need(
            (p.pmax - p.pmin) / p.dp < MOST_MOVEOUTS,
            f"pmin, pmax and dp give over {MOST_MOVEOUTS:,} moveouts; all three are in ms",
        )
        scale = f32(1000 * float(f32(_shape(p, p.offref))))
        need(scale, f"offref={p.offref:g} has no moveout; give the largest offset of the gathers")
        first, step = f32(p.pmin) / scale, f32(p.dp) / scale

        def steps_to(moveout: float) -> np.float32:
            return (f32(moveout) / scale - first) / step

        total, late, early = 1 + steps_to(p.pmax), steps_to(p.pmula), steps_to(p.pmulb)
        return cls(float(first), float(step), int(total), max(int(late), 0), int(early))


def _check(p: Values, moveouts: Moveouts) -> None:
    positive(p, "nwin", "f2", "freq2", "prewhite")
    for name in ("sparse", "ninterp", "ltaper", "f1", "freq1", "lagc", "lent", "lenx"):
        need(p.get(name, 0) >= 0, f"{name}={p.get(name, 0):g} cannot be negative")
    if p.choose in (PRIMARIES, MULTIPLES) and moveouts.late_cut >= moveouts.total:
        warn("suradon", "pmula is beyond pmax, so no multiples are found; raise pmax")


def _warn_of_offsets(p: Values, offsets: Array) -> None:
    if not np.ptp(offsets):
        warn("suradon", f"a gather's traces all have the same {p.offkey}; check offkey=")
    if "offref" not in p.given and abs(offsets).max() > FAR_BEYOND * p.offref:
        cause = f"the moveouts are measured at offset {p.offref:g}, and the gathers are much longer"
        warn("suradon", f"{cause}; give their largest offset as offref=")
    steps = np.diff(offsets)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    if _added_traces(p) and p.choose != INVERSE and not is_sorted:
        cause = "a gather is out of order, so the traces put into its gaps are wrong"
        warn("suradon", f"{cause}; sort first: susort {p.cdpkey} {p.offkey}")


def _added_traces(p: Values) -> int:
    """In each gap of a gather."""
    return int(p.get("ninterp", 0 if p.sparse else 1))


def _transform(p: Values, moveouts: Moveouts, ns: int, dt: float) -> RadonTransform:
    n = real_length(ns, shortest_length)
    f = np.fft.rfftfreq(n, dt)
    taper = np.where(f <= p.f1, 1, np.interp(f, [p.f1, max(p.f1, p.f2)], [1, 0]))
    first, step, total = moveouts[:3]
    return RadonTransform(first, step, total, n, dt, taper[taper > 0].astype(f32))


def _model(p: Values, radon: RadonTransform, gather: Block) -> Floats:
    """The gather's transform. With nwin=, early times come from the near traces alone."""
    headers, samples = gather
    if p.sparse and (live := samples.any(axis=1)).sum() > 1:  # a dead trace is no evidence
        headers, samples = headers[live], samples[live]
    added = _added_traces(p)
    size = len(samples) * (added + 1) + radon.moveouts
    need_memory(60 * size * radon.n, "the transform of one gather")
    dense = interpolated(p, samples, radon.dt, added)
    places, known = np.arange(len(dense)) / (added + 1), np.arange(len(samples))
    g = _shape(p, np.interp(places, known, scaled(headers, p.offkey)))
    if p.nwin == 1:
        return radon.forward(dense, g, p.prewhite, p.sparse)
    windows, width = np.arange(p.nwin), 1 + (len(dense) - 1) // p.nwin
    edges = ((windows + 0.75) * width).astype(int) / (added + 1)
    mutes = np.interp(edges, known, headers["muts"] / 1000 - delays(headers))
    times = radon.dt * np.arange(radon.n)
    window_at = np.interp(times, np.maximum.accumulate(mutes), windows)
    model = np.zeros((radon.moveouts, radon.n), f32)
    for window in windows:
        near, share = slice((window + 1) * width), np.maximum(1 - abs(window_at - window), 0)
        if share.any():
            model += share * radon.forward(dense[near], g[near], p.prewhite, p.sparse)
    return model


def _mute_primaries(p: Values, moveouts: Moveouts, model: Floats) -> None:
    late, early = moveouts.late_cut, moveouts.early_cut
    model[:late] = 0
    if p.choose == PRIMARIES:
        for row in range(late, min(early, len(model))):
            share = f32(early - row) / f32(early - late)
            model[row, : int(share * model.shape[1]) + p.ltaper] = 0


def suradon(p: Values, traces: Traces) -> Output:
    moveouts, ns = Moveouts.of(p), traces.ns
    _check(p, moveouts)

    def transformed(gather: Block, radon: RadonTransform) -> Block:
        rows = np.arange(moveouts.total)
        headers = gather.headers[rows.clip(max=len(gather.headers) - 1)]
        headers["f2"] = p.pmin + p.dp * rows if p.anderson else moveouts.first
        headers["d2"] = p.dp if p.anderson else moveouts.step
        return Block(headers, _model(p, radon, gather)[:, :ns])

    def restored(model: Block, radon: RadonTransform) -> Block:
        """The model's first headers are those of the gather that it came from."""
        offsets = scaled(model.headers, p.offkey)
        count = 1 + np.count_nonzero(np.diff(offsets))
        if count == len(offsets):
            warn("suradon", "choose=4 cannot give more traces than the transform has moveouts")
        headers = model.headers[:count]
        headers["f2"] = headers["d2"] = 0
        radon = radon._replace(moveouts=len(offsets))
        return Block(headers, radon.inverse(model.samples, _shape(p, offsets[:count]))[:, :ns])

    def separated(gather: Block, radon: RadonTransform) -> Block:
        model = _model(p, radon, gather)
        if p.choose != THERE_AND_BACK:
            _mute_primaries(p, moveouts, model)
        events = radon.inverse(model, _shape(p, scaled(gather.headers, p.offkey)))[:, :ns]
        if p.sparse:
            events[top_mute(gather.samples)] = 0
        return Block(gather.headers, gather.samples - events if p.choose == PRIMARIES else events)

    def processed(gather: Block) -> Block:
        if len(gather.headers) > 1:
            need_finite(gather.samples)
            _warn_of_offsets(p, scaled(gather.headers, p.offkey))
            radon = _transform(p, moveouts, ns, interval(gather.headers[0]))
            work = {TRANSFORM: transformed, INVERSE: restored}.get(p.choose, separated)
            gather = work(gather, radon)
        gather.headers["tracr"] = 1 + np.arange(len(gather.headers))
        return gather

    written, fold = 0, 0
    for rows in traces.by_gather(processed, p.cdpkey):
        headers = headers_of(np.asarray(rows), traces.order)
        headers["tracl"] = written + 1 + np.arange(len(headers))
        written, fold = written + len(headers), max(fold, headers["tracr"].max())
        yield rows
    if fold == 1 and written > 1:
        remedy = f"sort first: susort {p.cdpkey} {p.offkey}"
        warn("suradon", f"every gather has one trace, so nothing was changed; {remedy}")
