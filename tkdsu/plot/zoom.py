"""What is in view in several plots at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from tkdsu.plot import layout
from tkdsu.plot.plot import Plot, Span

NARROW = 0.05  # traces that span less of a shared axis would merge into one line


def _width(plot: Plot) -> float:
    return abs(plot.view[1][1] - plot.view[1][0])


class Zoom:
    """Axes with the same label move together; with `share_all`, labels do not matter,
    but traces that are placed by different keys, or span very different ranges, do not share.

    The plots that it is given have their whole extent in view. A zoom holds when they are
    replaced by others, unless it would show nothing of those.
    """

    def __init__(self, share_all: bool = False) -> None:
        self._share_all = share_all
        self._spans: dict[tuple[int, str], Span] = {}

    def _name(self, plots: Sequence[Plot], plot: Plot, axis: int) -> tuple[int, str]:
        if not self._share_all:
            return axis, layout.label(plot, axis + 1)
        if axis == 0:
            return axis, ""
        key = plot.section.label2
        widest = max(_width(other) for other in (plot, *plots) if other.section.label2 == key)
        is_narrow = plot.kind != "graph" and _width(plot) < NARROW * widest
        return axis, f"narrow {key}" if is_narrow else key

    def whole(self, plots: Sequence[Plot], plot: Plot, axis: int) -> Span:
        """The least span that holds all that shares an axis, counted from 0, with `plot`."""
        name = self._name(plots, plot, axis)
        spans = [other.view[axis] for other in plots if self._name(plots, other, axis) == name]
        low, high = min(map(min, spans)), max(map(max, spans))
        return (low, high) if spans[0][0] < spans[0][1] else (high, low)

    def applied(self, plots: Sequence[Plot]) -> list[Plot]:
        def span(plot: Plot, axis: int) -> Span:
            whole = self.whole(plots, plot, axis)
            low, high = self._spans.get(self._name(plots, plot, axis), sorted(whole))
            if high <= min(whole) or low >= max(whole):
                return whole
            return (low, high) if whole[0] < whole[1] else (high, low)

        return [replace(plot, view=(span(plot, 0), span(plot, 1))) for plot in plots]

    def set(self, plots: Sequence[Plot], plot: Plot, axis: int, span: Span) -> None:
        """Show this much of an axis, moved to lie within the data. Too little is refused."""
        (low, high), (least, most) = sorted(span), sorted(self.whole(plots, plot, axis))
        if high - low >= (most - least) * 0.9999:
            self._spans.pop(self._name(plots, plot, axis), None)
        elif high - low > 1e-9 * max(abs(low), abs(high), 1e-20):
            shift = max(least - low, 0) + min(most - high, 0)
            self._spans[self._name(plots, plot, axis)] = (low + shift, high + shift)

    def clear(self, axis: int | None = None) -> None:
        self._spans = {n: span for n, span in self._spans.items() if axis not in (None, n[0])}
