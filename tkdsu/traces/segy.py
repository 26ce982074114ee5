"""SEG-Y traces to SU traces and back, a block at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.axes import DOMAINS, TIME_KEYS, TIME_SCALAR_AT, TIME_SCALARS, scalar_factor
from tkdsu.traces.block import Block, Rows, headers_of, reorder, to_block
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX, RANGES, reversing, trace_bytes
from tkdsu.traces.layout import FORMATS, IBM, MOST_WEIGHT, Layout
from tkdsu.traces.segy_interval import CDP_XY

_CACHED_SAMPLES = 30_000  # converted at a time; larger temporaries cost more in page faults
_SU_DOMAINS = [trid for trid in DOMAINS if trid > 100]


def decode(raw: Rows, layout: Layout, order: str, weigh: bool | None = None) -> Rows:
    """SEG-Y traces as SU traces in `order`. `weigh` scales by 2**-trwf; integers by default."""
    rows = np.empty((len(raw), trace_bytes(layout.ns)), np.uint8)
    rows[:, :HEADER_BYTES] = decode_headers(raw, layout)
    headers, samples = to_block(rows, NATIVE)
    step = max(1, _CACHED_SAMPLES // layout.ns)
    weights = headers["trwf"].astype(np.int32)
    if weigh is None:
        weigh = FORMATS[layout.code][0] != "f" and layout.weighs
        weights[abs(weights) > MOST_WEIGHT] = 0
    with np.errstate(all="ignore"):  # what a float cannot hold becomes infinite
        for at in range(0, len(raw), step):
            samples[at : at + step] = _values(raw[at : at + step, layout.header_bytes :], layout)
        if weigh and weights.any():
            np.ldexp(samples, -weights[:, None], out=samples)
    return reorder(rows, NATIVE, order)


def decode_headers(raw: Rows, layout: Layout) -> Rows:
    """The headers of stored traces as SU's, in native order."""
    rows = raw[:, :HEADER_BYTES].copy()
    if layout.order == "little":
        rows = reorder(rows, "little", "big")
        rows[:, 200:] = raw[:, _last_words_reversed(layout.revision)]
    rows = reorder(rows, "big", NATIVE)
    headers = headers_of(rows, NATIVE)
    headers["ns"] = layout.ns
    headers["dt"][(headers["dt"] == 0) | (headers["dt"] == layout.stale_dt)] = layout.dt
    exact_delays = _apply_time_scalar(headers) if layout.revision else None
    if (
        layout.step
        or exact_delays is not None
        or headers["trid"].max(initial=0) >= min(_SU_DOMAINS)
    ):
        free = np.asarray(~rows[:, CDP_XY].any(axis=1))
        _set_axis(headers, free, layout, headers["delrt"] if exact_delays is None else exact_delays)
    return rows


def _set_axis(
    headers: NDArray[np.void], free: NDArray[Any], layout: Layout, delays: NDArray[Any]
) -> None:
    """Set d1 and f1 in the `free` headers, where dt and delrt do not say enough.

    They may have been rounded; and SU's programs look for depth or frequency in d1 and f1 alone.
    """
    timed, stepped = ~np.isin(headers["trid"], list(DOMAINS)), headers["dt"] == layout.dt
    stepped &= bool(layout.step)
    rounded = delays != headers["delrt"]
    other = free & (np.isin(headers["trid"], _SU_DOMAINS) | (~timed & (stepped | rounded)))
    headers["d1"][other], headers["f1"][other] = headers["dt"][other] / 1e3, delays[other]
    headers["d1"][free & stepped] = layout.step
    headers["f1"][free & timed & rounded] = delays[free & timed & rounded] / 1e3


def _last_words_reversed(revision: int) -> list[int]:
    """The places that turn bytes 201 to 240 round, where SEG-Y's words are not as wide as SU's."""
    direction = (2, 2, 2) if revision >= 2 else (4, 2)  # of the source's energy
    return reversing(200, (2, 2, 4, 2, 2, 2, 2, 2, *direction, 4, 2, 2, *[1] * 8))


