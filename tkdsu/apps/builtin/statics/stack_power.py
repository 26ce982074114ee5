"""The search for the shifts of stations that give a stack most power. Times are in samples.

Traces and stacks are kept as spectra, so that a shift is a product and a correlation is a sum.
"""

from __future__ import annotations

import itertools
import os
import tempfile
import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.numerics import Floats, Spectra, cuts, real_length, spectra
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.builtin.statics.stations import Doubles, Indices, Stations
from tkdsu.errors import WorkError

MOST_HELD_BYTES = 100 << 20  # larger tables of spectra go to a temporary file
PART_SAMPLES = 1 << 20  # of a station's traces, this many samples are in hand at once
BAND = 0.995  # the frequencies that hold this share of the energy are used
FINEST_STEP, MOST_STEPS = 1 / 8, 200  # of the shifts that are tried, on each side of 0


class SpectrumTable:
    """Rows of spectra that start as zeros, in memory if they are few."""

    def __init__(self, count: int, width: int) -> None:
        self._width, self._held = width, None
        if 8 * count * width <= MOST_HELD_BYTES:
            self._held = np.zeros((count, width), np.complex64)
        else:
            self._file = tempfile.TemporaryFile(dir=os.environ.get("CWP_TMPDIR") or None)  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def get(self, rows: Indices) -> Spectra:
        if self._held is not None:
            return self._held[rows]
        found = np.zeros((len(rows), self._width), np.complex64)
        for row, at in zip(found, rows.tolist(), strict=True):
            os.preadv(self._file.fileno(), [row.data], at * row.nbytes)
        return found

    def put(self, rows: Indices, values: Spectra) -> None:
        if self._held is not None:
            self._held[rows] = values
            return
        try:
            for row, at in zip(values, rows.tolist(), strict=True):
                if os.pwrite(self._file.fileno(), row.tobytes(), at * row.nbytes) < row.nbytes:
                    raise OSError(0, "the disk is full")
        except OSError as error:
            raise WorkError(
                f"cannot keep the traces' spectra in a temporary file: {error.strerror}; "
                "set CWP_TMPDIR to a folder with room"
            ) from None


class Share(NamedTuple):
    """What some traces add to the stacks of their cdps."""

    cdps: Indices
    own: Spectra
    others: Spectra


