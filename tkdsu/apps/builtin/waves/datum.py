"""A shot at a datum as traces: how suredatum writes it, and how surtm reads it.

The source's wavefield comes first and the receivers' second. Both have a trace for each column.

    duse          SOURCE_WAVE or RECEIVER_WAVE
    gx, gelev     the place on the datum
    gdel          top=, the elevation of the model's depth 0
    tracf         counts the shot's traces
    nhs           the real stations that are nearest to this column, which gives the spread
    swdep, gwdep  sums of the column's slowness and anisotropy down to the datum

Other words are those of the shot's first trace. Samples are 0 at times when no wave can be there.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats, nint
from tkdsu.apps.builtin.waves.clock import LEAD
from tkdsu.apps.builtin.waves.model import Model
from tkdsu.apps.builtin.waves.shots import (
    RECEIVER_WAVE,
    SOURCE_WAVE,
    Datum,
    Doubles,
    Points,
    Shot,
    check_x,
)
from tkdsu.apps.header_values import set_delay, set_field
from tkdsu.apps.params import Values, need
from tkdsu.traces.block import Block
from tkdsu.traces.header import RANGES
from tkdsu.traces.lengths import LengthSetter, scaled

COUNTERS = ("tracl", "tracr", "tracf")
OWN_WORDS = (*COUNTERS, "duse", "gx", "gelev", "gdel", "offset", "nhs", "swdep", "gwdep")
SAME = 20  # millionths by which the sums of two models may differ, as from rounding or smoothing


class BelowDatum(NamedTuple):
    model: Model  # from the datum down
    shot: Shot
    late: float  # seconds at the start in which nothing happens there


def _sums(above: Model, columns: NDArray[np.intp]) -> dict[str, NDArray[np.int64]]:
    """In millionths. The weights are uneven, so that moving a layer changes them too."""
    weights = 1 + np.sin(np.arange(above.velocity.shape[1]) ** 2) / 2
    slowness = np.log((weights / above.velocity[columns]).mean(axis=1) * above.depth)
    anisotropy = np.zeros(len(columns))
    if above.anisotropy:
        epsilon, delta, theta = (each[columns] for each in above.anisotropy)
        mixed = (epsilon + delta / np.pi) * (2 + np.sin(np.radians(2 * theta) + 1))
        anisotropy = (weights * mixed).mean(axis=1)
    return {"swdep": nint(1e6 * slowness), "gwdep": nint(1e6 * anisotropy)}


def as_traces(
    p: Values, above: Model, shot: Shot, points: Points, times: Doubles, waves: Floats
) -> Block:
    """`above` ends at the datum. `waves` are the source's at `points`, and then the receivers'."""
    count, first = len(points.x), shot.traces.headers[:1]
    block = Block(np.repeat(first, 2 * count), waves)
    columns = nint((points.x - above.fx) / above.dx)
    stations = nint((np.append(shot.source.x, shot.receivers.x) - points.x[0]) / above.dx)
    words: dict[str, ArrayLike] = {
        "nhs": np.bincount(stations, minlength=count).clip(0, RANGES["nhs"][1]),
        "offset": nint(points.x - shot.source.x),
        **_sums(above, columns),
    }
    block.headers["swdep"] = block.headers["gwdep"] = 0
    lengths = {"gx": np.tile(points.x, 2), "gelev": np.tile(p.top - points.z, 2)}
    lengths["gdel"] = np.full(2 * count, p.top)
    LengthSetter(lengths).set(block.headers, lengths)
    for key, each in words.items():
        set_field(block, key, np.tile(each, 2))
    for key in COUNTERS:
        set_field(block, key, np.arange(1, 2 * count + 1))
    for key, value in {"trid": 1, "ntr": 0, "muts": 0, "mute": 0}.items():
        set_field(block, key, value)
    set_field(block, "duse", np.repeat([SOURCE_WAVE, RECEIVER_WAVE], count))
    set_delay(block.headers, times[0])
    return block


def below_datum(p: Values, model: Model, shot: Shot, aperture: float) -> Iterator[BelowDatum]:
    """Usually one. Parts of a shot that suredatum did apart may follow each other."""
    check_x(shot, model)
    headers, samples = shot.traces
    for part in np.split(np.arange(len(headers)), 1 + np.flatnonzero(headers["tracf"][1:] == 1)):
        part = part[np.argsort(headers["gx"][part], kind="stable")]
        source, receivers = (part[headers["duse"][part] == n] for n in (SOURCE_WAVE, RECEIVER_WAVE))
        x = shot.receivers.x[receivers]
        need(
            2 * len(x) == len(part) == headers["tracf"][part].max()
            and np.array_equal(x, shot.receivers.x[source])
            and np.diff(x).all()
            and headers["nhs"][receivers].any(),
            f"{shot.name} comes from suredatum, but its two wavefields (duse={SOURCE_WAVE} and "
            f"{RECEIVER_WAVE}) are not both whole; give surtm the traces as suredatum wrote them",
        )
        row = _datum_row(p, model, shot, headers[receivers])
        stations = x[headers["nhs"][receivers] > 0]
        near = (stations[0] - aperture <= x) & (x <= stations[-1] + aperture)
        source, receivers, x = source[near], receivers[near], x[near]
        begun, ended = (np.flatnonzero(samples[each].any(axis=0)) for each in (source, receivers))
        early = math.ceil(max(0, -min(p.lags)) / shot.dt)  # samples by which a lag looks back
        if not (len(begun) and len(ended) and begun[0] <= ended[-1] + early):
            continue  # the traces are dead, or end before any echo from below the datum
        kept = slice(max(0, begun[0] - early), ended[-1] + early + 1)
        below = model.rows(row)
        yield BelowDatum(
            below,
            shot._replace(
                traces=Block(headers[receivers], samples[receivers, kept]),
                receivers=Points(x, np.full(len(x), below.fz)),
                times=shot.times[kept],
                spread=(stations[0], stations[-1]),
                datum=Datum(samples[source, kept], float(model.rows(0, row + 1).fastest().max())),
            ),
            shot.times[kept.start] + LEAD / shot.fpeak,
        )


def _datum_row(p: Values, model: Model, shot: Shot, headers: NDArray[np.void]) -> int:
    """The model's row at the datum, with a warning unless all down to it is as suredatum saw it."""
    top, elevation = (float(scaled(headers, key)[0]) for key in ("gdel", "gelev"))
    need(
        abs(p.top - top) < model.dz / 20,
        f"suredatum had top={top:g} for {shot.name}, but surtm has top={p.top:g}; "
        "give both the same",
    )
    z = top - elevation
    row = model.row_at(z)
    need(
        0 < row < model.velocity.shape[1] - 1
        and abs(model.fz + row * model.dz - z) < model.dz / 20,
        f"the datum of {shot.name} is at a depth of {z:g}, which is no row inside the model; "
        "give surtm the whole model, with the dz that suredatum had",
    )
    columns = nint((scaled(headers, "gx") - model.fx) / model.dx)
    sums = _sums(model.rows(0, row + 1), columns)
    changed = np.any([abs(headers[key] - each) > SAME for key, each in sums.items()], axis=0)
    if changed.any():
        numerics.warn(
            "surtm",
            f"above the datum at {z:g}, the model differs from the one that suredatum used, and "
            "the change has no effect on the image; run suredatum again, or use a higher datum",
        )
    return row
