"""The input as shots, with their positions checked against the model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.model import Model, check_spacing
from tkdsu.apps.header_values import delay, interval, is_seismic
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces, alike
from tkdsu.errors import UserError
from tkdsu.traces.block import Block, column, scale_factors
from tkdsu.traces.gathers import gathers
from tkdsu.traces.lengths import scaled

Doubles = NDArray[np.float64]
SLACK = 1e-3  # of a cell, by which rounding may put a position outside
SOURCE_WAVE, RECEIVER_WAVE = 101, 102  # in the header word duse of suredatum's traces


class Points(NamedTuple):
    x: Doubles
    z: Doubles


class Datum(NamedTuple):
    """What suredatum adds to a shot, whose receivers are then a row of points at the datum."""

    source_wave: Floats  # at those points and the shot's times
    speed_above: float  # the greatest


class Shot(NamedTuple):
    name: str
    traces: Block
    source: Points  # just one
    receivers: Points
    times: Doubles  # of the samples (s)
    dt: float
    fpeak: float
    spread: tuple[float, float]  # the least and greatest x of the source and the real receivers
    datum: Datum | None = None


def is_redatumed(shot: Shot) -> bool:
    return bool(np.isin(shot.traces.headers["duse"], (SOURCE_WAVE, RECEIVER_WAVE)).any())


def shots(program: str, p: Values, traces: Traces, model: Model) -> Iterator[Shot]:
    """Only surtm gets shots from suredatum, and must still look at their datum."""
    numerics.positive(p, "fpeak")
    aperture = p.get("aperture", 0)
    need(aperture >= 0, f"aperture={aperture:g} must not be negative")
    seen = set()
    for gather in gathers(traces, "sx"):
        for block in alike(gather, p.key, "scalco", "sdepth", "selev", "dt", "delrt"):
            shot = _shot(p, block)
            check_spacing(program, model, shot.fpeak)
            if is_redatumed(shot):
                need(
                    program == "surtm",
                    f"{shot.name} comes from suredatum, so only surtm can use it; "
                    "give the original shots",
                )
                yield shot
                continue
            check_x(shot, model)
            _check_depths(p, shot, model)
            _warn_of_positions(program, shot, model)
            if shot.fpeak * shot.dt > 0.2001:
                advice = f"use fpeak={0.2 / shot.dt:g} or less, or a shorter dt"
                numerics.warn(program, f"dt is too long to hold the whole wavelet; {advice}")
            identity = (shot.name, *np.ravel(shot.source), shot.times[0], shot.dt)
            if identity in seen:
                advice = f"which is slow; sort them first: susort {p.key} sx"
                numerics.warn(
                    program, f"a shot's traces are apart, so it is done in parts, {advice}"
                )
            seen.add(identity)
            yield shot


def _shot(p: Values, block: Block) -> Shot:
    headers, first = block.headers, block.headers[0]
    need(is_seismic(first), f"the input must be in time, but its trid is {first['trid']}")
    dt = interval(first)
    times = delay(first) + dt * np.arange(block.samples.shape[1])
    need(times[-1] >= 0, f"the traces end at {times[-1]:g} s, before the shot; check delrt")
    top = p.get("top", 0)
    sz = top + scaled(headers, "sdepth")[0] - scaled(headers, "selev")[0]
    gz = top - scaled(headers, "gelev")
    source = Points(scaled(headers, "sx")[:1], np.full(1, p.get("sz", sz)))
    receivers = Points(scaled(headers, "gx"), np.full(len(headers), p.get("gz", gz)))
    name, x = f"shot {p.key}={column(headers, p.key)[0]}", np.append(source.x, receivers.x)
    fpeak = p.get("fpeak", 0.2 / dt)
    return Shot(name, block, source, receivers, times, dt, fpeak, (x.min(), x.max()))


def _outside(values: Doubles, first: float, last: float, cell: float) -> NDArray[np.intp]:
    return np.flatnonzero((values < first - SLACK * cell) | (values > last + SLACK * cell))


def check_x(shot: Shot, model: Model) -> None:
    name, headers = shot.name, shot.traces.headers
    x = np.append(shot.source.x, shot.receivers.x)

    def x_outside(values: Doubles) -> NDArray[np.intp]:
        return _outside(values, model.fx, model.last_x, model.dx)

    if len(stray := x_outside(x)):
        remedy = "check fx, dx and scalco, or leave such traces out with suwind"
        if abs(x).max() > 50 * max(abs(model.fx), abs(model.last_x)) and model.dx < 1:
            remedy = "the model is probably in km and the headers in m; give it in m and m/s"
        elif not len(x_outside(1000 * x)) and x.any():
            remedy = "the headers are probably in km and the model in m; check scalco"
        raise UserError(
            f"{name} has {'gx' if stray[0] else 'sx'}={x[stray[0]]:.10g}, outside the model, whose "
            f"x runs from {model.fx:.10g} to {model.last_x:.10g}; {remedy}"
        )
    if len(headers) > 2 and np.ptp(x) < model.dx and not np.ptp(shot.receivers.z):
        remedy = "set them with sushw"
        if np.ptp(x):
            remedy = "they are probably in km and the model in m; check scalco"
        raise UserError(f"sx and gx put all {len(headers)} traces of {name} in one cell: {remedy}")


def _check_depths(p: Values, shot: Shot, model: Model) -> None:
    z, bottom = np.append(shot.source.z, shot.receivers.z), model.fz + model.depth
    if not len(stray := _outside(z, model.fz, bottom, model.dz)):
        return
    what, name, words = ("a receiver", "gz", "gelev")
    if stray[0] == 0:
        what, name, words = ("its source", "sz", "selev and sdepth")
    remedy, top = f"correct {name}=", p.get("top", 0)
    if name not in p.given:
        remedy = (
            f"its elevation is {top - z[stray[0]]:g} and that of depth 0 is {top:g}, so set top= "
            f"to the model's elevation, or set {name}=, or check {words}"
        )
    raise UserError(
        f"{shot.name} has {what} at a depth of {z[stray[0]]:g}, outside the model, whose depths "
        f"run from {model.fz:g} to {bottom:g}; {remedy}"
    )


def _warn_of_positions(program: str, shot: Shot, model: Model) -> None:
    """Warn if the other header words tell another story than sx and gx."""
    headers = shot.traces.headers
    scale, along = scale_factors(headers["scalco"]), abs(shot.receivers.x - shot.source.x)
    slack = max(model.dx, np.ptp(np.append(shot.source.x, shot.receivers.x)) / 4)
    offsets = abs(1.0 * headers["offset"])
    # SEG-Y leaves offsets unscaled, but some writers scale them.
    misfit = min(abs(each - along).max() for each in (offsets, offsets * scale))
    if abs(scale * (1.0 * headers["gy"] - headers["sy"])).max() > slack:
        advice = "put the distance along the line in sx and gx"
        numerics.warn(program, f"sy and gy are ignored, yet the line does not follow x; {advice}")
    elif offsets.any() and misfit > slack:
        advice = "check sx, gx and scalco, which alone place the traces"
        numerics.warn(program, f"offset is far from the distance between sx and gx; {advice}")
