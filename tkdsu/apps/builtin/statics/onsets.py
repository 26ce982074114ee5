"""Finding the first arrival on the traces of one shot. Times here are in samples.

Every length of time is a share of the arrival's period, which is measured on the shot itself.
So the same numbers serve a hammer and dynamite.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tkdsu.apps.builtin.statics.stations import Doubles, Indices

SMOOTHING = 0.045  # periods; weakens the air wave, whose frequency is far higher
SWING = 0.18  # periods in which a trace makes its first swing
BEFORE = 0.6  # periods before a sample in which the noise is measured
SOON = 0.7  # periods after it in which the arrival's strength is
FAINT = 0.02  # of that strength; anything weaker is not yet the arrival
QUIET = 0.5  # of the trace's quietest part, which is the least that the noise can be
AT_START = 0.03  # of its strongest part; the noise that is assumed where a trace starts
EARLIER = 0.8  # of the best earlier score, which is taken off: only the first break counts
CHANCE = 0.7  # the best score that noise alone soon reaches
AHEAD = 2.0  # periods for which an arrival must last
CLEAR = 1.5  # the log of the rise in amplitude beyond which that counts no more
ENERGY = 0.5  # the weight of a rise in energy, against a swing of the right sign
# The cost of a step of one period from trace to trace, beyond what is expected there.
LOOSE_PULL = 1.5  # before the slopes are known
FIRM_PULL = 14.0  # once they are; and always for a step back in time
STEEP = 2.0  # how much a large usual step lowers that cost
NEAR = 10.0  # how much less that cost is beside the source, where the slope changes quickly
# The share of its first swing that a trace has made at the pick, which grows with the noise.
LEAST_RISE = 0.08
MOST_RISE = 0.4
NOISE_RISE = 0.8  # that share is this over the swing's clarity
REACH = 0.06  # periods by which the swing may start before the tracked arrival
PEAK = 0.16  # periods after it within which the swing ends
TRUST = 3.0  # a swing this many times the noise counts as much as its neighbours' trend
LIVE = 1.8  # a trace that is nowhere this many times its noise is dead
SAMPLES_A_PERIOD = 32  # finer samples are skipped while tracking


class Onsets(NamedTuple):
    samples: Doubles  # NaN for a trace that has only noise
    quality: Doubles  # from 0 to 1


class Swings(NamedTuple):
    onsets: Doubles
    clarity: Doubles  # each swing over three times the noise before it


def find_onsets(traces: Doubles, offsets: Doubles, first: int, given: float | None) -> Onsets:
    """The traces are live and share a time axis. No arrival comes before the sample `first`.

    `given` is the period, if the user knows it.
    """
    traces = traces - np.median(traces[:, :: 1 + traces.shape[1] // 200], axis=1, keepdims=True)
    traces /= abs(traces).max(axis=1, keepdims=True)
    starts = (traces != traces[:, :1]).argmax(axis=1)[:, None]  # after any zeros
    rough = first + _change_points(traces[:, first:])
    period = given or _period(traces, rough)
    traces = _smoothed(traces, SMOOTHING * period)
    skip = max(1, int(period / SAMPLES_A_PERIOD))
    up, down = _scores(traces[:, ::skip], starts // skip, period / skip)
    up[:, : first // skip] = down[:, : first // skip] = -1e3
    # Steps from trace to trace are measured in periods, or in usual steps if those are large.
    unit = (period + STEEP * np.median(abs(np.diff(rough, prepend=rough[0])))) / skip
    if not np.ptp(offsets):  # with no geometry, the shot is taken to be at the earliest arrivals
        pulls = np.full(len(traces), LOOSE_PULL / unit)
        path = _track(np.maximum(up, down), np.zeros(len(traces)), pulls, pulls)
        offsets = np.arange(len(path), dtype=float) - _running_median(path, 2).argmin()
    distances, order = abs(offsets), np.argsort(abs(offsets), kind="stable")
    sides = [side for side in (order[offsets[order] < 0], order[offsets[order] >= 0]) if len(side)]

    def swings(sign: int, scores: Doubles) -> Swings:
        path = np.zeros(len(traces), np.intp)
        for side in sides:
            path[side] = _follow(scores[side], distances[side], unit)
        return _first_swings(sign * traces, skip * path, period)

    onsets, clarity = _first_of(swings(1, up), swings(-1, down))
    for side in sides:
        onsets[side] = _steadied(onsets[side], distances[side], clarity[side])
    onsets = onsets.clip(first, traces.shape[1] - 1)
    onsets[_only_noise(traces, onsets.astype(np.intp), period)] = np.nan
    onsets[(onsets == first) & (distances > 0)] = np.nan  # nothing was found
    return Onsets(onsets, np.clip(1 - 1 / clarity, 0, 1))


def _first_of(up: Swings, down: Swings) -> Swings:
    """The first swing has one sign on all the traces of a shot. Each trace votes for the earlier
    of its two, or for the later if only that one is clear."""
    is_up_clear, is_down_clear = up.clarity > 1, down.clarity > 1
    for_up = is_up_clear & ((up.onsets < down.onsets) | ~is_down_clear)
    for_down = is_down_clear & ~for_up
    return up if for_up.sum() >= for_down.sum() else down


def _only_noise(traces: Doubles, onsets: Indices, period: float) -> NDArray[np.bool_]:
    """Which traces never grow after the onset, as when a geophone is not connected."""
    length = min(round(3 * period), traces.shape[1])
    energy = np.cumsum(np.pad(traces**2, ((0, 0), (1, 0))), axis=1)
    loudest = (energy[:, length:] - energy[:, :-length]).max(axis=1) / length
    before = energy[np.arange(len(traces)), onsets] / np.maximum(onsets, 1)
    return np.asarray(loudest < LIVE**2 * before)


def _windows(traces: Doubles, starts: Indices, length: int) -> Doubles:
    """A piece of each trace. The end samples repeat beyond the ends."""
    at = (starts[:, None] + np.arange(length)).clip(0, traces.shape[1] - 1)
    return np.take_along_axis(traces, at, axis=1)


def _running_median(values: Doubles | Indices, half: int) -> Doubles:
    """The first value is kept, since an arrival bends most beside the source. The last is not."""
    padded = np.pad(np.pad(values, (0, half), "reflect"), (half, 0), "edge")
    windows = sliding_window_view(padded, 2 * half + 1)
    return np.asarray(np.sort(windows, axis=1)[:, half], float)


def _change_points(traces: Doubles) -> Indices:
    """Where each trace, up to its peak, best divides into a quiet and a loud part (Akaike)."""
    energy, ends = np.cumsum(traces**2 + 1e-5, axis=1), abs(traces).argmax(axis=1)[:, None]
    before = np.arange(1, traces.shape[1] + 1)
    after = np.maximum(ends + 1 - before, 1)
    rest = np.maximum(np.take_along_axis(energy, ends, axis=1) - energy, 1e-9)
    misfit = before * np.log(energy / before) + after * np.log(rest / after)
    return np.asarray(np.where(before <= ends, misfit, np.inf).argmin(axis=1))


def _period(traces: Doubles, rough: Indices) -> float:
    """The usual period just after the rough picks: four times the lag at which it decorrelates."""
    period = traces.shape[1] / 16
    for _ in range(4):
        length = max(16, int(2 * period))
        pieces = _windows(traces, rough, length)
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        alike = np.fft.irfft(abs(np.fft.rfft(pieces, 2 * length)) ** 2)[:, :length]
        usual = np.median(alike / (alike[:, :1] + 1e-30), axis=0)
        lag = max(1, int((usual <= 0).argmax()))
        period = 4 * (lag + usual[lag] / (usual[lag - 1] - usual[lag] + 1e-30))
    return float(np.clip(period, 4, max(4, traces.shape[1] / 2)))


def _smoothed(traces: Doubles, width: float) -> Doubles:
    half = int(3 * width) + 1
    bell = np.exp(-0.5 * (np.arange(-half, half + 1) / width) ** 2)
    padded = np.pad(traces, ((0, 0), (half, half)), "edge")
    return np.array([np.convolve(trace, bell / bell.sum(), "valid") for trace in padded])


def _scores(traces: Doubles, starts: Indices, period: float) -> tuple[Doubles, Doubles]:
    """How much each sample is like a first break that swings up, and like one that swings down.

    Both compare what follows the sample with the noise before it. They go by the change over one
    swing, in which slow noise is weak.
    """
    count = traces.shape[1]
    swing, soon, long = (max(1, round(each * period)) for each in (SWING, SOON, BEFORE))
    padded = np.pad(traces, ((0, 0), (swing, 2 * swing + soon)), "edge")
    changes = padded[:, swing:] - padded[:, :-swing]  # each ends at its sample
    energy = np.cumsum(changes**2, axis=1)
    now, at = energy[:, :count], np.arange(count)
    after = (energy[:, 2 * swing : 2 * swing + count] - now) / (2 * swing)
    coming = (energy[:, soon : soon + count] - now) / soon
    recent = (now - energy[:, np.maximum(at - long, 0)]) / np.clip(at, 1, long)
    quietest = np.quantile(after[:, ::swing], 0.1, axis=1, keepdims=True)
    # The first samples have too little before them to show the noise, and are often tapered.
    # An arrival there is beside the source, and so is among the strongest parts of its trace.
    unseen = (
        np.clip(1 - (at - starts) / (2 * period), 0, 1)
        * AT_START**2
        * after.max(axis=1, keepdims=True)
    )
    floor = FAINT**2 * coming + QUIET * quietest + unseen + 1e-12
    noise = np.maximum(recent, now / np.maximum(at - starts, 1)) + floor
    louder = ENERGY * 0.5 * np.log((after + floor) / noise)
    swings = changes[:, swing : swing + count] / np.sqrt(noise)
    signed = np.copysign(np.log1p(abs(swings)), swings)
    best = np.maximum.accumulate(louder + abs(signed), axis=1)
    louder -= EARLIER * np.maximum(np.pad(best, ((0, 0), (swing, 0)))[:, :count], CHANCE)
    # Noise has small breaks too, but the trace is no stronger for long after those.
    ahead = np.minimum(at + max(1, round(AHEAD * period)), count - 1)
    lasting = (energy[:, ahead] - now) / np.maximum(ahead - at, 1)
    louder += np.minimum(0.5 * np.log((lasting + floor) / noise), CLEAR)
    return louder + np.maximum(signed, 0), louder + np.maximum(-signed, 0)


def _track(scores: Doubles, steps: Doubles, late: Doubles, early: Doubles) -> Indices:
    """The path across the traces with the best sum of scores, by dynamic programming.

    It should reach each trace by `steps`, and pays for each sample that it is late or early.
    """
    at, totals, whole = np.arange(scores.shape[1]), scores.copy(), np.rint(steps).astype(int)
    for row in range(1, len(scores)):
        last, up, down = totals[row - 1], late[row] * at, early[row] * at
        from_earlier = np.maximum.accumulate(last + up) - up
        from_later = np.maximum.accumulate((last - down)[::-1])[::-1] + down
        totals[row] += np.maximum(from_earlier, from_later).take(at - whole[row], mode="clip")
    path = np.full(len(scores), totals[-1].argmax())
    for row in range(len(scores) - 1, 0, -1):
        off = path[row] - whole[row] - at
        path[row - 1] = (totals[row - 1] - np.maximum(late[row] * off, -early[row] * off)).argmax()
    return path


def _expected_steps(path: Doubles | Indices, distances: Doubles) -> Doubles:
    """From each trace's nearer neighbour, by the usual slope there. Arrivals do not come earlier
    with distance."""
    gaps = np.diff(distances)
    slopes = np.diff(path) / np.maximum(gaps, 1e-9)
    return np.append(0, np.maximum(_running_median(slopes, 3), 0) * gaps)


def _follow(scores: Doubles, distances: Doubles, unit: float) -> Indices:
    """The arrival along one side of the shot. A loose pass finds its slopes for the firm ones."""
    nearness = np.diff(distances, prepend=distances[0]) / np.maximum(distances, 1e-9)
    pull = 1 / (unit * (1 + NEAR * nearness))
    back = np.full(len(scores), FIRM_PULL / unit)
    track = _track(scores, np.zeros(len(scores)), LOOSE_PULL * pull, back)
    for _ in range(2 if len(scores) > 2 else 0):
        steps = _expected_steps(track, distances)
        track = _track(scores, steps, FIRM_PULL * pull, FIRM_PULL * pull)
    return track


def _first_swings(traces: Doubles, tracked: Indices, period: float) -> Swings:
    """Where each trace starts to swing up, near the tracked arrival."""
    lead, length = max(1, round(REACH * period)), max(3, round((REACH + PEAK) * period))
    pieces = _windows(traces, tracked - lead, length + 1)
    peaks = lead + pieces[:, lead:].argmax(axis=1)[:, None]
    at, rows = np.arange(length + 1), np.arange(len(pieces))
    low = np.where(at <= peaks, pieces, np.inf).min(axis=1, keepdims=True)
    swing = np.take_along_axis(pieces, peaks, axis=1) - low
    before = _windows(traces, tracked - lead - round(period), round(period))
    unseen = AT_START * np.maximum(1 - tracked / period, 0) / 3  # each trace's peak is 1
    noise = before.std(axis=1) + unseen + 1e-12
    clarity = np.maximum(swing / (3 * noise[:, None]), 1e-3)
    # The eye sees a swing begin once it leaves the noise, which is sooner on a quiet trace.
    above = pieces - low - np.clip(NOISE_RISE / clarity, LEAST_RISE, MOST_RISE) * swing
    last = np.where((at < peaks) & (above <= 0), at, 0).max(axis=1)
    part = -above[rows, last] / (above[rows, last + 1] - above[rows, last] + 1e-30)
    return Swings(tracked - lead + last + part.clip(0, 1), clarity[:, 0])


def _steadied(onsets: Doubles, distances: Doubles, clarity: Doubles) -> Doubles:
    """Clear onsets stay. The others move towards the line through their neighbours."""
    if len(onsets) < 4:
        return onsets
    trend = np.cumsum(_expected_steps(onsets, distances))
    expected = trend + _running_median(onsets - trend, 2)
    trust = clarity**2 / (clarity**2 + TRUST**2)
    trust[:2] = 1  # the arrival bends most beside the source
    return np.asarray(expected + trust * (onsets - expected))
