"""The best-focused composite of delay-time images.

With a wrong velocity, an event's shots agree at some lag other than 0, and it is strongest there.
A lag also moves each event up, by about v lag / 2. So the images are first moved back to lie on the
one at lag 0; then the same event can be compared between them, and they can be interpolated.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.waves.shots import Doubles
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.disk import replacing
from tkdsu.traces.axes import axes
from tkdsu.traces.block import Block
from tkdsu.traces.stream import write_block

X_WAVELENGTHS, Z_WAVELENGTHS = 8, 3  # the default smoothing
GREATEST_SHIFT = 1.5  # wavelengths, between neighbouring lags
FRACTIONS = 64  # of a sample, to which shifts are rounded
WORKSPACE = 40  # bytes for each sample of the input
FAINT = 0.12  # a change of strength between lags that is so small moves a pick only half way
AT_THE_END = 0.5  # the share of the picks' weight on an outermost lag that is worth a warning


class SmoothingWindow(NamedTuple):
    """A triangle that reaches about this many cells to each side."""

    columns: int
    rows: int

    def sum(self, values: Doubles) -> Doubles:
        for axis, reach in enumerate(self):
            count, half = values.shape[axis], (reach + 1) // 2
            ends = [(np.arange(count) + shift).clip(0, count) for shift in (half + 1, -half)]
            for _ in range(2):
                running = np.insert(values.cumsum(axis, float), 0, 0, axis)
                values = running.take(ends[0], axis) - running.take(ends[1], axis)
        return values

    def mean(self, values: Doubles, weights: Doubles) -> Doubles:
        """Where there is next to no weight, it tends to the mean of the whole image."""
        if not weights.any():
            return np.zeros(values.shape)
        total = self.sum(weights)
        floor = 1e-6 * total.max()
        overall = np.average(values, weights=weights)
        return np.asarray((self.sum(values * weights) + floor * overall) / (total + floor))


def sufocus(p: Values, traces: Traces) -> Iterator[Block]:
    numerics.positive(p, "xsmooth", "zsmooth")
    headers, samples = traces.panel(WORKSPACE)
    need(np.isfinite(samples).all(), "the images have NaN or infinite samples; remove them first")
    axis = axes(traces.first)
    offsets, counts = np.unique(headers["offset"], return_counts=True)
    need(
        axis.domain == "depth" and axis.d1 > 0 and len(offsets) >= 3,
        "the input must be three or more images in depth, each with its lag in offset; "
        "make them with surtm, as in lags=-0.04,-0.02,0,0.02,0.04",
    )
    need(0 in offsets, "no image has lag 0, which gives the events' depths; add 0 to surtm's lags=")
    order = np.argsort(headers["offset"], kind="stable")
    cdps = np.split(headers["cdp"][order], counts.cumsum()[:-1])
    need(
        all(np.array_equal(each, cdps[0]) for each in cdps) and len(set(cdps[0])) == counts[0],
        "each lag must have one trace for each cdp, in the same order; add up the images of "
        "separate shots first, and use lags that are at least 1 ms apart",
    )
    order = order.reshape(len(offsets), -1)
    lags, loudest = offsets / 1000, float(abs(samples).max()) or 1.0
    images, zero = samples[order] / np.float32(loudest), int(abs(lags).argmin())

    wavelength, dz, dx = _wavelength(images[zero]), axis.d1, abs(axis.d2) or axis.d1
    window = SmoothingWindow(
        math.ceil(p.get("xsmooth", X_WAVELENGTHS * wavelength * dz) / 2 / dx),
        math.ceil(p.get("zsmooth", Z_WAVELENGTHS * wavelength * dz) / 2 / dz),
    )
    shifts = SmoothingWindow(
        math.ceil(X_WAVELENGTHS * wavelength * dz / dx), math.ceil(2 * wavelength)
    )
    for outwards in (range(zero + 1, len(lags)), range(zero - 1, -1, -1)):
        _align(images, zero, outwards, shifts, math.ceil(GREATEST_SHIFT * wavelength))
    picks = _pick(images, zero, window)

    lower = picks.astype(np.intp).clip(0, len(lags) - 2)
    one, other = (np.take_along_axis(images, lower[None] + n, 0)[0] for n in (0, 1))
    composite = loudest * (one + (picks - lower) * (other - one))
    headers = headers[order[zero]]
    headers["tracl"] = headers["tracr"] = np.arange(1, len(headers) + 1)
    headers["fldr"] = 1
    if p.lagfile:
        field = np.interp(picks, np.arange(len(lags)), lags) if samples.any() else 0 * picks
        with replacing(p.lagfile) as file:
            write_block(file, Block(headers, field.astype(np.float32)), traces.order)
    yield from numerics.blocks_of(headers, composite.astype(np.float32))


def _wavelength(image: Floats) -> float:
    """In samples, at the mean wavenumber along z."""
    power = (abs(np.fft.rfft(image)) ** 2).sum(axis=0, dtype=float)
    mean = power @ np.fft.rfftfreq(image.shape[1]) / (power.sum() or 1)
    return 1 / max(float(mean), 4 / image.shape[1])


def _align(
    images: Floats, zero: int, outwards: range, window: SmoothingWindow, greatest: int
) -> None:
    """Move each image in turn along z, to lie on its neighbour towards the one at `zero`."""
    places, neighbour = np.indices(images.shape[1:], float)[1], zero
    # A greater lag only moves events up. One shift more at each end lets a peak there be fitted.
    shifts = -outwards.step * np.arange(-1, greatest + 2)
    padding, nz = greatest + 2, images.shape[2]
    for number in outwards:
        moved = np.pad(_at(images[number], places), ((0, 0), (padding, padding)))
        matches = np.empty((len(shifts), *places.shape), np.float32)
        # Over the root of the energy, or a strong event would draw its weak neighbours to itself.
        energy = window.sum(moved.astype(float) ** 2).clip(0)
        norms = np.sqrt(energy + 1e-12 * (energy.max() or 1))
        for match, start in zip(matches, shifts + padding, strict=True):
            rows = np.s_[:, start : start + nz]
            match[:] = window.sum(images[neighbour] * moved[rows]) / norms[rows]
        best = np.interp(_peaks(matches), np.arange(len(shifts)), shifts)
        places = places + window.mean(best, matches.max(axis=0).clip(0).astype(float))
        images[number], neighbour = _at(images[number], places), number


def _at(image: Floats, places: Doubles) -> Floats:
    """Each column between its samples, by a sinc of eight points; 0 beyond its ends."""
    row, fraction = np.divmod(np.rint(places * FRACTIONS).astype(np.intp), FRACTIONS)
    padded, total = np.pad(image, ((0, 0), (1, 1))), np.zeros_like(image)
    for tap, weights in enumerate(numerics.sinc_weights(FRACTIONS).T, -3):
        rows = (row + tap + 1).clip(0, image.shape[1] + 1)
        total += weights[fraction] * np.take_along_axis(padded, rows, 1)
    return total


def _peaks(values: Floats) -> Doubles:
    """Where they are greatest along the first axis: between indices too, by a parabola."""
    best = values.argmax(axis=0)
    middle = best.clip(1, len(values) - 2)
    a, b, c = (np.take_along_axis(values, middle[None] + n, 0)[0].astype(float) for n in (-1, 0, 1))
    inside = (best == middle) & (a + c < 2 * b)
    return np.asarray(best + np.divide(a - c, 2 * (a - 2 * b + c), 0 * a, where=inside))


def _pick(images: Floats, zero: int, window: SmoothingWindow) -> Doubles:
    """The smooth field of the best images' numbers.

    Fourth powers find the focus of a diffraction too, whose energy is the same at every lag.
    """
    strengths = np.empty_like(images)
    for strength, image in zip(strengths, images, strict=True):
        strength[:] = np.sqrt(window.sum(image.astype(float) ** 4).clip(0))
    picks, strongest = _peaks(strengths), strengths.max(axis=0).astype(float)
    contrast = np.ptp(strengths, axis=0) / (strongest + 1e-30)
    trust = contrast**2 / (contrast**2 + FAINT**2)
    picks, at_end = zero + trust * (picks - zero), (picks == 0) | (picks == len(images) - 1)
    weights = np.sqrt(strongest) * trust
    if weights[at_end].sum() > AT_THE_END * weights.sum():
        advice = "migrate with a wider range of lags, or with a better velocity"
        numerics.warn("sufocus", f"most events are strongest at an outermost lag; {advice}")
    return window.mean(picks, weights)
