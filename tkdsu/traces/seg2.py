"""A SEG-2 record's structure and strings, and what they become in SU's headers. Needs no numpy.

The file starts with a block that lists where each trace is. A trace has a block of its own, with
strings such as "SAMPLE_INTERVAL 0.001", and then its samples.
"""

from __future__ import annotations

import math
import struct
from typing import NamedTuple

from tkdsu.traces.header import PREFIX, RANGES
from tkdsu.traces.layout import Damaged, Layout, whole_traces
from tkdsu.traces.order import Read
from tkdsu.traces.record import FieldRecord, FieldTrace, Strings, Words, common_length

BLOCK = 32  # bytes in the fixed part of the file's block, and of a trace's
MARKS = {b"\x55\x3a": "little", b"\x3a\x55": "big"}
TRACE_MARK = 0x4422
PACKED = 3  # four samples of 20 bits in ten bytes
KINDS = {1: "i2", 2: "i4", PACKED: "i2", 4: "f4", 5: "f8"}  # by format code, as numpy types
NAMES = {1: "16-bit integer", 2: "32-bit integer", PACKED: "20-bit float"}
NAMES |= {4: "32-bit float", 5: "64-bit float"}
_TRACE_TYPES = {"DEAD": 2, "UPHOLE": 5}  # as trid
_UNITS = {"METERS": 1, "METER": 1, "METRES": 1, "FEET": 2, "FOOT": 2}  # as SEG-Y codes them
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


