"""A local file that stays open, for reading at random."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from tkdsu.errors import WorkError
from tkdsu.traces.block import Rows


class HeldFile:
    """Safe in threads. With it a window outlives the run whose folder held its file, and never
    mixes the traces of a file and of its replacement."""

    def __init__(self, path: str) -> None:
        self._path, self._file = path, open(path, "rb", buffering=0)  # noqa: SIM115

    def is_in_place(self) -> bool:
        """Whether its path still names it."""
        held = os.fstat(self._file.fileno())
        return os.path.exists(self._path) and os.path.samestat(os.stat(self._path), held)

    def read(self, spans: Sequence[tuple[int, int]]) -> Rows:
        """The bytes of some (offset, length) spans, end to end."""
        data = np.empty(sum(length for _, length in spans), np.uint8)
        rest = data.data
        for offset, length in spans:
            if os.preadv(self._file.fileno(), [rest[:length]], offset) != length:
                raise WorkError(f"{self._path} became shorter while it was open; open it again")
            rest = rest[length:]
        return data

    def close(self) -> None:
        self._file.close()
