"""Files with a value for each cell of a model: traces in SU or SEG-Y format, or bare floats."""

from __future__ import annotations

import io
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.builtin.numerics import Floats
from tkdsu.apps.builtin.velocity_file import MARKS
from tkdsu.apps.params import need
from tkdsu.errors import UserError, explain
from tkdsu.lexer.floats import refuse_text
from tkdsu.traces.axes import axes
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


def read_model_file(name: str, path: str, nx: int | None, nz: int | None) -> ModelFile:
    """`name` is the parameter that gave the path. The file must have any size that is given."""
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
        model = _from_traces(Reader(io.BytesIO(data), f"{name}={path}"))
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
    width, height = model.values.shape
    need(
        (nx or width, nz or height) == (width, height),
        f"{path} has {width} traces of {height} samples, but the model has nx={nx or width} and "
        f"nz={nz or height}",
    )
    return model


def _from_traces(reader: Reader) -> ModelFile:
    blocks = list(reader)
    need(blocks, f"{reader.name} has no traces")
    headers = np.concatenate([block.headers for block in blocks])
    values = np.concatenate([block.samples for block in blocks])
    need(
        headers["mark"][0] != MARKS["rms"],
        f"{reader.name} has rms velocities; make it with suvelfield kind=interval",
    )
    axis = axes(headers[0])
    dz, fz = (None, 0.0) if axis.domain == "time" else (axis.d1 or None, axis.f1)
    dx, fx = (axis.d2, axis.f2) if axis.d2 else _even_positions(headers)
    return ModelFile(values, dx, dz, fx, fz, has_headers=True)


def _even_positions(headers: NDArray[np.void]) -> tuple[float | None, float | None]:
    """The spacing and the first x, where SEG-Y's words give them. They may have been rounded."""
    for key in ("cdpx", "gx", "sx"):
        x = scaled(headers, key)
        step = float(x[-1] - x[0]) / max(len(x) - 1, 1)
        if step > 0 and abs(x - x[0] - step * np.arange(len(x))).max() < step / 4:
            return step, float(x[0])
    return None, None


def place(wrong: NDArray[np.bool_]) -> tuple[tuple[int, int], str]:
    """The first of these cells, as an index and in words."""
    column, row = np.argwhere(wrong)[0]
    return (column, row), f"sample {row + 1} of column {column + 1}"
