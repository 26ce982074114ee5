"""A demultiplexed SEG-D record's structure, revisions 0 to 2.1, and its SU headers. Needs no numpy.

A record has general headers, a descriptor for each set of channels, and the maker's own headers,
in blocks of 32 bytes. Then each trace has a header of 20 bytes, any extensions, and its samples.
Many numbers are in packed decimal. One that is all Fs stands elsewhere, in binary.
"""

from __future__ import annotations

from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.traces.layout import Damaged, Layout, whole_traces
from tkdsu.traces.order import Read, shifted
from tkdsu.traces.record import FieldRecord, FieldTrace, Words, common_length

BLOCK, TRACE_HEADER, TAPE_LABEL = 32, 20, 128  # bytes
BITS = {8015: 20, 8022: 8, 8024: 16, 8036: 24, 8038: 32, 8042: 8, 8044: 16, 8048: 32, 8058: 32}
KINDS = {8015: "binary", 8022: "quaternary", 8024: "quaternary", 8036: "integer", 8038: "integer"}
KINDS |= dict.fromkeys((8042, 8044, 8048), "hexadecimal") | {8058: "IEEE float"}
NAMES = {code: f"{BITS[code]}-bit {kind}" for code, kind in KINDS.items()}
FAIRFIELD = 0x20  # a maker's code
SEISMIC, DEAD, DUMMY = 1, 2, 3  # as trid
_TRIDS = {1: SEISMIC, 2: 4, 3: 5, 4: 8, 5: 7}  # by channel type: time break, uphole, water, timing
_ZEROED = (1, 2)  # values of a trace's edit byte


class ChannelSet(NamedTuple):
    channels: int
    trid: int
    delay: int  # milliseconds
    length: int  # milliseconds
    dt: float  # microseconds
    scale: float  # to millivolts
    stack: int


def _decimal(data: bytes) -> int | None:
    return int(data.hex()) if data.hex().isdigit() else None


def _binary(data: bytes) -> int:
    return int.from_bytes(data, "big")


def _either(short: bytes, extended: bytes) -> int:
    number = _decimal(short)
    return _binary(extended) if number is None else number


def _label(read: Read) -> int:
    return TAPE_LABEL if read(4, 2) == b"SD" and read(7, 1) == b"." else 0


def format_code(read: Read, whole: bool = True) -> int:
    """0 unless a record starts here. If it need not be `whole`, its first block is enough."""
    start = _label(read)
    head = read(start, BLOCK)
    if len(head) < BLOCK or not (head[22] and head[27]) or _decimal(head[12:16]) is None:
        return 0
    code = _decimal(head[2:4]) or 0
    if read(start + BLOCK * (1 + (head[11] >> 4)), 2) in (b"\1\1", b"\1\0", b"\1\xff"):
        return code  # and there is its first channel set
    is_dated = (
        _decimal(head[10:11]) is not None and head[13] < 0x24 and head[11] % 16 + head[12] > 0
    )
    return code if not whole and is_dated and 8000 + code % 8000 in BITS else 0


def describe(read: Read, name: str, salvage: bool = False) -> FieldRecord:
    """With `salvage`, the record counts as ending before its first damaged trace."""
    at = _label(read)
    head = read(at, BLOCK)
    extra = read(at + BLOCK, BLOCK * (head[11] >> 4)).ljust(2 * BLOCK, b"\0")
    code, revision = _decimal(head[2:4]) or 0, extra[10]
    _refuse_unsupported(name, code, revision, head[27])
    at += BLOCK * (1 + (head[11] >> 4))
    count = _either(head[28:29], extra[3:5])
    external = extra[7:10] if head[16] == FAIRFIELD else extra[7:9]
    others = _either(head[29:30], b"") + _either(head[30:31], extra[5:7])
    first = at + BLOCK * (count + others + _either(head[31:32], external))
    if not read(first - 1, 1):
        raise Damaged(f"{name} is cut short inside its SEG-D headers: 0 whole traces")
    tenths = head[25:27].hex()[1:]
    length = round(int(tenths) * 102.4) if tenths.isdigit() else _binary(extra[14:17])
    sets = [_channel_set(read(at + BLOCK * n, BLOCK), head[22], length) for n in range(count)]
    sets = [each for each in sets if each.channels]
    if not sets:
        raise Damaged(f"{name} has no traces, only SEG-D headers")
    if len({each.dt for each in sets}) > 1:
        raise _unsupported(name, "channel sets that differ in their sample interval")

    words = _record_words(head, extra, sets[0].dt)
    layout = Layout("segd", "big", 0, int(words["dt"]), code=code, records=(int(words["fldr"]),))
    traces, warnings = list[FieldTrace](), list[str]()
    try:
        _add_traces(traces, read, first, sets, code, words)
    except ValueError as error:
        whole, total = len(traces), sum(each.channels for each in sets)
        cause = f"{name} {error} trace {whole + 1} of {total}, after {whole_traces(whole)}"
        if not (salvage and whole):
            raise layout.damaged(cause, whole) from None
        warnings.append(f"{cause}; keeping only the first {whole}")
    ns = common_length(name, traces, warnings)
    warnings += _warnings(name, traces, sets)
    layout = layout._replace(ns=ns, traces=len(traces), warnings=tuple(warnings))
    strings = {"FILE_NUMBER": str(words["fldr"]), "FORMAT_CODE": str(code)}
    strings |= {"MANUFACTURER_CODE": head[16:17].hex(), "REVISION": f"{revision}.{extra[11]}"}
    trailer = BLOCK * _binary(extra[12:14]) if revision else 0
    return FieldRecord(layout, strings, traces, traces[-1].start + traces[-1].size + trailer)


