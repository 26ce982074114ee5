"""Means and counts, as text laid out as SU's, which scripts cut up."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tkdsu.apps.builtin import bare
from tkdsu.apps.params import Values, need
from tkdsu.apps.trace_input import Traces
from tkdsu.traces.block import column, headers_of
from tkdsu.traces.gathers import Boundaries


def sumean(p: Values, traces: Traces) -> None:
    need(p.power, "power cannot be 0")
    total, count = 0.0, 0
    with bare.report(p.outpar) as report:
        for block in traces:
            x = abs(block.samples) if p.abs else block.samples
            if p.power == 2:
                sums = np.einsum("nt,nt->n", x, x, dtype=float)
            else:
                sums = (x.astype(float) ** p.power).sum(axis=1)
            means = (sums / traces.ns) ** (1 / p.power)
            if p.verbose:
                for number, mean in enumerate(means.tolist(), count + 1):
                    report.write(f"trace: {number}   mean value: {mean:e}\n")
            total, count = total + means.sum(), count + len(means)
        report.write(f"global mean: {total / count:e}\n")


def sukeycount(p: Values, traces: Traces) -> Iterator[str]:
    keys = [p.key] if p.key else p.words
    need(len(keys) == 1, "name one header word, as in: sukeycount key=fldr")

    def line(value: float, count: int) -> str:
        shown = f"{value:f}" if isinstance(value, float) else value
        return f" {keys[0]:>8} = {shown}      has  {count}  trace(s)\n"

    yield "\n"
    boundaries, value, start, total = Boundaries(), 0.0, 0, 0
    for rows in traces.chunks:
        values, lines = column(headers_of(rows, traces.order), keys[0]), []
        changes = boundaries.starts(values)
        for at, new in zip((total + changes).tolist(), values[changes].tolist(), strict=True):
            if at:
                lines.append(line(value, at - start))
            value, start = new, at
        total += len(rows)
        yield "".join(lines)
    yield f"{line(value, total - start)}\n        {total} trace(s) read\n\n"
