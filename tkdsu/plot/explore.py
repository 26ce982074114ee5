"""Questions about plots: what is at a point, what lies in a rectangle, and how two differ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tkdsu.errors import UserError
from tkdsu.plot import layout
from tkdsu.plot.plot import Plot

_KEYS = ("tracl", "fldr", "tracf", "cdp", "offset", "sx", "gx")


def describe(plot: Plot, one: float, two: float) -> str:
    """Two lines on the sample nearest to a point: its place and amplitude, then its header."""
    section = plot.section
    names = [layout.label(plot, n) or f"x{n}" for n in (1, 2)]
    sample, place = round((one - section.f1) / section.d1), int(abs(section.x2 - two).argmin())
    number = int(section.numbers[place]) + plot.frame * len(section.x2)
    if plot.kind == "graph" or not (0 <= sample < section.ns and number < section.traces):
        return f"{names[0]}: {one:.6g}    {names[1]}: {two:.6g}"
    amplitude = next(plot.samples(section.numbers[[place]]))[0, sample]
    header = section.read(np.array([number])).headers[0]
    keys = dict.fromkeys([*filter(None, [plot.p.key]), *_KEYS])
    words = [f"{key}={header[key]}" for key in keys if header[key] or key == plot.p.key]
    return (
        f"{names[0]}: {section.f1 + sample * section.d1:.6g}    "
        f"{names[1]}: {section.x2[place]:.9g}    Amplitude: {amplitude:.5g}\n"
        f"Header of trace {number + 1}:  {'  '.join(words)}"
    )


def difference(left: Plot, right: Plot) -> Plot:
    """`left` less `right`, trace by trace, on a scale of its own; the title gives its size."""
    grids = [
        f"{one.traces} traces of {one.ns} samples, {one.d1:g} apart from {one.f1:g}"
        + f", {len(one.x2)} to a frame" * (one.frames > 1)
        for one in (left.section, right.section)
    ]
    if grids[0] != grids[1]:
        raise UserError(f"No difference is drawn: the left has {grids[0]}; the right {grids[1]}.")
    with np.errstate(all="ignore"):
        plot = replace(left, minus=right.section, perc=left.perc or left.p.perc).clipped()
        seen = plot.survey()
        change, size = (np.nansum(np.square(one, dtype=float)) for one in (seen, left.survey()))
        share = f", rms {100 * np.sqrt(change / size):.3g}%" if size else ""
    if share and (len(seen) < left.section.traces or np.isnan(seen).any()):
        share += " in part"
    paired = all(
        np.array_equal(getattr(left.section, name), getattr(right.section, name))
        for name in ("x2", "numbers")
    )
    return replace(plot, title=("Left - right" if paired else "Left - right in file order") + share)
