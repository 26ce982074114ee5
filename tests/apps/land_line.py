"""Synthetic land lines whose first breaks and statics are known."""

from typing import NamedTuple

import numpy as np

from tkdsu.traces.block import Block, new_headers, to_rows
from tkdsu.traces.header import NATIVE


def as_bytes(block):
    return to_rows(block, NATIVE).tobytes()


def geometry(shots, channels, spacing, dt):
    """A split spread that rolls on by two stations. Each source is midway between two receivers."""
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    sx, gx = (2 * shot + channels / 2 - 0.5) * spacing, (2 * shot + channel) * spacing
    headers = new_headers(len(shot))
    headers["fldr"], headers["tracf"], headers["cdp"] = shot + 1, channel + 1, 4 * shot + channel
    headers["sx"], headers["gx"], headers["offset"] = 10 * sx, 10 * gx, gx - sx
    headers["scalco"], headers["scalel"], headers["trid"], headers["dt"] = -10, -100, 1, dt * 1e6
    return headers, sx, gx


def pulse(times, hertz):
    """One that starts at time 0, and whose second swing is the larger."""
    cycles = np.maximum(times * hertz, 0)
    return np.sin(2 * np.pi * cycles) * cycles**0.7 * np.exp(-1.3 * cycles)


def hammer_shots(shots=2, scale=1, noise=0.003):
    """Traces and their first breaks, with an earlier air wave near the source, and ground roll.

    With a `scale`, all times and lengths are that much longer, as for dynamite.
    """
    headers, sx, gx = geometry(shots, 24, 4 * scale, 0.00025 * scale)
    x, t, rng = abs(gx - sx)[:, None] / scale, 0.00025 * np.arange(1000), np.random.RandomState(1)
    breaks = np.minimum(x / 280, 0.03 + x / 1800) + 0.001 * np.sin(gx[:, None] / scale / 7)
    samples = pulse(t - breaks, 60) + 4 * pulse(t - 0.02 - x / 180, 25)
    samples += 0.15 * pulse(t - x / 340, 500) + noise * rng.standard_normal(samples.shape)
    return Block(headers, (samples / x).astype(np.float32)), scale * breaks[:, 0]


class Weathered(NamedTuple):
    traces: Block
    breaks: np.ndarray
    statics: np.ndarray  # in seconds, to the datum at the refractor's velocity


V0, V1, DATUM = 600, 2200, 80


def weathered_line(depth=0, mispicks=0.03, shots=30):
    """Hills, and a slow layer of 8 to 22 m."""
    headers, sx, gx = geometry(shots, 48, 10, 0.002)

    def surface(x):
        return 100 + 6 * np.sin(x / 130)

    def layer(x):
        return 15 + 5 * np.sin(x / 90 + 1) + 2 * np.sin(x / 23)

    def static(x, buried):
        slow = np.maximum(layer(x) - buried, 0)
        return slow / V0 + (surface(x) - buried - slow - DATUM) / V1

    headers["selev"], headers["gelev"] = np.rint(100 * surface(sx)), np.rint(100 * surface(gx))
    headers["sdepth"], x = 100 * depth, abs(gx - sx)
    crossed = np.maximum(layer(sx) - depth, 0) + layer(gx)
    breaks = np.minimum(np.hypot(x, depth) / V0, x / V1 + crossed * np.sqrt(V0**-2 - V1**-2))
    rng = np.random.RandomState(2)
    breaks += 0.0005 * rng.standard_normal(len(x))
    breaks += (rng.rand(len(x)) < mispicks) * rng.choice([-0.02, 0.03, 0.08], len(x))
    traces = Block(headers, rng.standard_normal((len(x), 150)).astype(np.float32))
    return Weathered(traces, breaks, static(sx, depth) + static(gx, 0))


def shifted_gathers(most=0.008, noise=1.0, hertz=30, seed=3, shots=24):
    """NMO-corrected traces with each station late by up to `most`, and the same with none late."""
    headers, sx, gx = geometry(shots, 24, 20, 0.002)
    rng, f = np.random.RandomState(seed), np.fft.rfftfreq(400, 0.002)
    wavelet = (f / hertz) ** 2 * np.exp(-((f / hertz) ** 2))
    signal = wavelet * np.fft.rfft(rng.standard_normal(400))
    spectra = signal + noise * wavelet * np.fft.rfft(rng.standard_normal((len(sx), 400)))
    stations = (np.unique(x, return_inverse=True)[1] for x in (sx, gx))
    late = sum(rng.uniform(-most, most, each.max() + 1)[each] for each in stations)
    return [
        Block(headers, np.fft.irfft(spectra * np.exp(-2j * np.pi * f * lag[:, None])).astype("f"))
        for lag in (late, 0 * late)
    ]


def stack_power(block, window=slice(None)):
    stacks = np.zeros((block.headers["cdp"].max() + 1, block.samples.shape[1]))
    np.add.at(stacks, block.headers["cdp"], block.samples)
    return (stacks[:, window] ** 2).sum()
