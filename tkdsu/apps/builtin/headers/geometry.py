"""Where sources and receivers lie."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.numerics import nint, warn
from tkdsu.apps.header_values import set_field
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import Block, column, scale_factors
from tkdsu.traces.header import FLOAT_KEYS
from tkdsu.traces.lengths import ANGLE_COUNITS, in_angles, scaled, way_between


def suchart(p: Values, traces: Traces) -> Iterator[bytes]:
    count = 0
    with bare.report(p.outpar) as report:
        for headers, _ in traces:
            yield (
                np.column_stack([column(headers, p.key1), column(headers, p.key2)])
                .astype(np.float32)
                .tobytes()
            )
            count += len(headers)
        report.write(f"n={count} label1={p.key1} label2={p.key2}\n")


def suazimuth(p: Values, traces: Traces) -> Iterator[Block]:
    need(p.sector, "sector= is a divisor and cannot be 0")
    for first, block in traces.numbered():
        scale = scale_factors(block.headers["scalco"])
        sx, sy, gx, gy = (scaled(block.headers, key) for key in ("sx", "sy", "gx", "gy"))
        east, north = way_between(np.array([sx, sy]), np.array([gx, gy]), block.headers)
        said = np.isin(block.headers["counit"], list(ANGLE_COUNITS))
        if (said & ~in_angles(block.headers) & ((east != 0) | (north != 0))).any():
            doubt = "counit says that the coordinates are angles, but they do not look like it"
            warn("suazimuth", f"{doubt}, so they are taken as lengths; check sx, sy and scalco")
        results = [(p.key, _azimuth(east, north, p.az) * (p.scale / p.sector))]
        if p.offset:
            distance = np.sqrt(east**2 + north**2)
            if p.signedflag:
                distance *= np.sign(np.where(east == 0, north, east))
            results.append((p.offkey, distance))
        if p.cmp:
            results += [(p.mxkey, (sx + gx) / 2 / scale), (p.mykey, (sy + gy) / 2 / scale)]
        for key, values in results:
            set_field(block, key, values if key in FLOAT_KEYS else nint(values), first)
        yield block


def _azimuth(east: NDArray[Any], north: NDArray[Any], convention: int) -> NDArray[Any]:
    """Degrees clockwise from north, given the way from source to receiver."""
    if convention == 0:
        return np.where(east == 0, 0, 90 - np.degrees(np.arctan(north / east)))
    if convention > 0:
        east, north = 0 - east, 0 - north  # unlike negation, this leaves no -0 to turn the angle
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360)
