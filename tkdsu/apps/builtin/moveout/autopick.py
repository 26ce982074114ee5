"""Velocity functions: picking them from a scan, and writing them as sunmo's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps import params
from tkdsu.apps.builtin.moveout.nmo import timing
from tkdsu.apps.builtin.moveout.semblance import Scan, Scanner
from tkdsu.apps.builtin.numerics import Floats, positive
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.text import warn
from tkdsu.traces.gathers import usual_fold

WINDOW = 0.04  # seconds over which power is summed: about one wavelet
ABOVE_NOISE = 9  # the least ratio of a pick's stack power to what its traces' scatter would give
LEAST_FOLD = 4
MAX_ERROR = 0.012  # the standard error of a pick's velocity, as a share of it
FAINTEST = 1e-5  # of the strongest pick's power. In data without noise, less is a numerical trace
FLANK = 0.6  # of a stronger pick's semblance. A weaker peak that shares its traces is its flank
CORRIDOR = 0.1  # how far a guided pick may lie from its guide, as a share of the velocity
OPENING = 0.25  # per second: how fast the corridor opens above the guide's picks, and below them
GAP = 0.15  # of a guide's time span. Where no pick is found that near, the guide's own stands in
SLOWER = 0.1  # a smaller fall in velocity with time may come from dip, or from a slow layer
SAME = 0.04  # velocities or times that differ by a smaller share count as equal


class Pick(NamedTuple):
    time: float
    velocity: float


Function = tuple[Pick, ...]  # in order of time


class Standard(NamedTuple):
    """What a peak must have to be picked."""

    above_noise: float
    max_error: float


UNGUIDED = Standard(ABOVE_NOISE, MAX_ERROR)
GUIDED = Standard(5, 0.025)  # in a corridor, noise has far fewer places to make a peak
ROUGH = Standard(ABOVE_NOISE, 0.04)


class _Peak(NamedTuple):
    pick: Pick
    power: float
    semblance: float


def comma_list(name: str, values: Sequence[float]) -> str:
    return f"{name}={','.join(f'{value + 0:.10g}' for value in values)}"


def function_words(function: Function) -> list[str]:
    times, velocities = zip(*function, strict=True)
    return [comma_list("tnmo", times), comma_list("vnmo", velocities)]


def nmo_words(functions: Mapping[float, Function]) -> list[str]:
    """sunmo's parameters for a function at each of these cdps."""
    cdps = sorted(functions)
    pairs = [word for cdp in cdps for word in function_words(functions[cdp])]
    return [comma_list("cdp", cdps), *pairs] if cdps else []


def interval_velocity(above: Pick, below: Pick) -> float:
    """Dix's velocity for the layer between two picks, or NaN if no layer could give them."""
    gain = below.velocity**2 * below.time - above.velocity**2 * above.time
    return math.sqrt(gain / (below.time - above.time)) if gain > 0 else math.nan


def _smoothed(values: Floats, half: int) -> Floats:
    """Along time, under a raised cosine, so that a wavelet's lobes merge into one peak."""
    weights = np.hanning(2 * half + 3)[1:-1].astype(np.float32)
    weights /= weights.sum()
    return np.array([np.convolve(row, weights)[half:-half] for row in values])


def corridor(guide: Function, times: NDArray[Any]) -> tuple[Floats, Floats]:
    """The least and the greatest velocity that a guided pick may have at these times."""
    middle = np.interp(times, *np.transpose(guide))
    above, below = (guide[0].time - times).clip(0), (times - guide[-1].time).clip(0)
    slowest = middle * (1 - CORRIDOR) / (1 + OPENING * above)
    return slowest, middle * (1 + CORRIDOR + OPENING * below)


def _peaks(
    scan: Scan, velocities: Floats, smin: float, standard: Standard, guide: Function = ()
) -> Iterator[_Peak]:
    """The peaks of the stack's power that stand above the noise, and are sharp enough to trust.

    Semblance alone is as high on a wavelet's side lobes, where the best velocity is another.
    """
    dt, ft = map(float, timing(scan.first))
    half = max(1, round(min(WINDOW / dt, scan.stack.shape[1] / 8)))
    power = _smoothed(scan.stack**2 / scan.live.clip(1), half)
    energy, fold = _smoothed(scan.energy, half), _smoothed(scan.live, half)
    allowed = np.ones(power.shape, bool)
    if guide:
        slowest, fastest = corridor(guide, ft + dt * np.arange(power.shape[1], dtype=np.float32))
        allowed = (velocities[:, None] >= slowest) & (velocities[:, None] <= fastest)
    best, ridge = (power * allowed).argmax(axis=0), (power * allowed).max(axis=0)
    for at in 1 + np.flatnonzero((ridge[1:-1] > ridge[:-2]) & (ridge[1:-1] >= ridge[2:])):
        row = best[at]
        if not 0 < row < len(velocities) - 1 or fold[row, at] < LEAST_FOLD:
            continue
        slower, here, faster = power[row - 1 : row + 2, at].tolist()
        if not allowed[row - 1 : row + 2, at].all():  # the flank of a peak outside the corridor
            continue
        semblance = here / float(energy[row, at])
        noise = max(float(energy[row, at] - here), 0) / (fold[row, at] - 1)
        if semblance < smin or here < standard.above_noise * noise:
            continue
        curvature = 2 * here - slower - faster
        step = velocities[row + 1] - velocities[row]
        velocity = velocities[row] + step * (faster - slower) / (2 * curvature)  # a parabola's top
        if step * math.sqrt(noise / curvature) > standard.max_error * velocity:  # little moveout
            continue
        yield _Peak(Pick(float(f"{ft + at * dt:.6f}"), float(f"{velocity:.4g}")), here, semblance)


