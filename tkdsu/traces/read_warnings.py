"""Warnings about traces that can be read, but may not mean what they seem to. Needs no numpy."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from tkdsu.traces.axes import DOMAINS, TIME_KEYS, scalar_factor
from tkdsu.traces.header import HEADER_BYTES, PREFIX, RANGES, word
from tkdsu.traces.layout import IBM, IEEE, OVERRIDE, Layout
from tkdsu.traces.order import Read, sample_vote
from tkdsu.traces.segy_interval import CDP_XY

MOST_SAMPLES = 256  # that are looked at in a trace
_INTEGERS = 2  # SEG-Y's code for those of four bytes
TIME_SCALAR, D1 = 214, slice(180, 184)  # where a header has them

# A four-byte sample, taken as an unsigned integer.
SIGN = 0x80000000
IBM_FRACTION, IBM_FIRST_DIGIT = 0x00FFFFFF, 0x00F00000
HIGH_BYTE, LOW_BYTE = 24, 0  # as shifts
# Values of the high byte, less the sign bit.
USUAL_EXPONENTS = range(0x34, 0x4C)  # of either kind of float, for amplitudes not far from 1
POSSIBLE_EXPONENTS = range(0x20, 0x60)
SMALL_INTEGERS = (0x00, 0x7F)  # positive and negative
NOT_FINITE = (0x7F800000, 0x7FC00000)  # as arithmetic makes them, less the sign


def time_scalar(header: bytes, order: str) -> int:
    return int(struct.unpack_from(PREFIX[order] + "h", header, TIME_SCALAR)[0])


def header_warnings(read: Read, name: str, layout: Layout, traces: Sequence[int]) -> list[str]:
    """`traces` are those to look at."""
    first, found = read(layout.start, HEADER_BYTES), []
    # Traces in depth or frequency have their interval in d1.
    if not (layout.dt or layout.step) and (layout.format == "segy" or not any(first[D1])):
        found.append(f"{name} has dt=0; set it, in microseconds, with sushw key=dt a=4000")
    if layout.format != "segy":
        return found
    headers = [read(layout.start + trace * layout.size, HEADER_BYTES) for trace in traces]
    headers = [header for header in headers if len(header) == HEADER_BYTES]
    intervals = {word(header, "dt", layout.order) for header in headers}
    if others := intervals - {0, layout.dt, layout.stale_dt}:
        found.append(f"{name}: the first trace has dt={layout.dt}, but another has {min(others)}")
    return found + (_time_warnings(name, layout.order, headers) if layout.revision else [])


def _time_warnings(name: str, order: str, headers: list[bytes]) -> list[str]:
    for header in headers:
        factor = scalar_factor(time_scalar(header, order))
        unit = "" if word(header, "trid", order) in DOMAINS else " ms"
        for key in TIME_KEYS if factor != 1 else ():
            time = word(header, key, order) * factor
            fact = f"{name} has {key} of {time:g}{unit} by its time scalar, but SU's header holds"
            kept = key == "delrt" and not any(header[CDP_XY])
            note = "; built-in programs and plots use the exact f1" if kept else ""
            if abs(time) > RANGES[key][1]:
                remedy = note or "; to allow for it, give plots and programs the first time as f1="
                return [f"{fact} at most {RANGES[key][1]:,}, so the scalar is not applied{remedy}"]
            if abs(time - round(time)) > 1e-6:
                return [f"{fact} whole numbers, so it is rounded{note}"]
    return []


def sample_warnings(read: Read, name: str, layout: Layout, traces: Sequence[int]) -> list[str]:
    """Whether four-byte samples look like what the file says that they are."""
    if layout.code not in (IBM, IEEE, _INTEGERS):
        return []
    count = min(layout.ns, MOST_SAMPLES)
    middle = layout.start + layout.header_bytes + (layout.ns - count) // 2 * 4
    data = b"".join(read(middle + trace * layout.size, 4 * count) for trace in traces)
    words = struct.unpack_from(f"{PREFIX[layout.order]}{len(data) // 4}I", data)
    if layout.code == IEEE and any(value & ~SIGN in NOT_FINITE for value in words):
        return [f"{name} has NaN or infinite samples; sunan replaces them"]
    live = [value for value in words if value & ~SIGN]
    if len(live) < 8:
        return []
    remedy = OVERRIDE if layout.format == "segy" else "convert it again from its source"
    if layout.code == _INTEGERS:
        if len(set(live)) > 8 and _share(live, HIGH_BYTE, USUAL_EXPONENTS) > 0.95:
            return [f"{name} says integers (2), but they look like floats (1 or 5); {remedy}"]
        return []
    exponents_come_last = _share(live, LOW_BYTE, POSSIBLE_EXPONENTS) > 0.9
    if exponents_come_last and sample_vote(data) not in (None, layout.order):
        return [
            f"{name} has {layout.order}-endian headers, but its samples seem to have their bytes "
            "swapped, and would be rubbish; make it again with both in one byte order"
        ]
    if _share(live, HIGH_BYTE, SMALL_INTEGERS) > 0.9:
        return [f"{name} says floats, but its samples look like integers (format 2); {remedy}"]
    if layout.format == "su":
        return []
    # An IBM fraction starts with a non-zero hex digit; one IEEE float in 16 or so does not.
    unlike = set(live)
    odd = sum(not value & IBM_FIRST_DIGIT for value in unlike if value & IBM_FRACTION)
    signs = {value & SIGN for value in unlike}
    if layout.code == IBM and odd > max(1, len(unlike) // 50):
        return [f"{name} says IBM floats (1), but they look like IEEE (5); {remedy}"]
    if layout.code == IEEE and not odd and len(unlike) > 300 and len(signs) == 2:
        return [f"{name} says IEEE floats (5), but they look like IBM (1); {remedy}"]
    return []


def _share(words: list[int], shift: int, values: Sequence[int]) -> float:
    """Of the words whose byte at `shift`, less its sign bit, is among the values."""
    return sum((value >> shift) % 128 in values for value in words) / len(words)
