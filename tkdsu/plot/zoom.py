"""What is in view in several plots at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tkdsu.plot import layout
from tkdsu.plot.plot import Plot, Span


class Zoom:
    """Axes with the same label move together; with `share_all`, labels do not matter,
    but traces that are placed by different keys still have an axis each.

    The plots that it is given have their whole extent in view. A zoom holds when they are
    replaced by others, unless it would show nothing of those.
    """

    def __init__(self, share_all: bool = False) -> None:
        self._share_all = share_all
        self._spans: dict[tuple[int, str], Span] = {}

    def _name(self, plot: Plot, axis: int) -> tuple[int, str]:
        if not self._share_all:
            return axis, layout.label(plot, axis + 1)
        return axis, plot.section.label2 if axis == 1 and plot.kind != "graph" else ""

    def whole(self, plots: Sequence[Plot], plot: Plot, axis: int) -> Span:
        """The least span that holds all that shares an axis, counted from 0, with `plot`."""
        name = self._name(plot, axis)
        spans = [other.view[axis] for other in plots if self._name(other, axis) == name]
        low, high = min(map(min, spans)), max(map(max, spans))
        return (low, high) if spans[0][0] < spans[0][1] else (high, low)

    def applied(self, plots: Sequence[Plot]) -> list[Plot]:
        def span(plot: Plot, axis: int) -> Span:
            whole = self.whole(plots, plot, axis)
            low, high = self._spans.get(self._name(plot, axis), sorted(whole))
            if high <= min(whole) or low >= max(whole):
                return whole
            return (low, high) if whole[0] < whole[1] else (high, low)

        return [replace(plot, view=(span(plot, 0), span(plot, 1))) for plot in plots]

    def set(self, plots: Sequence[Plot], plot: Plot, axis: int, span: Span) -> None:
        """Show this much of an axis, moved to lie within the data. Too little is refused."""
        (low, high), (least, most) = sorted(span), sorted(self.whole(plots, plot, axis))
        if high - low >= (most - least) * 0.9999:
            self._spans.pop(self._name(plot, axis), None)
        elif high - low > 1e-9 * max(abs(low), abs(high), 1e-20):
            shift = max(least - low, 0) + min(most - high, 0)
            self._spans[self._name(plot, axis)] = (low + shift, high + shift)

    def clear(self, axis: int | None = None) -> None:
        self._spans = {n: span for n, span in self._spans.items() if axis not in (None, n[0])}
