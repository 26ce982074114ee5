"""Trace headers on their way out as SEG-Y, where bytes 181 to 240 change their meaning."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.traces.axes import (
    AXIS_KEYS,
    DOMAINS,
    TIME_KEYS,
    TIME_SCALAR_AT,
    TIME_SCALARS,
    is_everyday,
    own_words,
    scalar_factor,
)
from tkdsu.traces.block import Rows, headers_of, reorder
from tkdsu.traces.header import FIELDS, FLOAT_KEYS, HEADER_BYTES, NATIVE, RANGES
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.probe import spots
from tkdsu.traces.read_warnings import NOT_FINITE

Headers = NDArray[np.void]
FIRST = FIELDS["d1"][0]  # the offset of the first byte with two meanings


def su_floats(headers: Headers, keys: Iterable[str] = FLOAT_KEYS) -> set[str]:
    """Those of the keys that hold SU's floats wherever they are set, and they are somewhere."""
    found, (infinity, nan) = set(), NOT_FINITE

    @functools.cache
    def own_at(trace: int) -> dict[str, float]:
        return own_words(headers[trace])

    for key in keys:
        magnitudes = _integers(headers, key) & 0x7FFFFFFF
        filled = np.flatnonzero((magnitudes != 0) & (magnitudes != infinity) & (magnitudes != nan))
        if not len(filled) or not is_everyday(headers[key][filled]).all():
            continue
        if key not in AXIS_KEYS or all(key in own_at(at) for at in filled[spots(len(filled), 2)]):
            found.add(key)
    return found


def reversed_words(rows: Rows) -> Rows:
    """Native headers with the bytes of each word from d1 on in reverse."""
    return np.hstack([rows[:, :FIRST], reorder(rows, "little", "big")[:, FIRST:]])


def seems_reversed(rows: Rows) -> bool | None:
    """Whether native headers are as SU's segyread leaves them. None if nothing shows it.

    Line numbers, coordinates and their steps are small integers; reversed, they are large.
    """
    own = su_floats(headers_of(rows, NATIVE))

    def bits(rows: Rows) -> float:
        headers = headers_of(rows, NATIVE)
        keys = [key for key in (*FLOAT_KEYS[:5], "ntr") if key not in own]
        words = [*(_integers(headers, key) for key in keys), *headers["unass"].T]
        table = np.array(words, float)
        sizes = np.log2(1 + abs(np.hstack([table, np.diff(table)])))
        return float(sizes.mean(axis=1).sum())

    saving = bits(rows) - bits(reversed_words(rows))
    return None if abs(saving) < 3 else saving > 0


def _integers(headers: Headers, key: str) -> NDArray[np.int32]:
    integers: NDArray[np.int32] = headers[key].view(np.int32)
    return integers


