"""Velocity functions: picking them from a scan, and writing them as sunmo's parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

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


class Pick(NamedTuple):
    time: float
    velocity: float


Function = tuple[Pick, ...]  # in order of time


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


def _peaks(scan: Scan, velocities: Floats, smin: float) -> Iterator[_Peak]:
    """The peaks of the stack's power that stand above the noise, and are sharp enough to trust.

    Semblance alone is as high on a wavelet's side lobes, where the best velocity is another.
    """
    dt, ft = map(float, timing(scan.first))
    half = max(1, round(min(WINDOW / dt, scan.stack.shape[1] / 8)))
    power = _smoothed(scan.stack**2 / scan.live.clip(1), half)
    energy, fold = _smoothed(scan.energy, half), _smoothed(scan.live, half)
    best, ridge = power.argmax(axis=0), power.max(axis=0)
    for at in 1 + np.flatnonzero((ridge[1:-1] > ridge[:-2]) & (ridge[1:-1] >= ridge[2:])):
        row = best[at]
        if not 0 < row < len(velocities) - 1 or fold[row, at] < LEAST_FOLD:
            continue
        slower, here, faster = power[row - 1 : row + 2, at].tolist()
        semblance = here / float(energy[row, at])
        noise = max(float(energy[row, at] - here), 0) / (fold[row, at] - 1)
        if semblance < smin or here < ABOVE_NOISE * noise:
            continue
        curvature = 2 * here - slower - faster
        step = velocities[row + 1] - velocities[row]
        velocity = velocities[row] + step * (faster - slower) / (2 * curvature)  # a parabola's top
        if step * math.sqrt(noise / curvature) > MAX_ERROR * velocity:  # too little moveout
            continue
        yield _Peak(Pick(float(f"{ft + at * dt:.6f}"), float(f"{velocity:.4g}")), here, semblance)


def _fits(peak: _Peak, stronger: _Peak, tgap: float) -> bool:
    """Whether both can be primaries."""
    above, below = sorted((peak.pick, stronger.pick))
    if below.time - above.time < tgap or peak.power < FAINTEST * stronger.power:
        return False
    if below.time - above.time < 2 * tgap and peak.semblance < FLANK * stronger.semblance:
        return False
    return not math.isnan(interval_velocity(above, below))


def suggest(scanner: Scanner, scan: Scan, p: Values) -> Function:
    """A gather's picks, by suvelpick's parameters `p`. The strongest peaks are taken first."""
    kept: list[_Peak] = []
    for peak in sorted(_peaks(scan, scanner.velocities, p.smin), key=lambda peak: -peak.power):
        if all(_fits(peak, stronger, p.tgap) for stronger in kept):
            kept.append(peak)
    return tuple(sorted(peak.pick for peak in kept))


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
