"""Questions about plots: what is at a point, what lies in a rectangle, and how two differ."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from tkdsu.errors import UserError
from tkdsu.plot import layout
from tkdsu.plot.gain import Gain
from tkdsu.plot.plot import Plot
from tkdsu.plot.readers import Chosen
from tkdsu.plot.section import PlotSection
from tkdsu.traces.header import FLOAT_KEYS
from tkdsu.traces.lengths import scaled

_KEYS = ("tracl", "fldr", "tracf", "cdp", "offset", "sx", "gx")


def describe(plot: Plot, one: float, two: float) -> str:
    """Two lines on the sample nearest to a point: its place and amplitude, then its header."""
    section, plot = plot.section, replace(plot, gain=Gain())
    names = [layout.label(plot, n) or f"x{n}" for n in (1, 2)]
    sample, place = round((one - section.f1) / section.d1), int(abs(section.x2 - two).argmin())
    number = int(section.numbers[place]) + plot.frame * len(section.x2)
    if plot.kind == "graph" or not (0 <= sample < section.ns and number < section.traces):
        return f"{names[0]}: {one:.6g}    {names[1]}: {two:.6g}"
    amplitude = next(plot.samples(section.numbers[[place]]))[0, sample]
    header = section.read(np.array([number])).headers
    keys = dict.fromkeys([*filter(None, [plot.p.key]), *_KEYS])
    values = {key: scaled(header, key)[0] for key in keys}
    words = [
        f"{key}={value:.7g}" if key in FLOAT_KEYS else f"{key}={value:.12g}"
        for key, value in values.items()
        if value or key == plot.p.key
    ]
    if section.in_file is not None:
        number = int(section.in_file[number])
    return (
        f"{names[0]}: {section.f1 + sample * section.d1:.6g}    "
        f"{names[1]}: {section.x2[place]:.9g}    Amplitude: {amplitude:.5g}\n"
        f"Header of trace {number + 1}:  {'  '.join(words)}"
    )


def _sampled_alike(a: PlotSection, b: PlotSection) -> bool:
    """Programs cut dt short to whole microseconds, so one interval can be stored as several."""
    apart, step = abs(a.d1 - b.d1), abs(a.d1)
    same_step = apart * a.ns < 0.1 * step or apart <= min(1.01e-6, step / 500)
    same_size = (a.traces, a.ns, len(a.x2)) == (b.traces, b.ns, len(b.x2))
    return same_size and same_step and abs(a.f1 - b.f1) < 0.1 * step


def difference(left: Plot, right: Plot, name: str = "Left - right") -> Plot:
    """`left` less `right`, trace by trace, on a scale of its own; the title gives its size."""
    if left.lines is not None or right.lines is not None:
        raise UserError("No difference is drawn between graphs of bare floats.")
    if not _sampled_alike(left.section, right.section):
        grids = [
            f"{one.traces} traces of {one.ns} samples, {one.d1:g} apart from {one.f1:g}"
            + f", {len(one.x2)} to a frame" * (one.frames > 1)
            for one in (left.section, right.section)
        ]
        raise UserError(f"No difference is drawn: the left has {grids[0]}; the right {grids[1]}.")
    paired, minus = np.array_equal(left.section.x2, right.section.x2), right.section
    if paired and not np.array_equal(left.section.numbers, minus.numbers):
        paired = minus.frames == 1
        if paired:  # the same traces, stored in another order
            minus = copy.copy(minus)
            minus.reader = Chosen(minus.reader, minus.numbers[np.argsort(left.section.numbers)])
    with np.errstate(all="ignore"):
        plot = replace(left, minus=minus, perc=left.perc or left.p.perc).clipped()
        seen, whole = (replace(one, gain=Gain()).survey() for one in (plot, left))
        change, size = (np.nansum(np.square(one, dtype=float)) for one in (seen, whole))
        share = f", rms {100 * np.sqrt(change / size):.3g}%" if size else ""
    if share and (len(seen) < left.section.traces or np.isnan(seen).any()):
        share += " in part"
    return replace(plot, title=(name if paired else f"{name} in file order") + share)
