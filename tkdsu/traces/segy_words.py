"""Trace headers on their way out as SEG-Y, where bytes 181 to 240 change their meaning."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.traces import timing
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
from tkdsu.traces.lengths import has_cdp_position
from tkdsu.traces.origin import SegyFileHeaders
from tkdsu.traces.probe import spots
from tkdsu.traces.read_warnings import NOT_FINITE
from tkdsu.traces.segy_interval import LEAST_THOUSANDTHS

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


def _fractions(headers: Headers) -> NDArray[np.float64]:
    """The milliseconds by which delrt has rounded each delay."""
    lost = timing.delays(headers) * 1e3 - headers["delrt"]
    return np.where(abs(lost) < 1, lost, 0)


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
        self._revision = origin.revision if origin else 0
        self.is_revision_0: bool | None = None  # the first block decides whether the file must be
        # The first trace's, in the unit of revision 2's extended interval, if that is needed.
        self.exact_interval = 0.0
        if origin and origin.headers:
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
            is_northing = has_cdp_position(headers).all()
            floats = floats if is_northing else floats | {"f1"}
        own = {key for key in floats if not self._is_from_origin(headers, key)}
        self._coordinates |= ambiguous - own
        fractions = _fractions(headers) if "f1" in own else np.zeros(len(headers))
        interval = self._exact_interval(headers, own)
        if own & {"d1", "f1"}:
            self._move_axis(headers, own, interval)
        if interval:  # older readers, and some of revision 2, look only here
            self.exact_interval = self.exact_interval or interval
            if not headers["dt"][0] or int(headers["trid"][0]) in DOMAINS:
                headers["dt"] = min(max(round(interval), 1), RANGES["dt"][1])
        for key in own:
            headers[key] = 0
        if self._reversed:
            headers = headers_of(reversed_words(rows), NATIVE)
        self._guard_vendors_word(headers)
        self._restore_time_scalar(headers, fractions)
        for at in np.flatnonzero((fractions != 0) & (headers["unass"][:, TIME_SCALAR_AT] >= 0))[:1]:
            whole = int(headers["delrt"][at])
            text = f"a delay of {whole + fractions[at]:g} ms is written as delrt={whole}"
            self._once("delay", f"{text}; to keep the times, first sushift to a whole millisecond")
        return headers

    def _exact_interval(self, headers: Headers, own: set[str]) -> float:
        """What revision 2's extended interval must hold for these traces, or 0 if dt will do."""
        first = headers[0]
        d1 = own_words(first).get("d1", 0) if "d1" in own else 0
        if int(first["trid"]) in DOMAINS:
            step = d1 or int(first["dt"]) / 1e3
            return step if self._revision >= 2 and 0 < step < LEAST_THOUSANDTHS else 0
        exact = float(f"{timing.intervals(headers[:1])[0] * 1e6:.7g}") if d1 else 0
        is_held = exact == round(exact) <= RANGES["dt"][1]
        # With no dt, a d1 as long as a second is more likely a depth.
        return 0 if is_held or exact >= 1e6 else exact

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

    def _move_axis(self, headers: Headers, own: set[str], extended: float) -> None:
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
            if not extended:
                self._set(headers, "dt", "d1", dt, ~kept & (d1 != 0))
        if "f1" in own:
            f1 = headers["f1"].astype(float)
            moved = (f1 != 0) & ~(timed & (headers["delrt"] != 0))
            moved &= ~(timed & (abs(f1) < 1e-3))  # the rounded delay, which is seen to below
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

    def _guard_vendors_word(self, headers: Headers) -> None:
        """Revision 0 may have anything in bytes 215-216, which later revisions scale times by."""
        words = headers["unass"][:, TIME_SCALAR_AT]
        from_revision_0 = self._sources is not None and not self._revision
        if self.is_revision_0 is None:
            if self._sources is None:
                is_vendors = not np.isin(words, (-1, 0, 1, *TIME_SCALARS)).all()
            else:
                seen = words.any() or self._sources["unass"][:, TIME_SCALAR_AT].any()
                is_vendors = from_revision_0 and bool(seen)
            self.is_revision_0 = is_vendors and not self.exact_interval
        if from_revision_0 and not self.is_revision_0:
            if (misleading := np.isin(words, TIME_SCALARS)).any():
                self._once("vendor", "bytes 215-216 are cleared where they would scale the times")
            words[misleading] = 0

    def _restore_time_scalar(self, headers: Headers, fractions: NDArray[np.float64]) -> None:
        """Reading applied it. Times that the origin's first trace had get their fractions back."""
        if self._sources is None or not self._revision:
            return
        source = self._sources[0]
        scalar = int(source["unass"][TIME_SCALAR_AT])
        if scalar not in TIME_SCALARS:
            return
        factor = scalar_factor(scalar)
        stored = np.array([[source[key]] for key in TIME_KEYS], float)
        now = np.array([headers[key] for key in TIME_KEYS], float)
        times = np.where(now == np.rint(stored * factor), stored, now / factor).round(6)
        exact = (headers["delrt"] + fractions) / factor
        times[TIME_KEYS.index("delrt"), fractions != 0] = exact[fractions != 0].round(2)
        fit = ((abs(times) <= RANGES["delrt"][1]) & (times == np.rint(times))).all(axis=0)
        fit &= headers["unass"][:, TIME_SCALAR_AT] == 0
        for key, values in zip(TIME_KEYS, times, strict=True):
            headers[key][fit] = values[fit]
        headers["unass"][fit, TIME_SCALAR_AT] = scalar

    def _once(self, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self._warn(text)