class StackPower:
    """`read` gives the window of any traces. A positive shift moves a station's traces earlier."""

    def __init__(
        self,
        read: Callable[[Indices], Floats],
        ns: int,
        cdps: Doubles,
        stations: Stations,
        most: float,
        progress: ProgressLog,
    ) -> None:
        self._stations, self._progress, self._most = stations, progress, most
        self._cdp = np.unique(cdps, return_inverse=True)[1]
        self._part = 1 + PART_SAMPLES // ns
        count, length = len(cdps), real_length(ns + int(2 * most) + 1)
        some = np.unique(np.linspace(0, count - 1, min(200, self._part)).astype(np.intp))
        energy = (abs(_balanced(read(some), length)) ** 2).sum(axis=0).cumsum()
        width = 1 + int(np.searchsorted(energy, BAND * energy[-1])) if energy[-1] else len(energy)
        self._frequencies = 2 * np.pi * np.arange(width) / length  # radians a sample

        # Shifts are counted in steps. A trace's may be twice a station's, and so may a move.
        self._reach = int(np.clip(np.ceil(most / FINEST_STEP), 8, MOST_STEPS))
        self._step = most / self._reach
        lags = self._step * np.arange(-2 * self._reach, 2 * self._reach + 1)
        self._phases = np.exp(1j * np.outer(lags, self._frequencies)).astype(np.complex64)
        self._steps = np.zeros(len(stations.points), np.intp)

        self._traces = SpectrumTable(count, width)
        self._stacks = SpectrumTable(int(self._cdp.max()) + 1, width)
        for rows in cuts(count, 1 + self._part // 8):
            progress.tell("stacking", rows.start, count)
            numbers = np.arange(*rows.indices(count))
            self._traces.put(numbers, _balanced(read(numbers), length)[:, :width])
            at, own = self._sums(numbers[np.argsort(self._cdp[rows], kind="stable")])
            self._stacks.put(at, self._stacks.get(at) + own)

        which = np.append(stations.source, stations.receiver)
        order = np.lexsort([np.tile(self._cdp, 2), which])
        self._members = np.split(order % count, np.cumsum(np.bincount(which))[:-1])

    @property
    def shifts(self) -> Doubles:
        return np.asarray(self._step * self._steps)

    @property
    def power(self) -> float:
        every = np.arange(self._cdp.max() + 1)
        parts = (self._stacks.get(every[rows]) for rows in cuts(len(every), self._part))
        return sum(float(np.square(part.view(np.float32)).sum(dtype=float)) for part in parts)

    def improve(self, doing: str, blur: float = 0) -> None:
        """Move each station once. The correlations are smoothed over `blur` of the largest shift,
        which keeps a station from settling on the wrong cycle while the stacks are still poor."""
        weights = np.exp(-0.5 * (blur * self._most * self._frequencies) ** 2).astype(np.float32)
        done = 0
        for station, members in enumerate(self._members):
            self._progress.tell(doing, done // 2, len(self._cdp))
            self._move(station, members, weights)
            done += len(members)

    def _move(self, station: int, members: Indices, weights: Floats) -> None:
        parts = self._parts(members)
        cross = np.zeros(len(weights), np.complex64)
        for part in parts:
            share = self._share(part)
            cross += (share.own.conj() * share.others).sum(axis=0)
        now = self._steps[station]
        phases = self._phases[self._reach - now : 3 * self._reach - now + 1]
        # The real part of a product with a conjugate is a sum over real and imaginary parts.
        agreement = np.einsum(
            "lf,f->l", phases.view(np.float32), (cross * weights).view(np.float32)
        )
        best = int(agreement.argmax())
        if agreement[best] <= agreement[self._reach + now]:
            return
        for part in parts:
            share = share if len(parts) == 1 else self._share(part)
            self._stacks.put(share.cdps, share.others + share.own * phases[best])
        self._steps[station] = best - self._reach

    def _parts(self, members: Indices) -> list[Indices]:
        if len(members) <= self._part:
            return [members]
        cdps = self._cdp[members]
        starts = np.unique(np.searchsorted(cdps, cdps[:: self._part]))
        return [members[a:b] for a, b in itertools.pairwise([*starts, len(members)])]

    def _share(self, numbers: Indices) -> Share:
        cdps, own = self._sums(numbers)
        return Share(cdps, own, self._stacks.get(cdps) - own)

    def _sums(self, numbers: Indices) -> tuple[Indices, Spectra]:
        """The cdps of traces that are in cdp order, and the sum of the shifted traces in each."""
        stations, cdps = self._stations, self._cdp[numbers]
        steps = self._steps[stations.source[numbers]] + self._steps[stations.receiver[numbers]]
        shifted = self._traces.get(numbers)
        shifted *= self._phases[steps + 2 * self._reach]
        if (cdps[1:] != cdps[:-1]).all():
            return cdps, shifted
        cdps, starts = np.unique(cdps, return_index=True)
        return cdps, np.array([each.sum(axis=0) for each in np.split(shifted, starts[1:])])


def _balanced(samples: Floats, length: int) -> Spectra:
    """The spectra of traces that are scaled alike, so that a noisy one cannot lead its stack."""
    samples = np.where(np.isfinite(samples), samples, 0).astype(float)
    live = np.maximum(np.count_nonzero(samples, axis=1), 1)
    rms = np.sqrt(np.einsum("ts,ts->t", samples, samples) / live)
    scaled = samples / np.where(rms, rms, 1)[:, None]
    return spectra(scaled.astype(np.float32), length)[: len(samples)]
