"""A file of traces seen as a grid with two axes. Only the traces that are asked for are read."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.params import Values, need
from tkdsu.plot import readers
from tkdsu.plot.readers import BareFloats, Numbers, RandomAccess, TraceFile, spread
from tkdsu.traces.block import Block, column
from tkdsu.traces.timing import axes_of

Floats = NDArray[np.float64]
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
        bare = isinstance(reader, BareFloats)
        first = self.read(np.zeros(1, np.intp)).headers[0]
        count = p.n2 or p.nplot or (int(first["ntr"]) if movie else 0)
        count = count if 0 < count < self.traces else self.traces
        self.traces = self.traces if movie else count
        self.frames = -(-self.traces // count)
        d1, f1, d2, f2, domain = axes_of(first, self.from_segy)
        timed = not bare and domain == "time"
        self.d1: float = p.d1 or d1 or (0.004 if timed else 1.0)
        self.f1: float = p.get("f1", f1)
        if timed and not (p.d1 or d1):
            self.warnings.append("dt is 0, so 4 ms is assumed; give d1= in seconds")
        some = self.blocks(spread(self.traces, 200))
        if any((b.headers[key] != first[key]).any() for b in some for key in ("dt", "delrt")):
            self.warnings.append("dt or delrt varies, and the time axis is the first trace's")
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

    def _by_key(self, p: Values, counted: Floats) -> Floats:
        numbers = np.arange(1 if p.d2 else self.traces)
        if isinstance(self.reader, TraceFile) and self.reader.has_column(p.key):
            every = self.reader.columns([p.key])[0][numbers].astype(float)
        else:
            every = np.concatenate(
                [column(b.headers, p.key).astype(float) for b in self.blocks(numbers)]
            )
        # As in SU, with d2= the key gives only the first position.
        values = every[0] + counted - counted[0] if p.d2 else every[: len(counted)]
        if len(np.unique(values)) < len(values) or not np.isfinite(values).all():
            self.warnings.append(f"traces share a value of {p.key}, so they are drawn in order")
        elif not np.allclose(np.resize(values, len(every)), every, rtol=1e-12):
            self.warnings.append(f"frames differ in {p.key}, so traces are drawn in order")
        else:
            self.label2 = p.key
            return values
        if p.given & {"d2", "f2"}:
            return counted
        self.label2 = "Trace" if self.in_file is None else "Trace in gather"
        return np.arange(1.0, len(counted) + 1)

    def read(self, numbers: Numbers) -> Block:
        """These traces, counted from 0. Those past the end, in a last short frame, are zeros."""
        block = self.reader.read(np.minimum(numbers, self.reader.traces - 1))
        block.samples[numbers >= self.reader.traces] = 0
        return block

    def blocks(self, numbers: Numbers) -> Iterator[Block]:
        return readers.blocks(self, numbers)