class Trace(NamedTuple):
    start: int  # the offset of its samples
    ns: int
    code: int
    strings: Strings

    @property
    def size(self) -> int:
        """Of its samples, in bytes."""
        if self.code == PACKED:
            return -(-self.ns // 4) * 10
        return self.ns * int(KINDS[self.code][1])


def is_marked(start: bytes) -> bool:
    """The mark, a revision of 1 or so, and a string terminator of at most two bytes."""
    return start[:2] in MARKS and len(start) > 8 and sum(start[2:4]) < 4 and start[8] <= 2


def has_first_trace(read: Read) -> bool:
    start = read(0, BLOCK + 4)
    if not is_marked(start) or len(start) < BLOCK + 4:
        return False
    prefix = PREFIX[MARKS[start[:2]]]
    pointer = struct.unpack_from(prefix + "I", start, BLOCK)[0]
    return pointer < 1 << 24 and read(pointer, 2) == struct.pack(prefix + "H", TRACE_MARK)


def describe(read: Read, name: str, salvage: bool = False) -> FieldRecord:
    """With `salvage`, the record counts as ending before its first damaged trace."""
    head = read(0, BLOCK).ljust(BLOCK, b"\0")
    order, ending = MARKS[head[:2]], head[9 : 9 + head[8]] or b"\0"
    room, count = struct.unpack_from(PREFIX[order] + "HH", head, 4)
    listed = read(BLOCK, 4 * count)
    if len(listed) < 4 * count or not read(BLOCK - 1, 1):
        raise Damaged(f"{name} is cut short inside its SEG-2 file header: 0 whole traces")
    if not count or 4 * count > room:
        raise Damaged(f"{name} is SEG-2, but counts {count} traces and has room for {room // 4}")
    pointers = struct.unpack(f"{PREFIX[order]}{count}I", listed)
    layout, traces, warnings = Layout("seg2", order, 0, 0), list[Trace](), list[str]()
    # Traces that shared bytes could make any amount of data from a small file.
    places = sorted(pointers)
    limits = dict(zip(places, [*places[1:], 1 << 40], strict=True))
    for pointer in pointers:
        try:
            traces.append(_trace(read, pointer, limits.pop(pointer, 0), order, ending))
        except ValueError as error:
            whole = len(traces)
            cause = f"{name} {error} trace {whole + 1} of {count}, after {whole_traces(whole)}"
            if not (salvage and whole):
                raise layout.damaged(cause, whole) from None
            warnings.append(f"{cause}; keeping only the first {whole}")
            break
    free = BLOCK + room
    strings = _strings(read(free, max(0, min(places[0] - free, 1 << 16))), order, ending)
    headers, scales = _Headers(name, strings, warnings).of(traces)
    found = [
        FieldTrace(trace.start, trace.size, trace.ns, trace.code, scale, words)
        for trace, scale, words in zip(traces, scales, headers, strict=True)
    ]
    ns = common_length(name, found, warnings)
    layout = layout._replace(ns=ns, dt=int(headers[0]["dt"]), code=traces[0].code)
    layout = layout._replace(traces=len(traces), records=(1,), warnings=tuple(warnings))
    unit = strings.get("UNITS", "").strip().upper()
    layout = layout._replace(measurement=_UNITS.get(unit, 0))
    end = max(trace.start + trace.size for trace in traces)
    return FieldRecord(layout, strings | traces[0].strings, found, end)


def _trace(read: Read, at: int, limit: int, order: str, ending: bytes) -> Trace:
    """Raises ValueError with words that go between the file's name and the trace's number."""
    block = read(at, BLOCK)
    if len(block) < BLOCK:
        raise ValueError("is cut short: it ends before")
    mark, size, _, ns, code = struct.unpack_from(PREFIX[order] + "HHIIB", block)
    if mark != TRACE_MARK or size < BLOCK:
        raise ValueError("is damaged: there is no SEG-2 trace header at the place of")
    if code not in KINDS:
        raise ValueError(f"is damaged: SEG-2 has format codes 1 to 5, but {code} is given for")
    trace = Trace(at + size, ns, code, {})
    if not read(trace.start + trace.size - 1, 1):
        raise ValueError("is cut short: it ends in")
    if trace.start + trace.size > limit:
        raise ValueError("is damaged: another trace overlaps")
    return trace._replace(strings=_strings(read(at + BLOCK, size - BLOCK), order, ending))


def _strings(data: bytes, order: str, ending: bytes) -> Strings:
    """Each is the distance to the next, a keyword, blanks, a value and the terminator."""
    found, at = {}, 0
    while at + 2 < len(data) and (size := struct.unpack_from(PREFIX[order] + "H", data, at)[0]):
        text = data[at + 2 : at + size].partition(ending)[0].partition(b"\0")[0]
        if parts := text.decode("latin-1").split(None, 1):
            found[parts[0].upper()] = "".join(parts[1:]).strip()
        at += size
    return found


class _Headers:
    """Makes SU's header words of strings. Each kind of warning is noted once."""

    def __init__(self, name: str, common: Strings, warnings: list[str]) -> None:
        self._name, self._common, self._warnings = name, common, warnings
        self._noted: set[str] = set()

    def of(self, traces: list[Trace]) -> tuple[list[Words], list[float]]:
        date = _date(self._common)
        headers, scales, places = [], [], []
        for number, trace in enumerate(traces, 1):
            strings = self._common | trace.strings
            words: Words = {"tracf": number, **date}
            words["trid"] = _TRACE_TYPES.get(strings.get("TRACE_TYPE", "").upper(), 1)
            for key, keyword in (
                ("tracf", "CHANNEL_NUMBER"),
                ("ep", "SHOT_SEQUENCE_NUMBER"),
                ("cdp", "CDP_NUMBER"),
                ("nvs", "STACK"),
            ):
                for value in self._numbers(strings, keyword)[:1]:
                    words[key] = self._whole(key, value, keyword)
            headers.append(words | self._times(strings))
            scales.append([*self._numbers(strings, "DESCALING_FACTOR"), 1][0] or 1)
            ends = ("SOURCE_LOCATION", "RECEIVER_LOCATION")
            places.append([self._numbers(strings, keyword)[:3] for keyword in ends])
        if len({(words["dt"], words.get("d1")) for words in headers}) > 1:
            self._warn("intervals", "its traces differ in their sample interval")
        largest = max((abs(value) for pair in places for end in pair for value in end), default=0)
        scalar = next((each for each in (1000, 100, 10) if largest * each < 2**31 - 1), 1)
        for words, (source, receiver) in zip(headers, places, strict=True):
            words |= self._positions(source, receiver, scalar)
        return headers, scales

    def _warn(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._warnings.append(f"{self._name}: {text}")

    def _numbers(self, strings: Strings, keyword: str) -> list[float]:
        """None, if the string is absent or is not numbers."""
        text = strings.get(keyword, "")
        # Some instruments follow their country in writing a decimal comma.
        plain = text.replace(
            ",", " " if "." in text or text.count(",") > len(text.split()) else "."
        )
        try:
            numbers = [float(part) for part in plain.replace(". ", " ").split()]
        except ValueError:
            numbers = [math.nan]
        if all(abs(number) < 1e30 for number in numbers):
            return numbers
        self._warn(keyword, f"{keyword} is {text[:40]!r}, which is no number, and is ignored")
        return []

    def _whole(self, key: str, value: float, what: str) -> int:
        low, high = RANGES[key]
        if low <= round(value) <= high:
            return round(value)
        self._warn(key, f"its {what} would make {key} {value:g}, which SU cannot hold; it is 0")
        return 0

    def _times(self, strings: Strings) -> Words:
        """What dt and delrt cannot hold exactly goes into d1 and f1 too, which plots prefer."""
        interval = max(0, [*self._numbers(strings, "SAMPLE_INTERVAL"), 0][0])
        delay = [*self._numbers(strings, "DELAY"), 0][0]
        if delay > 0 and strings.get("INSTRUMENT", "").upper().startswith("SUMMIT X"):
            text = f"a Summit X gives the time before the shot as DELAY, so {delay:g} s is taken "
            self._warn("DELAY", f"{text}as {-delay:g}; if that is wrong, set delrt with sushw")
            delay = -delay
        words: Words = {}
        if not interval:
            self._warn("dt", "it gives no SAMPLE_INTERVAL; set one with sushw key=dt a=250")
        for key, exact_key, keyword, seconds, per_second in (
            ("dt", "d1", "SAMPLE_INTERVAL", interval, 1e6),
            ("delrt", "f1", "DELAY", delay, 1e3),
        ):
            value = seconds * per_second
            words[key] = self._whole(key, value, keyword)
            if not math.isclose(words[key], value, rel_tol=1e-6):
                words[exact_key] = seconds
                text = f"{keyword} is {seconds:g} s, so SU's {key} is rounded from {value:g} to "
                self._warn(key, f"{text}{words[key]}; {exact_key} has the exact value")
        return words

    def _positions(self, source: list[float], receiver: list[float], scalar: int) -> Words:
        """One number is a distance along the line; two or three are x, y and elevation."""
        if not (source or receiver):
            return {}
        words: Words = {"counit": 1}
        words["scalco"] = words["scalel"] = -scalar if scalar > 1 else 1
        for keys, values in ((("sx", "sy", "selev"), source), (("gx", "gy", "gelev"), receiver)):
            for key, value in zip(keys, values, strict=False):
                words[key] = self._whole(key, value * scalar, "location")
        if source and receiver:
            dx, dy = ([*receiver, 0][axis] - [*source, 0][axis] for axis in (0, 1))
            offset = math.copysign(math.hypot(dx, dy), dx or dy)
            # Halves go away from zero, so that 2.5, 7.5 and 12.5 stay evenly spaced.
            whole = int(offset + math.copysign(0.5, offset))
            words["offset"] = self._whole("offset", whole, "location")
            if abs(words["offset"] - offset) > 0.01:
                text = f"offset holds whole numbers, so values such as {offset:g} are rounded"
                self._warn("offset", f"{text}; sx and gx have the positions times {scalar}")
        return words


def _date(strings: Strings) -> Words:
    """From such as 7/MAR/2018 and 3:12:45. Other ways of writing them are passed over."""
    import datetime

    try:
        day, month, year = strings.get("ACQUISITION_DATE", "").upper().split("/")
        clock = strings.get("ACQUISITION_TIME", "0:0:0").partition(".")[0].split(":")
        hour, minute, second = map(int, clock)
        when = datetime.datetime(
            int(year), _MONTHS.index(month) + 1, int(day), hour, minute, second
        )
    except (ValueError, OverflowError):
        return {}
    day_of_year = when.timetuple().tm_yday
    return {"year": when.year, "day": day_of_year, "hour": hour, "minute": minute, "sec": second}
