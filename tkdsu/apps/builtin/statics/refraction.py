"""surefstat: statics from the first breaks of a wave that is refracted below one slow layer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.geometry.checks import POSITION_KEYS, check_positions
from tkdsu.apps.builtin.numerics import positive, warn
from tkdsu.apps.builtin.statics import delay_times, pick_table
from tkdsu.apps.builtin.statics.delay_times import Fit, Picked
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.builtin.statics.stations import (
    Doubles,
    Stations,
    again,
    along_line,
    scan,
    write_stations,
)
from tkdsu.apps.header_values import delay, fitting, interval
from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.text import plural, say
from tkdsu.traces.block import Block

KEYS = (*POSITION_KEYS, "tracf", "selev", "gelev", "sdepth", "sut")
LEAST_PICKS = 6
CLEARLY_AHEAD = 3  # times the misfit, by which a direct arrival comes before the refracted one
LEAST_DIRECT = 0.25  # of the near picks; fewer than that may be mispicks
SMALL_DELAY = 0.002  # s; errors in the picks can make a delay this far below zero
MOST_FITS, STEADY = 12, 0.0001  # the fits end once a source's delay changes by less (s)


class SlowLayer(NamedTuple):
    v0: float
    refractor: float  # the velocity below it

    @property
    def delay_per_length(self) -> float:
        """The delay that a unit of its thickness gives to one end of a refracted ray."""
        return float(np.sqrt(1 / self.v0**2 - 1 / self.refractor**2))


def surefstat(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "v0", "vrep")
    need(p.get("xmax", np.inf) > p.get("xmin", 0), "xmax= must be more than xmin=")
    table = pick_table.read_times(p.picks)
    spool, progress = RereadableInput(traces), ProgressLog("surefstat")
    words = scan(spool, traces, KEYS, progress)
    stations = Stations.of(words)
    check_positions("surefstat", words)
    _check_elevations(words)
    times = _times(table, words, traces)
    distances = np.hypot(words["gx"] - words["sx"], words["gy"] - words["sy"])
    every = Picked(stations.source, stations.receiver, distances, times)
    elevations = stations.means(words["selev"], words["gelev"])
    depths = stations.means(words["sdepth"], np.zeros(len(times)))
    layer, fit, picks = _fit(p, every, stations, depths, words, progress)
    _warn_of_negative(fit.delays)

    thickness = np.maximum(fit.delays, 0) / layer.delay_per_length
    datum, vrep = p.get("datum", float(elevations.mean())), p.get("vrep", layer.refractor)
    # Down through what is left of the slow layer, and from there to the datum at vrep.
    slow = np.maximum(thickness - depths, 0)
    statics = 1000 * (slow / layer.v0 + (elevations - depths - slow - datum) / vrep)
    values = {key: fitting(key, ms, 0) for key, ms in stations.header_words(statics).items()}
    say(
        f"surefstat: v0={layer.v0:.0f} vrep={vrep:.0f} datum={datum:.6g}; the slow layer is "
        f"{thickness.min():.3g} to {thickness.max():.3g} thick, and tstat is "
        f"{values['tstat'].min():.0f} to {values['tstat'].max():.0f} ms"
    )
    if p.table:
        counts = np.bincount(
            np.append(picks.source[fit.used], picks.receiver[fit.used]), None, len(statics)
        )
        more = {"elevation": elevations, "delay": 1000 * fit.delays, "thickness": thickness}
        write_stations(p.table, stations, {"static": statics, **more, "picks": counts})
    for rows, block in again(spool, traces, len(times), progress, "writing"):
        for key, ms in values.items():
            block.headers[key] = ms[rows]
        yield block


def _check_elevations(words: dict[str, Doubles]) -> None:
    for unset, other in (("selev", "gelev"), ("gelev", "selev")):
        if words[other].any() and not words[unset].any():
            warn("surefstat", f"{other} is set, but {unset} is 0 in every trace; use sutable")


def _warn_of_negative(delays: Doubles) -> None:
    if count := int((delays < -SMALL_DELAY).sum()):
        warn(
            "surefstat",
            f"the delay is below zero at {count:,} of {len(delays):,} stations, so they get "
            "statics for elevation only; check the shots' time zero, or try a smaller xmax=",
        )


def _times(
    table: tuple[pick_table.Keys, Doubles], words: dict[str, Doubles], traces: Traces
) -> Doubles:
    """Each trace's pick, or NaN."""
    (known, times), keys = table, pick_table.trace_keys(words["fldr"], words["tracf"])
    pick_table.need_distinct(keys)
    found = np.isin(keys, known)
    need(found.any(), "no row of picks= has the fldr and tracf of a trace; are they of this line?")
    if unused := int((~np.isin(known, keys)).sum()):
        warn("surefstat", f"no trace has the fldr and tracf of {plural(unused, 'pick')}")
    picked = np.where(found, times.take(np.searchsorted(known, keys), mode="clip"), np.nan)
    end = delay(traces.first) + traces.ns * interval(traces.first)
    need(
        np.nanmedian(picked) <= end,
        f"most picks are later than the traces' end at {end:g} s; give the times in seconds",
    )
    return picked


