"""Files with a value for each cell of a model: traces in SU or SEG-Y format, or bare floats."""

from __future__ import annotations

import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.velocity_file import MARKS
from tkdsu.apps.params import Values, need
from tkdsu.errors import UserError, explain
from tkdsu.lexer.floats import refuse_text
from tkdsu.traces.axes import axes
from tkdsu.traces.block import Block, column
from tkdsu.traces.layout import NotTraces
from tkdsu.traces.lengths import scaled
from tkdsu.traces.stream import Reader


class ModelFile(NamedTuple):
    """What the file does not say is None."""

    values: Floats  # (nx, nz)
    dx: float | None = None
    dz: float | None = None
    fx: float | None = None
    fz: float = 0
    has_headers: bool = False


def read_model_file(p: Values, name: str, nx: int | None, nz: int | None) -> ModelFile:
    """`name` is the parameter that gives the path. The file must have any size that is given."""
    path, placed = p.get(name, ""), "dx" in p.given and "fx" in p.given
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise UserError(f"cannot read {name}: {explain(error)}") from None
    refuse_text(f"{name}={path}", data)
    if nx and nz and len(data) == 4 * nx * nz:
        return ModelFile(np.frombuffer(data, np.float32).reshape(nx, nz))
    need(data, f"{name}={path} is empty")
    try:
        blocks = list(Reader(io.BytesIO(data), f"{name}={path}"))
    except UserError as error:
        if nx and nz:
            raise UserError(
                f"{path} has {len(data):,} bytes, but a model of nx={nx} by nz={nz} floats "
                f"has {4 * nx * nz:,}; check nx and nz. It is not a whole SU or SEG-Y file either"
            ) from None
        if isinstance(error, NotTraces):
            raise UserError(
                f"{name}={path} is not an SU or SEG-Y file; for bare floats, give nx=, nz= and dx="
            ) from None
        raise
    model = _from_traces(f"{name}={path}", blocks, placed)
    width, height = model.values.shape
    need(
        (nx or width, nz or height) == (width, height),
        f"{path} has {width} traces of {height} samples, but the model has nx={nx or width} and "
        f"nz={nz or height}",
    )
    return model


def _from_traces(name: str, blocks: list[Block], placed: bool) -> ModelFile:
    """If parameters have `placed` the columns, the headers need not say where they are."""
    need(blocks, f"{name} has no traces")
    headers = np.concatenate([block.headers for block in blocks])
    values = np.concatenate([block.samples for block in blocks])
    need(
        headers["mark"][0] != MARKS["rms"],
        f"{name} has rms velocities; make it with suvelfield kind=interval",
    )
    axis = axes(headers[0])
    dz, fz = (None, 0.0) if axis.domain == "time" else (axis.d1 or None, axis.f1)
    dx, fx = (None, None) if placed else _positions(name, headers)
    return ModelFile(values, dx, dz, fx, fz, has_headers=True)


def _positions(name: str, headers: NDArray[np.void]) -> tuple[float | None, float | None]:
    """The spacing and the first x.

    Windowing and sorting leave d2 and f2 as they were, so the traces' own x must bear them out.
    """
    axis, count = axes(headers[0]), len(headers)
    keys = [key for key in ("cdpx", "gx", "sx") if np.ptp(column(headers, key).astype(float))]
    if not keys:
        return (axis.d2, axis.f2) if axis.d2 else (None, None)
    for key in keys:
        x = scaled(headers, key)
        first, step = float(x[0]), float(x[-1] - x[0]) / (count - 1)
        if not _is_even(x, first, step):
            continue
        if not axis.d2:
            return step, first
        need(
            _is_even(x, axis.f2, axis.d2),
            f"{name} has d2={axis.d2:g} and f2={axis.f2:.10g}, but its {key} starts at "
            f"{first:.10g} in steps of {step:g}; say which is right with dx= and fx=",
        )
        return axis.d2, axis.f2
    raise UserError(
        f"in {name}, {keys[0]} does not rise in even steps; sort the traces and check that none "
        "is missing or repeated, or give dx= and fx= to use them as they are"
    )


def _is_even(x: NDArray[np.float64], first: float, step: float) -> bool:
    """The positions may have been rounded. A missing trace moves some by about half a step."""
    return bool(abs(x - first - step * np.arange(len(x))).max() < step / 4)


def place(wrong: NDArray[np.bool_]) -> tuple[tuple[int, int], str]:
    """The first of these cells, as an index and in words."""
    ix, iz = np.argwhere(wrong)[0]
    return (ix, iz), f"sample {iz + 1} of column {ix + 1}"
