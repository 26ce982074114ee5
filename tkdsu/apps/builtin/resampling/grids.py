"""Traces at other times, or at depths."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from tkdsu.apps.builtin import sinc
from tkdsu.apps.builtin.numerics import (
    LONGEST_DT,
    Floats,
    check_picks,
    f32,
    grid,
    nint,
    positive,
    warn,
)
from tkdsu.apps.builtin.velocity_file import VelocitySection, read_vfile
from tkdsu.apps.header_values import delay, interval, is_seismic, set_delay, set_field, set_interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.axes import DEPTH_TRID, own_words
from tkdsu.traces.block import Block
from tkdsu.traces.header import MAX_NS


def _check_length(name: str, count: float) -> None:
    need(1 <= count <= MAX_NS, f"{name} would be {count:,.0f}, and must be from 1 to {MAX_NS:,}")


def suresamp(p: Values, traces: Traces) -> Output:
    positive(p, "dt")
    need(p.rf >= 0, f"rf={p.rf:g} cannot be negative")
    factor, in_time = f32(p.rf or 1), is_seismic(traces.first)
    nt = p.get("nt", int(nint(traces.ns * factor)))
    _check_length("nt", nt)

    @functools.lru_cache(8)
    def resampler(dt: float, start: float) -> Callable[[Floats], Floats]:
        times = grid(p.get("tmin", start), p.get("dt", dt / factor), nt)
        return sinc.resampler((times.astype(float) - start) / dt, traces.ns)

    def resampled(block: Block) -> Block:
        header = block.headers[0]
        if in_time:
            dt, start = f32(interval(header, p.dt_in)), f32(delay(header))
        else:
            own = own_words(header)
            dt = f32(p.get("dt_in", header["d1"] if "d1" in own else 0))
            start = header["f1"] if "f1" in own else f32(0)
            need(dt > 0, "the traces are not in time, and have no d1; give dt_in=")
        step = float(f32(p.get("dt", dt / factor)))
        if in_time:
            # A longer one is most likely in milliseconds, unless the input's is as long.
            need(step < LONGEST_DT or dt >= LONGEST_DT, "dt is in seconds, up to 0.065535")
            set_interval(block.headers, step)
            if p.tmin is not None:
                set_delay(block.headers, p.tmin)
        else:
            set_field(block, "d1", step)
            if p.tmin is not None:
                set_field(block, "f1", p.tmin)
        return Block(block.headers, resampler(dt, start)(block.samples))

    keys = ("dt", "delrt") if in_time else ("d1", "f1")
    return traces.by_block(resampled, *keys, width=nt)


def suttoz(p: Values, traces: Traces) -> Output:
    positive(p, "dz")
    nt, dt, start = traces.ns, f32(interval(traces.first)), f32(delay(traces.first))
    field, own_times = _velocities(p, nt, dt, start), start + dt * np.arange(nt)
    # The output's sampling suits the whole section, and not only the first trace's cdp.
    v = np.array([field.at(cdp, own_times) for cdp in field.cdps], f32)
    if start and np.ptp(v) and not p.vfile:
        warn("suttoz", "as in SU, the times in t= count from the first sample, and not from 0 s")

    def top(cdp: float) -> np.float32:
        """The depth of the first sample."""
        return f32(start * field.at(cdp, np.linspace(0, start, 200)).mean() / 2)

    dz, fz = f32(p.get("dz", v.min() * dt / 2)), f32(p.get("fz", min(map(top, field.cdps))))
    nz = p.get("nz", int(1 + float((nt - 1) * dt * v.max()) / (2 * float(dz))))
    _check_length("nz", nz)

    @functools.lru_cache(8)
    def resampler(cdp: float, own_dt: float, own_start: float) -> Callable[[Floats], Floats]:
        v, z = field.at(cdp, own_times).astype(f32), grid(fz, dz, nz)
        depths = np.append(top(cdp), dt * v[:-1] / 2).cumsum(dtype=f32)
        times = np.interp(z, depths, grid(start, dt, nt))
        times += 2 * (np.minimum(z - depths[0], 0) / v[0] + np.maximum(z - depths[-1], 0) / v[-1])
        return sinc.resampler((times - own_start) / own_dt, nt)

    def converted(block: Block) -> Block:
        headers = block.headers
        cdp = np.clip(headers["cdp"][0], field.cdps[0], field.cdps[-1])
        resample = resampler(cdp, f32(interval(headers[0])), f32(delay(headers[0])))
        if f32(delay(headers[0])) != start and not {"fz", "nz"} <= p.given:
            warn(
                "suttoz",
                "the traces start at different times (delrt), and the depths cover only the first "
                "trace; give fz= and nz=, or put sushift before it",
            )
        headers["trid"], headers["d1"], headers["f1"] = DEPTH_TRID, dz, fz
        return Block(headers, resample(block.samples))

    keys = ("dt", "delrt", "cdp") if len(field.cdps) > 1 else ("dt", "delrt")
    return traces.by_block(converted, *keys, width=nz)


def _velocities(p: Values, nt: int, dt: np.float32, start: np.float32) -> VelocitySection:
    if not p.vfile:
        check_picks("", p.t, p.v)
        v = np.asarray(np.interp(grid(0, dt, nt), p.t, p.v), f32)
    elif isinstance(found := read_vfile(p.vfile, "interval"), VelocitySection):
        return found
    else:
        v = found
        need(len(v) == nt, f"vfile={p.vfile} must hold {nt:,} 32-bit floats, and has {len(v):,}")
        good = ((v > 1e-6) & np.isfinite(v)).all()
        need(good, f"vfile={p.vfile} must hold positive velocities, in native byte order")
    return VelocitySection(np.zeros(1), start + dt * np.arange(nt), v[None])
