"""Where a trace's samples lie, and where the trace lies among the others.

SU keeps d1, f1, d2 and f2, as floats, in the bytes where SEG-Y keeps a CDP's coordinates and line
numbers, as integers. Nothing marks which a header holds, so the values must tell.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np

AXIS_KEYS = ("d1", "f1", "d2", "f2")
TIME_SCALARS = (-10000, -1000, -100, -10, 10, 100, 1000, 10000)
TIME_KEYS = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")
TIME_SCALAR_AT = 1  # in `unass`: bytes 215-216
DEPTH_TRID = 130  # SU's mark of a depth section
# By trid: SU's spectra, and the codes that SEG-Y revision 2 and SU have for depth.
Domain = Literal["time", "depth", "frequency", ""]  # "" if d1 is in some other unit
DOMAINS: dict[int, Domain] = dict.fromkeys(
    (110, 111, 112, 114, 116, 117, 118, 119, 122, 126), "frequency"
)
DOMAINS |= {25: "depth", DEPTH_TRID: "depth"}


class Axes(NamedTuple):
    """In seconds, hertz or the data's unit of length. What the header does not give is 0."""

    d1: float
    f1: float
    d2: float
    f2: float
    domain: Domain


def axes(header: np.void) -> Axes:
    domain = DOMAINS.get(int(header["trid"]), "time")
    words = own_words(header)
    d1, f1, d2, f2 = (words.get(key, 0.0) for key in AXIS_KEYS)
    dt, delay = int(header["dt"]), int(header["delrt"])
    if domain != "time":
        # SEG-Y has only dt and delrt, which then hold thousandths of a unit and whole units.
        return Axes(d1, f1, d2, f2, domain) if d1 else Axes(dt / 1e3, f1 or delay, d2, f2, domain)
    seismic = header["trid"] <= 17
    if (d1 and not is_dt(d1, dt) and (dt or not seismic)) or not (dt or seismic):
        domain = ""
    return Axes(d1 or dt / 1e6, f1 or delay / 1e3, d2, f2, domain)


def scalar_factor(scalar: int) -> float:
    if scalar not in TIME_SCALARS:
        return 1
    return scalar if scalar > 0 else 1 / -scalar


def own_words(header: np.void) -> dict[str, float]:
    """Those of d1, f1, d2 and f2 that are set, and are SU's floats and not SEG-Y's integers.

    The integers may have their bytes reversed, as SU's own segyread leaves them.
    """
    own = {key: float(f"{header[key]:.7g}") for key in AXIS_KEYS if is_everyday(header[key])}
    foreign = {key for key in AXIS_KEYS if key not in own and _integers(header, key)[0]}
    if not own:
        return own
    timed = header["dt"] and int(header["trid"]) not in DOMAINS
    odd_d1 = "d1" in own and timed and not is_dt(own["d1"], int(header["dt"]))
    if "d1" in foreign or (odd_d1 and foreign) or _is_near(header, "d1", "sx", "gx"):
        foreign |= {"d1", "f1"}
    if _is_near(header, "f1", "sy", "gy"):
        foreign.add("f1")
    if foreign and all(0 < _integers(header, key)[1] < 8192 for key in ("d2", "f2")):
        foreign |= {"d2", "f2"}  # reversed, inline 65 reads as 8.0
    return {key: value for key, value in own.items() if key not in foreign}


def is_everyday(values: Any) -> Any:
    """Read as floats, the integers from -800 million to 700 million are all outside this range.

    Takes a number or an array.
    """
    return (abs(values) > 1e-12) & (abs(values) < 1e9)


def is_dt(d1: float, dt: int) -> bool:
    return abs(d1 * 1e6 - dt) <= 1


def _integers(header: np.void, key: str) -> tuple[int, int]:
    """A float's bytes as an integer, and as one in the other byte order."""
    integer = header[key].view("i4")
    return int(integer), int(integer.byteswap())


def _is_near(header: np.void, key: str, source: str, group: str) -> bool:
    """Whether the word, as an integer, is a map coordinate like its source's and receiver's."""
    ends = int(header[source]), int(header[group])
    return any(
        abs(end) > 1 << 20 and abs(value - end) < abs(end) / 1000
        for value in _integers(header, key)
        for end in (*ends, sum(ends) // 2)
    )
