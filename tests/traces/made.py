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
