"""The delay-time model of refracted first breaks, and its fit.

A refracted wave takes  time = distance / velocity + delay at the source + delay at the receiver.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.statics.stations import Doubles, Indices

LEAST_SPREAD = 0.0005  # s; picks are never taken to be better than this
OUTLIER = 4.7  # times the spread; a pick further from the fit than this has no weight
ROUNDS = 8
SMOOTHNESS = 0.02  # in picks: the pull between neighbours, which fills in stations with none
SOURCE_TIE = 0.3  # in picks: the pull of a source's delay to that of the receivers beside it


class Picked(NamedTuple):
    """For each pick."""

    source: Indices
    receiver: Indices
    distance: Doubles
    time: Doubles

    def only(self, kept: NDArray[np.bool_]) -> Picked:
        return Picked(self.source[kept], self.receiver[kept], self.distance[kept], self.time[kept])


class Fit(NamedTuple):
    slowness: float
    delays: Doubles  # of the sources, and then of the receivers
    misfits: Doubles  # of each pick
    used: NDArray[np.bool_]  # False for a mispick

    def times(self, picks: Picked) -> Doubles:
        """When the refracted wave reaches these traces."""
        delays = self.delays[picks.source] + self.delays[picks.receiver]
        return np.asarray(self.slowness * picks.distance + delays)


class Ties(NamedTuple):
    """Pairs of stations whose delays should be alike."""

    one: Indices
    other: Indices
    weight: Doubles


def spread(misfits: Doubles) -> float:
    """The standard deviation, from the median so that mispicks do not count."""
    return max(1.48 * float(np.median(abs(misfits))), LEAST_SPREAD)


def crossover(distances: Doubles, times: Doubles) -> float:
    """The distance at which refracted arrivals overtake the direct ones; 0 if none are direct.

    Direct arrivals lie on a line through the origin, and refracted ones on a flatter line. Each
    distance is tried as the bend, on the median times of narrow ranges of distance.
    """
    order = np.argsort(distances)
    order = order[distances[order] > 0]
    if len(order) < 4:
        return 0.0
    ranges = np.array_split(order, min(len(order), 200))
    x, t = (np.array([np.median(each[part]) for part in ranges]) for each in (distances, times))
    best, least = 0.0, np.inf
    for bend in [0.0, *np.unique(x[: 3 * len(x) // 4])]:
        far = x > bend
        if not far.any() or not np.ptp(x[far]):
            break
        slope, intercept = np.polyfit(x[far], t[far], 1)
        direct = np.median(t[~far] / x[~far]) if bend else 0.0
        if bend and direct < 1.2 * slope:
            continue
        misfit = abs(t - np.where(far, intercept + slope * x, direct * x)).sum()
        if misfit < least:
            best, least = max(bend, intercept / (direct - slope)) if bend else 0.0, misfit
    return float(best)


def ties(sources: Doubles, receivers: Doubles) -> Ties:
    """Given their places along the line. Picks alone cannot tell how to share a constant delay
    between sources and receivers, so a source is tied to the receivers on each side of it."""
    order = np.argsort(receivers, kind="stable")
    rank = np.interp(sources, receivers[order], np.arange(len(order)))
    left = rank.astype(np.intp)
    right, share = np.minimum(left + 1, len(order) - 1), rank - left
    each, stations = np.arange(len(sources)), len(sources) + order
    return Ties(
        np.concatenate([each, each, stations[:-1]]),
        np.concatenate([stations[left], stations[right], stations[1:]]),
        np.concatenate(
            [SOURCE_TIE * (1 - share), SOURCE_TIE * share, np.full(len(order) - 1, SMOOTHNESS)]
        ),
    )


def fit(picks: Picked, tied: Ties, stations: int, start: Fit | None) -> Fit:
    """Least squares, again and again with less weight on the picks that fit badly.

    The model is the delays, and then the slowness. Distances are scaled to make it easy to solve.
    """
    mean, unit = picks.distance.mean(), picks.distance.std()
    scaled = (picks.distance - mean) / unit

    def predicted(model: Doubles) -> Doubles:
        return np.asarray(model[picks.source] + model[picks.receiver] + model[-1] * scaled)

    def gathered(values: Doubles, factors: Doubles) -> Doubles:
        sums = np.bincount(picks.source, values, stations + 1)
        sums += np.bincount(picks.receiver, values, stations + 1)
        sums[-1] = values @ factors
        return np.asarray(sums, float)

    def normal(model: Doubles) -> Doubles:
        pull = tied.weight * (model[tied.one] - model[tied.other])
        smoothing = np.bincount(tied.one, pull, stations + 1)
        smoothing -= np.bincount(tied.other, pull, stations + 1)
        return np.asarray(gathered(weights * predicted(model), scaled) + smoothing)

    model, weights = np.zeros(stations + 1), np.ones(len(scaled))
    if start:
        model = np.append(start.delays + start.slowness * mean / 2, start.slowness * unit)
    for done in range(ROUNDS - 2 if start else 0, ROUNDS):
        if done:
            # Huber's weights cannot lose a good station. Tukey's then drop the mispicks wholly.
            weigh = _huber if done < ROUNDS - 1 else _tukey
            weights = weigh(picks.time - predicted(model))
        diagonal = gathered(weights, scaled**2) + SOURCE_TIE
        model = _solve(normal, gathered(weights * picks.time, scaled), diagonal, model)
    slowness, misfits = model[-1] / unit, picks.time - predicted(model)
    return Fit(slowness, model[:-1] - slowness * mean / 2, misfits, weights > 0)


def _huber(misfits: Doubles) -> Doubles:
    return np.asarray(1 / np.maximum(abs(misfits) / spread(misfits), 1))


def _tukey(misfits: Doubles) -> Doubles:
    return np.asarray(np.maximum(1 - (misfits / (OUTLIER * spread(misfits))) ** 2, 0) ** 2)


def _solve(
    times: Callable[[Doubles], Doubles], wanted: Doubles, diagonal: Doubles, start: Doubles
) -> Doubles:
    """The x for which times(x) is `wanted`, by conjugate gradients. No matrix is stored."""
    x, left = start.copy(), wanted - times(start)
    heading = left / diagonal
    size, enough = left @ heading, 1e-14 * (wanted @ (wanted / diagonal))
    for _ in range(300):
        if size <= enough:
            break
        change = times(heading)
        step = size / (heading @ change)
        x += step * heading
        left -= step * change
        size, before = left @ (left / diagonal), size
        heading = left / diagonal + size / before * heading
    return x
