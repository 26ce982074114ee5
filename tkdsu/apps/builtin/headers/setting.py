"""Programs that set header fields."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.header_values import set_field
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.lexer.floats import refuse_text
from tkdsu.text import warn
from tkdsu.traces.block import Block, column


def _columns(p: Values, key: str, **defaults: float) -> list[list[float]]:
    """The named lists, each as long as the list of keys."""
    count = len(p.values[key])
    lists = [p.get(name, [default] * count) for name, default in defaults.items()]
    for name, values in zip(defaults, lists, strict=True):
        need(len(values) == count, f"{key}= has {count} names, so {name}= needs {count} values")
    return lists


def _only_these(program: str, keys: list[str], traces: Traces) -> None:
    """Leave d1 and f1 as they are, even where they repeat a dt or a delrt that is set."""
    for key, exact in (("dt", "d1"), ("delrt", "f1")):
        if key in keys and exact in traces.repeated_words and exact not in keys:
            old = f"{exact}={traces.first[exact]:g}"
            warn(program, f"{key} is set, but plots go by {old}; set {exact} to 0 as well")
    traces.repeated_words.clear()


def sushw(p: Values, traces: Traces) -> Iterator[Block]:
    _only_these("sushw", p.key, traces)
    if p.infile:
        need(not p.given & {*"abcdj"}, "give either infile= or a=, b=, c=, d=, j=, not both")
        yield from _from_file(p, traces)
        return
    terms = list(zip(p.key, *_columns(p, "key", a=0, b=0, c=0, d=0, j=0), strict=True))
    for first, block in traces.numbered():
        for key, a, b, c, d, j in terms:
            i = first + np.arange(len(block.headers)) + d
            value = a + b * (i % j) + c * np.trunc(i / j) if j else a + b * i
            set_field(block, key, value, first)
        yield block


def _from_file(p: Values, traces: Traces) -> Iterator[Block]:
    row, largest = 4 * len(p.key), 0.0
    with open(p.infile, "rb") as file:
        refuse_text(f"infile={p.infile}", file.peek(1024))
        for first, block in traces.numbered():
            raw = file.read(row * len(block.headers))
            if len(raw) < row * len(block.headers):
                raise WorkError(
                    f"infile={p.infile} has values for only {first + len(raw) // row} traces; "
                    f"each needs {len(p.key)} 32-bit floats"
                )
            table = np.frombuffer(raw, np.float32).reshape(-1, len(p.key))
            for key, values in zip(p.key, table.T, strict=True):
                set_field(block, key, values, first)
            largest = max(largest, float(abs(table).max(initial=0)))
            yield block
        if file.read(1):
            cause = f"infile={p.infile} has values left over after the last trace"
            warn("sushw", f"{cause}; check that key= names each of its columns")
    if largest > 2**24:
        cause = f"infile={p.infile} has values such as {largest:.0f}, whose last digits may be lost"
        warn("sushw", f"{cause} in a 32-bit float; sutable reads a text table exactly")


def suchw(p: Values, traces: Traces) -> Iterator[Block]:
    lists = _columns(p, "key1", key2=0, key3=0, a=0, b=1, c=0, d=1, e=1, f=1)
    _only_these("suchw", p.key1, traces)
    need(all(p.d or ()), "d= is a divisor and cannot be 0")
    for first, block in traces.numbered():
        for key1, key2, key3, a, b, c, d, e, f in zip(p.key1, *lists, strict=True):
            x, y = (column(block.headers, key).astype(float) for key in (key2, key3))
            set_field(block, key1, (a + b * x**e + c * y**f) / d, first)
        yield block
