"""The line along which midpoints are binned. A place on the map is a complex number, x + iy."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import cuts

Places = NDArray[np.complex128]
Distances = NDArray[np.float64]
PIECES = 600  # of a crooked line
MOST_STATIONS = 1500  # are put in order; more are first merged with their neighbours
MOST_MIDPOINTS = 50_000  # are used to fit the line


class BinLine:
    """Straight pieces through corners. The two end pieces go on for ever."""

    def __init__(self, corners: Places) -> None:
        self.corners = corners[np.append(True, np.diff(corners) != 0)]
        steps = np.diff(self.corners)
        self._directions = steps / abs(steps)
        self._starts = np.append(0, abs(steps).cumsum())  # the distance to each corner
        self.length = float(self._starts[-1])

    @property
    def is_straight(self) -> bool:
        return len(self.corners) == 2

    def reversed(self) -> BinLine:
        return BinLine(self.corners[::-1])

    def _piece(self, along: Distances) -> NDArray[np.intp]:
        return np.asarray(self._starts[1:-1].searchsorted(along))

    def direction(self, along: Distances) -> Places:
        return np.asarray(self._directions[self._piece(along)])

    def place(self, along: Distances) -> Places:
        piece = self._piece(along)
        beyond = along - self._starts[piece]
        return np.asarray(self.corners[piece] + beyond * self._directions[piece])

    def along(self, places: Places) -> Distances:
        """The distance from the start to the point of the line that is nearest to each place."""
        if self.is_straight:
            return np.asarray(((places - self.corners[0]) / self._directions[0]).real)
        # The nearest of many marks on the line shows which pieces to try.
        marks = np.union1d(self._starts, np.linspace(0, self.length, PIECES))
        spots = self.place(marks) - self.corners[0]
        nearest = np.empty(len(places), np.intp)
        twice = 2 * np.array([spots.real, spots.imag])
        for some in cuts(len(places), 256):
            moved = places[some] - self.corners[0]
            products = np.column_stack([moved.real, moved.imag]) @ twice
            nearest[some] = (abs(spots) ** 2 - products).argmin(axis=1)
        middles = self._piece((marks[:-1] + marks[1:]) / 2)
        before, after = (
            self._along_piece(places, middles[at.clip(0, len(middles) - 1)])
            for at in (nearest - 1, nearest)
        )
        is_before = abs(self.place(before) - places) < abs(self.place(after) - places)
        return np.where(is_before, before, after)

    def _along_piece(self, places: Places, piece: NDArray[np.intp]) -> Distances:
        ends = np.concatenate([[-np.inf], self._starts[1:-1], [np.inf]])
        beyond = ((places - self.corners[piece]) / self._directions[piece]).real
        return np.asarray((self._starts[piece] + beyond).clip(ends[piece], ends[piece + 1]))


def fitted(midpoints: Places, receivers: Places, dx: float, smooth: float) -> BinLine:
    """The smooth line through the middle of the midpoints. It is straight if that is within half
    a bin of it. The receivers give a first guess, since they follow the road round any bend."""
    if len(midpoints) > MOST_MIDPOINTS:
        chosen = np.random.RandomState(0).randint(len(midpoints), size=MOST_MIDPOINTS)
        midpoints = midpoints[chosen]
    if (midpoints == midpoints[0]).all():
        return BinLine(midpoints[0] + np.array([0, dx]))
    path = _longest_path(_stations(receivers))
    if len(path) < 3:
        path = _longest_path(_stations(midpoints))
    line = BinLine(path)
    # With receivers on several lines side by side, the path wanders. Smoothing straightens it.
    for places in (path, midpoints, midpoints, midpoints):
        along = line.along(places)
        aside = abs(places - line.place(along))
        is_near = (aside <= max(6 * float(np.median(aside)), dx)) & is_in_reach(along)
        if np.ptp(along[is_near]) > 0:
            line = BinLine(_smoothed(along[is_near], places[is_near], smooth / 2))
    straight = _straight_through(line.corners)
    bends = abs(line.corners - straight.place(straight.along(line.corners)))
    return straight if bends.max() <= dx / 2 else line


def is_in_reach(along: Distances) -> NDArray[np.bool_]:
    """False for the few that lie far beyond the ends of all the others."""
    low, high = np.quantile(along, [0.05, 0.95])
    return np.asarray((along >= low - (high - low)) & (along <= high + (high - low)))


def _stations(places: Places) -> Places:
    """The different places, without any that lie far outside the survey."""
    places = np.unique(places)
    centre = np.median(places.real) + 1j * np.median(places.imag)
    radii = abs(places - centre)
    places = places[radii <= 3 * np.quantile(radii, 0.9)]
    cell = float(abs(places - centre).max()) / MOST_STATIONS
    while len(places) > MOST_STATIONS:
        places = places[np.unique((places / cell).round(), return_index=True)[1]]
        cell *= 1.5
    if len(places) < 5:
        return places
    # A mistyped station is far from both of its neighbours.
    second = np.partition(abs(places[:, None] - places), 2, axis=1)[:, 2]
    return np.asarray(places[second <= 10 * np.quantile(second, 0.9)])


def _longest_path(places: Places) -> Places:
    """From end to end of the shortest network that joins the places (Prim's spanning tree)."""
    end = 0
    for _ in range(2):  # the farthest from any place is one end, and the farthest from it the other
        parents, gaps = np.full(len(places), end), abs(places - places[end])
        depths, is_left = np.zeros(len(places)), np.arange(len(places)) != end
        start = end
        for _ in range(len(places) - 1):
            new = int(np.where(is_left, gaps, np.inf).argmin())
            depths[new], is_left[new] = depths[parents[new]] + gaps[new], False
            to_new = abs(places - places[new])
            closer = is_left & (to_new < gaps)
            parents[closer], gaps[closer] = new, to_new[closer]
        end = int(depths.argmax())
    path = [end]
    while path[-1] != start:
        path.append(int(parents[path[-1]]))
    return places[path]


def _smoothed(along: Distances, places: Places, width: float) -> Places:
    """Evenly spaced corners, each from a straight line fitted to the places within about `width`.

    The places are summed by piece first, so the fits cost the same for any number of them.
    """
    knots = np.linspace(along.min(), along.max(), PIECES + 1)
    piece = np.rint((along - knots[0]) / (knots[1] - knots[0])).astype(np.intp)
    counts, centre = np.bincount(piece), places.mean()
    used = counts > 0
    s, x, y = (
        np.bincount(piece, values)[used] / counts[used]
        for values in (along, (places - centre).real, (places - centre).imag)
    )
    apart = s - knots[:, None]
    # In a gap in the line, the fit must reach the places on both sides.
    widths = np.maximum(width, np.partition(abs(apart), 1, axis=1)[:, 1:2])
    weights = np.exp(-2 * (apart / widths) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * apart).sum(axis=1, keepdims=True)
    variance = (weights * (apart - mean) ** 2).sum(axis=1, keepdims=True)
    return np.asarray(centre + (weights * (1 - mean * (apart - mean) / variance)) @ (x + 1j * y))


def _straight_through(places: Places) -> BinLine:
    centre = places.mean()
    direction = np.exp(0.5j * np.angle(((places - centre) ** 2).sum()))  # the principal axis
    along = ((places - centre) / direction).real
    return BinLine(centre + direction * np.array([along.min(), along.max()]))
