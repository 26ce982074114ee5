"""What is picked for each program: read from its parameters, and written back as them.

Picks are never changed in place, so a picker's Undo is a list of them. Nothing here knows of Tk.
"""

from __future__ import annotations

import bisect
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tkdsu.apps.builtin.moveout.autopick import (
    Function,
    Pick,
    comma_list,
    function_words,
    nmo_words,
)
from tkdsu.apps.builtin.moveout.nmo import VelocityField
from tkdsu.apps.builtin.windowing.mute import curve
from tkdsu.apps.params import Values, need

Point = tuple[float, float]
Points = tuple[Point, ...]  # whose first values rise
BAND_SECONDS = 0.1  # the width of a new band of sumute mode=4


def added(points: Points, new: Point, reach: float = 0) -> tuple[Points, int]:
    """The points with a new one, and its index. It replaces any whose first value is in reach."""
    others = [point for point in points if abs(point[0] - new[0]) > reach]
    at = bisect.bisect(others, new)
    return (*others[:at], new, *others[at:]), at


def moved(points: Points, at: int, to: Point) -> Points:
    """The points with one of them elsewhere. It cannot reach or pass its neighbours."""
    after_last = at == 0 or points[at - 1][0] < to[0]
    before_next = at == len(points) - 1 or to[0] < points[at + 1][0]
    first = to[0] if after_last and before_next else points[at][0]
    return (*points[:at], (first, to[1]), *points[at + 1 :])


def removed(points: Points, at: int) -> Points:
    return points[:at] + points[at + 1 :]


def _function(points: Points) -> Function:
    return tuple(map(Pick._make, points))


class Velocities(NamedTuple):
    """sunmo's. A function with no cdp serves the whole line, until one cdp is given its own."""

    functions: Mapping[float, Function]
    whole_line: Function = ()

    @classmethod
    def of(cls, p: Values) -> Velocities:
        field = VelocityField(p)
        pairs = zip(field.times, field.velocities, strict=True)
        functions = [_function(tuple(zip(*pair, strict=True))) for pair in pairs]
        if p.cdp:
            return cls(dict(zip(field.cdps, functions, strict=True)))
        return cls({}, functions[0] if "vnmo" in p.given else ())

    def at(self, cdp: float) -> Function:
        """The picks to be shown there. A lone vnmo= is a first guess, and no pick."""
        is_guess = [pick.time for pick in self.whole_line] == [0]
        return self.functions.get(cdp, () if is_guess else self.whole_line)

    def changed(self, new: Mapping[float, Points]) -> Velocities:
        """With other functions at these cdps. An empty one removes its cdp."""
        every = {**self.functions, **{cdp: _function(points) for cdp, points in new.items()}}
        return Velocities({cdp: function for cdp, function in every.items() if function})

    def neighbours(self, cdp: float) -> tuple[float | None, float | None]:
        """The nearest picked cdp before this one, and the nearest after it."""
        before = max((other for other in self.functions if other < cdp), default=None)
        return before, min((other for other in self.functions if other > cdp), default=None)

    def around(self, first: float, last: float) -> Velocities:
        """Only the functions that bear on these cdps, which are quicker to apply than a line's."""
        ends = self.neighbours(first)[0], self.neighbours(last)[1]
        kept = [cdp for cdp in self.functions if first <= cdp <= last or cdp in ends]
        return self._replace(functions={cdp: self.functions[cdp] for cdp in kept})

    def guide(self, cdp: float) -> Function:
        """The function at this cdp, between those of two picks or more on each side, if any."""
        fuller = {at: each for at, each in self.functions.items() if len(each) > 1}
        near = Velocities(fuller).around(cdp, cdp).functions
        if cdp in near or not near:
            return near.get(cdp, self.whole_line if self.whole_line[1:] else ())
        cdps = sorted(near)
        times = sorted({pick.time for each in near.values() for pick in each})
        sides = np.transpose([np.interp(times, *np.transpose(near[at])) for at in cdps])
        return _function(
            tuple((t, np.interp(cdp, cdps, v)) for t, v in zip(times, sides, strict=True))
        )

    def words(self) -> list[str]:
        return function_words(self.whole_line) if self.whole_line else nmo_words(self.functions)


class Mute(NamedTuple):
    """sumute's: (key's value, time) along its line. In mode 4, the band has widths too."""

    points: Points
    widths: Points = ()

    @staticmethod
    def mode(p: Values) -> int:
        return int(p.get("below", p.mode))

    @classmethod
    def of(cls, p: Values) -> Mute:
        mode = cls.mode(p)
        need(
            mode not in (2, 3),
            f"mode={mode} mutes along linvel= and tm0=, and has no line to draw; "
            "set mode=4 to draw a band, or mode=0 to mute above a line",
        )

        def listed(name: str, file: str) -> list[float]:
            given = p.values[name] or p.values[file]
            return [float(str(value)) for value in curve(p, name, file)] if given else []

        xs, times = listed("xmute", "xfile"), listed("tmute", "tfile")
        need(len(xs) == len(times), "give one tmute for each xmute, or set both to void")
        points = tuple(sorted(zip(xs, times, strict=True), key=lambda point: point[0]))
        if mode != 4:
            return cls(points)
        widths = listed("twindow", "twfile") or [BAND_SECONDS]
        return cls(points, tuple(sorted(zip(xs or [0], widths, strict=False))))

    def words(self) -> list[str]:
        if not self.points:
            return []
        xs, times = zip(*self.points, strict=True)
        words = [comma_list("xmute", xs), comma_list("tmute", times)]
        if self.widths:
            widths = np.interp(xs, *np.transpose(self.widths)).round(4)
            words.append(comma_list("twindow", widths.tolist()))
        return words


class Corners(NamedTuple):
    """sufilter's: (frequency, amplitude)."""

    points: Points

    def words(self) -> list[str]:
        f, amps = zip(*self.points, strict=True)
        return [comma_list("f", f), comma_list("amps", amps)]


class Selection(NamedTuple):
    """suwind's. The fields have the names of its parameters."""

    key: str
    min: float | None = None
    max: float | None = None
    tmin: float | None = None
    tmax: float | None = None
    itmin: float | None = None
    itmax: float | None = None
    nt: float | None = None
    reject: tuple[float, ...] = ()
    accept: tuple[float, ...] = ()

    @classmethod
    def of(cls, p: Values) -> Selection:
        given = cls(*(p.values[name] for name in cls._fields))
        return given._replace(reject=tuple(p.reject or ()), accept=tuple(p.accept or ()))

    def with_times(self, tmin: float | None, tmax: float | None) -> Selection:
        """The window in samples goes, since it would win over the times."""
        return self._replace(tmin=tmin, tmax=tmax, itmin=None, itmax=None, nt=None)

    def with_key(self, key: str) -> Selection:
        """Values of the old key mean nothing for the new one."""
        return self._replace(key=key, min=None, max=None, reject=(), accept=())

    def toggled(self, value: float) -> Selection:
        """With the traces of this value rejected, or rejected no more."""
        accept = tuple(other for other in self.accept if other != value)
        return self._replace(reject=tuple(sorted({*self.reject} ^ {value})), accept=accept)

    def words(self) -> list[str]:
        words = [f"key={self.key}"]
        for name, value in self._asdict().items():
            if name != "key" and value not in (None, ()):
                words.append(comma_list(name, value if isinstance(value, tuple) else [value]))
        return words
