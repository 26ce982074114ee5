"""Convolution and correlation with a filter that the user gives."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from tkdsu.apps.builtin.filters import convolution
from tkdsu.apps.builtin.numerics import Floats, f32, fastest_length, positive, spectra, warn
from tkdsu.apps.header_values import delays, set_delay
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces import timing
from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.header import MAX_NS
from tkdsu.traces.stream import Reader

SHORT = 11  # samples of a filter, up to which numpy has a quick loop
LONGEST_IN_TIME = 128  # samples of a filter; beyond this, transforms are quicker


def _convolved(samples: Floats, filters: Floats) -> Floats:
    """In full. There is one filter for all the traces, or one for each."""
    (count, ns), taps = samples.shape, filters.shape[1]
    length = ns + taps - 1
    if taps <= LONGEST_IN_TIME:
        padded = np.zeros((count, length), f32)
        padded[:, :ns] = samples
        if taps <= SHORT and len(filters) == 1:  # the padding keeps the traces apart
            return np.convolve(padded.ravel(), filters[0])[: padded.size].reshape(count, length)
        return convolution.convolved(padded, np.broadcast_to(filters, (count, taps)))
    n = 2 * fastest_length((length + 1) // 2)
    product = spectra(samples, n)
    product[:count] *= spectra(filters, n)[: len(filters)] * f32(n * n)
    result = np.asarray(np.fft.irfft(product, n)[:count, :length], f32)
    # Rounding must not fill a top mute.
    starts = (samples != 0).argmax(axis=1) + (filters != 0).argmax(axis=1)
    for row in np.flatnonzero(starts):
        result[row, : starts[row]] = 0
    return result


@contextlib.contextmanager
def _filters(program: str, p: Values, first: np.void) -> Iterator[Iterator[Block]]:
    """The filters, as traces in blocks."""
    need(p.sufile or p.filter, "give a filter, as in filter=1,2,1 or sufile=wavelet.su")
    if not p.sufile:
        need(not p.panel, "panel=1 takes its filters from a file; give sufile=")
        yield iter([Block(new_headers(1), np.array([p.filter], f32))])
        return
    with open(p.sufile, "rb") as file:
        blocks = iter(Reader(file, p.sufile))
        if (block := next(blocks, None)) is None:
            raise WorkError(f"{p.sufile} has no traces")
        ours, theirs = (timing.intervals(h)[0] for h in (timing.as_array(first), block.headers))
        if ours and theirs and not np.isclose(ours, theirs, atol=0):
            cause = f"{p.sufile} has a sample interval of {theirs:g} s, and the input {ours:g} s"
            warn(program, f"{cause}; make them alike with suresamp")
        yield itertools.chain([block], blocks)


def _with_filters(
    program: str, p: Values, traces: Traces, formula: Callable[[Block, Block, int], Block]
) -> Iterator[Block | memoryview]:
    """`formula` gets a block, its filters and, with panel=1, the number of traces before it."""
    with _filters(program, p, traces.first) as blocks:
        held = next(blocks)
        if not p.panel:
            one = Block(held.headers[:1], held.samples[:1])
            width = traces.ns + one.samples.shape[1]
            yield from traces.by_block(lambda block: formula(block, one, 0), width=width)
            return
        for before, (headers, samples) in traces.numbered():
            while len(headers):
                if not len(held.headers):
                    held = next(blocks, held)
                if not (n := min(len(headers), len(held.headers))):
                    raise WorkError(
                        f"{p.sufile} ends after {before:,} traces; "
                        "with panel=1 it needs one for each trace of the input"
                    )
                filters = Block(held.headers[:n], held.samples[:n])
                yield formula(Block(headers[:n], samples[:n]), filters, before)
                held = Block(held.headers[n:], held.samples[n:])
                headers, samples, before = headers[n:], samples[n:], before + n


def suconv(p: Values, traces: Traces) -> Iterator[Block | memoryview]:
    def convolved(block: Block, filters: Block, before: int) -> Block:
        if p.sufile and (lags := delays(filters.headers)).any():
            set_delay(block.headers, delays(block.headers) + lags)
        return Block(block.headers, _convolved(block.samples, filters.samples))

    return _with_filters("suconv", p, traces, convolved)


def _windows(samples: Floats, starts: list[int], length: int) -> Floats:
    """So many samples of each trace from its own start, with zeros beyond its end."""
    windows = np.zeros((len(samples), length), f32)
    for window, trace, start in zip(windows, samples, starts, strict=True):
        part = trace[start : start + length]
        window[: len(part)] = part
    return windows


def suxcor(p: Values, traces: Traces) -> Iterator[Block | memoryview]:
    positive(p, "ntwin", "ntrc")
    need(0 <= p.vibroseis <= MAX_NS, f"vibroseis={p.vibroseis} must be from 0 to {MAX_NS:,}")
    need(p.get("ntwin", 0) <= MAX_NS, f"ntwin cannot be more than {MAX_NS:,} samples")
    need(min(p.ftwin, p.ltwin) >= 0, "ftwin and ltwin count samples from 0")
    slope = int((p.ltwin - p.ftwin) / p.ntrc)  # in whole samples, as in SU

    def correlated(block: Block, filters: Block, before: int) -> Block:
        x, y = filters.samples, block.samples
        if p.panel:
            starts = p.ftwin + slope * (1 + (before + np.arange(len(y))) % p.ntrc)
            x, y = (_windows(each, starts.tolist(), p.get("ntwin", traces.ns)) for each in (x, y))
        lags, zero_lag = _convolved(y, x[:, ::-1]), x.shape[1] - 1
        if not p.first:
            lags, zero_lag = lags[:, ::-1], y.shape[1] - 1
        if p.vibroseis:
            lags = _windows(lags, [zero_lag] * len(lags), p.vibroseis)
            later = delays(block.headers) - delays(filters.headers)
            set_delay(block.headers, later if p.first else -later)
        return Block(block.headers, lags)

    return _with_filters("suxcor", p, traces, correlated)
