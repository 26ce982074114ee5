"""Sections in frequency and wavenumber."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import numerics
from tkdsu.apps.builtin.numerics import Floats, Spectra, blocks_of, cuts, f32, warn
from tkdsu.apps.header_values import interval
from tkdsu.apps.parallel import fill
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Output, Traces
from tkdsu.traces.axes import axes
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.gathers import several_gathers

FK_SPECTRUM = 122  # a trid
WORKSPACE = 12  # bytes for each sample, beside the input: the spectra, and the workers' old copy
PART = 1 << 17  # values that are transformed at once


def _over_time(samples: Floats, nt: int, nx: int) -> Spectra:
    """Each trace's spectrum over `nt`, and empty ones to make `nx`."""
    spectra = np.zeros((nx, nt // 2 + 1), np.complex64)
    for rows in cuts(len(samples), 1 + PART // nt):  # too quick to gain from workers
        some = samples[rows]
        need(np.isfinite(some).all(), "NaN or infinity in the input would fill the output")
        spectra[: len(samples)][rows] = numerics.spectra(some, nt)[: len(some)]
    return spectra


def _lengths(samples: Floats) -> tuple[int, int]:
    nx, nt = samples.shape
    return numerics.real_length(nt, numerics.shortest_length), numerics.shortest_length(nx)


def suspecfk(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.dx != 0, "dx cannot be 0")
    dt = numerics.interval_or_4ms("suspecfk", traces.first, p.dt)
    if not (dx := p.dx or (axes(traces.first).d2 and traces.first["d2"])):
        warn(
            "suspecfk", "d2 is not set in the headers, so traces are taken to be 1 apart; give dx="
        )
    dx, samples = f32(dx or 1), traces.panel(WORKSPACE).samples
    nt, nx = _lengths(samples)
    samples[1::2] *= -1  # which puts wavenumber 0 in the middle
    spectra = _over_time(samples, nt, nx)

    def across(columns: slice) -> Floats:
        return np.asarray(abs(np.fft.ifft(spectra[:, columns], axis=0)).T * f32(nt * nx))

    fill(spectra.real.T, across, cuts(nt // 2 + 1, 4 + PART // nx))
    headers = new_headers(nx)
    headers["tracl"], headers["trid"] = 1 + np.arange(nx), FK_SPECTRUM
    headers["d1"], headers["d2"], headers["f2"] = 1 / (nt * f32(dt)), 1 / (nx * dx), -1 / (2 * dx)
    return blocks_of(headers, spectra.real)


def sudipfilt(p: Values, traces: Traces) -> Output | Iterator[Block]:
    dt, dx = interval(traces.first, p.dt), p.get("dx", p.get("d2", axes(traces.first).d2))
    need(dx, "the distance between traces is needed, but d2 is not set in the headers; give dx=")
    need(len(p.slopes) == len(p.amps), "give one value in amps= for each in slopes=")
    need((np.diff(p.slopes) > 0).all(), "the values in slopes= must increase")
    if "amps" not in p.given:
        warn("sudipfilt", "with no amps=, every slope is passed")

    def filtered(gather: Block) -> Block:
        parts = _dip_filtered(p, gather, interval(gather.headers[0], p.dt), dx)
        return Block(gather.headers, np.concatenate([part.samples for part in parts]))

    if p.key:
        return traces.by_gather(filtered, p.key)
    panel = traces.panel(WORKSPACE)
    if key := several_gathers(panel.headers):
        warn(
            "sudipfilt",
            "the input has several gathers, so events will leak from each into the next; "
            f"add key={key} to filter them one at a time",
        )
    return _dip_filtered(p, panel, dt, dx)


def _dip_filtered(p: Values, panel: Block, dt: float, dx: float) -> Iterator[Block]:
    headers, samples = panel
    nt, nx = _lengths(samples)
    spectra = _over_time(samples, nt, nx)
    f, x = np.fft.rfftfreq(nt, dt), dx * np.arange(nx)[:, None]
    # An event that is later at greater x has a positive slope, and in numpy's transform negative k.
    k = np.roll(np.arange(nx) - nx // 2, -(nx // 2))[:, None] / (-nx * dx)

    def across(columns: slice) -> Spectra:
        waves = spectra[:, columns].copy()
        if p.bias:
            angle = (2 * np.pi * (p.bias * x * f[columns] % 1)).astype(f32)
            flatten = np.cos(angle) + 1j * np.sin(angle)
            waves *= flatten
        slope = k / (f[columns] + 1e-6 * f[1]) + p.bias
        response = (np.interp(slope.T, p.slopes, p.amps).T * (nt * nx)).astype(f32)
        waves[:] = np.fft.ifft(np.fft.fft(waves, axis=0, norm="forward") * response, axis=0)
        if p.bias:
            waves *= flatten.conj()
        return waves.T

    def restored(rows: slice) -> Block:
        filtered = np.fft.irfft(spectra[: len(samples)][rows], nt)[:, : samples.shape[1]]
        return Block(headers[rows], filtered.astype(f32, copy=False))

    fill(spectra.T, across, cuts(len(f), 4 + PART // nx))
    return map(restored, cuts(len(samples), 1 + PART // nt))
