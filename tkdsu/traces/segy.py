"""SEG-Y traces to SU traces and back, a block at a time."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import UserError
from tkdsu.traces.block import Block, Rows, headers_of, reorder, to_block
from tkdsu.traces.header import HEADER_BYTES, NATIVE, PREFIX, trace_bytes
from tkdsu.traces.layout import FORMATS, IBM, TEXT_BYTES, FileWord, Layout

_CACHED_SAMPLES = 30_000  # converted at a time; larger temporaries cost more in page faults


def decode(raw: Rows, layout: Layout, order: str, weigh: bool | None = None) -> Rows:
    """SEG-Y traces as SU traces in `order`. `weigh` scales by 2**-trwf; integers by default."""
    rows = np.empty((len(raw), trace_bytes(layout.ns)), np.uint8)
    stored = complete(raw[:, :HEADER_BYTES].copy(), layout)
    rows[:, :HEADER_BYTES] = reorder(stored, layout.order, NATIVE)
    headers, samples = to_block(rows, NATIVE)
    step = max(1, _CACHED_SAMPLES // layout.ns)
    with np.errstate(over="ignore"):  # what a float cannot hold becomes infinite
        for at in range(0, len(raw), step):
            samples[at : at + step] = _values(raw[at : at + step, HEADER_BYTES:], layout)
    weigh = FORMATS[layout.code][0] != "f" if weigh is None else weigh
    if weigh and headers["trwf"].any():
        np.ldexp(samples, -headers["trwf"][:, None].astype(np.int32), out=samples)
    return reorder(rows, NATIVE, order)


def complete(rows: Rows, layout: Layout) -> Rows:
    """Give stored headers, in place, the ns and dt that may be only in the file header."""
    headers = headers_of(rows, layout.order)
    headers["ns"] = layout.ns
    headers["dt"][headers["dt"] == 0] = layout.dt
    return rows


def _values(data: Rows, layout: Layout) -> Any:
    kind, prefix = FORMATS[layout.code], PREFIX[layout.order]
    if layout.code == IBM:
        return _from_ibm(data.view(prefix + "u4").astype(np.uint32))
    if kind[1] == "3":
        wide = np.zeros((len(data), layout.ns, 4), np.uint8)
        wide[..., :3] = data.reshape(len(data), -1, 3)[..., :: 1 if prefix == ">" else -1]
        return np.right_shift(wide.view(f">{kind[0]}4")[..., 0], 8)
    return data.view(prefix + kind)


def _from_ibm(words: NDArray[np.uint32]) -> NDArray[np.float32]:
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
    if code == IBM:
        data = _to_ibm(samples)
    elif kind[0] == "f":
        data = samples.astype(">" + kind)
    else:
        limits, whole = np.iinfo(kind), np.rint(samples, dtype=np.float64)
        if not (whole.min() >= limits.min and whole.max() <= limits.max):
            raise UserError(
                f"format {code} holds samples from {limits.min} to {limits.max}, but these reach "
                f"{samples.min():g} to {samples.max():g}; scale them, or use format=5"
            )
        data = whole.astype(">" + kind)
    raw = np.ascontiguousarray(block.headers.view("V240")).view(np.uint8)
    headers = reorder(raw.reshape(-1, HEADER_BYTES), NATIVE, "big")
    rows = np.hstack([headers, data.view(np.uint8)])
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
    return np.where(digits, words, 0).astype(">u4")


def _text_header(ns: int, dt: int) -> str:
    """Forty cards of 80 characters. Revision 1 prescribes the last two."""
    cards = {
        1: "WRITTEN BY TKDSU",
        2: f"{ns} SAMPLES A TRACE, {dt} MICROSECONDS APART",
        39: "SEG Y REV1",
        40: "END TEXTUAL HEADER",
    }
    return "".join(f"C{number:2} {cards.get(number, '')}".ljust(80) for number in range(1, 41))


def file_header(ns: int, dt: int, code: int, text: str = "", binary: bytes = b"") -> bytes:
    """A revision 1 file header. `text` and `binary` (big-endian) replace the plain defaults."""
    text = text or _text_header(ns, dt)
    head = bytearray(text.ljust(TEXT_BYTES)[:TEXT_BYTES].encode("cp037", "replace"))
    head += binary[:60].ljust(400, b"\0")
    words = {
        FileWord.INTERVAL: dt,
        FileWord.SAMPLES: ns,
        FileWord.FORMAT: code,
        FileWord.REVISION: 0x0100,  # a byte each for 1 and .0
        FileWord.FIXED_LENGTH: 1,
    }
    for offset, value in words.items():
        struct.pack_into(">H", head, offset, value)
    return bytes(head)
