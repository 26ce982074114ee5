"""Static corrections: shifting whole traces in time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare, sinc
from tkdsu.apps.builtin.numerics import Floats, f32, positive
from tkdsu.apps.header_values import intervals, set_field
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces.block import Block, scale_factors


class Statics(NamedTuple):
    """In milliseconds, for each trace, and named for the header fields that record them."""

    sstat: NDArray[Any]
    gstat: NDArray[Any]
    tstat: NDArray[Any]


def sustatic(p: Values, traces: Traces) -> Iterator[Block]:
    positive(p, "v0", "v1", "no", "ns", "nr")
    tables = [_table(p, "sou_file", "ns"), _table(p, "rec_file", "nr")] if p.hdrs >= 2 else []
    for first, block in traces.numbered():
        headers = block.headers
        if p.hdrs == 1:
            parts = headers["sstat"].astype(int) + headers["gstat"]
            total = np.where(headers["tstat"], headers["tstat"], parts)
            set_field(block, "tstat", total, first)
        else:
            found = _from_files(p, headers, first, tables) if tables else _to_datum(p, headers)
            for key, values in found._asdict().items():
                set_field(block, key, headers[key] + values, first)
            total = found.tstat
        sinc.shift(block.samples, p.sign * total / (1000 * intervals(headers)))
        yield block


def _to_datum(p: Values, headers: NDArray[np.void]) -> Statics:
    """Field statics, from elevations, the shot's depth and the uphole time."""
    v1 = np.asarray(p.get("v1", headers["swevel"]), f32)
    need((v1 > 0).all(), "swevel is not set in the headers; give v1=, or hdrs=1 to apply tstat")
    v0 = np.asarray(p.get("v0", np.where(headers["wevel"], headers["wevel"], v1)), f32)
    scale, selev = scale_factors(headers["scalel"]).astype(f32), headers["selev"].astype(int)
    # In seconds and single precision, so that whole milliseconds are cut off where SU cuts them.
    source = scale * (headers["sdel"] - selev + headers["sdepth"]).astype(f32) / v1
    receiver = (source - headers["sut"] / 1000).astype(f32)
    total = source + receiver + scale * (selev - headers["gelev"]).astype(f32) / v0
    return Statics(*(1000 * each.astype(float) for each in (source, receiver, total)))


def _table(p: Values, name: str, count: str) -> Floats:
    need(p.values[name], f"hdrs={p.hdrs} needs {name}=")
    table = bare.floats_in(name, p.values[name])
    need(
        len(table) >= p.get(count, 0),
        f"{count}={p.values[count]}, but {name}={p.values[name]} has {len(table)} floats",
    )
    return table


def _from_files(p: Values, headers: NDArray[np.void], first: int, tables: list[Floats]) -> Statics:
    shot, channel = np.divmod(first + np.arange(len(headers)), p.no)
    places = (shot, shot + channel) if p.hdrs == 2 else (headers["fldr"], headers["tracf"])
    for name, table, at in zip(("sou_file", "rec_file"), tables, places, strict=True):
        for row in np.flatnonzero((at < 0) | (at >= len(table)))[:1]:
            raise WorkError(
                f"trace {first + row + 1} needs static {at[row]} of {name}={p.values[name]}, "
                f"which has only numbers 0 to {len(table) - 1}"
            )
    source, receiver = (table[at] for table, at in zip(tables, places, strict=True))
    total = source + receiver
    return Statics(source, receiver, total if p.hdrs == 2 else np.trunc(total))
