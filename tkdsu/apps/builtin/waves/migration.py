"""Reverse-time migration: a reflector is where the source's wave, running forwards, meets the
recorded waves, run backwards from the receivers.

    image(x, z, lag) = sum over t of source(x, z, t) * receivers(x, z, t + lag)
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from tkdsu.apps.builtin.numerics import Floats, nint
from tkdsu.apps.builtin.waves.clock import Clock, ramp
from tkdsu.apps.builtin.waves.grid import REACH, STENCIL, Grid
from tkdsu.apps.builtin.waves.history import History
from tkdsu.apps.builtin.waves.model import Model, read_model
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.builtin.waves.shots import Doubles, Shot, shots
from tkdsu.apps.header_values import set_field
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.axes import DEPTH_TRID
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import MAX_NS, RANGES

LOOKS_PER_PERIOD = 5.5  # enough that the product of the two fields has no alias at 0 Hz
DARKEST = 0.01  # of a shot's mean illumination; added to it, so that shadows are not blown up
FADE = 0.25  # the outer share of the aperture, over which a shot's image fades
INSIDE = slice(REACH, -REACH)  # the model's own cells, among those that are imaged


def surtm(p: Values, traces: Traces) -> Iterator[Block]:
    model = read_model("surtm", p)
    need(p.nz <= MAX_NS, f"nz={p.nz} is more than the {MAX_NS:,} samples that a trace holds")
    need_memory(16.0 * len(p.lags) * model.velocity.size, f"images for {len(p.lags)} lags")
    images = np.zeros((len(p.lags), *model.velocity.shape))
    with KernelPool(p.kernel) as pool:
        for shot in shots("surtm", p, traces, model):
            _add_shot(p, pool, model, shot, images)
    for number, (lag, image) in enumerate(zip(p.lags, images, strict=True)):
        yield _section(model, image.astype(np.float32), number, lag)


def _add_shot(p: Values, pool: KernelPool, model: Model, shot: Shot, images: Doubles) -> None:
    loudest, longest = float(abs(shot.traces.samples).max()), max(p.lags, key=abs)
    need(
        math.isfinite(loudest),
        f"{shot.name} has NaN or infinite samples; remove them first",
    )
    need(
        abs(longest) <= abs(shot.times).max(),
        f"a lag of {longest:g} s is longer than the traces; give lags in seconds",
    )
    if not loudest:
        return
    aperture = p.get("aperture", model.depth)
    clock = Clock(model, shot, LOOKS_PER_PERIOD)
    grid = Grid(model, shot, clock.dt, aperture, p.nb)
    products, energy = _correlate(p, pool, grid, clock, shot, loudest)

    scale = -loudest * _fade(model, shot, aperture)[grid.columns, None]
    if p.illum:
        lit = energy[INSIDE, INSIDE]
        scale = scale / (lit + DARKEST * lit.mean())
    else:
        scale *= clock.every * clock.dt * shot.fpeak
    for image, product in zip(images, products, strict=True):
        if p.laplace:
            image[grid.columns] += scale * _without_backscatter(product, grid, shot.fpeak)
        else:
            image[grid.columns] += scale * product[INSIDE, INSIDE]


def _correlate(
    p: Values, pool: KernelPool, grid: Grid, clock: Clock, shot: Shot, loudest: float
) -> tuple[Floats, Floats]:
    """The image at each lag, and the sum of the source's squares, both over `grid.imaged`."""
    columns, rows = grid.imaged
    shape = (columns.stop - columns.start, rows.stop - rows.start)
    products, energy = np.zeros((len(p.lags), *shape), np.float32), np.zeros(shape, np.float32)
    delays = nint(np.divide(p.lags, clock.dt)).tolist()

    # Receivers that act as sources send back the integral of what they heard. With the wavelet's
    # integral on the other side, the image is zero-phase.
    source = Wavefield(pool, grid, shot.source, clock.wavelet(p.zerophase / 2 - 1), grid.reached)
    overlap = (max(delays) - min(delays)) // clock.every + 1
    history = History(pool, grid, clock, source, overlap)

    def can_still_meet(step: int) -> slice:
        return grid.reached(clock.steps - step - min(delays))

    backwards = clock.to_steps(shot.traces.samples / np.float32(loudest))[::-1].copy()
    receivers = Wavefield(pool, grid, shot.receivers, backwards, can_still_meet)

    def add(total: Floats, snapshot: int, other: Floats, top: int) -> None:
        one, correlate = history[snapshot], pool.kernels.correlate
        pool.each(
            lambda strip: correlate(total[strip], one[strip], other[strip], top),
            history.strips(snapshot),
        )

    meetings = sorted(
        (clock.steps - snapshot * clock.every - delay, snapshot, number)
        for snapshot in range(clock.snapshots)
        for number, delay in enumerate(delays)
    )
    for step, snapshot, number in meetings:
        if 0 < step <= clock.steps:
            receivers.advance_to(step)
            add(products[number], snapshot, receivers.now[columns], rows.start)
        if p.illum and number == 0:
            add(energy, snapshot, history[snapshot], 0)
    return products, energy


def _without_backscatter(product: Floats, grid: Grid, fpeak: float) -> Floats:
    """Minus the Laplacian, scaled to leave a reflection at the peak frequency as it is.

    Two waves that travel the same way correlate all along their path, at wavenumbers near 0.
    """
    model, (width, height) = grid.model, product.shape
    laplacian = np.zeros_like(model.velocity[grid.columns])
    for k in range(-REACH, REACH + 1):
        beside = product[REACH + k : width - REACH + k, INSIDE]
        below = product[INSIDE, REACH + k : height - REACH + k]
        weight = float(STENCIL[abs(k)])
        laplacian += weight / model.dx**2 * beside
        laplacian += weight / model.dz**2 * below
    return np.asarray(-laplacian * (model.velocity[grid.columns] / (4 * math.pi * fpeak)) ** 2)


def _fade(model: Model, shot: Shot, aperture: float) -> Doubles:
    """A weight for each of the model's columns, so that no shot's image ends in a step."""
    x = model.fx + model.dx * np.arange(len(model.velocity))
    spread = np.append(shot.source.x, shot.receivers.x)
    beyond = np.maximum(spread.min() - x, x - spread.max())
    return ramp((aperture + model.dx - beyond) / (FADE * aperture + model.dx))


def _section(model: Model, image: Floats, number: int, lag: float) -> Block:
    block, columns = Block(new_headers(len(image)), image), np.arange(1, len(image) + 1)
    words: dict[str, ArrayLike] = {
        "tracl": number * len(image) + columns,
        "tracr": number * len(image) + columns,
        "fldr": number + 1,
        "cdp": columns,
        "offset": nint(1000 * lag),
        "trid": DEPTH_TRID,
        "d1": model.dz,
        "d2": model.dx,
        "f2": model.fx,
        "ntr": len(image),
        "dt": min(round(1000 * model.dz), RANGES["dt"][1]),  # as SEG-Y gives a depth interval
    }
    for key, values in words.items():
        set_field(block, key, values)
    return block
