"""The 240-byte SU trace header: its words, their places and their ranges."""

from __future__ import annotations

import os
import struct
import sys
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from tkdsu.errors import UserError, suggest

if TYPE_CHECKING:
    import numpy as np

HEADER_BYTES = 240
MAX_NS = 65535
PACKED = (201, 202)  # the trids of supack1 and supack2, whose samples are shorter than four bytes
NATIVE: str = sys.byteorder
PREFIX = {"little": "<", "big": ">"}  # byte orders, as struct and numpy spell them

# Runs of words in file order. The type letters mean the same to struct and to numpy.
_RUNS = (
    ("i", "tracl tracr fldr tracf ep cdp cdpt"),
    ("h", "trid nvs nhs duse"),
    ("i", "offset gelev selev sdepth gdel sdel swdep gwdep"),
    ("h", "scalel scalco"),
    ("i", "sx sy gx gy"),
    ("h", "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute"),
    ("H", "ns dt"),
    ("h", "gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils"),
    ("h", "lcf hcf lcs hcs year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    ("f", "d1 f1 d2 f2 ungpow unscale"),
    ("i", "ntr"),
    ("h", "mark shortpad"),
)
_FLOAT_MAX = 3.4028234663852886e38
_LIMITS: dict[str, tuple[float, float]] = {
    "i": (-(2**31), 2**31 - 1),
    "h": (-(2**15), 2**15 - 1),
    "H": (0, MAX_NS),
    "f": (-_FLOAT_MAX, _FLOAT_MAX),
}


def _fields() -> dict[str, tuple[int, str]]:
    fields, offset = {}, 0
    for kind, names in _RUNS:
        for name in names.split():
            fields[name] = (offset, kind)
            offset += struct.calcsize(kind)
    return fields


FIELDS = _fields()  # name -> (byte offset, type letter)
KEYS = tuple(FIELDS)
RANGES = {name: _LIMITS[kind] for name, (_, kind) in FIELDS.items()}  # least and greatest value
# SEG-Y's four-byte integers, and the floats of SU's in whose bytes they lie.
SEGY_KEYS = {"cdpx": "d1", "cdpy": "f1", "iline": "d2", "xline": "f2"}
DATA_KEYS = (*KEYS, *SEGY_KEYS)  # all that block.column reads
RANGES |= dict.fromkeys(SEGY_KEYS, _LIMITS["i"])
FLOAT_KEYS = tuple(key for key, (_, kind) in FIELDS.items() if kind == "f")


def header_dtype(order: str = NATIVE) -> np.dtype[np.void]:
    """The header as a numpy record. The 14 short words that have no key are `unass`."""
    import numpy as np

    prefix = PREFIX[order]
    words = [(name, prefix + kind) for name, (_, kind) in FIELDS.items()]
    return np.dtype([*words, ("unass", prefix + "h", (14,))])


def word(header: bytes, key: str, order: str) -> int:
    """One integer word of a raw header."""
    offset, kind = FIELDS[key]
    value: int = struct.unpack_from(PREFIX[order] + kind, header, offset)[0]
    return value


def reversing(start: int, widths: Iterable[int]) -> list[int]:
    """The places of the bytes of words of these widths, with each word's in reverse."""
    places: list[int] = []
    for width in widths:
        places += reversed(range(start, start + width))
        start += width
    return places


def trace_bytes(ns: int) -> int:
    return HEADER_BYTES + 4 * ns


def check_key(key: str, known: Collection[str] = KEYS) -> str:
    if key not in known:
        raise UserError(f"{key!r} is not a header word{suggest(key, known)}")
    return key


def order_setting(name: str) -> str | None:
    """The byte order that an environment variable names, if it is set."""
    order = os.environ.get(name) or None
    if order not in (None, *PREFIX):
        raise UserError(f"{name} is {order!r}; set it to little or big")
    return order


def working_order() -> str:
    """The order in which to write traces that were not read from an SU stream."""
    return order_setting("TKDSU_BYTE_ORDER") or NATIVE
