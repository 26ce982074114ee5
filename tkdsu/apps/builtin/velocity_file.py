"""The vfile= of the programs that work in time: bare floats, or a section from suvelfield."""

from __future__ import annotations

import io
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats, warn
from tkdsu.apps.header_values import delays, has_interval, intervals, is_seismic
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import need
from tkdsu.errors import UserError, explain
from tkdsu.lexer.floats import refuse_text
from tkdsu.traces.axes import axes
from tkdsu.traces.block import BLOCK_BYTES
from tkdsu.traces.header import HEADER_BYTES
from tkdsu.traces.stream import Reader

VelocityKind = Literal["rms", "interval"]
MARKS = {"rms": 101, "interval": 102}  # in the header word mark, so that a mix-up is found
LATERAL_CHANGE = 0.1  # more than this along the line is worth a warning, where it is not followed


class VelocitySection(NamedTuple):
    cdps: NDArray[Any]  # rising
    times: NDArray[Any]
    velocities: Floats  # (cdps, times)

    def at(self, cdp: float, times: NDArray[Any]) -> NDArray[Any]:
        """Linear between the samples and the cdps, and constant beyond them."""
        place = float(np.interp(cdp, self.cdps, np.arange(len(self.cdps))))
        near = self.velocities[int(place) : int(place) + 2]
        return np.asarray(np.interp(times, self.times, near[0] + place % 1 * (near[-1] - near[0])))

    def mean(self, program: str, times: NDArray[Any]) -> NDArray[Any]:
        """For a program that takes one velocity at each time."""
        mean = self.velocities.mean(axis=0, dtype=float)
        if (change := (abs(self.velocities - mean) / mean).max()) > LATERAL_CHANGE:
            warn(
                program,
                f"it takes the mean of vfile= along the line, from which the velocities differ by "
                f"up to {change:.0%}; supstm can follow them",
            )
        return np.asarray(np.interp(times, self.times, mean))


def read_vfile(path: str, kind: VelocityKind) -> VelocitySection | Floats:
    """A section if the file holds traces, and otherwise its floats, unchecked."""
    data = bytearray()
    try:
        with open(path, "rb") as file:
            while some := file.read(BLOCK_BYTES):
                data += some
                need_memory(4 * len(data), f"vfile={path}")
    except OSError as error:
        raise UserError(f"vfile: {explain(error)}") from None
    refuse_text(f"vfile={path}", bytes(data[:1024]))
    floats = np.frombuffer(data, np.float32, len(data) // 4)
    if len(data) <= HEADER_BYTES or floats[: HEADER_BYTES // 4].all():  # no velocity is 0
        return floats
    blocks = list(Reader(io.BytesIO(data), f"vfile={path}"))
    need(blocks, f"vfile={path} has no traces")
    headers = np.concatenate([block.headers for block in blocks])
    velocities = np.concatenate([block.samples for block in blocks])
    need(
        is_seismic(headers[0]) and has_interval(headers[0]) and axes(headers[0]).domain == "time",
        f"vfile={path} must be in time, with dt in its headers; give suvelfield no dz=",
    )
    need(
        headers["mark"][0] == MARKS[kind] or headers["mark"][0] not in MARKS.values(),
        f"vfile={path} must hold {kind} velocities, and has the other kind; "
        f"make it with suvelfield kind={kind}",
    )
    need(((velocities > 1e-6) & (velocities < 1e12)).all(), f"vfile={path} must be more than 0")
    need(
        not np.ptp(intervals(headers)) and not np.ptp(delays(headers)),
        f"the traces of vfile={path} must agree in dt and delrt",
    )
    cdps, first = np.unique(headers["cdp"], return_index=True)
    need(len(cdps) == len(headers), f"each trace of vfile={path} needs a cdp of its own")
    axis = axes(headers[0])
    return VelocitySection(
        cdps, axis.f1 + axis.d1 * np.arange(velocities.shape[1]), velocities[first]
    )
