"""Graphs about traces: their spectrum, one header key against another, and the fold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tkdsu.plot import raster
from tkdsu.plot.gain import Gain
from tkdsu.plot.gathers import Gathers
from tkdsu.plot.lines import Polyline
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.readers import BareFloats, Progress, TraceFile, spread
from tkdsu.plot.section import Floats
from tkdsu.traces.block import scale_factors
from tkdsu.traces.lengths import SCALAR_OF

SPECTRUM_TRACES = 500  # of those in view, evenly spread


def chart(lines: Sequence[Polyline], across: str, up: str, title: str) -> Plot:
    """A graph of lines or points, with its axes' labels."""
    empty = plot_of(np.zeros((1, 1), np.float32), f"label1={across}", f"label2={up}", kind="graph")
    return replace(empty, lines=tuple(lines), title=title).whole()


def _mean_spectrum(plot: Plot) -> Polyline:
    section, places = plot.section, raster.in_view(plot, beside=0)
    begin, end = sorted((value - section.f1) / section.d1 for value in plot.view[0])
    window = slice(max(round(begin), 0), min(round(end) + 1, section.ns))
    count = window.stop - window.start
    if count < 4 or not len(places):
        return Polyline(np.zeros(0), np.zeros(0), plot.title)
    # The ends of a window that is cut from a trace would spread energy over all frequencies.
    ramp = np.minimum(np.arange(count), np.arange(count)[::-1]) / max(count / 20, 1)
    taper = np.sin(np.pi / 2 * ramp.clip(0, 1)) ** 2
    if count == section.ns:
        taper[:] = 1
    numbers = section.numbers[places[spread(len(places), SPECTRUM_TRACES)]]
    total = np.zeros(count + 1)
    for samples in replace(plot, gain=Gain()).samples(numbers):
        finite = np.nan_to_num(samples[:, window].astype(float), posinf=0, neginf=0)
        total += abs(np.fft.rfft(finite * taper, 2 * count)).sum(axis=0)
    frequencies = np.fft.rfftfreq(2 * count, abs(section.d1)).astype(float)
    return Polyline(frequencies, total / len(numbers), plot.title)


def spectrum(plots: Sequence[Plot]) -> Plot:
    """The mean amplitude spectrum of what each plot has in view, without its display gain."""
    lines = [_mean_spectrum(plot) for plot in plots if plot.lines is None]
    peak = max((line.y.max(initial=0) for line in lines), default=0) or 1
    lines = [line._replace(y=20 * np.log10((line.y / peak).clip(1e-5))) for line in lines]
    timed = plots[0].section.label1.startswith("Time")
    low, high = sorted(plots[0].view[0])
    title = f"Spectrum, {low:.3g} to {high:.3g}{' s' if timed else ''}"
    across = "Frequency (Hz)" if timed else "Cycles per unit of the axis"
    return chart(lines, across, "Amplitude (dB)", title)


def scaled_columns(file: TraceFile, keys: Sequence[str], progress: Progress | None) -> list[Floats]:
    """Each key in every trace, with scalco or scalel applied."""
    wanted = [*keys, *{SCALAR_OF[key] for key in keys if key in SCALAR_OF}]
    columns = dict(zip(wanted, file.columns(wanted, progress), strict=True))
    return [
        columns[key] * (scale_factors(columns[SCALAR_OF[key]]) if key in SCALAR_OF else 1.0)
        for key in keys
    ]


def key_chart(file: TraceFile, across: str, up: str, progress: Progress | None = None) -> Plot:
    x, y = scaled_columns(file, (across, up), progress)
    return chart([Polyline(x, y, "", dots=True)], across, up, f"{up} against {across}")


def fold(file: TraceFile, key: str, progress: Progress | None = None) -> Plot:
    index = Gathers(file, key).index(progress)
    points = Polyline(index.values.astype(float), index.folds.astype(float), "", dots=True)
    plot = chart([points], key, "Traces", f"Fold by {key}")
    return replace(plot, view=(plot.view[0], (0, 1.1 * float(index.folds.max()))))


def pairs_chart(path: str, words: Sequence[str]) -> Plot:
    """What suchart wrote, given its words: a pair of floats for each trace."""
    given = {"key1": "sx", "key2": "gx"} | dict(word.partition("=")[::2] for word in words)
    file = BareFloats(path, 2)
    x, y = file.read(np.arange(file.traces)).samples.astype(float).T
    across, up = given["key1"], given["key2"]
    return chart([Polyline(x, y, "", dots=True)], across, up, f"{up} against {across}")
