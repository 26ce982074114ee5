"""What a few headers tell of a file: which key marks its gathers, and which runs across them."""

from __future__ import annotations

import numpy as np

from tkdsu.plot.gathers import neighbours
from tkdsu.plot.readers import Headers, RandomAccess
from tkdsu.traces.axes import own_words
from tkdsu.traces.block import column
from tkdsu.traces.header import KEYS, SEGY_KEYS

_ACROSS = ("offset", "xline", "iline", "cdp", "tracf", "cdpt", "gx", "sx", "fldr")


def keys_in_use(headers: Headers, from_segy: bool) -> list[str]:
    """Those that are not 0 throughout. Bytes that SU and SEG-Y use differently have one name."""
    floats = {} if from_segy else own_words(headers[0])
    renamed = {ours: theirs for theirs, ours in SEGY_KEYS.items() if ours not in floats}
    keys = (renamed.get(key, key) for key in KEYS)
    return [key for key in keys if column(headers, key).any()]


def varying_keys(headers: Headers, from_segy: bool) -> list[str]:
    first = headers[:1]
    used = keys_in_use(headers, from_segy)
    return [key for key in used if (column(headers, key) != column(first, key)).any()]


def gather_key(reader: RandomAccess) -> str:
    """The key by which the traces are sorted into several gathers; "" for a single section."""
    these, following = neighbours(reader)
    varying = varying_keys(np.concatenate([these, following]), reader.from_segy)

    def holds(key: str) -> float:
        return float(np.mean(column(these, key) == column(following, key)))

    keys = ["cdp", "iline", "xline"]
    if holds("offset") < 0.5 or "cdp" not in varying:  # a stack keeps some shot's words
        keys += ["fldr", "ep"]
        # Pings that share a position fix are no gather, since nothing spreads out within it.
        one_end_moves = these["gx"].any() and abs(holds("sx") - holds("gx")) > 0.3
        if "offset" in varying or one_end_moves:
            keys += ["sx", "gx"]
    if holds("offset") > 0.8:
        keys.append("offset")
    return next((key for key in keys if key in varying and holds(key) >= 0.4), "")


def is_stack(headers: Headers) -> bool:
    """Whether these are sums of traces, one for each CMP."""
    return headers["nhs"].max() > 1 and len(np.unique(headers["cdp"])) == len(headers) > 1


def across_key(headers: Headers, from_segy: bool) -> str:
    """The most telling key that gives each of these traces a place of its own, or ""."""
    keys = (varying_keys if len(headers) > 1 else keys_in_use)(headers, from_segy)
    distinct = (key for key in _ACROSS if len(np.unique(column(headers, key))) == len(headers))
    if is_stack(headers):  # it keeps the offset of one trace of each gather
        distinct = (key for key in distinct if key != "offset")
    return next((key for key in distinct if key in keys), "")


def d2_is_stale(headers: Headers, traces: int) -> bool:
    """Whether `d2` cannot place these, which are evenly spread among so many traces.

    They may not be one section; or they are a stack, which still has the `d2` of its gathers.
    """
    cdps = headers["cdp"][headers["cdp"] != 0]
    if len(np.unique(headers["offset"])) > 1 or len(np.unique(cdps)) < len(cdps):
        return True
    x, y = (np.ptp(headers[f"s{a}"] / 2 + headers[f"g{a}"] / 2) for a in "xy")
    stated = abs(own_words(headers[0]).get("d2", 0)) * (traces - 1)
    if headers["nhs"].max() < 2 or not (stated and (x or y)):
        return False
    decades = np.log10(np.hypot(x, y) / stated)  # whole, if only the unit or scalco differs
    return bool(abs(decades - round(decades)) > 0.03)