def _apply_time_scalar(headers: NDArray[np.void]) -> NDArray[np.float64] | None:
    """SU knows only milliseconds. A header whose times it cannot hold keeps its scalar.

    Gives the exact delays in milliseconds, unless there is no scalar.
    """
    scalars = headers["unass"][:, TIME_SCALAR_AT]
    if not scalars.any():
        return None
    delays = headers["delrt"].astype(float)
    for scalar in set(scalars.tolist()).intersection(TIME_SCALARS):
        delays[scalars == scalar] = (delays[scalars == scalar] * scalar_factor(scalar)).round(4)
        times = np.rint(
            np.array([headers[key] for key in TIME_KEYS], float) * scalar_factor(scalar)
        )
        chosen = (scalars == scalar) & (abs(times) <= RANGES["delrt"][1]).all(axis=0)
        for key, values in zip(TIME_KEYS, times, strict=True):
            headers[key][chosen] = values[chosen]
        scalars[chosen] = 0
    return delays


def _values(data: Rows, layout: Layout) -> Any:
    kind, prefix = FORMATS[layout.code], PREFIX[layout.order]
    if layout.code == IBM:
        return from_ibm(data.view(prefix + "u4").astype(np.uint32))
    if kind[1] == "3":
        wide = np.zeros((len(data), layout.ns, 4), np.uint8)
        wide[..., :3] = data.reshape(len(data), -1, 3)[..., :: 1 if prefix == ">" else -1]
        return np.right_shift(wide.view(f">{kind[0]}4")[..., 0], 8)
    return data.view(prefix + kind)


def from_ibm(words: NDArray[np.uint32]) -> NDArray[np.float32]:
    """sign * digits * 16**(e - 64) / 2**24, with e the 7 bits after the sign and digits the rest.

    The digits need not be normalised: 0x40000000 is a zero too.
    """
    values = (words & 0xFFFFFF).view(np.int32).astype(np.float32)
    # The scale is beyond single precision, but its root, 2**(2e - 140), is a float whose
    # exponent field is 2e - 13. Below e = 7 the result is 0 anyway.
    root = (words & 0x7F000000) - (13 << 23)
    root *= root < 1 << 31
    values *= root.view(np.float32)
    root |= words & 1 << 31
    values *= root.view(np.float32)
    return values


def encode(block: Block, code: int) -> Rows:
    """Big-endian SEG-Y traces, with samples in the format `code`."""
    kind, samples = FORMATS[code], block.samples
    count, ns = samples.shape
    rows = np.empty((count, HEADER_BYTES + ns * int(kind[1])), np.uint8)
    data = rows[:, HEADER_BYTES:].view(">u4" if code == IBM else ">" + kind)
    if code == IBM:
        data[:] = _to_ibm(samples)
    elif kind[0] == "f":
        data[:] = samples
    else:
        limits, whole = np.iinfo(kind), np.rint(samples, dtype=np.float64)
        if not (whole.min() >= limits.min and whole.max() <= limits.max):
            raise UserError(
                f"format {code} holds samples from {limits.min} to {limits.max}, but these reach "
                f"{samples.min():g} to {samples.max():g}; scale them, or use format=5"
            )
        data[:] = whole
    raw = np.ascontiguousarray(block.headers.view("V240")).view(np.uint8)
    rows[:, :HEADER_BYTES] = reorder(raw.reshape(-1, HEADER_BYTES), NATIVE, "big")
    if kind[0] != "f":
        headers_of(rows, "big")["trwf"] = 0  # or readers would scale the samples by it
    return rows


def _to_ibm(samples: NDArray[np.float32]) -> NDArray[np.generic]:
    """Sign, then a power of 16 biased by 64, then a 24-bit fraction rounded to the nearest."""
    if not np.isfinite(samples).all():
        raise UserError("IBM floats cannot hold the NaN or infinite samples here; use format=5")
    fraction, twos = np.frexp(np.abs(samples))
    sixteens = (twos + 3) >> 2
    digits = np.rint(np.ldexp(fraction, 24 + twos - 4 * sixteens)).astype(np.uint32)
    words = digits | (sixteens + 64).astype(np.uint32) << 24 | samples.view(np.uint32) & 1 << 31
    return np.where(digits, words, 0)
