"""Trace files built with struct and numpy alone, so that tests do not trust the code under test."""

import struct
from pathlib import Path

import numpy as np

from tkdsu.traces.header import FIELDS, PREFIX

ORDERS = ("little", "big")


def header(order, **words):
    raw = bytearray(240)
    for key, value in words.items():
        struct.pack_into(PREFIX[order] + FIELDS[key][1], raw, FIELDS[key][0], value)
    return bytes(raw)


def noise(count=4, ns=64, seed=0):
    return np.random.default_rng(seed).standard_normal((count, ns)).astype(np.float32)


def su(samples=None, order="little", kind="f4", **columns):
    """Each keyword is a header word's value, or its values trace by trace."""
    samples = noise() if samples is None else samples
    columns = {"tracl": range(1, len(samples) + 1), "dt": 4000} | columns
    columns = {key: np.broadcast_to(each, len(samples)).tolist() for key, each in columns.items()}
    return b"".join(
        header(
            order, **{"ns": len(trace) % 65536} | {key: each[at] for key, each in columns.items()}
        )
        + np.asarray(trace).astype(PREFIX[order] + kind).tobytes()
        for at, trace in enumerate(samples)
    )


def segy_head(ns, code, order="big", interval=4000, texts=0):
    head = bytearray("C 1 A TEST".ljust(3200).encode("cp037") + bytes(400))
    struct.pack_into(PREFIX[order] + "HxxHxxH", head, 3216, interval, ns, code)
    struct.pack_into(PREFIX[order] + "h", head, 3504, texts)
    return bytes(head)


def put(name, data):
    Path(name).write_bytes(data)
    return name


def samples_of(data, ns):
    return np.frombuffer(data, np.float32).reshape(-1, 60 + ns)[:, 60:]


def column(data, ns, key):
    offset, kind = FIELDS[key]
    return [struct.unpack_from(kind, data, at)[0] for at in range(offset, len(data), 240 + 4 * ns)]


def patched(data, at, kind, *values):
    """With big-endian values at this byte number of the SEG-Y standard, which counts from 1."""
    data = bytearray(data)
    struct.pack_into(kind if kind[0] == "<" else ">" + kind, data, at - 1, *values)
    return bytes(data)


def segy(samples=None, order="big", words=(), **columns):
    """A file of IEEE floats. `words` are (byte number, struct type, a value or one per trace)."""
    samples = noise() if samples is None else samples
    data, size = su(samples, order, **columns), 240 + 4 * samples.shape[1]
    for at, kind, values in words:
        for trace, value in enumerate(np.broadcast_to(values, len(samples)).tolist()):
            data = patched(data, trace * size + at, PREFIX[order].strip(">") + kind, value)
    return segy_head(samples.shape[1], 5, order) + data


def seg2(traces, order="little", code=4, common=(), strings=("SAMPLE_INTERVAL 0.001",)):
    """A record. A trace is samples, or (ns, bytes). In `strings`, {} is the trace's number."""
    prefix = PREFIX[order]

    def packed(texts):
        data = b"".join(
            struct.pack(prefix + "H", len(text) + 3) + text.encode() + b"\0" for text in texts
        )
        return data + bytes(4 - len(data) % 4 + 4)

    free, blocks = packed(common), []
    for number, trace in enumerate(traces, 1):
        if not isinstance(trace, tuple):
            kind = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]
            trace = len(trace), np.asarray(trace).astype(prefix + kind).tobytes()
        text, (ns, data) = packed(each.format(number) for each in strings), trace
        fixed = struct.pack(prefix + "HHIIB", 0x4422, 32 + len(text), len(data), ns, code)
        blocks.append(fixed.ljust(32, b"\0") + text + data)
    head = struct.pack(prefix + "4H", 0x3A55, 1, 4 * len(blocks), len(blocks)) + b"\1\0\0\1\n"
    pointers = np.cumsum([32 + 4 * len(blocks) + len(free), *map(len, blocks[:-1])])
    return (
        head.ljust(32, b"\0") + pointers.astype(prefix + "u4").tobytes() + free + b"".join(blocks)
    )
