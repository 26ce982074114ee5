"""From picks to a section of velocities."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.moveout.autopick import Pick, interval_velocity
from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.apps.builtin.numerics import blocks_of, positive
from tkdsu.apps.builtin.velocity_file import MARKS
from tkdsu.apps.header_values import fitting, set_interval
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.traces.axes import DEPTH_TRID
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import MAX_NS
from tkdsu.traces.lengths import LengthSetter

Doubles = NDArray[np.float64]
WORKSPACE = 48  # bytes for each sample, at the peak


def cdp_headers(first: int, last: int) -> NDArray[np.void]:
    """A header for each cdp from cdpmin= to cdpmax=."""
    need(first <= last, f"cdpmax={last} is less than cdpmin={first}")
    fitting("cdp", [first, last])
    need_memory(240.0 * (last - first), f"the headers from cdpmin={first} to cdpmax={last}")
    headers = new_headers(last - first + 1)
    headers["cdp"], headers["trid"] = np.arange(first, last + 1), 1
    headers["tracl"] = headers["tracr"] = 1 + np.arange(len(headers))
    return headers


def suvelfield(p: Values) -> Iterator[Block]:
    positive(p, "dx", "dt", "nt", "dz", "nz")
    need(min(p.tsmooth, p.cdpsmooth) >= 0, "tsmooth= and cdpsmooth= cannot be negative")
    need(p.dz or not p.nz, "nz= is for a section in depth; give dz= too")
    need(p.dx or not p.dz, "a section in depth needs dx=, the distance from one cdp to the next")
    need(p.dt < 0.1, f"dt={p.dt:g} must be in seconds, and less than 0.1")
    field, dt = VelocityField(p), p.dt
    first = p.get("cdpmin", min(math.floor(field.cdps[0]), p.get("cdpmax", math.inf)))
    headers = cdp_headers(first, p.get("cdpmax", max(math.ceil(field.cdps[-1]), first)))
    last_time = max(0, *(times[-1] for times in field.times))
    nt = p.get("nt", 2 + math.ceil((last_time + p.tsmooth / 2) / dt))
    need(nt <= MAX_NS, f"{nt:,} samples are too many for a trace; are tnmo= and dt= in seconds?")

    # The smoothing reaches past the section, whose values thus do not depend on where it ends.
    beside, beyond = p.cdpsmooth // 2, round(p.tsmooth / dt / 2)
    width, height = len(headers) + 2 * beside, nt + 2 * beyond
    need_memory(WORKSPACE * width * height, f"smoothing {width:,} cdps of {height:,} samples")
    cdps, times = first - beside + np.arange(width), dt * (np.arange(height) - beyond).clip(0)

    def smoothed(section: Doubles) -> Doubles:
        return _smoothed(_smoothed(section, beyond).T, beside).T

    layers = _layers(field, cdps, times, dt) if p.dz or p.kind == "interval" else None
    if layers is not None and p.kind == "interval":
        section = smoothed(layers)
    else:
        section = smoothed(field.sloths(cdps, times).astype(float) ** -0.5)
    headers["mark"], headers["d2"], headers["f2"] = MARKS[p.kind], p.get("dx", 0), p.fx
    if layers is not None and p.dz:
        section = _in_depth(p, section, section if p.kind == "interval" else smoothed(layers), dt)
        headers["trid"], headers["d1"] = DEPTH_TRID, p.dz
        positions = {"gx": p.fx + p.dx * np.arange(len(headers))}  # SEG-Y does not keep d2 and f2
        LengthSetter(positions).set(headers, positions)
    else:
        set_interval(headers, dt)
    yield from blocks_of(headers, section.astype(np.float32))


def _layers(field: VelocityField, cdps: NDArray[np.int64], times: Doubles, dt: float) -> Doubles:
    """Interval velocities, with a row for each cdp. They are linear between the picked cdps."""
    picked = []
    for cdp, *function in zip(field.cdps, field.times, field.velocities, strict=True):
        place = f"at cdp {cdp:.10g}, " if cdp or len(field.cdps) > 1 else ""
        picked.append(_dix([Pick(*pick) for pick in zip(*function, strict=True)], times, dt, place))
    return np.array([np.interp(cdps, field.cdps, level) for level in np.transpose(picked)]).T


def _dix(picks: list[Pick], times: Doubles, dt: float, place: str) -> Doubles:
    """The velocity of the layer just below each of these times."""
    below_surface = [pick for pick in picks if pick.time > 0]
    if not below_surface:
        return np.full(len(times), picks[-1].velocity)
    top = below_surface[0]
    surface = float(np.interp(0, *np.transpose(picks)))
    # A slower pick at 0 s bounds no layer. It gives a gradient, as in sunmo, of many thin ones.
    steps = np.arange(dt, min(top.time - dt / 2, times[-1] + 2 * dt), dt)
    speeds = np.interp(steps, [0, top.time], [min(surface, top.velocity), top.velocity])
    bottoms = [*map(Pick, steps, speeds), *below_surface]
    velocities = []
    for above, below in itertools.pairwise([Pick(0, 0), *bottoms]):
        velocities.append(interval_velocity(above, below))
        need(
            not math.isnan(velocities[-1]),
            f"{place}no interval velocity can give the picks {above.velocity:g} at {above.time:g} s"
            f" and {below.velocity:g} at {below.time:g} s: the velocity falls too fast for Dix's "
            "formula; move or remove one of them (the later may be on a multiple)",
        )
    layer = np.searchsorted([pick.time for pick in bottoms], times + dt / 2)
    return np.asarray(np.take(velocities, layer, mode="clip"))


def _smoothed(rows: Doubles, half: int) -> Doubles:
    """Each row under a raised cosine, and less `half` values at each end."""
    weights = np.hanning(2 * half + 3)[1:-1]
    return np.array([np.convolve(row, weights / weights.sum(), "valid") for row in rows])


def _in_depth(p: Values, section: Doubles, interval: Doubles, dt: float) -> Doubles:
    depths = (interval.cumsum(axis=1) - interval) * dt / 2
    nz = p.get("nz", 1 + math.ceil(depths.max() / p.dz))
    need(nz <= MAX_NS, f"{nz:,} samples are too many for a trace; raise dz= or lower nz=")
    need_memory(WORKSPACE * len(section) * nz, f"{len(section):,} cdps of {nz:,} samples")
    z = p.dz * np.arange(nz)
    return np.array([np.interp(z, *trace) for trace in zip(depths, section, strict=True)])