def _can_follow(one: Pick, other: Pick) -> bool:
    return not math.isnan(interval_velocity(*sorted((one, other))))


def _is_part_of(peak: _Peak, stronger: _Peak, tgap: float) -> bool:
    """Whether it is only a flank or a numerical trace of the other."""
    apart = abs(peak.pick.time - stronger.pick.time)
    if apart < tgap or peak.power < FAINTEST * stronger.power:
        return True
    return apart < 2 * tgap and peak.semblance < FLANK * stronger.semblance


def _fits(peak: _Peak, stronger: _Peak, tgap: float) -> bool:
    """Whether both can be primaries."""
    return not _is_part_of(peak, stronger, tgap) and _can_follow(peak.pick, stronger.pick)


def _is_multiple(peak: _Peak, peaks: Sequence[_Peak]) -> bool:
    """Whether it is much slower than a clear event above it, or repeats one at twice its time.

    A repeat counts only where a faster event shows that velocity rises with depth.
    """
    time, velocity = peak.pick
    faster = [other for other in peaks if other.pick.velocity > (1 + SAME) * velocity]
    clear = (other.pick for other in faster if other.semblance > FLANK * peak.semblance)
    if any(other.time < time and other.velocity > (1 + SLOWER) * velocity for other in clear):
        return True
    for first in (other.pick for other in peaks if 0 < other.pick.time < 0.6 * time):
        bounces = time / first.time
        repeats = abs(bounces / round(bounces) - 1) < SAME / 2
        if repeats and abs(velocity / first.velocity - 1) < SAME and faster:
            return True
    return False


def _strongest(peaks: Sequence[_Peak], tgap: float) -> list[_Peak]:
    """Those that fit with all that are stronger."""
    kept: list[_Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.power):
        if all(_fits(peak, stronger, tgap) for stronger in kept):
            kept.append(peak)
    return kept


def suggest(scanner: Scanner, scan: Scan, p: Values, guide: Function = ()) -> Function:
    """A gather's picks, by suvelpick's parameters `p`, and in a corridor round any `guide`."""
    peaks = list(_peaks(scan, scanner.velocities, p.smin, GUIDED if guide else UNGUIDED, guide))
    events = [
        peak
        for peak in peaks
        if not any(_is_part_of(peak, other, p.tgap) for other in peaks if other.power > peak.power)
    ]
    # A guide that slows with depth knows better than the rule.
    if not guide or all(a.velocity <= b.velocity for a, b in itertools.pairwise(guide)):
        peaks = [peak for peak in peaks if not _is_multiple(peak, events)]
    found = tuple(sorted(peak.pick for peak in _strongest(peaks, p.tgap)))
    return _completed(found, guide, p.tgap) if guide and len(found) > 1 else found


def _completed(found: Function, guide: Function, tgap: float) -> Function:
    """With the guide's shape where nothing was found, or the velocity would be constant there."""
    times, velocities = np.transpose(found)
    ratios = velocities / np.interp(times, *np.transpose(guide))
    gap, picks = max(GAP * (guide[-1].time - guide[0].time), 2 * tgap), list(found)
    for time, velocity in guide:
        new = Pick(time, float(f"{velocity * np.interp(time, times, ratios):.4g}"))
        if all(abs(time - pick.time) > gap and _can_follow(new, pick) for pick in picks):
            picks.append(new)
    return tuple(sorted(picks))


def event_velocities(scanner: Scanner, scan: Scan) -> list[float]:
    """Roughly those of a gather's clear events, from a scan that may be coarse."""
    peaks = list(_peaks(scan, scanner.velocities, 0, ROUGH))
    return [peak.pick.velocity for peak in _strongest(peaks, 2.5 * WINDOW)]


def are_thin(folds: ArrayLike) -> NDArray[np.bool_]:
    """Which of a line's gathers have under half its usual fold, and so are not to be picked.

    They lie at its ends, where a stray pick or two would replace a neighbour's good function.
    """
    return np.less(folds, usual_fold(folds) / 2)


def scanner_for(p: Values, ns: int, cache: float = 40e6) -> Scanner:
    """suvelan's scanner, with suvelpick's range of velocities."""
    positive(p, "tgap", "dv")
    need(p.nv > 2, f"nv={p.nv} must be at least 3, for a peak to lie inside the scan")
    words = [f"{name}={p.values[name]}" for name in ("nv", "fv", "dv", "smute")]
    return Scanner(params.parse(PROGRAMS["suvelan"], words), ns, cache)


def suvelpick(p: Values, traces: Traces) -> Iterator[str]:
    scanner = scanner_for(p, traces.ns)
    found: dict[float, Function] = {}
    folds = []
    for scan, _ in scanner.scans(traces):
        cdp = int(scan.first["cdp"])
        need(cdp not in found, f"cdp {cdp} comes twice; sort the input first: susort cdp offset")
        need(np.isfinite(scan.energy).all(), f"cdp {cdp} has NaN, infinite or huge samples")
        found[cdp] = suggest(scanner, scan, p)
        folds.append(scan.fold)
    thin = dict(zip(found, are_thin(folds), strict=True))
    picked = {cdp: function for cdp, function in found.items() if function and not thin[cdp]}
    need(
        picked,
        f"no gather has a clear event between {p.fv:g} and {scanner.velocities[-1]:g}; "
        f"it takes {LEAST_FOLD} traces or more with their cdp and offset set, "
        "and a range (nv=, fv=, dv=) that holds the velocities",
    )
    if empty := [str(cdp) for cdp in found if cdp not in picked]:
        some = ", ".join(empty[:8]) + (f" and {len(empty) - 8} more" if empty[8:] else "")
        warn("suvelpick", f"low fold or no clear event at cdp {some}; sunmo will interpolate there")
    yield "\n".join(nmo_words(picked)) + "\n"
