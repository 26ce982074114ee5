"""The gathers of a file by any key, whatever their fold and however the file is sorted."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.plot.readers import Numbers, Progress, RandomAccess, TraceFile, headers, spread
from tkdsu.traces.block import Block, column
from tkdsu.traces.gathers import usual_fold
from tkdsu.traces.header import DATA_KEYS, check_key, trace_bytes

SMALL_BYTES = 24 << 20  # a file of this size is indexed at once
PAIRS = 40  # of neighbouring traces, which show how a file is sorted


def is_small(file: RandomAccess) -> bool:
    return file.traces * trace_bytes(file.ns) <= SMALL_BYTES


def neighbours(file: RandomAccess) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The headers of a few evenly spread traces, and those of the traces after them."""
    # Nudged, so that the steps cannot keep time with the fold and meet only the gathers' ends.
    numbers = spread(max(file.traces - 1, 1), PAIRS)
    numbers = np.maximum(numbers - np.arange(len(numbers)) % 5 * (file.traces > 5 * PAIRS), 0)
    return headers(file, numbers), headers(file, np.minimum(numbers + 1, file.traces - 1))


class Gathers:
    """A gather is all the traces that share a value of `key`, and is named by that value.

    `Gathers(TraceFile(path), "cdp")` reads little of a large file. `index` reads every header,
    and belongs in a thread. Until it has ended, in a file that is sorted by the key:
    `first`, `step`, `numbers` and `read` answer at once, from runs of neighbouring traces.
    All else (`values`, `folds`, `nearest`, a value not reached by stepping, and any question
    about a file that is sorted otherwise) first indexes, and so blocks. `ready` tells which.
    """

    def __init__(self, file: TraceFile, key: str) -> None:
        self.file, self.key = file, check_key(key, DATA_KEYS)
        self._runs: dict[float, range] = {}  # those seen before the index was made
        self._index: _Index | None = None
        if file.has_column(key) or is_small(file):
            self.index()
        elif not file.shuffled:
            these, following = neighbours(file)
            if np.mean(column(these, key) == column(following, key)) >= 0.4:
                self._run_at(0, 1)

    @property
    def indexed(self) -> bool:
        return self._index is not None

    @property
    def ready(self) -> bool:
        """Whether `first`, `step` and `read` answer without reading every header."""
        return self.indexed or bool(self._runs)

    def index(self, progress: Progress | None = None) -> _Index:
        if self._index is None:
            self._index = _Index(self.file.columns([self.key], progress)[0], self.file.shuffled)
        return self._index

    @property
    def values(self) -> NDArray[Any]:
        """In the file's order if each gather lies in one piece, and otherwise rising."""
        return self.index().values

    @property
    def folds(self) -> Numbers:
        """How many traces each of `values` has."""
        return self.index().folds

    def place(self, value: float) -> int:
        """Where the gather nearest to a value stands in `values`."""
        return int(np.nan_to_num(abs(self.values.astype(float) - value), nan=np.inf).argmin())

    def nearest(self, value: float) -> float:
        return self.at(self.place(value))

    def at(self, place: int) -> float:
        """The gather at a place in `values`, or at the nearer end. An int, if the key is one."""
        value: float = self.values[min(max(place, 0), len(self.values) - 1)].item()
        return value

    def first(self) -> float:
        return next(iter(self._runs)) if self._runs and not self.indexed else self.at(0)

    def first_full(self) -> float:
        """The first gather past those of low fold with which a line begins."""
        return self.at(int((self.folds >= usual_fold(self.folds)).argmax()))

    def step(self, value: float, count: int) -> float:
        """The gather `count` after this one, or before it if negative. It stops at the ends."""
        if self.indexed or value not in self._runs:
            return self.at(self.place(value) + count)
        for _ in range(abs(count)):
            run = self._runs[value]
            number = run.stop if count > 0 else run.start - 1
            if 0 <= number < self.file.traces:
                value = self._run_at(number, 1 if count > 0 else -1)
        return value

    def numbers(self, value: float) -> Numbers:
        """The gather's traces in the file's order; none, if no trace has that value."""
        if not self.indexed and value in self._runs:
            return np.arange(self._runs[value].start, self._runs[value].stop)
        index, place = self.index(), self.place(value)
        count = index.folds[place] if index.values[place] == value else 0
        return index.order[index.starts[place] :][:count]

    def read(self, value: float, beside: int = 0) -> Block:
        """A gather that exists. With `beside`, that many on each side join it, in their order."""
        joined = dict.fromkeys(self.step(value, count) for count in range(-beside, beside + 1))
        return self.file.read(np.concatenate([self.numbers(each) for each in joined]))

    def _run_at(self, number: int, heading: int) -> float:
        """Note the run of equal values that starts at a trace and goes one way; give its value."""

        def value_of(steps: int) -> Any:
            at = number + heading * steps
            if not 0 <= at < self.file.traces:
                return None
            return column(self.file.read(np.array([at])).headers, self.key)[0].item()

        value: float = value_of(0)
        inside, outside = 0, 1
        while value_of(outside) == value:
            inside, outside = outside, 2 * outside
        while outside - inside > 1:
            middle = (inside + outside) // 2
            inside, outside = (middle, outside) if value_of(middle) == value else (inside, middle)
        low, high = sorted((number, number + heading * inside))
        self._runs[value] = range(low, high + 1)
        return value


class _Index:
    """The traces of the gather `values[i]` are `folds[i]` of `order`, from `starts[i]`."""

    def __init__(self, every: NDArray[Any], shuffled: bool) -> None:
        every = np.nan_to_num(every) if every.dtype.kind == "f" else every
        self.order: Numbers = np.argsort(every, kind="stable")
        ordered = every[self.order]
        starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
        folds = np.diff(starts, append=len(every))
        if not shuffled and np.count_nonzero(every[1:] != every[:-1]) + 1 == len(starts):
            as_stored = np.argsort(self.order[starts])
            starts, folds = starts[as_stored], folds[as_stored]
        self.values, self.starts, self.folds = ordered[starts], starts, folds