def _fit(
    p: Values,
    every: Picked,
    stations: Stations,
    depths: Doubles,
    words: dict[str, Doubles],
    progress: ProgressLog,
) -> tuple[SlowLayer, Fit, Picked]:
    """The delays are those of the surface: a buried source gets back what its depth has saved.

    Which picks are direct, and what depth saves, depend on the result, so the fit is repeated.
    """
    picked = np.isfinite(every.time) & (every.distance <= p.get("xmax", np.inf))
    every = every.only(picked)
    bend = delay_times.crossover(every.distance, every.time)
    refracted = every.distance >= p.xmin if p.xmin is not None else every.distance > bend
    slant = np.hypot(every.distance, depths[every.source])
    places = along_line(stations.points)
    tied = delay_times.ties(places[: stations.sources], places[stations.sources :])
    saved = np.zeros(len(depths))
    fit = delay_times.fit(_chosen(every, refracted), tied, len(depths), None)
    v0 = p.v0 or _direct_velocity(every, slant, bend, fit) or _uphole_velocity(words)
    for done in range(MOST_FITS):
        progress.note(f"fitting the picks: round {done + 1} of at most {MOST_FITS}")
        picks = _chosen(every._replace(time=every.time + saved[every.source]), refracted)
        fit = delay_times.fit(picks, tied, len(depths), fit)
        need(fit.slowness > 0, "the picks do not come later with distance; check them, sx and gx")
        layer = SlowLayer(v0, 1 / fit.slowness)
        need(
            v0 < layer.refractor,
            f"v0={v0:.0f} must be less than the refractor's velocity, which is "
            f"{layer.refractor:.0f}; both are in the unit of sx and gx, after scalco",
        )
        beside = _beside_sources(fit.delays, places, stations.sources)
        saved, before = np.minimum(depths * layer.delay_per_length, np.maximum(beside, 0)), saved
        if done and abs(saved - before).max() < STEADY:
            break
        if p.xmin is None and bend:
            by_refractor = fit.times(every) - saved[every.source]
            refracted = (by_refractor < slant / v0) & (every.distance > bend / 2)
    _report(layer, fit, len(every.time))
    return layer, fit, picks


def _beside_sources(delays: Doubles, places: Doubles, sources: int) -> Doubles:
    """The receivers' delay at each station's place."""
    order = sources + np.argsort(places[sources:])
    return np.asarray(np.interp(places, places[order], delays[order]))


def _chosen(every: Picked, refracted: NDArray[np.bool_]) -> Picked:
    picks = every.only(refracted)
    need(
        len(picks.time) >= LEAST_PICKS and np.ptp(picks.distance) > 0,
        f"too few picks are of the refracted wave ({len(picks.time)}); pick more traces at "
        "different distances, or change xmin= and xmax=",
    )
    return picks


def _direct_velocity(every: Picked, slant: Doubles, bend: float, fit: Fit) -> float | None:
    """None unless the near picks come clearly before the refracted wave, as direct ones do."""
    near = (every.distance > 0) & (every.distance < bend) & (every.time > 0)
    ahead = fit.times(every) - every.time
    direct = near & (ahead > CLEARLY_AHEAD * delay_times.spread(fit.misfits))
    if direct.sum() < max(3, LEAST_DIRECT * near.sum()):
        return None
    return float(np.median(slant[direct] / every.time[direct]))


def _uphole_velocity(words: dict[str, Doubles]) -> float:
    """From buried sources up to the surface. It stands in when no arrival is direct."""
    known = (words["sdepth"] > 0) & (words["sut"] > 0)
    need(
        known.any(),
        "there are no direct arrivals or uphole times (sdepth and sut) to show the velocity "
        "of the slow layer; give v0=",
    )
    v0 = 1000 * float(np.median(words["sdepth"][known] / words["sut"][known]))
    limit = "it is too high if the sources lie below the slow layer"
    warn("surefstat", f"no arrival is direct, so v0={v0:.0f} comes from the uphole times; {limit}")
    return v0


def _report(layer: SlowLayer, fit: Fit, count: int) -> None:
    misfit = 1000 * np.sqrt(np.mean(fit.misfits[fit.used] ** 2))
    say(
        f"surefstat: the refractor's velocity is {layer.refractor:.0f}, and the misfit "
        f"{misfit:.2f} ms rms over {plural(int(fit.used.sum()), 'pick')}; left out are "
        f"{count - len(fit.used):,} direct or too near, and {(~fit.used).sum():,} that fit badly"
    )
