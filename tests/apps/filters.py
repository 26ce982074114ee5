"""Running built-in programs on bytes, in this process, and data to give them."""

import os
import shlex
import sys
import tempfile

import numpy as np

from tkdsu.apps import harness
from tkdsu.traces.block import Block, new_headers, to_block, to_rows
from tkdsu.traces.header import trace_bytes, word


class Failed(Exception):
    """The program's exit status was not 0. The message is its stderr."""


def run(command, data=b""):
    """What `command` writes, given `data` as a file on its standard input."""
    with tempfile.TemporaryFile() as i, tempfile.TemporaryFile() as o:
        i.write(data)
        i.seek(0)
        saved, stderr = [os.dup(0), os.dup(1)], sys.stderr
        with tempfile.TemporaryFile("w+") as sys.stderr:
            try:
                os.dup2(i.fileno(), 0)
                os.dup2(o.fileno(), 1)
                status = harness.main(shlex.split(command))
            finally:
                messages, sys.stderr = sys.stderr, stderr
                for number, copy in enumerate(saved):
                    os.dup2(copy, number)
                    os.close(copy)
            messages.seek(0)
            if status:
                raise Failed(messages.read())
            print(messages.read(), end="", file=sys.stderr)
        o.seek(0)
        return o.read()


def encode(samples, order=sys.byteorder, **fields):
    samples = np.atleast_2d(np.asarray(samples, np.float32))
    headers = new_headers(len(samples))
    for key, values in {"tracl": 1 + np.arange(len(samples)), "dt": 4000, **fields}.items():
        headers[key] = values
    return to_rows(Block(headers, samples), order).tobytes()


def decode(data, order=sys.byteorder):
    width = trace_bytes(word(data, "ns", order))
    return to_block(np.frombuffer(data, np.uint8).reshape(-1, width), order)


def gathers(count=60, ns=131, order=sys.byteorder, **fields):
    """Split-spread cdp gathers of seven traces, with a delay, muted tops and a dead trace."""
    i = np.arange(count)
    samples = np.random.default_rng(1).normal(size=(count, ns))
    samples[np.arange(ns) < i[:, None] % 11] = -0.0
    samples[5] = samples[:, -1] = -0.0
    offset = (i % 7 - 3) * 125
    geometry = {"cdp": 10 + i // 7, "offset": offset, "sx": 50 * (i // 7) - offset // 2}
    geometry |= {"gx": geometry["sx"] + offset, "sy": i % 5, "gy": -(i % 3), "scalco": -10}
    other = {"trid": 1, "delrt": 100, "d2": 0.25, "f2": i / 4, "laga": 150 + 3 * i, "ntr": count}
    return encode(samples, order, **geometry | other | fields)
