"""SEG-2 and SEG-D records as SU traces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.errors import WorkError
from tkdsu.traces import field_file, seg2, segd
from tkdsu.traces.block import Block, Rows, new_headers, to_rows
from tkdsu.traces.header import PREFIX, trace_bytes
from tkdsu.traces.layout import Layout
from tkdsu.traces.order import Read

# SEG-D's floats are a sign, an exponent and a fraction. By format code: the bits of the fraction,
# the power of 2 that is the exponent's base, and the exponent's bias.
_FLOATS = {8022: (4, 2, 0), 8024: (12, 2, 0), 8042: (5, 4, 0), 8044: (13, 4, 0), 8048: (24, 4, 64)}


def as_su(read: Read, name: str, layout: Layout, order: str, size: int) -> Iterator[Rows]:
    """About `size` bytes at a time, in that byte order, with the samples descaled."""
    step, done = max(1, size // trace_bytes(layout.ns)), 0
    # Making the layout has refused any damage, or has settled what is salvaged.
    found = field_file.records(read, name, layout.format, salvage=True)
    for fldr, (at, record) in zip(layout.records, found, strict=False):
        for first in range(0, len(record.traces), step):
            traces = record.traces[first : first + step]
            headers = new_headers(len(traces))
            samples = np.zeros((len(traces), layout.ns), np.float32)
            for key in {key for trace in traces for key in trace.words}:
                headers[key] = [trace.words.get(key, 0) for trace in traces]
            headers["tracl"] = headers["tracr"] = done + 1 + np.arange(len(traces))
            headers["fldr"] = fldr
            for row, trace in zip(samples, traces, strict=True):
                data = read(at + trace.start, trace.size)
                if len(data) < trace.size or trace.ns > layout.ns:
                    raise _changed(name)
                with np.errstate(all="ignore"):  # what a float cannot hold becomes infinite
                    values = _values(data, trace.code, record.layout.order)[: trace.ns]
                    row[: trace.ns] = values.astype(float) * trace.scale if trace.scale else 0
            done += len(traces)
            yield to_rows(Block(headers, samples), order)
    if done != layout.traces:
        raise _changed(name)


def _changed(name: str) -> WorkError:
    return WorkError(f"{name} changed while it was being read; try again")


def _values(data: bytes, code: int, order: str) -> Any:
    if code in seg2.KINDS:
        stored = np.frombuffer(data, PREFIX[order] + seg2.KINDS[code])
        return _unpacked(stored, (0, 4, 8, 12)) if code == seg2.PACKED else stored
    if code == 8015:
        return _unpacked(np.frombuffer(data, ">i2"), (12, 8, 4, 0)) / 2**15
    if code == 8036:
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, :3] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return np.right_shift(wide.view(">i4")[:, 0], 8)
    if code in _FLOATS:
        return _segd_floats(data, code)
    return np.frombuffer(data, ">i4" if code == 8038 else ">f4")


def _unpacked(words: NDArray[Any], shifts: tuple[int, ...]) -> NDArray[Any]:
    """A word of four exponents, at these shifts; then four fractions in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    exponents = groups[:, :1] >> np.array(shifts) & 15
    fractions = groups[:, 1:] + (groups[:, 1:] < 0)
    return np.ravel(fractions << exponents)


def _segd_floats(data: bytes, code: int) -> Any:
    bits, (fraction_bits, base, bias) = segd.BITS[code], _FLOATS[code]
    words = np.frombuffer(data, f">u{bits // 8}").astype(np.int64)
    is_negative, rest = np.divmod(words, 2 ** (bits - 1))
    exponents, fractions = np.divmod(rest, 2**fraction_bits)
    if segd.KINDS[code] == "quaternary":  # in ones' complement
        fractions = np.where(is_negative, 2**fraction_bits - 1 - fractions, fractions)
    sizes = fractions * 2.0 ** (base * (exponents - bias) - fraction_bits)
    return np.where(is_negative, -sizes, sizes)
