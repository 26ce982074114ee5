"""Where sources and receivers stand, and the passes over a line that statics take."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import cuts
from tkdsu.apps.builtin.statics.progress import ProgressLog
from tkdsu.apps.params import need
from tkdsu.apps.spool import RereadableInput
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import BLOCK_BYTES, Block, headers_of, to_block
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.lengths import scaled

Doubles = NDArray[np.float64]
Indices = NDArray[np.intp]


def places(headers: NDArray[np.void]) -> tuple[Doubles, Doubles]:
    """A row of x and y for each trace's source, and one for its receiver."""
    sx, sy, gx, gy = (scaled(headers, key) for key in ("sx", "sy", "gx", "gy"))
    return np.column_stack([sx, sy]), np.column_stack([gx, gy])


def direction(points: Doubles) -> Doubles:
    """The unit vector along which these points spread most. It points east, or else north."""
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return np.asarray(axis if axis[0] > 1e-9 or (axis[0] > -1e-9 and axis[1] > 0) else -axis)


def offsets(headers: NDArray[np.void]) -> Doubles:
    """Distances from source to receiver, negative on one side of the source.

    The coordinates are used if they are set, since the word `offset` has no decimals.
    """
    sources, receivers = places(headers)
    apart = receivers - sources
    if not apart.any():
        return headers["offset"].astype(float)
    along = apart @ direction(np.vstack([apart, -apart]))
    return np.asarray(np.copysign(np.hypot(*apart.T), along).round(4))


def numbered(points: Doubles) -> tuple[Doubles, Indices]:
    """The distinct rows of x and y, and which of them each row is."""
    distinct, which = np.unique(points.round(4) @ np.array([1, 1j]), return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), which


def along_line(points: Doubles) -> Doubles:
    """Each point's place along the line: its x if y never changes, else from the line's start."""
    if not np.ptp(points[:, 1]):
        return points[:, 0]
    along = points @ direction(points)
    return np.asarray(along - along.min())


class Stations(NamedTuple):
    """The places of a line's sources, followed by those of its receivers."""

    points: Doubles
    sources: int  # how many of them are sources
    source: Indices  # each trace's
    receiver: Indices

    @classmethod
    def of(cls, words: Mapping[str, Doubles]) -> Stations:
        sources, source = numbered(np.column_stack([words["sx"], words["sy"]]))
        receivers, receiver = numbered(np.column_stack([words["gx"], words["gy"]]))
        need(
            len(receivers) > 1,
            "every trace has the same gx and gy, so stations cannot be told apart; "
            "set the geometry first, as with sutable",
        )
        return cls(np.vstack([sources, receivers]), len(sources), source, len(sources) + receiver)

    def means(self, at_source: Doubles, at_receiver: Doubles) -> Doubles:
        """A value for each station, from two for each trace."""
        which = np.append(self.source, self.receiver)
        return np.asarray(
            np.bincount(which, np.append(at_source, at_receiver)) / np.bincount(which)
        )

    def header_words(self, statics: Doubles) -> dict[str, Doubles]:
        """Each trace's sstat, gstat and tstat, from the stations' statics in milliseconds."""
        source, receiver = np.rint(statics[self.source]), np.rint(statics[self.receiver])
        return {"sstat": source, "gstat": receiver, "tstat": source + receiver}


def write_stations(path: str, stations: Stations, columns: Mapping[str, NDArray[Any]]) -> None:
    """A CSV file with a row for each station."""
    with bare.text_file(path) as file:
        file.write(",".join(["x", "y", "kind", *columns]) + "\n")
        for at, (x, y) in enumerate(stations.points):
            kind = "source" if at < stations.sources else "receiver"
            values = ",".join(f"{round(float(each[at]), 3):.10g}" for each in columns.values())
            file.write(f"{x:.12g},{y:.12g},{kind},{values}\n")


def scan(
    spool: RereadableInput, traces: Traces, keys: Sequence[str], progress: ProgressLog
) -> dict[str, Doubles]:
    """The first pass: these words of every trace, with scalco and scalel applied."""
    columns, done = {key: bytearray() for key in keys}, 0
    for rows in spool.scan():
        for key, column in columns.items():
            column += scaled(headers_of(rows, traces.order), key).data
        done += len(rows)
        progress.tell("reading", done, traces.count)
    return {key: np.frombuffer(column) for key, column in columns.items()}


def again(
    spool: RereadableInput, traces: Traces, count: int, progress: ProgressLog, doing: str
) -> Iterator[tuple[slice, Block]]:
    """A later pass: each block, and where it lies among the traces."""
    numbers = np.arange(count)
    for rows in cuts(count, 1 + BLOCK_BYTES // trace_bytes(traces.ns)):
        progress.tell(doing, rows.start, count)
        yield rows, to_block(spool.take(numbers[rows]), traces.order)
