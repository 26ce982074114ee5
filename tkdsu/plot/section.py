"""A file of traces seen as a grid with two axes. Only the traces that are asked for are read."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.params import Values, need
from tkdsu.apps.plots import CURVES, PICKS
from tkdsu.plot import readers
from tkdsu.plot.readers import BareFloats, Numbers, RandomAccess, TraceFile, spread
from tkdsu.traces import timing
from tkdsu.traces.block import Block, column, scale_factors
from tkdsu.traces.header import MAX_NS
from tkdsu.traces.lengths import ANGLE_COUNITS, COORDINATES, SCALAR_OF, in_angles

Floats = NDArray[np.float64]
SCANNED_SAMPLES = 50_000_000  # of more, evenly spread traces give the range of the delays
_LABELS = {"time": "Time (s)", "frequency": "Frequency (Hz)", "depth": "Depth"}
_LABELS[""] = "Position (header d1, f1)"


class PlotSection:
    """Axis 1 runs along a trace, and axis 2 across the traces of one frame.

    `x2` holds the positions of a frame's traces in rising order, and `numbers` the traces there.
    """

    def __init__(
        self, reader: RandomAccess, p: Values, movie: bool = False, in_file: Numbers | None = None
    ) -> None:
        self.in_file = in_file  # each trace's number in its file, if the reader has only some
        self.warnings: list[str] = []
        self.reader, self.ns, self.traces = reader, reader.ns, reader.traces
        self.from_segy = reader.from_segy
        self._time_axis: tuple[float, float] | None = None  # the start and step, if traces move
        bare = isinstance(reader, BareFloats)
        first = self.read(np.zeros(1, np.intp)).headers[0]
        count = p.n2 or p.nplot or (int(first["ntr"]) if movie else 0)
        count = count if 0 < count < self.traces else self.traces
        self.traces = self.traces if movie else count
        self.frames = -(-self.traces // count)
        d1, f1, d2, f2, domain = timing.axes_of(first, self.from_segy)
        timed = not bare and domain == "time"
        self.d1: float = p.d1 or d1 or (0.004 if timed else 1.0)
        self.f1: float = p.get("f1", f1)
        if timed and not (p.d1 or d1):
            self.warnings.append("dt is 0, so 4 ms is assumed; give d1= in seconds")
        if not bare:
            self._allow_for_delays(timed and p.f1 is None)
        rescaled = timed and self.d1 != (d1 or 0.004)
        self.label1 = "" if bare or rescaled or (p.d1 and not domain) else _LABELS[domain]
        self.label2 = "" if bare or p.d2 else "Position (header d2, f2)" if d2 or f2 else "Trace"
        start = f2 if f2 or d2 or bare else int(first["tracr"] or first["tracl"] or 1)
        x2 = p.get("f2", start) + (p.d2 or d2 or 1.0) * np.arange(count)
        if p.x2:
            need(len(p.x2) >= count, f"x2= has {len(p.x2)} positions for {count} traces")
            need(len(set(p.x2[:count])) == count, "x2= gives two traces the same position")
            x2, self.label2 = np.array(p.x2[:count]), ""
        elif p.key and not bare:
            x2 = self._by_key(p, x2)
        self.numbers: Numbers = np.argsort(x2)
        self.x2: Floats = x2[self.numbers]
        alone = abs(p.d2 or (1.0 if p.key else d2) or 1.0)
        self.spacing = float(np.ptp(x2) / (count - 1)) if count > 1 else alone
        self.falling = bool(x2[0] > x2[-1])

    def _allow_for_delays(self, may_move: bool) -> None:
        """Make room on the time axis for traces that start earlier or later than the first."""
        some = readers.headers(self.reader, spread(self.traces, 200))
        dt, delay = (float(times(some)[0]) for times in (timing.intervals, timing.delays))
        if np.ptp(timing.intervals(some)):
            self.warnings.append("dt varies, and the time axis is the first trace's")
        if may_move and dt:
            self._time_axis = delay, dt
        if not np.ptp(timing.starts(some)):
            return
        every = readers.blocks(self.reader, spread(self.traces, SCANNED_SAMPLES // (self.ns + 60)))
        found = np.concatenate([timing.delays(block.headers) for block in every])
        if not self._time_axis or np.ptp(found) / dt > MAX_NS:
            self._time_axis = None
            self.warnings.append("the traces start at different times, but are drawn as if not")
            return
        self._time_axis = float(found.min()), dt
        self.f1 += (float(found.min()) - delay) / dt * self.d1
        self.ns += round(np.ptp(found) / dt)

    def _by_key(self, p: Values, counted: Floats) -> Floats:
        numbers = np.arange(1 if p.d2 else self.traces)
        # Picks and curves go to and from SU's programs, which know only the stored numbers.
        scalar = "" if p.given & {PICKS, CURVES} else SCALAR_OF.get(p.key, "")
        keys = [p.key, scalar] if scalar else [p.key]
        if isinstance(self.reader, TraceFile) and all(map(self.reader.has_column, keys)):
            stored = np.array([values[numbers] for values in self.reader.columns(keys)], float)
        else:
            some = readers.blocks(self.reader, numbers)
            stored = np.hstack(
                [np.array([column(b.headers, key) for key in keys], float) for b in some]
            )
        every: Floats = stored[0] * scale_factors(stored[1]) if scalar else stored[0]
        # As in SU, with d2= the key gives only the first position.
        values = every[0] + counted - counted[0] if p.d2 else every[: len(counted)]
        if len(np.unique(values)) < len(values) or not np.isfinite(values).all():
            self.warnings.append(f"traces share a value of {p.key}, so they are drawn in order")
        elif not np.allclose(np.resize(values, len(every)), every, rtol=1e-12):
            self.warnings.append(f"frames differ in {p.key}, so traces are drawn in order")
        else:
            self.label2 = p.key + self._unit_of(p.key, bool(scalar))
            return values
        if p.given & {"d2", "f2"}:
            return counted
        self.label2 = "Trace" if self.in_file is None else "Trace in gather"
        return np.arange(1.0, len(counted) + 1)

    def _unit_of(self, key: str, is_scaled: bool) -> str:
        """For the label of an axis whose numbers are not plain lengths."""
        first = self.reader.read(np.zeros(1, np.intp)).headers
        if key in SCALAR_OF and not is_scaled and scale_factors(first[SCALAR_OF[key]])[0] != 1:
            return f" (without {SCALAR_OF[key]})"
        if key in COORDINATES and in_angles(first)[0]:
            return f" ({ANGLE_COUNITS[int(first['counit'][0])]})"
        return ""

    def read(self, numbers: Numbers) -> Block:
        """These traces, counted from 0. Those past the end, in a last short frame, are zeros."""
        block = self.reader.read(np.minimum(numbers, self.reader.traces - 1))
        block.samples[numbers >= self.reader.traces] = 0
        return self._placed(block, *self._time_axis) if self._time_axis else block

    def _placed(self, block: Block, start: float, dt: float) -> Block:
        """With each trace at its own times, to the nearest sample."""
        lags = np.rint((timing.delays(block.headers) - start) / dt).astype(int)
        if self.ns == self.reader.ns and not lags.any():
            return block
        placed = np.zeros((len(lags), self.ns), np.float32)
        for lag in set(lags.tolist()):
            kept = block.samples[lags == lag, max(-lag, 0) : max(self.ns - lag, 0)]
            placed[lags == lag, max(lag, 0) : max(lag, 0) + kept.shape[1]] = kept
        return Block(block.headers, placed)

    def blocks(self, numbers: Numbers) -> Iterator[Block]:
        return readers.blocks(self, numbers)
