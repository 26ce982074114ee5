"""What is drawn over the semblance: the picks, their layers, and the neighbours' functions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin.moveout import autopick
from tkdsu.apps.builtin.moveout.autopick import Function, Pick, interval_velocity
from tkdsu.canvas import look
from tkdsu.gui.pickers.picks import Velocities
from tkdsu.plot.overlay import Annotation, Curve, Shape
from tkdsu.plot.section import Floats

PINK = "#ff4fd8"


def impossible(function: Function) -> list[tuple[Pick, Pick]]:
    """The pairs of picks between which no layer could lie."""
    return [pair for pair in itertools.pairwise(function) if math.isnan(interval_velocity(*pair))]


def layers(panel: int, function: Function, right: float) -> Iterator[Shape]:
    """The interval velocities as stairs, with their values at the panel's `right` edge."""
    picks = [Pick(0, 0), *(pick for pick in function if pick.time > 0)]
    times, velocities = [], []
    for above, below in itertools.pairwise(picks):
        velocity, middle = interval_velocity(above, below), (above.time + below.time) / 2
        times += [above.time, below.time]
        velocities += [velocity, velocity]
        if math.isnan(velocity):
            between = [above.time, below.time], [above.velocity, below.velocity]
            yield Curve(panel, *between, look.RED, 5, halo="white")
            yield Annotation(panel, middle, right, "impossible", look.RED, "e")
        else:
            yield Annotation(panel, middle, right, f"{velocity:.0f}", look.GREY, "e")
    if times:
        yield Curve(panel, times, velocities, PINK, 1.5)


def corridor(panel: int, guide: Function, times: Floats) -> Iterator[Shape]:
    """The edges of where Suggest will look."""
    knots = np.union1d(times[[0, -1]], [pick.time for pick in guide])
    for edge in autopick.corridor(guide, knots) if guide else ():
        yield Curve(panel, knots, edge, "#3cff78", 2, (2, 4))


def neighbours(panel: int, picks: Velocities, cdp: float, end: float) -> Iterator[Shape]:
    """The functions of the picked cdps on each side, named above the time `end`."""
    others = picks.neighbours(cdp)
    deepest = [picks.functions[other][-1].velocity for other in others if other is not None]
    # Each name stands on the outer side of its line, clear of the other.
    sides = ("se", "sw") if deepest == sorted(deepest) else ("sw", "se")
    for other, dash, side in zip(others, ((6, 4), (2, 3)), sides, strict=True):
        if other is not None:
            times, velocities = np.transpose(picks.functions[other])
            line = np.append(times, max(end, times[-1])), np.append(velocities, velocities[-1])
            yield Curve(panel, *line, "#d0d0d0", 1.5, dash)
            yield Annotation(panel, end, velocities[-1], f" cdp {other:.10g} ", look.GREY, side)
