"""Gain for the eye: it changes what is drawn, and never the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Gain(NamedTuple):
    agc: float = 0  # the length of its window, in the unit of axis 1
    tpow: float = 0
    reversed: bool = False
    normalised: bool = False  # each trace is divided by its peak

    def __str__(self) -> str:
        words = [f"t^{self.tpow:g}"] if self.tpow else []
        if self.agc:
            words.append(f"AGC {self.agc:g}")
        if self.normalised:
            words.append("normalised")
        if self.reversed:
            words.append("reversed")
        return ", ".join(words)

    def apply(self, samples: NDArray[np.float32], f1: float, d1: float) -> NDArray[np.float32]:
        """`samples` has a trace in each row, and is left as it is."""
        if self == Gain():
            return samples
        ns, gained = samples.shape[1], samples.astype(float)
        with np.errstate(all="ignore"):
            if self.tpow:
                times = abs(f1 + d1 * np.arange(ns))
                gained *= np.where(times > 0, times**self.tpow, 0)
            if self.agc:
                from tkdsu.apps.builtin.amplitudes.gain import window_sums

                half = min(max(round(self.agc / abs(d1) / 2), 1), ns)
                energy = np.where(np.isfinite(gained), gained**2, 0)
                sums, counts = (
                    window_sums(np.pad(rows, ((0, 0), (half, half))), 2 * half + 1)
                    for rows in (energy, np.ones((1, ns)))
                )
                gained /= np.where(sums > 0, np.sqrt(sums / counts), 1)
            if self.normalised:
                peaks = np.where(np.isfinite(gained), abs(gained), 0).max(axis=1, keepdims=True)
                gained /= np.where(peaks > 0, peaks, 1)
            return (-gained if self.reversed else gained).astype(np.float32)
