"""A node's program, run on one gather in memory. So what a picker shows is what a run will do."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence

from tkdsu.apps import in_memory, params
from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.params import Values, split_word
from tkdsu.traces.block import Block
from tkdsu.tuning import one_blas_thread


class Preview:
    """The built-in program `app` with a node's `words`, but for those named in `picked`.

    `p` has all the node's values, the picked too. `unknown` are its words that only SU knows.
    """

    def __init__(
        self, app: str, words: Sequence[str] = (), picked: Collection[str] = (), cwd: str = ""
    ) -> None:
        one_blas_thread()
        self._program = PROGRAMS[app]
        kinds = {param.name: param.kind for param in self._program.params}
        self.unknown = [word for word in words if split_word(word)[0] not in kinds]
        known = []
        for name, value in map(split_word, words):
            if name in kinds and kinds[name] != "outfile":  # looking must write no file
                is_file = value and kinds[name] == "file"
                known.append(f"{name}={os.path.join(cwd, value) if is_file else value}")
        self.p = params.parse(self._program, known)
        self._others = [word for word in known if split_word(word)[0] not in picked]

    def values(self, picks: Sequence[str]) -> Values:
        return params.parse(self._program, [*self._others, *picks])

    def run(self, gather: Block, picks: Sequence[str] = ()) -> Block:
        """The output, which may have no traces. The gather is left as it is."""
        return in_memory.apply(self._program.name, [*self._others, *picks], gather)
