"""When a trace's samples were recorded: its exact sample interval and delay, in seconds.

dt holds whole microseconds and delrt whole milliseconds. What they must round is kept in d1 and f1
too, and counts for as long as it agrees with them.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.axes import (
    DOMAINS,
    TIME_SCALAR_AT,
    TIME_SCALARS,
    Axes,
    axes,
    is_everyday,
    own_words,
)

Headers = NDArray[np.void]
Seconds = NDArray[np.float64]
FLOAT_ERROR = 1e-6  # relative; a d1 or f1 this close to dt or delrt adds nothing to it
SAME_TIME = 0.01  # of a sample
COMPLEX_SPECTRUM = 111  # the trid of what sufft writes
_OTHER_AXES = list(DOMAINS)
_MULTIPLIERS = [scalar for scalar in TIME_SCALARS if scalar > 0]


def as_array(header: np.void) -> Headers:
    """One header, for the functions that take many."""
    return np.asarray(header).reshape(1)


def intervals(headers: Headers) -> Seconds:
    """Each trace's sample interval, or 0 if it has none."""
    dt: Seconds = headers["dt"] / 1e6
    if not headers["d1"].any():
        return dt
    d1 = _as_double(headers["d1"])
    agrees = np.where(dt, abs(d1 - dt) < np.minimum(1e-6, d1), (d1 > 0) & (headers["trid"] <= 17))
    return _refined(headers, "d1", dt, agrees)


def delays(headers: Headers) -> Seconds:
    """The time of each trace's first sample."""
    delrt: Seconds = headers["delrt"] / 1e3
    if not headers["f1"].any():
        return delrt
    f1, factor = _as_double(headers["f1"]), delay_factors(headers)
    agrees = (abs(f1 - delrt) < 1e-3) | (abs(f1 - delrt * factor) < 1e-3 * factor)
    return _refined(headers, "f1", delrt, agrees)


def delay_factors(headers: Headers) -> NDArray[np.int64]:
    """What SEG-Y's time scalar would multiply delrt by. It stays only beside too long a delay."""
    scalars = headers["unass"][:, TIME_SCALAR_AT].astype(np.int64)
    return np.where(np.isin(scalars, _MULTIPLIERS), scalars, 1)


def has_room(header: np.void) -> bool:
    """Whether d1 and f1 can be set, since SEG-Y's cdpx and cdpy do not lie there."""
    own = own_words(header)
    return all(key in own or header[key] == 0 for key in ("d1", "f1"))


def _as_double(floats: NDArray[np.float32]) -> Seconds:
    """With 0 for SEG-Y's integers, most of which are plainly no times."""
    with np.errstate(invalid="ignore"):
        return np.where(is_everyday(floats), floats, 0).astype(float)


def _refined(headers: Headers, key: str, whole: Seconds, agrees: NDArray[np.bool_]) -> Seconds:
    exact = _as_double(headers[key])
    better = agrees & (exact != 0) & (abs(exact - whole) > FLOAT_ERROR * abs(whole))
    better &= ~np.isin(headers["trid"], _OTHER_AXES)
    if better.any() and key in own_words(headers[better.argmax()]):
        return np.where(better, exact, whole)
    return whole


def starts(headers: Headers) -> Seconds:
    """Where each trace's axis begins: its delay, or its f1 if that axis is depth or frequency."""
    found, trid = delays(headers), headers["trid"]
    if trid.max(initial=0) < min(DOMAINS):
        return found
    # The phase of a complex spectrum still counts from the delay.
    by_f1 = (
        np.isin(trid, _OTHER_AXES) & (trid != COMPLEX_SPECTRUM) & (_as_double(headers["d1"]) != 0)
    )
    return np.where(by_f1, _as_double(headers["f1"]), found)


def axes_of(header: np.void, from_segy: bool) -> Axes:
    """`from_segy` says that the header comes straight from SEG-Y, which has none of SU's floats."""
    if not from_segy or int(header["trid"]) in DOMAINS:
        return axes(header)
    dt, delay = (float(f"{times(as_array(header))[0]:.7g}") for times in (intervals, delays))
    return Axes(dt, delay, 0, 0, "time" if dt or header["trid"] <= 17 else "")


def need_same_interval(headers: Headers, others: Headers, what: str = "the traces") -> None:
    """As `need_same_times`, for a program that allows for the delays."""
    dt, other_dt = intervals(headers), intervals(others)
    if (dt == other_dt).all():
        return
    dt, other_dt = np.broadcast_arrays(dt, other_dt)
    timed = (dt != 0) & (other_dt != 0) & ~np.isin(headers["trid"], _OTHER_AXES)
    # Some of SU's programs cut dt short, so that 4 ms may be stored as 3999.
    for at in np.flatnonzero(timed & (abs(dt - other_dt) > np.minimum(1.01e-6, dt / 500)))[:1]:
        raise UserError(
            f"{what} have different sample intervals (dt), {other_dt[at]:g} s and {dt[at]:g} s; "
            "give them the same one with suresamp dt="
        )


def _has_axis(headers: Headers) -> NDArray[np.bool_]:
    """Bare floats that went through suaddhead have none, so they fit any other traces."""
    stated: NDArray[np.bool_] = (headers["dt"] != 0) | (_as_double(headers["d1"]) != 0)
    stated |= starts(headers) != 0
    return stated


def need_same_times(headers: Headers, others: Headers, what: str = "the traces") -> None:
    """Refuse unless the traces have the delay and the interval of the `others`.

    Either may be just one. `what` names all of them in the message.
    """
    need_same_interval(headers, others, what)
    start, other = np.broadcast_arrays(starts(headers), starts(others))
    allowed = np.maximum(SAME_TIME * intervals(headers), FLOAT_ERROR * abs(start))
    differ = abs(start - other) > allowed
    if differ.any():
        differ &= _has_axis(headers) & _has_axis(others)
    for at in np.flatnonzero(differ)[:1]:
        if (trid := int(headers["trid"][0])) in DOMAINS and trid != COMPLEX_SPECTRUM:
            raise UserError(
                f"{what} start at different places (f1), {other[at]:g} and {start[at]:g}; "
                "line them up first with suresamp tmin= nt="
            )
        raise UserError(
            f"{what} start at different times (delrt), {other[at]:g} s and {start[at]:g} s; "
            "line them up first with sushift tmin= tmax="
        )
