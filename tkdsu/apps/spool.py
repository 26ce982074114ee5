"""Input that a program reads twice or out of order, kept on disk if it came by a pipe."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.apps.trace_input import Traces
from tkdsu.errors import WorkError
from tkdsu.traces.block import Rows
from tkdsu.traces.header import trace_bytes
from tkdsu.traces.stream import write_rows


class RereadableInput:
    """Input that is read twice: `scan` it all, then `take` any traces. A pipe is kept on disk."""

    def __init__(self, traces: Traces, folder: str | None = None) -> None:
        self._traces = traces
        self._folder = folder or os.environ.get("CWP_TMPDIR") or None

    def scan(self) -> Iterator[Rows]:
        """The traces as bytes, in the input's order."""
        if self._traces.place:
            self._file, self._start = self._traces.place
            yield from self._traces.chunks
            return
        import tempfile

        folder = self._folder or tempfile.gettempdir()
        try:
            self._file, self._start = tempfile.TemporaryFile(dir=folder, buffering=0), 0  # noqa: SIM115
            for rows in self._traces.chunks:
                write_rows(self._file, rows)
                yield rows
        except OSError as error:
            raise WorkError(
                f"cannot keep a copy of the input in {folder}: {error.strerror}; "
                "set CWP_TMPDIR to a folder with room"
            ) from None

    def take(self, numbers: NDArray[Any]) -> Rows:
        """These traces, counted from 0, as bytes in the input's order."""
        width, descriptor = trace_bytes(self._traces.ns), self._file.fileno()
        rows = np.empty((len(numbers), width), np.uint8)
        for row, offset in zip(rows, (self._start + numbers * width).tolist(), strict=True):
            if os.preadv(descriptor, [row.data], offset) != width:
                raise WorkError("the input file became shorter while it was being read")
        return rows


@contextlib.contextmanager
def spooled(traces: Traces | None) -> Iterator[str]:
    """The path of a copy of a program's input, since a plot reads it out of order.

    With no traces, that is the bytes of stdin.
    """
    import shutil

    from tkdsu.apps.builtin import bare
    from tkdsu.disk.swept import swept_folder

    # A plot's window is often ended by a signal, as when its terminal is closed.
    with swept_folder() as folder, open(f"{folder}/input.su", "wb") as file:
        if traces:
            for rows in traces.chunks:
                write_rows(file, rows)
        else:
            with bare.stdin() as source:
                shutil.copyfileobj(source, file)
        file.flush()
        yield file.name
