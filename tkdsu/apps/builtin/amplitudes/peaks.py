"""The largest, least and rms values of each trace and of all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import Floats, f32, warn
from tkdsu.apps.header_values import delays, intervals
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces import timing
from tkdsu.traces.block import Block, column

TITLES = {"max": "max", "min": "min", "abs": "abs max", "thd": "max"}


class Peaks(NamedTuple):
    """One for each trace of a block."""

    values: Floats
    samples: NDArray[np.intp]


class Best(NamedTuple):
    value: float
    trace: int  # from 1
    sample: int  # from 0


def sumax(p: Values, traces: Traces) -> Iterator[Block | bytes]:
    modes = ["max", "min"] if p.mode == "maxmin" else [p.mode]
    if p.output == "binary" and p.mode == "maxmin":
        warn("sumax", "output=binary holds one value for each trace, which will be the maximum")
        modes = ["max"]
    need((p.mode, p.output) != ("rms", "segy"), "an rms has no time; give another output=")
    listing = p.verbose and p.output == "ascii"
    best: dict[str, Best] = {}
    power, count = 0.0, 0
    with bare.report(p.outpar) as report:
        for first, block in traces.numbered():
            count, numbers = first + len(block.headers), first + 1 + np.arange(len(block.headers))
            if p.mode == "rms":
                # Summed in order and in single precision, a small input prints SU's very digits.
                power += float(np.square(block.samples).cumsum()[-1])
                if not listing and p.output == "ascii":
                    continue
            found = [_peaks(p, mode, block) for mode in modes]
            for mode, peaks in zip(modes, found, strict=True):
                best[mode] = _better(mode, best.get(mode), peaks, first)
            if listing:
                report.writelines(_lines(p, block.headers, numbers, found))
            elif p.output == "binary":
                yield np.column_stack([numbers, found[0].values]).astype(f32).tobytes()
            elif p.output == "segy":
                block.samples[:] = 0
                for peaks in found:
                    block.samples[np.arange(len(numbers)), peaks.samples] = peaks.values
                yield block
        if p.mode == "rms":
            rms = np.sqrt(f32(power) / f32(count * traces.ns))
            report.write(f"global rms = {rms:e}\n" if p.verbose else f"{rms:e}\n")
        elif p.verbose:
            for mode, (value, trace, sample) in best.items():
                place = f"at trace = {trace}, at sample = {sample}"
                report.write(f"global {TITLES[mode]} = {value:e}, {place}\n")
        else:
            report.write(" ".join(f"{each.value:e}" for each in best.values()) + "\n")
        if p.output == "binary":
            report.write(f"npairs = {count}\n")


def _peaks(p: Values, mode: str, block: Block) -> Peaks:
    x = block.samples
    if mode == "rms":
        return Peaks(
            np.sqrt(np.square(x).cumsum(axis=1)[:, -1] / x.shape[1]), np.zeros(len(x), int)
        )
    if mode == "abs":
        x = abs(x)
    elif mode == "thd":
        x = _first_excursion(p, block)
    at = x.argmin(axis=1) if mode == "min" else x.argmax(axis=1)
    return Peaks(x[np.arange(len(x)), at], at)


def _first_excursion(p: Values, block: Block) -> Floats:
    """The first run of samples above the threshold, and zeros elsewhere."""
    start = np.zeros(len(block.headers), f32)
    if p.threshtime:
        after_delay = (p.threshtime - delays(block.headers)).astype(f32)
        start = after_delay / intervals(block.headers, p.dt).astype(f32)
    sample = np.arange(block.samples.shape[1], dtype=np.int32)
    above = (block.samples > p.threshamp) & (sample >= np.maximum(1, np.trunc(start))[:, None])
    ends = np.pad(above[:, :-1] & ~above[:, 1:], ((0, 0), (0, 1)), constant_values=True)
    above &= sample <= ends.argmax(axis=1).astype(np.int32)[:, None]
    return np.where(above, block.samples, 0)


def _better(mode: str, best: Best | None, peaks: Peaks, before: int) -> Best:
    """The first of equals wins. A NaN beats everything, so that it is not overlooked."""
    choose = np.argmin if mode == "min" else np.argmax
    row = int(choose(peaks.values))
    rival = Best(float(peaks.values[row]), before + row + 1, int(peaks.samples[row]))
    return best if best and choose([best.value, rival.value]) == 0 else rival


def _lines(
    p: Values, headers: NDArray[np.void], numbers: NDArray[Any], found: list[Peaks]
) -> Iterator[str]:
    names = [str(number) for number in numbers.tolist()]
    if p.verbose == 2:
        names = [
            f"{int(a)} {int(b)}"
            for a, b in zip(column(headers, p.key1), column(headers, p.key2), strict=True)
        ]
    dt = f32(p.dt) if p.dt is not None else timing.intervals(headers).astype(f32)
    start = delays(headers).astype(f32)
    columns = [
        zip(values.tolist(), at.tolist(), (start + dt * at.astype(f32)).tolist(), strict=True)
        for values, at in found
    ]
    for name, *peaks in zip(names, *columns, strict=True):
        for label, (value, sample, time) in zip((name, "  "), peaks, strict=False):
            place = "" if p.mode == "rms" else f" at point {sample} time {time:e}"
            yield f"{label} {value:e}{place}\n"
