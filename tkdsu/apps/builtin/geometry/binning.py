"""Midpoint bins along a line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.geometry.checks import POSITION_KEYS, check_positions
from tkdsu.apps.builtin.geometry.joining import warn_of_rounding
from tkdsu.apps.builtin.geometry.line import BinLine, Distances, Places, fitted, is_in_reach
from tkdsu.apps.builtin.numerics import cuts, nint, positive, warn
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.builtin.statics.stations import scan
from tkdsu.apps.header_values import fitting
from tkdsu.apps.params import Values, need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.lexer.table import read_table
from tkdsu.text import say
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import BLOCK_BYTES, Block, to_block
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.lengths import ANGLE_COUNITS, LengthSetter

FAR_BINS = 10  # the default of maxdist=
CENTRE_ROUNDING = 0.02  # of a bin; cdpx and cdpy get more decimals than sx only to do as well


class Shooting(NamedTuple):
    """A value for each trace."""

    sources: Places
    receivers: Places
    fldr: NDArray[np.int32]
    tracf: NDArray[np.int32]

    @property
    def midpoints(self) -> Places:
        return (self.sources + self.receivers) / 2


def sumidbin(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "dx", "smooth", "maxdist")
    given = _given_line(p.line) if p.line else None
    spool = RereadableInput(traces)
    shooting = _shooting(spool, traces)
    midpoints, spans = shooting.midpoints, shooting.receivers - shooting.sources
    line = given or _line_of(shooting, p)
    line = line.reversed() if p.reverse else line
    along = line.along(midpoints)
    # Beyond the ends of the line, a midpoint is as far away as the end is.
    on_line = along if given else along[is_in_reach(along)]
    ends = (0, line.length) if given else (on_line.min(), on_line.max())
    aside: Distances = np.abs(midpoints - line.place(along.clip(*ends)))
    is_far = aside > p.get("maxdist", FAR_BINS * p.dx)
    need(not is_far.all(), "every midpoint is far from the line; check line=, or raise maxdist=")

    first_centre = 0.0 if given else _first_centre(along[~is_far], p.dx)
    bins = np.floor((along - first_centre) / p.dx + 0.5 + 1e-6)
    centres = line.place(first_centre + bins * p.dx)
    offsets = np.where((spans / line.direction(along)).real < 0, -abs(spans), abs(spans))
    kept = np.flatnonzero(~is_far) if p.far == "drop" else np.arange(len(along))
    cdps = fitting("cdp", p.cdpmin + bins[kept]).astype(np.int64)
    whole_offsets = fitting("offset", nint(offsets[kept]))
    _report(p, line, cdps, float(abs(whole_offsets - offsets[kept]).max()))
    _warn_of_far(p, shooting, aside, is_far)

    positions = {"cdpx": centres.real[kept], "cdpy": centres.imag[kept]}
    if not (p.cdpxy and _has_room_for_positions(traces.first)):
        positions = {}
    setter = LengthSetter(positions, tolerance=CENTRE_ROUNDING * p.dx)
    for some in cuts(len(kept), 1 + BLOCK_BYTES // trace_bytes(traces.ns)):
        block = to_block(spool.take(kept[some]), traces.order)
        block.headers["cdp"], block.headers["offset"] = cdps[some], whole_offsets[some]
        setter.set(block.headers, {key: values[some] for key, values in positions.items()})
        yield block
    warn_of_rounding("sumidbin", setter.rounding)


def _given_line(path: str) -> BinLine:
    table = read_table(path)
    need(len(table.rows[0]) == 2, f"line={path} must have two columns, x and y")
    corners = np.array(table.numbers(0)) + 1j * np.array(table.numbers(1))
    need(np.isfinite(corners).all(), f"line={path} has a number that is too large")
    need(len(np.unique(corners)) > 1, f"line={path} must have at least two different points")
    return BinLine(corners)


def _shooting(spool: RereadableInput, traces: Traces) -> Shooting:
    words = scan(spool, traces, (*POSITION_KEYS, "tracf", "counit"), ProgressLog("sumidbin"))
    need(
        not np.isin(words["counit"], list(ANGLE_COUNITS)).any(),
        "counit says that the coordinates are angles; give map coordinates with sutable",
    )
    check_positions("sumidbin", words)
    shooting = Shooting(
        sources=words["sx"] + 1j * words["sy"],
        receivers=words["gx"] + 1j * words["gy"],
        fldr=words["fldr"].astype(np.int32),
        tracf=words["tracf"].astype(np.int32),
    )
    need(
        shooting.sources.any() or shooting.receivers.any(),
        "sx, sy, gx and gy are 0 in every trace; set them first, with sutable or susps",
    )
    return shooting


def _line_of(shooting: Shooting, p: Values) -> BinLine:
    """Fitted to the midpoints, and running the way that the line was shot."""
    midpoints = shooting.midpoints
    usual_offset = float(np.median(abs(shooting.receivers - shooting.sources)))
    smooth = p.get("smooth", max(usual_offset, 4 * p.dx))
    line = fitted(midpoints, shooting.receivers, p.dx, smooth)
    along = line.along(midpoints)
    numberings = (shooting.fldr, shooting.tracf, np.arange(len(along)))
    is_near = is_in_reach(along)
    order = next((each for each in numberings if each.min() < each.max()), numberings[-1])[is_near]
    return line if (order - order.mean()) @ along[is_near] >= 0 else line.reversed()


def _first_centre(along: Distances, dx: float) -> float:
    """Where the first bin's centre lies. Midpoints that are evenly spaced, one or more to a bin,
    are kept clear of the bins' edges, where small errors would make the fold uneven."""
    first = float(along.min())
    for in_a_bin in range(1, 9):
        step = dx / in_a_bin
        mean = np.exp(2j * np.pi * (along - first) / step).mean()
        if abs(mean) > 0.3:
            return first + float(np.angle(mean)) / (2 * np.pi) * step + (dx - step) / 2
    return first


