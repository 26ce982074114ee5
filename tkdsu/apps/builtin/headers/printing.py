"""Programs that print headers and samples, laid out as scripts written for SU expect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.header_values import delay, interval, is_seismic
from tkdsu.apps.memory import need_memory
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.axes import axes, is_everyday, own_words
from tkdsu.traces.block import column
from tkdsu.traces.header import DATA_KEYS, FLOAT_KEYS, KEYS, SEGY_KEYS
from tkdsu.traces.lengths import in_angles, scaled, way_between
from tkdsu.traces.segy_words import su_floats
from tkdsu.traces.timing import as_array

FORMATS = {key: "%f" if key in FLOAT_KEYS else "%d" for key in DATA_KEYS}
SIDES = (("North", 1, 1), ("South", 1, -1), ("East", 0, 1), ("West", 0, -1))  # name, axis, sign


def _format(key: str, value: float) -> str:
    """SU's, unless that would print a radar's interval as 0."""
    return "%g" if key in FLOAT_KEYS and is_everyday(value) and abs(value) < 1e-6 else FORMATS[key]


def _table(line: str, *columns: Any) -> str:
    """`line`, a % format, filled in for each row of the columns."""
    values = np.column_stack(columns)
    return (line * len(values)) % tuple(values.ravel().tolist())


def sugethw(p: Values, traces: Traces) -> Iterator[str | bytes]:
    keys = p.key or p.words
    need(keys, "name the fields to print: key=cdp,offset")
    formats = {key: _format(key, column(as_array(traces.first), key)[0]) for key in keys}
    if p.output == "geom":
        line = "".join(f"{formats[key]} " for key in keys) + "\n"
    else:
        line = "".join(f"{key:>6}={formats[key]}\t" for key in keys) + "\n\n"
    for headers, _ in traces:
        values = np.column_stack([column(headers, key) for key in keys])
        yield values.astype(np.float32).tobytes() if p.output == "binary" else _table(line, values)


def _positions(headers: NDArray[np.void]) -> NDArray[np.float64]:
    """Shots, receivers and midpoints, as an array of (3, x or y, traces)."""
    shot, receiver = (
        np.array([scaled(headers, x), scaled(headers, y)]) for x, y in (("sx", "sy"), ("gx", "gy"))
    )
    return np.array([shot, receiver, (shot + receiver) / 2])


def _header_batches(traces: Traces) -> Iterator[NDArray[np.void]]:
    """The headers, some thousands at a time, since a range costs much the same for any number."""
    held = bytearray()
    for headers, _ in traces:
        if len(held) > 2**20:
            yield np.frombuffer(held, headers.dtype)
            held = bytearray()
        held += headers.view("V240").tobytes()
    yield np.frombuffer(held, headers.dtype)


def surange(p: Values, traces: Traces) -> Iterator[str]:
    first, count = as_array(traces.first), 0
    keys = [key for key in DATA_KEYS if key in (p.key or DATA_KEYS)]
    ranges = {key: (column(first, key)[0],) * 2 for key in keys}
    integers: set[str] = set()  # SU's floats, in whose places SEG-Y's words have been seen
    outermost = np.empty((3, 2, 0))
    last_midpoint, steps = np.empty((2, 0)), [np.inf, 0.0, 0.0]  # least, greatest and sum
    for headers in _header_batches(traces):
        count += len(headers)
        for key, (least, greatest) in ranges.items():
            values = column(headers, key)
            ranges[key] = min(least, values.min()), max(greatest, values.max())
        filled = {word for key, word in SEGY_KEYS.items() if column(headers, key).any()}
        integers |= filled - su_floats(headers, filled)
        positions = _positions(headers)
        points = np.concatenate([outermost, positions], axis=2)
        winners = np.transpose([(sign * points[:, axis]).argmax(1) for _, axis, sign in SIDES])
        outermost = np.take_along_axis(points, np.sort(winners)[:, None], axis=2)  # first wins ties
        line = np.hstack([last_midpoint, positions[2]])
        step = np.hypot(
            *way_between(line[:, :-1], line[:, 1:], headers[1 - last_midpoint.shape[1] :])
        )
        steps = [step.min(initial=steps[0]), step.max(initial=steps[1]), steps[2] + step.sum()]
        last_midpoint = positions[2, :, -1:]
    yield f"{count} traces:\n"
    for key, word in () if p.key else SEGY_KEYS.items():
        del ranges[word if word in integers else key]
    for key, (least, greatest) in ranges.items():
        ends = column(first, key)[0], column(headers, key)[-1]
        texts = [_format(key, greatest) % value for value in (least, greatest, *ends)]
        if least < greatest:
            yield "{:8} {} {} ({} - {})\n".format(key, *texts)
        elif least:
            yield f"{key:8} {texts[0]}\n"
    for name, points in zip(("Shot", "Receiver", "Midpoint"), outermost, strict=True):
        if points.any() and not p.key:
            at = [points[:, (sign * points[axis]).argmax()] for _, axis, sign in SIDES]
            sides = [f"{side}({x:g},{y:g})" for (side, *_), (x, y) in zip(SIDES, at, strict=True)]
            yield f"\n{name} coordinate limits:\n\t{' '.join(sides)}\n"
    if p.dim:
        unit, large, ratio = (
            ("ft", "miles", 5280) if p.dim == 1 and not in_angles(first)[0] else ("m", "km", 1000)
        )
        yield (
            f"\n2D line: \nMin CMP interval = {min(steps[:2]):g} {unit}\n"
            f"Max CMP interval = {steps[1]:g} {unit}\nLine length = {steps[2] / ratio:g} {large} "
            f"(using avg CMP interval of {steps[2] / max(count - 1, 1):g} {unit})\n"
        )


def _header_text(header: np.void) -> str:
    words = [
        f" {key}={_format(key, v) % v}" for key, v in zip(KEYS, header.item(), strict=False) if v
    ]
    return "".join(word + "\n" * (n % 6 == 0) for n, word in enumerate(words, 1)) + "\n"


def _times(p: Values, header: np.void, ns: int) -> NDArray[np.float32]:
    if is_seismic(header):
        start, dt = delay(header), interval(header, p.dt)
    else:
        own = own_words(header)
        start, dt = own.get("f1", 0), own.get("d1") or p.dt or 1
    return np.float32(start) + np.arange(ns, dtype=np.float32) * np.float32(dt)


def _columns(p: Values, traces: Traces, bare: int) -> Iterator[str]:
    need(p.ntr > 0, f"ntr={p.ntr} must be 1 or more")
    held = []
    if bare == 4 and p.index:
        traces.same_times()
    for first, block in traces.numbered():
        held.append(block.samples[: p.ntr - first])
        need_memory(8 * (first + len(held[-1])) * traces.ns, f"a table of ntr={p.ntr} traces")
        if first + len(block.samples) >= p.ntr:
            break
    if bare == 4 and p.index:
        held.insert(0, _times(p, traces.first, traces.ns)[None])
    table = np.concatenate(held).T
    line = ("," if bare == 3 else "\t").join(["%g" if bare == 3 else "%15.8f"] * table.shape[1])
    for row in table:
        yield line % tuple(row.tolist()) + "\n"


def suascii(p: Values, traces: Traces) -> Iterator[str]:
    bare, ns = p.get("bare", p.option), traces.ns
    if bare in (3, 4):
        yield from _columns(p, traces, bare)
        return
    numbered = "".join(f"{i + 1:5} %11.4e\n" for i in range(ns))
    lines = (numbered if bare == 0 else "%15.8f\n" * ns) + "\n"
    across = axes(traces.first)
    d2, f2 = np.float32(across.d2 or 1), np.float32(across.f2)
    for first, block in traces.numbered():
        for n, (header, samples) in enumerate(zip(*block, strict=True), first):
            if bare in (0, 2):
                yield _header_text(header)
            if bare in (0, 1):
                yield lines % tuple(samples.tolist())
            if bare == 5:
                x = np.float32(column(block.headers, p.key)[n - first] if p.key else n * d2 + f2)
                yield _table(f"{x:g} %g %g\n", _times(p, header, ns), samples)
                yield f"{p.sep}\n" if p.sep else ""
