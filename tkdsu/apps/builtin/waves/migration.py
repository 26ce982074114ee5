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
from tkdsu.apps.builtin.waves.datum import below_datum
from tkdsu.apps.builtin.waves.grid import ENDLESS, Grid, Region
from tkdsu.apps.builtin.waves.history import History
from tkdsu.apps.builtin.waves.model import Model, read_model
from tkdsu.apps.builtin.waves.propagator import KernelPool, Wavefield
from tkdsu.apps.builtin.waves.shots import Doubles, Shot, is_redatumed, shots
from tkdsu.apps.builtin.waves.stencil import REACH, STENCIL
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
    nz = model.velocity.shape[1]
    need(nz <= MAX_NS, f"nz={nz} is more than the {MAX_NS:,} samples that a trace holds")
    need_memory(16.0 * len(p.lags) * model.velocity.size, f"images for {len(p.lags)} lags")
    images = np.zeros((len(p.lags), *model.velocity.shape))
    with KernelPool(p.kernel) as pool:
        for shot in shots("surtm", p, traces, model):
            check_samples(shot)
            longest = max(p.lags, key=abs)
            need(
                abs(longest) <= abs(shot.times).max(),
                f"a lag of {longest:g} s is longer than the traces; give lags in seconds",
            )
            aperture = p.get("aperture", model.depth)
            if is_redatumed(shot):
                for part in below_datum(p, model, shot, aperture):
                    below = images[:, :, model.row_at(part.model.fz) :]
                    _add_shot(p, pool, part.model, part.shot, aperture, below, part.late)
            else:
                _add_shot(p, pool, model, shot, aperture, images)
    for number, (lag, image) in enumerate(zip(p.lags, images, strict=True)):
        yield _section(model, image.astype(np.float32), number, lag)


def check_samples(shot: Shot) -> None:
    finite = np.isfinite(shot.traces.samples).all()
    need(finite, f"{shot.name} has NaN or infinite samples; remove them first")


def source_wavelet(p: Values, clock: Clock) -> Floats:
    """Receivers that act as sources send back the integral of what they heard. With the wavelet's
    integral on the other side, the image is zero-phase."""
    return clock.wavelet(p.zerophase / 2 - 1)


def _add_shot(
    p: Values,
    pool: KernelPool,
    model: Model,
    shot: Shot,
    aperture: float,
    images: Doubles,
    late: float = 0,
) -> None:
    if not (loudest := float(abs(shot.traces.samples).max())):
        return
    clock = Clock(model, shot, LOOKS_PER_PERIOD, late)
    grid = Grid(model, shot, clock, aperture, p.nb)
    products, energy = _correlate(p, pool, grid, clock, shot, loudest)

    scale = -loudest * _fade(model, shot, aperture)[grid.columns, None]
    if shot.datum:  # the rows on which its dipoles lie are not the true wavefields
        scale = scale * ramp((np.arange(model.velocity.shape[1]) - 2) / (REACH - 2))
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

    if shot.datum:
        source_taps = receiver_taps = grid.datum_sources(shot.receivers)
        forwards = clock.to_steps(shot.datum.source_wave)
    else:
        source_taps, receiver_taps = grid.sources(shot.source), grid.sources(shot.receivers)
        forwards = source_wavelet(p, clock)

    def source_matters(step: int) -> Region:
        return grid.reached(step, ENDLESS if p.illum else clock.steps - step - min(delays))

    def receivers_matter(step: int) -> Region:
        return grid.reached(clock.steps - step - min(delays), step)

    source = Wavefield(pool, grid, source_taps, forwards, source_matters)
    overlap = (max(delays) - min(delays)) // clock.every + 1
    history = History(pool, grid, clock, source, overlap)

    backwards = clock.to_steps(shot.traces.samples / np.float32(loudest))[::-1].copy()
    receivers = Wavefield(pool, grid, receiver_taps, backwards, receivers_matter)

    def add(total: Floats, one: Floats, other: Floats, top: int) -> None:
        pool.each(
            lambda strip: pool.kernels.correlate(total[strip], one[strip], other[strip], top),
            pool.strips(0, *one.shape),
        )

    meetings = sorted(
        (clock.steps - snapshot * clock.every - delay, snapshot, number)
        for snapshot in range(clock.snapshots)
        for number, delay in enumerate(delays)
    )
    for step, snapshot, number in meetings:
        place, past = history[snapshot]
        if 0 < step <= clock.steps:
            receivers.advance_to(step)
            add(products[number, place], past, receivers.now[columns][place], rows.start)
        if p.illum and number == 0:
            add(energy[place], past, past, 0)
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
    beyond = np.maximum(shot.spread[0] - x, x - shot.spread[1])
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
        "f1": model.fz,
        "d2": model.dx,
        "f2": model.fx,
        "ntr": len(image),
        "dt": min(round(1000 * model.dz), RANGES["dt"][1]),  # as SEG-Y gives a depth interval
    }
    for key, values in words.items():
        set_field(block, key, values)
    return block
