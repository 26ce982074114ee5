"""A gather as a picker draws it: its traces in the order of one key."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.plot.gain import Gain
from tkdsu.plot.plot import Plot, plot_of
from tkdsu.plot.section import Floats
from tkdsu.traces.block import Block, column, scale_factors
from tkdsu.traces.lengths import SCALAR_OF


class ShownGather:
    """`values` are the key's, rising, and `places` say where those traces stand on axis 2.

    Programs take the stored values, and the axis has them with scalco or scalel applied. If traces
    share a value, it counts the traces.
    """

    def __init__(self, traces: Block, key: str, title: str, agc: bool) -> None:
        order = np.argsort(column(traces.headers, key), kind="stable")
        self.key, self.traces = key, Block(traces.headers[order], traces.samples[order])
        self.values: Floats = column(self.traces.headers, key).astype(float)
        scalars = traces.headers[SCALAR_OF[key]] if key in SCALAR_OF else np.zeros(1)
        factors = scale_factors(scalars)
        self._factor = float(factors[0])
        self._counted = bool(np.ptp(factors)) or not (np.diff(self.values) > 0).all()
        counting = ["f2=1", "d2=1", f"label2=Trace, in order of {key}"]
        axis = counting if self._counted else [f"key={key}"]
        self.plot = plot_of(self.traces, *axis, "perc=99", "legend=0", f"title={title}")
        section = self.plot.section
        if agc:  # for the eye alone
            self.plot = replace(
                self.plot, gain=Gain(agc=abs(section.d1) * section.ns / 6)
            ).clipped()
        self.places = section.x2
        self.times: Floats = section.f1 + section.d1 * np.arange(section.ns, dtype=float)

    def place_of(self, values: ArrayLike) -> Floats:
        """NaN for a value that has no place."""
        if self._counted:
            return np.asarray(
                np.interp(np.asarray(values), self.values, self.places, np.nan, np.nan)
            )
        return np.asarray(np.multiply(values, self._factor), float)

    def value_at(self, place: float) -> float:
        if self._counted:
            return float(np.interp(place, self.places, self.values))
        return place / self._factor

    def like(self, samples: NDArray[np.float32], title: str) -> Plot:
        """Other samples for the same traces, on the same scale, to stand beside them."""
        return replace(self.plot.with_samples(samples), title=title, beside=True)
