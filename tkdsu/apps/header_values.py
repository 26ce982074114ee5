"""Header values, checked as programs read and set them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tkdsu.apps.params import need
from tkdsu.errors import UserError
from tkdsu.traces.block import Block
from tkdsu.traces.header import FIELDS, RANGES


def is_seismic(header: np.void) -> bool:
    """Whether the samples are in time, so that dt and delrt apply rather than d1 and f1."""
    return bool(0 <= header["trid"] <= 17 or header["trid"] == 109)


def interval(header: np.void, given: float | None = None) -> float:
    """The sample interval in seconds: `given` if there is one, else the header's."""
    if given is not None:
        need(given > 0, f"dt={given:g} must be more than 0")
        return given
    need(
        header["dt"],
        "the sample interval is needed, but dt is 0 in the headers; "
        "set it first, in microseconds: sushw key=dt a=4000",
    )
    return int(header["dt"]) / 1e6


def header_interval(header: np.void, otherwise: float | None) -> float:
    """As `interval`, for the programs whose dt= only stands in for a header's 0."""
    return interval(header, None if header["dt"] else otherwise)


def fitting(key: str, values: ArrayLike, first: int | None = None) -> NDArray[np.float64]:
    """Values for a header field, or an error if it cannot hold them. `first` traces precede."""
    values = np.atleast_1d(np.asarray(values, float))
    values = values if FIELDS[key][1] == "f" else np.trunc(values)
    least, greatest = RANGES[key]
    if not (fits := (values >= least) & (values <= greatest)).all():
        at = int(fits.argmin())
        where = "" if first is None else f" (trace {first + at + 1})"
        raise UserError(
            f"{key} cannot hold {values[at]:.12g}{where}: "
            f"its range is {least:.12g} to {greatest:.12g}"
        )
    return values


def set_field(block: Block, key: str, values: ArrayLike, first: int | None = None) -> None:
    values = fitting(key, values, first)
    if key == "ns" and (values != block.samples.shape[1]).any():
        raise UserError("ns must stay the number of samples; change that with suwind nt=")
    block.headers[key] = values
