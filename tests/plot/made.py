"""Small files of traces, and a reader for the PNG files that are drawn from them."""

import struct
import zlib
from pathlib import Path

import numpy as np

from tkdsu.traces.block import Block, new_headers
from tkdsu.traces.stream import write_block


def traces(samples, name="in.su", order="little", **fields):
    samples = np.asarray(samples, np.float32)
    headers = new_headers(len(samples))
    for key, value in {"dt": 4000, "tracl": np.arange(len(samples)) + 1, **fields}.items():
        headers[key] = value
    with open(name, "wb") as file:
        write_block(file, Block(headers, samples), order)
    return name


def spike(count=20, ns=101, trace=5, sample=75):
    samples = np.zeros((count, ns))
    samples[trace, sample] = 1
    return samples


def read_png(path):
    """Rows, columns, and one or three channels."""
    data = Path(path).read_bytes()
    width, height = struct.unpack(">II", data[16:24])
    rows = np.frombuffer(zlib.decompress(data[41:-16]), np.uint8).reshape(height, -1)
    return rows[:, 1:].reshape(height, width, -1)


def shots(name="shots.su", count=5, fold=6, ns=50, scale=1, **fields):
    """A rolling spread with a stale d2. Each trace's samples are its number, with changing sign."""
    shot, channel = np.divmod(np.arange(count * fold), fold)
    sx, offset = 100 * shot, 100 * (channel + 1)
    words = {"fldr": shot + 11, "tracf": channel + 1, "sx": sx, "gx": sx + offset, "d2": 0.05}
    words |= {"offset": offset, "cdp": 2 * shot + channel + 1}
    samples = scale * np.outer(np.arange(count * fold) + 1, (-1) ** np.arange(ns))
    return traces(samples, name, **words | fields)


def numbers_in(plot):
    """Which traces of `shots` a plot draws, from left to right."""
    return np.concatenate(list(plot.samples(plot.section.numbers)))[:, 0].tolist()