def _unsupported(name: str, what: str) -> UserError:
    remedy = "export it as SEG-Y with the recorder's software"
    return UserError(f"{name} is SEG-D with {what}, which tkdsu does not support; {remedy}")


def _refuse_unsupported(name: str, code: int, revision: int, scan_types: int) -> None:
    if code < 8000:
        raise _unsupported(name, f"multiplexed samples (format code {code:04})")
    if 3 <= revision < 10:
        raise _unsupported(name, f"the headers of revision {revision}")
    if code not in BITS:
        raise _unsupported(name, f"the format code {code}")
    if scan_types > 1:
        raise _unsupported(name, "more than one scan type")


def _channel_set(data: bytes, base_interval: int, record_length: int) -> ChannelSet:
    """`base_interval` is in sixteenths of a millisecond, and `record_length` in whole ones."""
    start, end = 2 * _binary(data[2:4]), 2 * _binary(data[4:6])
    power = ((data[7] & 0x7F) * 256 + data[6]) / 1024  # its sign is the top bit
    return ChannelSet(
        channels=_either(data[8:10], b""),
        trid=_TRIDS.get(data[10] >> 4, DUMMY),
        delay=start,
        length=(end or record_length) - start,
        dt=base_interval * 62.5 / 2 ** (data[11] >> 4),
        scale=2.0 ** (-power if data[7] & 0x80 else power),
        stack=data[29],
    )


def _record_words(head: bytes, extra: bytes, dt: float) -> Words:
    """`extra` is the second and third general headers."""
    year, clock = _decimal(head[10:11]) or 0, head[11:16].hex()[1:]
    words: Words = {"fldr": _either(head[:2], extra[:3]), "dt": round(dt)}
    words |= {"ep": _binary(extra[BLOCK + 8 : BLOCK + 11])}  # the source point
    if clock.isdigit():
        words |= {"year": year + (2000 if year < 70 else 1900), "day": int(clock[:3])}
        words |= {"hour": int(clock[3:5]), "minute": int(clock[5:7]), "sec": int(clock[7:])}
    return words if dt == round(dt) else words | {"d1": dt / 1e6}


def _size(ns: int, code: int) -> int:
    """Samples of 20 bits come in fours."""
    return -(-ns // 4) * 10 if BITS[code] == 20 else ns * BITS[code] // 8


def _add_traces(
    traces: list[FieldTrace], read: Read, at: int, sets: list[ChannelSet], code: int, common: Words
) -> None:
    """Raises ValueError with words that go between the file's name and the trace's number."""
    mark = read(at, 3)  # the file number and the scan type, with which each trace starts
    last = 0  # the tracf of the latest seismic trace
    for each in sets:
        unstated = 0
        for number in range(1, each.channels + 1):
            header = read(at, TRACE_HEADER + BLOCK)
            if len(header) < TRACE_HEADER:
                raise ValueError("is cut short: it ends before")
            if header[:3] != mark or mark[2] != 1:
                raise ValueError("is damaged: there is no SEG-D trace header at the place of")
            start = at + TRACE_HEADER + BLOCK * header[9]
            ns = _binary(header[TRACE_HEADER + 7 : TRACE_HEADER + 10]) if header[9] else 0
            if not ns:
                ns = unstated = unstated or _unstated_length(read, start, each, code, mark)
            size = _size(ns, code)
            if not read(start + size - 1, 1):
                raise ValueError("is cut short: it ends in")
            # Sercel's recorders fill a channel that gave nothing with Fs, which are no floats.
            is_unset = code == 8058 and all(read(start, n) == b"\xff" * n for n in (4, size))
            channel = _either(header[4:6], b"") or number
            if each.trid == SEISMIC:  # each set may count from 1, but tracf must tell them apart
                channel = last = max(channel, last + 1)
            words = common | {"tracf": channel, "nvs": each.stack}
            words["trid"] = DEAD if is_unset or header[11] in _ZEROED else each.trid
            words["delrt"] = each.delay
            if each.delay > 32767:
                raise ValueError("starts later than SU's header can say in")
            traces.append(FieldTrace(start, size, ns, code, 0 if is_unset else each.scale, words))
            at = start + size


def _unstated_length(read: Read, start: int, each: ChannelSet, code: int, mark: bytes) -> int:
    """Some recorders have a sample at the end time, and some do not. The next header shows it."""
    steps = max(0, round(each.length * 1000 / each.dt))
    for ns in (steps, steps + 1):
        end = start + _size(ns, code)
        is_last = len(read(end - 1, 2)) == 1
        if is_last or read(end, 3) == mark or format_code(shifted(read, end)):
            return ns
    return steps + 1


def _warnings(name: str, traces: list[FieldTrace], sets: list[ChannelSet]) -> list[str]:
    found, dt = [], sets[0].dt
    if count := sum(each.channels for each in sets if each.trid != SEISMIC):
        remedy = "suwind key=trid min=1 max=1 leaves them out"
        found.append(f"{name} has auxiliary traces, {count} of {len(traces)}; {remedy}")
    if count := sum(not trace.scale for trace in traces):
        found.append(f"{name}: nothing was recorded on {count} of its traces, which are set to 0")
    if dt != round(dt):
        text = f"SU's dt is rounded from {dt:g} to {round(dt)}; d1 has the exact value"
        found.append(f"{name}: {text}")
    return found
