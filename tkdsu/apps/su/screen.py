"""A filter in front of an installed SU's program, which gives the warnings that SU would not.

It changes no byte. `screening.py` says which programs get one.
"""

from __future__ import annotations

import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from tkdsu.apps.mistakes import SAMPLE, SU_MISTAKES, watched
from tkdsu.lexer.text import MARKS
from tkdsu.text import warn
from tkdsu.traces import timing
from tkdsu.traces.block import BLOCK_BYTES, HEADER, Rows, column, reorder
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import DATA_KEYS, HEADER_BYTES, NATIVE
from tkdsu.traces.order import chained_order
from tkdsu.traces.stream import Lookahead, Reader, warn_if_not_finite, write_rows

UNEVEN_DELAYS = (
    "the traces start at different times (delrt), which SU's program does not allow for; "
    "put sushift tmin= tmax= before it, or use --apps builtin"
)


def main(args: list[str]) -> int:
    """PROGRAM KEY CHECK...: copy stdin to stdout."""
    program, key, *checks = args
    # With no buffers, since some bytes go from pipe to pipe without being read.
    with open(0, "rb", 0, closefd=False) as stdin, open(1, "wb", 0, closefd=False) as stdout:
        source = Lookahead(stdin)
        if "text" in checks:
            _check_text(program, source.peek(0, BLOCK_BYTES))
        elif chained_order(source.peek, "the input") and key in ("", *DATA_KEYS):
            _copy_traces(program, key, set(checks), Reader(source), stdout)
        while len(data := source.take(BLOCK_BYTES)):
            write_rows(stdout, data)
    return 0


def _check_text(program: str, text: bytes) -> None:
    """Of a table's start. SU's programs read on past what they cannot take, or stop in silence."""
    causes = {
        "a byte-order mark": text.startswith((*MARKS, "\ufeff".encode())),
        "commas or semicolons": re.search(rb"(?m)^[-+.\d \t]*\d[,;]", text),
        "CR line ends": program == "mkparfile" and re.search(rb"\r[^\r\n]", text),
    }
    if found := [cause for cause, is_found in causes.items() if is_found]:
        warn(program, f"the input has {found[0]}, which SU's program misreads; use --apps builtin")


def _copy_traces(program: str, key: str, left: set[str], reader: Reader, out: IO[bytes]) -> None:
    """`left` has the checks that have not warned yet."""
    previous, delays_vary = b"", False

    def needs_every_trace() -> bool:
        return reader.count < SAMPLE or "NaN" in left or (delays_vary and "delays" in left)

    chunks = _chunks(reader, needs_every_trace)
    if "input" in left:
        chunks = watched(program, SU_MISTAKES[program], key, chunks, reader.order)
    for rows in chunks:
        before = reader.count - len(rows)
        if "NaN" in left and warn_if_not_finite(program, rows, reader.order, before):
            left.remove("NaN")
        if "delays" in left:
            stored = reorder(rows[:, :HEADER_BYTES].copy(), reader.order, NATIVE).tobytes()
            headers, previous = np.frombuffer(previous + stored, HEADER), stored[-HEADER_BYTES:]
            changes = set(Boundaries().starts(timing.starts(headers))[1:].tolist())
            delays_vary = delays_vary or bool(changes)
            if changes and key:  # each gather may have a delay of its own
                changes -= set(Boundaries().starts(column(headers, key)).tolist())
            if changes:
                warn(program, UNEVEN_DELAYS)
                left.remove("delays")
        write_rows(out, rows)


def _chunks(reader: Reader, needs_every_trace: Callable[[], bool]) -> Iterator[Rows]:
    """The traces to be looked at and written. To save copying, others go straight to stdout.

    Some of each megabyte are still looked at, since a change of delay lasts for many traces.
    """
    to_pipe, size = stat.S_ISFIFO(os.fstat(1).st_mode), reader.layout.size
    for rows in reader.chunks(BLOCK_BYTES // 8):
        yield rows
        if sys.platform == "linux" and hasattr(os, "splice") and to_pipe:
            unsent = wanted = 0 if needs_every_trace() else BLOCK_BYTES // size * size
            while unsent and (sent := os.splice(0, 1, unsent)):
                unsent -= sent
            reader.count += (wanted - unsent) // size
