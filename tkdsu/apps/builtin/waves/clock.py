"""The propagator's time steps, and the passage between them and the samples of traces.

Second differences in time make a wave of frequency w behave exactly as the true one does at
(2/dt) sin(w dt/2). Signals are moved from the one frequency to the other on their way in, and back
on their way out. So the longest stable step is as accurate as a short one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, cuts
from tkdsu.apps.builtin.waves.model import Model
from tkdsu.apps.builtin.waves.shots import Doubles, Shot
from tkdsu.apps.builtin.waves.stencil import stable_step
from tkdsu.apps.memory import need_memory

BAND = 3.3  # times the peak frequency; there a Ricker is 65 dB down
LEAD = 1.3  # periods before its centre at which a Ricker begins
PIECE = 256  # traces or samples that are transformed at once


def ramp(x: Doubles) -> Doubles:
    """Rises smoothly from 0 to 1 as x does."""
    return np.asarray(np.sin(np.pi / 2 * x.clip(0, 1)) ** 2)


class Clock:
    """Steps 0 to `steps`. There are `snapshots` of the field, `every` steps apart, which
    is at least `rate` times in a period of the peak frequency.

    Step 0 is when the wavelet begins, or `late` seconds after that.
    """

    def __init__(self, model: Model, shot: Shot, rate: float, late: float = 0) -> None:
        self._shot, self.late, period = shot, late, 1 / shot.fpeak
        self.dt = min(stable_step(model), period / 20)
        self.every = int(period / rate / self.dt)
        self._start = late - LEAD * period
        duration = max(shot.times[-1] - late, 0) + 2 * LEAD * period
        self.snapshots = math.ceil(duration / self.dt / self.every) + 1
        self.steps = (self.snapshots - 1) * self.every
        need_memory(4.0 * self.steps * (len(shot.receivers.x) + 20), f"{self.steps:,} time steps")
        # The change of frequency delays a signal by up to a fifth, which must not wrap round.
        self._padded_length = 32 * math.ceil(1.25 * self.snapshots / 32)
        stepped = 2 * np.pi * np.fft.rfftfreq(self._padded_length, self.every * self.dt)
        true = 2 / self.dt * np.sin(stepped * self.dt / 2)
        self._highest = 2 * np.pi * min(BAND * shot.fpeak, 0.5 / shot.dt)
        self._stepped, self._true = stepped[true < self._highest], true[true < self._highest]

    def wavelet(self, derivative: float) -> Floats:
        """A Ricker of height 1 at each step, differentiated by the peak's phase in radians."""
        peak = 2 * np.pi * self._shot.fpeak
        ratio = self._true / peak
        spectrum = 4 * np.sqrt(np.pi) / peak * ratio ** (2 + derivative) * np.exp(-(ratio**2))
        phase = derivative * np.pi / 2 + self._true * self._start
        return self._at_steps((spectrum * np.exp(1j * phase))[None].astype(np.complex64))

    def to_steps(self, samples: Floats) -> Floats:
        """The shot's traces within the wavelet's band, as (steps, traces)."""
        spectra = np.zeros((len(samples), 2 * len(self._true)), np.float32)
        for part, waves in self._waves(self._shot.times):
            spectra += samples[:, part] @ waves
        taper = ramp(5 * (1 - self._true / self._highest)) * self._shot.dt
        return self._at_steps(spectra.view(np.complex64) * taper.astype(np.float32))

    def to_samples(self, seen: Floats, times: Doubles) -> Floats:
        """Traces at these times, the shot's dt apart, from the (traces, snapshots) seen."""
        to_end = np.arange(self.snapshots)[::-1] * self.every * self.dt * self._shot.fpeak
        spectra = np.fft.rfft(seen * ramp(to_end).astype(np.float32), self._padded_length)
        weights = 2 / self._padded_length * np.cos(self._stepped * self.dt / 2)
        weights[0] /= 2
        pairs = (spectra[:, : len(weights)] * weights).astype(np.complex64).view(np.float32)
        samples = np.zeros((len(seen), len(times)), np.float32)
        for part, waves in self._waves(times):
            samples[:, part] = pairs @ waves.T
        return samples

    def _waves(self, times: Doubles) -> Iterator[tuple[slice, Floats]]:
        """For runs of samples, exp(-iwt) as (samples, real and imaginary part at each w)."""
        times = times - self._start
        run = np.exp(-1j * np.outer(self._shot.dt * np.arange(PIECE), self._true)).astype("c8")
        for part in cuts(len(times), PIECE):
            waves = run[: len(times[part])] * np.exp(-1j * times[part][0] * self._true).astype("c8")
            waves[times[part] < 0] = 0
            yield part, waves.view(np.float32)

    def _at_steps(self, spectra: NDArray[np.complex64]) -> Floats:
        series = np.empty((self.steps + 1, len(spectra)), np.float32)
        for part in cuts(len(spectra), PIECE):
            whole = np.fft.irfft(spectra[part] / self.dt, self._padded_length * self.every)
            series[:, part] = whole[:, : self.steps + 1].T
        return series
