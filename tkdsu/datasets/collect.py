"""The process that feeds a flow from `< line.dff`."""

from __future__ import annotations

import sys

from tkdsu.datasets.source import TraceSource
from tkdsu.traces.stream import write_rows


def main(args: list[str]) -> int:
    """[DFF, ORDER, HOSTFILE or ""]: write the data set to stdout in that byte order."""
    path, order, hosts_file = args
    with TraceSource(path, hosts_file or None) as source:
        source.order = order
        for rows in source.chunks():
            write_rows(sys.stdout.buffer, rows)
    return 0