class Outgoing:
    """Makes SEG-Y's headers of SU's, a block at a time.

    `reversed_if_unsure` is for traces whose origin is unknown, and whose values show nothing.
    """

    def __init__(
        self,
        origin: SegyFileHeaders | None,
        warn: Callable[[str], None],
        reversed_if_unsure: bool = False,
    ) -> None:
        self._warn, self._warned = warn, set[str]()
        self._reversed, self._if_unsure = origin.reversed if origin else None, reversed_if_unsure
        self._coordinates: set[str] = set()  # the keys in whose places some have been seen
        self._sources: Headers | None = None  # some headers of the origin
        if origin:
            stored = np.frombuffer(origin.headers, np.uint8).reshape(-1, HEADER_BYTES)
            self._sources = headers_of(reorder(stored, origin.order, NATIVE), NATIVE)

    def __call__(self, given: Headers) -> Headers:
        rows = given.view("V240").copy().view(np.uint8).reshape(-1, HEADER_BYTES)
        headers = headers_of(rows, NATIVE)
        if self._reversed is None and rows[:, FIRST:].any():
            self._reversed = self._judge(rows)
        ambiguous = {key for key in FLOAT_KEYS if _integers(headers, key).any()} - self._coordinates
        floats = su_floats(headers, ambiguous)
        if "f1" in ambiguous and self._sources is not None and is_everyday(headers["f1"]).all():
            # Beside a cdpx it would pass for a cdpy, but SU's suacor sets it alone.
            floats.add("f1")
        own = {key for key in floats if not self._is_from_origin(headers, key)}
        self._coordinates |= ambiguous - own
        if own & {"d1", "f1"}:
            self._move_axis(headers, own)
        for key in own:
            headers[key] = 0
        if self._reversed:
            headers = headers_of(reversed_words(rows), NATIVE)
        self._restore_time_scalar(headers)
        return headers

    def _judge(self, rows: Rows) -> bool:
        if self._sources is not None:
            known = {header.tobytes()[FIRST:] for header in self._sources}
            for is_reversed, first in ((False, rows[0]), (True, reversed_words(rows[:1])[0])):
                if first[FIRST:].any() and first[FIRST:].tobytes() in known:
                    return is_reversed
        verdict = seems_reversed(rows)
        return self._if_unsure if verdict is None else verdict

    def _is_from_origin(self, headers: Headers, key: str) -> bool:
        """A coordinate can look like a float; but it is then among the origin's, or near them."""
        if self._sources is None:
            return False
        theirs = _integers(self._sources, key).astype(float)
        theirs, ours = theirs[theirs != 0], _integers(headers, key)
        ours = ours[ours != 0].byteswap() if self._reversed else ours[ours != 0]
        if not len(theirs):
            return False
        margin = np.ptp(theirs)
        return bool(((ours >= theirs.min() - margin) & (ours <= theirs.max() + margin)).any())

    def _move_axis(self, headers: Headers, own: set[str]) -> None:
        """From d1 and f1 to dt and delrt. These hold thousandths, and units, of depth or hertz."""
        timed = ~np.isin(headers["trid"], list(DOMAINS))
        if "d1" in own:
            d1 = headers["d1"].astype(float)
            dt = d1 * np.where(timed, 1e6, 1e3)
            # In time, SU's programs go by dt, and several leave d1 as it was.
            kept = timed & (headers["dt"] != 0)
            if (lost := kept & (d1 != 0) & (abs(dt - headers["dt"]) > 1)).any():
                text = f"d1={d1[lost][0]:g} is left out, since dt={headers['dt'][lost][0]} differs"
                self._once("d1", f"{text}; if the axis is depth, add sushw key=trid a=130")
            self._set(headers, "dt", "d1", dt, ~kept & (d1 != 0))
        if "f1" in own:
            f1 = headers["f1"].astype(float)
            moved = (f1 != 0) & ~(timed & (headers["delrt"] != 0))
            self._set(headers, "delrt", "f1", f1 * np.where(timed, 1e3, 1), moved)
        if "d1" in own:  # an axis that starts at 0 has no f1, and delrt is left from the time axis
            headers["delrt"][~timed & (d1 != 0) & ((headers["f1"] == 0) | ("f1" not in own))] = 0

    def _set(
        self, headers: Headers, key: str, source: str, values: NDArray[Any], where: NDArray[Any]
    ) -> None:
        whole, (low, high) = np.rint(values), RANGES[key]
        whole[(whole < low) | (whole > high)] = 0
        headers[key][where] = whole[where]
        for at in np.flatnonzero(where & (abs(whole - values) > 1e-5 * abs(values)))[:1]:
            self._once(
                key,
                f"{source}={headers[source][at]:g} needs {key}={values[at]:g} in SEG-Y, which "
                f"holds whole numbers from {low} to {high}; it is written as {int(whole[at])}",
            )

    def _restore_time_scalar(self, headers: Headers) -> None:
        """Reading applied it. Times that the origin's first trace had get their fractions back."""
        if self._sources is None:
            return
        source = self._sources[0]
        scalar = int(source["unass"][TIME_SCALAR_AT])
        if scalar not in TIME_SCALARS:
            return
        factor = scalar_factor(scalar)
        stored = np.array([[source[key]] for key in TIME_KEYS], float)
        now = np.array([headers[key] for key in TIME_KEYS], float)
        times = np.where(now == np.rint(stored * factor), stored, now / factor).round(6)
        fit = ((abs(times) <= RANGES["delrt"][1]) & (times == np.rint(times))).all(axis=0)
        fit &= headers["unass"][:, TIME_SCALAR_AT] == 0
        for key, values in zip(TIME_KEYS, times, strict=True):
            headers[key][fit] = values[fit]
        headers["unass"][fit, TIME_SCALAR_AT] = scalar

    def _once(self, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self._warn(text)
