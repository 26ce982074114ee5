"""Taking headers off traces, putting them on, and making SEG-Y's file headers."""

from __future__ import annotations

import contextlib
import os
import stat
import struct
from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.builtin.floats.records import REEL_WORDS
from tkdsu.apps.builtin.numerics import Floats, warn
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.disk import replacing
from tkdsu.errors import UserError, WorkError
from tkdsu.traces import timing
from tkdsu.traces.block import HEADER, Block, new_headers
from tkdsu.traces.header import HEADER_BYTES, MAX_NS


def sustrip(p: Values, traces: Traces) -> Iterator[memoryview]:
    count, ns, start = 0, traces.ns, timing.starts(timing.as_array(traces.first))
    with (
        # Not as a draft: a supaste further down the pipe would read the earlier file.
        open(p.head, "wb") if p.head else contextlib.nullcontext() as file,
        bare.report(p.outpar) as report,
    ):
        for headers, samples in traces:
            if file:
                file.write(headers.view("V240").tobytes())
            words = samples.view(np.int32)
            if p.ftn:
                words = np.pad(words, ((0, 0), (1, 1)), constant_values=4 * ns)
            yield np.ascontiguousarray(words).data
            count, dt = count + len(headers), timing.intervals(headers)[-1]
            if not file and (timing.starts(headers) != start).any():
                fact = "the traces start at different times (delrt), which bare floats cannot show"
                warn("sustrip", f"{fact}; put sushift before it, or keep the headers with head=")
        step = f"{dt:f}" if float(f"{dt:f}") == dt else f"{dt:.7g}"
        report.write(f"n1={ns} n2={count} d1={step}\nnt={ns} ntr={count} dt={step}\nns={ns}\n")


def _bare_traces(name: str, ns: int, fortran: bool) -> Iterator[Floats]:
    """A Fortran record has its length in bytes before and after it."""
    need(1 <= ns <= MAX_NS, f"{name}={ns} must be from 1 to {MAX_NS:,}")
    if not fortran:
        yield from (rows.view(np.float32) for rows in bare.input_rows(4 * ns, f"{name}={ns}"))
        return
    for rows in bare.input_rows(4 * ns + 8, f"{name}={ns} ftn=1"):
        if (rows.view(np.int32)[:, [0, -1]] != 4 * ns).any():
            raise WorkError(f"the input is not Fortran records of {name}={ns} floats; check ftn=")
        yield rows.view(np.float32)[:, 1:-1]


def suaddhead(p: Values) -> Iterator[Block]:
    names = [name for name in ("n1", "nt", "ns") if name in p.given]
    need(names, "ns= is required: samples in a trace")
    count = 0
    for samples in _bare_traces(names[0], p.values[names[0]], p.ftn):
        headers = new_headers(len(samples))
        headers["tracl"], headers["trid"] = count + 1 + np.arange(len(samples)), 1
        count += len(samples)
        yield Block(headers, samples)


def supaste(p: Values) -> Iterator[Block]:
    count, remedy = 0, f"check ns={p.ns}, and that sustrip wrote it from these traces"
    with open(p.head, "rb") as file:
        for samples in _bare_traces("ns", p.ns, p.ftn):
            data = file.read(HEADER_BYTES * len(samples))
            count += len(data) // HEADER_BYTES
            if len(data) < HEADER_BYTES * len(samples):
                raise WorkError(f"head={p.head} has headers for only {count:,} traces; {remedy}")
            yield Block(np.frombuffer(data, HEADER), samples)
        if file.read(1):
            raise WorkError(f"head={p.head} has more than the {count:,} headers needed; {remedy}")


def segyhdrs(p: Values) -> Iterator[memoryview]:
    with open(0, "rb", closefd=False) as file:
        # Given both, it needs no input: stdin may be a terminal or /dev/null.
        idle = stat.S_ISCHR(os.fstat(0).st_mode) or not file.peek(1)
        need(not idle or {"ns", "dt"} <= p.given, "give traces with < FILE, or both ns= and dt=")
        traces = None if idle else Traces(file)
        reel = b"".join(_reel_word(p, name, kind, traces) for name, kind, _, _ in REEL_WORDS)
        cards = ["C      Written by tkdsu segyhdrs", *["C"] * 39]
        with bare.text_file(p.hfile) as text, replacing(p.bfile) as binary:
            text.writelines(card.ljust(79) + "\n" for card in cards)
            binary.write(reel.ljust(400, b"\0"))
        if traces and not os.isatty(1):
            yield from (np.ascontiguousarray(rows).data for rows in traces.chunks)


def _reel_word(p: Values, name: str, kind: str, traces: Traces | None) -> bytes:
    value = p.values[name]
    if value is None and traces and not (value := int(traces.first[name])):
        warn("segyhdrs", f"{name} is 0 in the headers; give {name}=")
    try:
        return struct.pack("=" + kind, value)
    except struct.error:
        raise UserError(f"{name}={value} does not fit its word in the binary header") from None
