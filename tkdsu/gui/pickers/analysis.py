"""Velocity analysis of gathers: semblance and suggested picks. Nothing here knows of Tk."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps import params
from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.moveout import autopick
from tkdsu.apps.builtin.moveout.autopick import Function
from tkdsu.apps.builtin.moveout.nmo import timing
from tkdsu.apps.builtin.moveout.semblance import Scan, Scanner
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.header_values import delay, delays, interval
from tkdsu.apps.params import need
from tkdsu.errors import UserError
from tkdsu.gui.pickers.picks import Velocities
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.readers import Progress, spread
from tkdsu.traces.block import Block
from tkdsu.traces.gathers import usual_fold
from tkdsu.tuning import keep_freed_memory

VELOCITIES = 100
CACHE_BYTES = 90e6  # of hyperbolas: enough for 96 offsets and 1,500 samples
AT_ONCE = 300_000  # samples that are scanned between two reports of progress
MOST_SAMPLES = 4_000_000  # in a gather
TRIAL_SAMPLES = 40_000  # of each gather that is scanned to find the range
USUAL_RANGE = (1200, 4000)  # where neither picks nor data give one
ODD = 2.5  # an event that is so many times slower or faster than the median is left out
OFFSET_BINS = 64  # of a supergather: so narrow that moveout within one blurs little
STRIPS, STRIP_BESIDE = 12, 8  # constant-velocity stacks, and their cdps on each side


def cmp_gather(gathers: Gathers, cdp: float, beside: int) -> Block:
    """A gather, joined by `beside` on each side. All its traces are given its own cdp."""
    fold = len(gathers.numbers(cdp))
    need(
        fold * (2 * beside + 1) * gathers.file.ns <= MOST_SAMPLES,
        f"cdp {cdp:.10g} has {fold:,} traces, which is too many to scan; "
        + ("join fewer neighbours" if beside else "are the cdp headers set?"),
    )
    gather = gathers.read(cdp, beside)
    gather.headers["cdp"] = cdp
    return gather


def binned(gather: Block) -> Block:
    """The mean of the live samples in each narrow bin of offset, whatever its sign."""
    headers, samples = gather
    offsets = abs(headers["offset"].astype(float))
    bins = np.rint((offsets - offsets.min()) * OFFSET_BINS / (np.ptp(offsets) or 1))
    _, first, which = np.unique(bins + 1j * delays(headers), return_index=True, return_inverse=True)
    samples = np.where(np.isfinite(samples), samples, np.float32(0))
    groups = [which == bin for bin in range(len(first))]
    means = [
        samples[each].sum(axis=0) / (samples[each] != 0).sum(axis=0).clip(1) for each in groups
    ]
    headers = headers[first]
    headers["offset"] = [round(offsets[each].mean()) for each in groups]
    return Block(headers, np.array(means, np.float32))


def _scanner(
    ns: int, velocities: NDArray[Any], smute: float, *words: str, cache: float = 0
) -> Scanner:
    words = (f"nv={len(velocities)}", f"smute={max(smute, 1.01)}", *words)
    return Scanner(params.parse(PROGRAMS["suvelan"], words), ns, cache, velocities)


def _scan(scanner: Scanner, gather: Block, progress: Progress = float) -> Scan:
    """Samples that are not finite count as dead."""
    headers, samples = gather
    need(len(set(headers["dt"].tolist())) == 1, "dt changes within a gather; resample it first")
    samples = np.where(np.isfinite(samples), samples, np.float32(0))
    samples /= abs(samples).max() or 1  # so that squares neither overflow nor vanish
    total = np.zeros((3, len(scanner.velocities), samples.shape[1]), np.float32)
    for rows in numerics.cuts(len(headers), 1 + AT_ONCE // samples.shape[1]):
        progress(rows.start / len(headers))
        part = scanner.scan(Block(headers[rows], samples[rows]), headers[0])
        total += (part.stack, part.energy, part.live)
    return Scan(headers[0], len(headers), *total)


def event_velocities(gathers: Gathers, smute: float) -> list[float]:
    """Of the clear events in a few full gathers, less odd ones such as ground roll.

    The trial velocities are multiples of the longest offset over the record's length, so that no
    unit is assumed.
    """
    full = gathers.values[gathers.folds >= usual_fold(gathers.folds)]
    found: list[float] = []
    for cdp in dict.fromkeys(full[np.arange(1, 6, 2) * len(full) // 6].tolist()):
        numbers = gathers.numbers(cdp)
        gather = gathers.file.read(
            numbers[spread(len(numbers), 4 + TRIAL_SAMPLES // gathers.file.ns)]
        )
        first, ns = gather.headers[0], gathers.file.ns
        end, longest = (
            delay(first) + ns * interval(first),
            abs(gather.headers["offset"] * 1.0).max(),
        )
        if longest and end > 0:
            scanner = _scanner(ns, np.geomspace(0.7, 60, VELOCITIES) * longest / end, smute)
            with contextlib.suppress(UserError):  # it is explained when that gather is shown
                found += autopick.event_velocities(scanner, _scan(scanner, gather))
    return sorted(v for v in found if 1 / ODD < v / np.median(found) < ODD)


def range_for(picked: Sequence[float], events: Sequence[float]) -> tuple[float, float]:
    """Round limits, with room beyond the picks and the events."""
    lows = [0.8 * v for v in picked] + [0.6 * v for v in events]
    highs = [1.2 * v for v in picked] + [1.5 * v for v in events]
    highs += [2.2 * v for v in events[:1]]  # the clear events at sea may all be multiples
    if not events and len(set(picked)) < 2:  # too little is known to narrow it
        lows, highs = [*lows, USUAL_RANGE[0]], [*highs, USUAL_RANGE[1]]
    return float(f"{min(lows):.2g}"), float(f"{max(highs):.2g}")


class Analysis:
    """Scans from velocity `low` to `high`, with sunmo's stretch mute."""

    def __init__(self, ns: int, dt: float, low: float, high: float, smute: float) -> None:
        need(0 < low < high, "the first velocity must be more than 0, and less than the last")
        keep_freed_memory()
        self.low, self.high = low, high
        self._step = float(f"{(high - low) / (VELOCITIES - 1):.4g}")  # which reads out tidily
        self._every = max(1, ns // 500)
        window = min(max(round(autopick.WINDOW / dt), 2 * self._every + 1), 8 * self._every + 3)
        words = f"dtratio={self._every}", f"nsmooth={window}"
        trials = low + self._step * np.arange(VELOCITIES)
        self._scanner = _scanner(ns, trials, smute, *words, cache=CACHE_BYTES)
        self.strip = (high - low) / STRIPS  # the step between constant-velocity stacks
        self._stacker = _scanner(ns, low + self.strip * (0.5 + np.arange(STRIPS)), smute, cache=2e7)

    def scan(self, gather: Block, progress: Progress = float) -> Scan:
        return _scan(self._scanner, gather, progress)

    def stacks(self, gathers: Gathers, cdp: float, progress: Progress = float) -> Plot:
        """The cdps round this one, stacked at each velocity in turn, on the semblance's axes."""
        cdps = sorted({gathers.step(cdp, n) for n in range(-STRIP_BESIDE, STRIP_BESIDE + 1)})
        strips = np.zeros((STRIPS, len(cdps) + 2, gathers.file.ns), np.float32)  # with margins
        first = cmp_gather(gathers, cdp, 0).headers[0]
        for place, each in enumerate(cdps):
            progress(place / len(cdps))
            headers, samples = cmp_gather(gathers, each, 0)
            samples = np.where(np.isfinite(samples), samples, np.float32(0))
            scan = self._stacker.scan(Block(headers, samples), first)
            # By the root of the fold, so that noise is as strong under the mute as elsewhere.
            strips[:, 1 + place] = scan.stack / np.sqrt(scan.live.clip(1))
        (dt, start), step = map(float, timing(first)), self.strip / strips.shape[1]
        plot = plot_of(
            strips.reshape(-1, gathers.file.ns),
            *(f"d1={dt}", f"f1={start}", "label1=Time (s)"),
            *(f"d2={step}", f"f2={self.low + step / 2}", "label2=Velocity", "perc=99", "legend=0"),
            f"title=Constant-velocity stacks of cdps {cdps[0]:.10g} to {cdps[-1]:.10g}",
        )
        return replace(plot, beside=True)

    def snapped(self, velocity: float) -> float:
        """That of the stack under the pointer, or near its edge the mean of two stacks'."""
        half = self.strip / 2
        return float(f"{self.low + half * round((velocity - self.low) / half):.4g}")

    def plot(self, scan: Scan) -> Plot:
        dt, first = map(float, timing(scan.first))
        with np.errstate(all="ignore"):
            semblance = self._scanner.semblance(scan)
        # Where the mutes leave only a trace or two, noise agrees with itself and would glare.
        semblance[scan.live[:, :: self._every] < min(autopick.LEAST_FOLD, scan.live.max())] = 0
        plot = plot_of(
            semblance,
            *(f"d1={dt * self._every}", f"f1={first}", "label1=Time (s)"),
            *(f"d2={self._step}", f"f2={self.low}", "label2=Velocity"),
            *("cmap=hsv2", "wclip=0", "legend=0", "title=Semblance"),
        )
        return replace(plot, beside=True)

    def suggest(self, scan: Scan, guide: Function = ()) -> Function:
        """Two picks or more, or none: one alone would give its velocity to all times."""
        found = autopick.suggest(
            self._scanner, scan, params.parse(PROGRAMS["suvelpick"], []), guide
        )
        return found if len(found) > 1 else ()

    def suggest_all(
        self,
        gathers: Gathers,
        through: float,
        stride: int,
        beside: int,
        picked: Collection[float],
        guides: Velocities,
        progress: Progress,
    ) -> dict[float, Function]:
        """For one gather in `stride`, counted from the cdp `through`, but for those `picked`.

        Thin gathers get no picks.
        """
        gathers.index(lambda _: progress(0))
        every = gathers.values[gathers.place(through) % stride :: stride].tolist()
        found: dict[float, Function] = {cdp: () for cdp in every if cdp not in picked}
        thin = autopick.are_thin(gathers.folds)
        cdps = [cdp for cdp in found if not thin[gathers.place(cdp)]]
        for done, cdp in enumerate(cdps):
            progress(done / len(cdps))
            found[cdp] = self.suggest(
                self.scan(cmp_gather(gathers, cdp, beside)), guides.guide(cdp)
            )
        return found
