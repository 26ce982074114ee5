"""The process that feeds a flow from `< line.dff`, or from a folder of records."""

from __future__ import annotations

import sys
from functools import partial

from tkdsu.datasets.concat import joined
from tkdsu.datasets.line import is_line, open_line
from tkdsu.datasets.source import TraceSource
from tkdsu.text import warn
from tkdsu.traces.stream import write_rows


def main(args: list[str]) -> int:
    """[PATH, ORDER, HOSTFILE or ""]: write the traces to stdout in that byte order."""
    path, order, hosts_file = args
    if is_line(path):
        for rows in joined(open_line(path), order, partial(warn, path)):
            write_rows(sys.stdout.buffer, rows)
        return 0
    with TraceSource(path, hosts_file or None) as source:
        source.order = order
        for rows in source.chunks():
            write_rows(sys.stdout.buffer, rows)
    return 0
