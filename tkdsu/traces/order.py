"""Whether bytes are SU traces, and in which byte order. SU files carry no mark of either."""

from __future__ import annotations

import struct
from collections.abc import Callable

from tkdsu.errors import UserError
from tkdsu.traces.header import (
    FIELDS,
    HEADER_BYTES,
    NATIVE,
    PREFIX,
    order_setting,
    trace_bytes,
    word,
)

Read = Callable[[int, int], bytes]  # (offset, count) -> bytes, fewer at the end of the data
_NS = FIELDS["ns"][0]
_TEXT = bytes([*range(7, 14), 27, *range(32, 256)])


def shifted(read: Read, start: int) -> Read:
    """With offsets that count from `start`."""
    return lambda offset, count: read(start + offset, count)


def spots(traces: int, steps: int = 16) -> list[int]:
    """The first trace, the last, and some that are evenly spread between them."""
    return sorted({(traces - 1) * spot // steps for spot in range(steps + 1)})


def is_text(data: bytes) -> bool:
    return not data.translate(None, _TEXT)


def links(read: Read, start: int, size: int, most: int) -> int:
    """How many steps of `size` bytes, up to `most`, lead to the same ns or to the very end."""
    ns = read(start + _NS, 2)
    for step in range(1, most + 1):
        if read(start + step * size + _NS, 2) != ns:
            return step if len(read(start + step * size - 1, 2)) == 1 else step - 1
    return most


def repeats_itself(read: Read, at: int) -> bool:
    """Whether here is text, a velocity model or the like, in which a chain would prove nothing."""
    header = read(at, HEADER_BYTES)
    filled, floats = _float_words(header)
    return is_text(header) or floats == filled >= 20 or header in read(at + 1, 2 * HEADER_BYTES - 1)


def chained_order(read: Read, name: str) -> str | None:
    """The order in which the first header leads to a second one, or to the end of one trace."""
    header = read(0, HEADER_BYTES)
    if len(header) < HEADER_BYTES or not word(header, "ns", NATIVE):
        return None
    if repeats_itself(read, 0):
        return None
    size = {order: trace_bytes(word(header, "ns", order)) for order in PREFIX}
    short, long = sorted(PREFIX, key=size.__getitem__)
    # One length can be a multiple of the other (ns 8 and 2048), so the short one goes first.
    if size[short] < size[long] and links(read, 0, size[short], 8) == 8:
        return short
    chained = [order for order in PREFIX if links(read, 0, size[order], 1)]
    if not chained:
        return None
    if len(chained) == 1:
        # One step can be chance: 256 bytes cut from ns=1024 are a whole trace in the other order.
        sure = links(read, 0, size[chained[0]], 2) == 2
        return chained[0] if sure or plausible_order(read) in (None, chained[0]) else None
    order = plausible_order(read) or order_setting("TKDSU_INPUT_ORDER")
    if order:
        return order
    data = read(0, 1 << 20)
    if len(data) < 1 << 20 and len(data) - data.count(0) == 2 * len(data) // size[short]:
        return NATIVE  # nothing but ns, which reads the same both ways
    raise UserError(
        f"{name} could be in either byte order: its lengths fit both, and its values do not "
        "settle it; set TKDSU_INPUT_ORDER to little or big"
    )


def could_be_header(header: bytes, order: str) -> bool:
    """For a header that no chain confirms: is it more like one than like samples or noise?"""
    filled, floats = _float_words(header)
    trid, duse, counit = (word(header, key, order) for key in ("trid", "duse", "counit"))
    codes = -1 <= trid < 256 and 0 <= duse <= 2 and 0 <= counit <= 4
    spare = trid == 1 or not any(header[210:])  # only data from SEG-Y fills the last words
    return codes and spare and header.count(0) >= 80 and floats < 0.8 * filled


def plausible_order(read: Read) -> str | None:
    """The order that the values favour. None if they are silent, or headers and samples differ."""
    first = read(0, HEADER_BYTES)
    size = trace_bytes(min(word(first, "ns", order) for order in PREFIX))
    count = max(1, (1 << 20) // size) if first[_NS] == first[_NS + 1] else 1
    traces = [read(index * size, size) for index in range(count)]
    traces = [trace for trace in traces if len(trace) >= HEADER_BYTES]
    samples = b"".join(trace[HEADER_BYTES:] for trace in traces)
    votes = {_header_vote(traces[:16]), sample_vote(samples)} - {None}
    return votes.pop() if len(votes) == 1 else None


def _float_words(header: bytes) -> tuple[int, int]:
    """How many four-byte words are not zero, and how many of those are everyday floats."""
    words = [header[at : at + 4] for at in range(0, len(header) - 3, 4)]
    words = [four for four in words if any(four)]
    return len(words), max(sum(8 <= four[top] & 127 < 120 for four in words) for top in (0, 3))


def _header_vote(headers: list[bytes]) -> str | None:
    """Header words are small or round, so the right order needs fewer significant digits."""

    def digits(value: int) -> int:
        return len(str(abs(value)).rstrip("0"))

    keys = [key for key, (_, kind) in FIELDS.items() if kind != "f"]
    pairs = {(word(h, key, "little"), word(h, key, "big")) for h in headers for key in keys}
    savings = [digits(big) - digits(little) for little, big in pairs]
    for order, sign in (("little", 1), ("big", -1)):
        wins, losses = (sum(side * saving > 0 for saving in savings) for side in (sign, -sign))
        if wins >= 3 * losses and sign * sum(savings) >= 3:
            return order
    return None


def sample_vote(samples: bytes) -> str | None:
    """Neighbouring samples have like exponents; swapped, these are erratic or extreme."""
    words = struct.unpack_from(f"<{len(samples) // 4}I", samples)
    words = tuple(filter(None, words))[:4096]

    def cost(shift: int) -> int:
        tops = [value >> shift & 127 for value in words]
        jumps = sum(min(abs(a - b), 16) for a, b in zip(tops, tops[1:], strict=False))
        return jumps + 16 * (tops.count(0) + tops.count(127))

    little, big = cost(24), cost(0)
    return "little" if big >= 2 * little + 16 else "big" if little >= 2 * big + 16 else None
