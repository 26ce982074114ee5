"""The header words that hold lengths, and what scalco and scalel make of them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.axes import is_everyday
from tkdsu.traces.block import column, scale_factors
from tkdsu.traces.header import RANGES

COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
ELEVATIONS = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")
SCALAR_OF = dict.fromkeys(COORDINATES, "scalco") | dict.fromkeys(ELEVATIONS, "scalel")


def scaled(headers: NDArray[np.void], key: str) -> NDArray[np.float64]:
    """Any word of each header as the number that it means, with its scalar applied."""
    values = column(headers, key).astype(float)
    return values * scale_factors(headers[SCALAR_OF[key]]) if key in SCALAR_OF else values


LENGTH_COUNIT = 1
ANGLE_COUNITS = {2: "seconds of arc", 3: "degrees", 4: "degrees, minutes and seconds"}
EARTH_RADIUS = 6_371_000  # metres; distances on this sphere are right to about 0.5%


def _degrees(values: NDArray[np.float64], counit: NDArray[np.int16]) -> NDArray[np.float64]:
    minutes, seconds = np.divmod(abs(values), 100)
    whole, minutes = np.divmod(minutes, 100)
    from_digits = np.copysign(whole + minutes / 60 + seconds / 3600, values)  # as DDDMMSS.ss
    return np.select([counit == 2, counit == 4], [values / 3600, from_digits], values)


def in_angles(headers: NDArray[np.void]) -> NDArray[np.bool_]:
    """Whether each trace's coordinates are longitudes and latitudes.

    counit must say so, and the values must bear it out, since some write 2 there to mean feet.
    """
    counit = headers["counit"]
    said = np.isin(counit, list(ANGLE_COUNITS))
    if not said.any():
        return said
    x, y = (
        abs(_degrees(np.array([scaled(headers, end + axis) for end in "sg"]), counit))
        for axis in "xy"
    )
    return np.asarray(said & (x.max(axis=0) <= 360) & (y.max(axis=0) <= 90) & y.any(axis=0))


def way_between(
    start: NDArray[np.float64], end: NDArray[np.float64], headers: NDArray[np.void]
) -> NDArray[np.float64]:
    """How far east and north it is between scaled points (x or y, trace). Angles give metres."""
    angles = in_angles(headers)
    if not angles.any():
        return end - start
    (x0, y0), (x1, y1) = (np.radians(_degrees(point, headers["counit"])) for point in (start, end))
    east = ((x1 - x0 + np.pi) % (2 * np.pi) - np.pi) * np.cos((y0 + y1) / 2)
    return np.where(angles, EARTH_RADIUS * np.array([east, y1 - y0]), end - start)


MOST_DECIMALS = 4  # SEG-Y's finest scalar is -10000
_BOTH_ENDS = {"scalco": {"sx", "gx"}, "scalel": {"selev", "gelev"}}
Lengths = Mapping[str, NDArray[np.float64]]  # by header word; NaN stands for no value


def has_cdp_position(headers: NDArray[np.void]) -> NDArray[np.bool_]:
    """Whether each header's cdpx and cdpy are coordinates, and not SU's floats d1 and f1."""

    def is_coordinate(key: str, float_key: str, ends: tuple[str, str]) -> NDArray[np.bool_]:
        middle = headers[ends[0]] / 2 + headers[ends[1]] / 2
        is_near = abs(column(headers, key) - middle) < abs(middle) / 1000
        return np.asarray(~is_everyday(headers[float_key]) | is_near)

    is_set = (column(headers, "cdpx") != 0) | (column(headers, "cdpy") != 0)
    has_x = is_coordinate("cdpx", "d1", ("sx", "gx"))
    return np.asarray(is_set & has_x & is_coordinate("cdpy", "f1", ("sy", "gy")))


def decimals_needed(values: NDArray[np.float64], tolerance: float = 1e-7) -> int:
    """The fewest that give all these numbers to within the tolerance; at most MOST_DECIMALS."""
    for decimals in range(MOST_DECIMALS):
        if not (abs(values - values.round(decimals)) > tolerance).any():
            return decimals
    return MOST_DECIMALS


def _decimals_that_fit(largest: NDArray[np.float64]) -> NDArray[np.int64]:
    room = (RANGES["sx"][1] - 1) / np.maximum(largest, 1)
    return np.asarray(np.floor(np.log10(room)), np.int64)


class LengthSetter:
    """Sets lengths in headers, chooses scalco and scalel, and rescales the other words.

    It is made with all the values that it will set, so that every trace gets the same scalars.
    Those keep each decimal of the new values and of the old, as far as a header word has room.
    With a `tolerance`, the new values may be rounded by that much.
    """

    def __init__(self, every: Lengths, least_decimals: int = 0, tolerance: float = 1e-7) -> None:
        self._wanted: dict[str, int] = {}  # decimals, by scalar
        self._largest: dict[str, float] = {}
        for key, values in every.items():
            scalar, largest = SCALAR_OF[key], float(np.nan_to_num(abs(values)).max(initial=0))
            if largest >= RANGES["sx"][1]:
                raise UserError(f"{key} cannot hold {largest:.12g}; use a larger unit of length")
            needed = decimals_needed(values, tolerance)
            self._wanted[scalar] = max(needed, self._wanted.get(scalar, least_decimals))
            self._largest[scalar] = max(largest, self._largest.get(scalar, 0))
        self.rounding: dict[str, float] = {}  # the most, for each word that could not stay exact
        self._tolerance = tolerance

    def set(self, headers: NDArray[np.void], lengths: Lengths) -> None:
        """`lengths` has a value for each header. A NaN keeps the length that is there."""
        for scalar in self._wanted:
            keys = [key for key, its in SCALAR_OF.items() if its == scalar]
            self._set_group(headers, scalar, keys, lengths)

    def _set_group(
        self, headers: NDArray[np.void], scalar: str, keys: list[str], lengths: Lengths
    ) -> None:
        nothing = np.full(len(headers), np.nan)
        new = np.array([lengths.get(key, nothing) for key in keys])
        old = np.array([scaled(headers, key) for key in keys])
        if scalar == "scalco":  # SU's d1 and f1 may lie where cdpx and cdpy would
            is_cdp = np.isin(keys, ("cdpx", "cdpy"))[:, None]
            old[is_cdp & ~has_cdp_position(headers)] = np.nan
        is_kept = np.isnan(new)
        kept = np.where(is_kept, np.nan_to_num(abs(old)), 0).max(axis=0)
        had = np.ceil(np.log10(np.maximum(-headers[scalar].astype(float), 1)))
        if _BOTH_ENDS[scalar] <= lengths.keys():  # the old scalar may then describe nothing
            had[kept == 0] = 0
        wanted = np.maximum(had, self._wanted[scalar]).clip(0, MOST_DECIMALS)
        factor = 10.0 ** np.minimum(
            wanted, _decimals_that_fit(np.maximum(kept, self._largest[scalar]))
        )
        for key, values in zip(keys, np.where(is_kept, old, new), strict=True):
            known = ~np.isnan(values)
            stored = np.rint(values * factor)
            column(headers, key)[known] = stored[known]
            error = float(abs(stored / factor - values)[known].max(initial=0))
            if error > max(self._tolerance, 1e-6, self.rounding.get(key, 0)):
                self.rounding[key] = error
        headers[scalar] = np.where(factor > 1, -factor, np.rint(1 / factor))
