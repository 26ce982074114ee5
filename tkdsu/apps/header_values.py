"""Header values, checked as programs read and set them.

Programs ask here for the sample interval and the delay, and never read dt or delrt themselves. One
that mixes samples of several traces gets them from `traces.panel` or `traces.by_gather`, which
refuse traces that start at different times. If it reads otherwise, it calls `traces.same_times()`
first, or `need_same_times` on the headers that it mixes.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.parallel import say_once
from tkdsu.apps.params import need
from tkdsu.errors import UserError
from tkdsu.traces import timing
from tkdsu.traces.block import Block, column
from tkdsu.traces.header import FLOAT_KEYS, RANGES
from tkdsu.traces.timing import Headers, Seconds
from tkdsu.traces.timing import delays as delays
from tkdsu.traces.timing import need_same_times as need_same_times


def is_seismic(header: np.void) -> bool:
    """Whether the samples are in time, so that dt and delrt apply rather than d1 and f1."""
    return bool(0 <= header["trid"] <= 17 or header["trid"] == 109)


def intervals(headers: Headers, given: float | None = None) -> Seconds:
    """Each trace's exact sample interval in seconds: `given` if there is one, else its own."""
    found = timing.intervals(headers)
    if given is not None and given > 1 and (headers["dt"] == given).all():
        say_once(f"warning: dt={given:g} is taken as microseconds; write dt={given / 1e6:g}")
    elif given is not None and (given or not found.all()):  # 0 leaves it to the headers
        need(given > 0, f"dt={given:g} must be more than 0")
        return np.full(len(headers), float(given))
    need(
        found.all(),
        "the sample interval is needed, but dt is 0 in the headers; "
        "set it first, in microseconds: sushw key=dt a=4000",
    )
    return found


def interval(header: np.void, given: float | None = None) -> float:
    """As `intervals`, of one trace."""
    return float(intervals(timing.as_array(header), given)[0])


def has_interval(header: np.void) -> bool:
    return bool(timing.intervals(timing.as_array(header))[0])


def delay(header: np.void) -> float:
    """The exact time of one trace's first sample, in seconds. `delays` gives those of many."""
    return float(delays(timing.as_array(header))[0])


def set_interval(headers: Headers, seconds: ArrayLike) -> None:
    """Set dt, and d1 too where dt must round the interval or cannot hold it."""
    exact = np.broadcast_to(np.asarray(seconds, float), len(headers))
    whole = np.floor(exact * 1e6 + 0.5)
    whole[whole > RANGES["dt"][1]] = 0
    _keep_exact(headers, "d1", timing.intervals(headers), exact, whole / 1e6)
    headers["dt"] = whole


def set_delay(headers: Headers, seconds: ArrayLike) -> None:
    """Set delrt, and f1 too where delrt must round the delay."""
    exact = np.broadcast_to(np.asarray(seconds, float), len(headers))
    old, ms = delays(headers), exact * 1e3
    if (is_scaled := abs(old * 1e3) > -RANGES["delrt"][0]).any():
        ms /= np.where(is_scaled, timing.delay_factors(headers), 1)
    whole = fitting("delrt", np.trunc(ms + np.copysign(0.5, ms)))
    _keep_exact(headers, "f1", old, exact, whole / 1e3)
    headers["delrt"] = whole


def _keep_exact(headers: Headers, key: str, old: Seconds, new: Seconds, rounded: Seconds) -> None:
    """Put the `new` time in d1 or f1 if it needs that word, or if the `old` one was there."""
    inexact = abs(new - rounded) > timing.FLOAT_ERROR * abs(new)
    words = headers[key]
    if not (inexact.any() or words.any()):
        return
    repeats = (words != 0) & np.isclose(words, old, rtol=2 * timing.FLOAT_ERROR, atol=0)
    free = (words == 0) & inexact
    if free.any() and not timing.has_room(headers[free.argmax()]):
        free[:] = False
    words[repeats | free] = new[repeats | free]
    if (inexact & ~repeats & ~free).any():
        say_once(
            f"warning: the {'interval' if key == 'd1' else 'delay'} is rounded, since cdpx or cdpy "
            f"lies where {key} would keep it exactly; to make room, first run "
            "sushw key=cdpx,cdpy a=0,0"
        )


def fitting(key: str, values: ArrayLike, first: int | None = None) -> NDArray[np.float64]:
    """Values for a header field, or an error if it cannot hold them. `first` traces precede."""
    values = np.atleast_1d(np.asarray(values, float))
    values = values if key in FLOAT_KEYS else np.trunc(values)
    least, greatest = RANGES[key]
    if not (fits := (values >= least) & (values <= greatest)).all():
        at = int(fits.argmin())
        where = "" if first is None else f" (trace {first + at + 1})"
        raise UserError(
            f"{key} cannot hold {values[at]:.12g}{where}: "
            f"its range is {least:.12g} to {greatest:.12g}"
        )
    return values


def set_field(block: Block, key: str, values: ArrayLike, first: int | None = None) -> None:
    values = fitting(key, values, first)
    if key == "ns" and (values != block.samples.shape[1]).any():
        raise UserError("ns must stay the number of samples; change that with suwind nt=")
    column(block.headers, key)[:] = values
