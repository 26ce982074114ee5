"""Velocity analysis of gathers: semblance and suggested picks. Nothing here knows of Tk."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tkdsu.apps import params
from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.moveout import autopick
from tkdsu.apps.builtin.moveout.autopick import Function
from tkdsu.apps.builtin.moveout.nmo import timing
from tkdsu.apps.builtin.moveout.semblance import Scan, Scanner
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import need
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.readers import Progress
from tkdsu.traces.block import Block
from tkdsu.tuning import keep_freed_memory

VELOCITIES = 100
CACHE_BYTES = 90e6  # of hyperbolas: enough for 96 offsets and 1,500 samples
AT_ONCE = 300_000  # samples that are scanned between two reports of progress
MOST_SAMPLES = 4_000_000  # in a gather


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


class Analysis:
    """Scans from velocity `low` to `high`, with sunmo's stretch mute."""

    def __init__(self, ns: int, dt: float, low: float, high: float, smute: float) -> None:
        need(0 < low < high, "the first velocity must be more than 0, and less than the last")
        keep_freed_memory()
        self.low, self.high = low, high
        self._step = float(f"{(high - low) / (VELOCITIES - 1):.4g}")  # which reads out tidily
        self._every = max(1, ns // 500)
        words = [f"nv={VELOCITIES}", f"fv={low}", f"dv={self._step}", f"smute={max(smute, 1.01)}"]
        window = min(max(round(autopick.WINDOW / dt), 2 * self._every + 1), 8 * self._every + 3)
        words += [f"dtratio={self._every}", f"nsmooth={window}"]
        self._scanner = Scanner(params.parse(PROGRAMS["suvelan"], words), ns, CACHE_BYTES)

    def scan(self, gather: Block, progress: Progress = float) -> Scan:
        """Samples that are not finite count as dead."""
        headers, samples = gather
        need(len(set(headers["dt"].tolist())) == 1, "dt changes within a gather; resample it first")
        samples = np.where(np.isfinite(samples), samples, np.float32(0))
        samples /= abs(samples).max() or 1  # so that squares neither overflow nor vanish
        total = np.zeros((3, VELOCITIES, samples.shape[1]), np.float32)
        for rows in numerics.cuts(len(headers), 1 + AT_ONCE // samples.shape[1]):
            progress(rows.start / len(headers))
            part = self._scanner.scan(Block(headers[rows], samples[rows]), headers[0])
            total += (part.stack, part.energy, part.live)
        return Scan(headers[0], len(headers), *total)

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

    def suggest(self, scan: Scan) -> Function:
        return autopick.suggest(self._scanner, scan, params.parse(PROGRAMS["suvelpick"], []))

    def suggest_all(
        self,
        gathers: Gathers,
        through: float,
        stride: int,
        beside: int,
        picked: Collection[float],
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
            found[cdp] = self.suggest(self.scan(cmp_gather(gathers, cdp, beside)))
        return found