def _has_room_for_positions(header: np.void) -> bool:
    """cdpx and cdpy share their bytes with d1 and f1, which may say more than dt and delrt."""
    words = own_words(header)
    repeats = {"d1": int(header["dt"]) / 1e6, "f1": int(header["delrt"]) / 1e3}
    for key, value in repeats.items():
        if key in words and not np.isclose(words[key], value, rtol=1e-6, atol=0):
            cause = f"their place in the header holds {key}={words[key]:g}"
            warn("sumidbin", f"cdpx and cdpy are not set, since {cause}")
            return False
    return True


def _report(p: Values, line: BinLine, cdps: NDArray[np.int64], offset_rounding: float) -> None:
    numbers, folds = np.unique(cdps, return_counts=True)
    empty = int(numbers[-1] - numbers[0]) + 1 - len(numbers)
    say(
        f"sumidbin: {len(cdps):,} traces in cdp {numbers[0]} to {numbers[-1]}, along a "
        f"{'straight' if line.is_straight else 'crooked'} line; fold {folds.min()} to "
        f"{folds.max()}, mean {folds.mean():.1f}; empty bins: {empty:,}"
    )
    if empty > len(numbers) / 2:
        warn("sumidbin", f"many bins are empty; check the coordinates, and dx={p.dx:g}")
    if len(numbers) == 1 and len(cdps) > 1:
        warn("sumidbin", f"all traces are in one bin; check scalco, and dx={p.dx:g}")
    if offset_rounding > p.dx / 10:
        text = f"offset holds whole numbers, so it is rounded by up to {offset_rounding:.2g}"
        warn("sumidbin", text)


def _warn_of_far(
    p: Values, shooting: Shooting, aside: Distances, is_far: NDArray[np.bool_]
) -> None:
    if not is_far.any():
        return
    worst = int(aside.argmax())
    fate = "they were dropped" if p.far == "drop" else "far=drop leaves them out"
    warn(
        "sumidbin",
        f"{is_far.sum():,} of {len(aside):,} traces have their midpoint more than "
        f"{p.get('maxdist', FAR_BINS * p.dx):g} from the line; the farthest is trace {worst + 1} "
        f"(fldr={shooting.fldr[worst]} tracf={shooting.tracf[worst]}), at {aside[worst]:.6g}; "
        f"{fate}",
    )
