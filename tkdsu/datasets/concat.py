"""Several files as one run of traces. One is open at a time, since a survey can have thousands."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.traces.block import Rows, headers_of
from tkdsu.traces.header import NATIVE

Opener = Callable[[str], TraceSource]


def check(paths: Sequence[str], open_file: Opener) -> list[str]:
    """Refuse, before anything is written, files that cannot be joined. Gives the warnings."""
    first: tuple[int, int] | None = None
    alike: dict[str, list[str]] = {}  # the files that have each warning, less their names
    scalars = set()
    for path in paths:
        with open_file(path) as source:
            source.check()
            first = first or (source.ns, source.dt)
            if (source.ns, source.dt) != first:
                raise UserError(
                    f"{path} has ns={source.ns} dt={source.dt}, but {paths[0]} has ns={first[0]} "
                    f"dt={first[1]}; leave one out, or cut or resample them to agree"
                )
            for warning in source.warnings:
                alike.setdefault(warning.replace(path, "\0", 1), []).append(path)
            if source.format == "seg2":
                scalars.add(int(headers_of(source.first_headers(), NATIVE)["scalco"][0]))
    warnings = [
        text.replace("\0", names[0] + (f" (and {len(names) - 1} more)" if names[1:] else ""))
        for text, names in alike.items()
    ]
    if len(scalars - {0}) > 1:
        warnings.append("the records differ in scalco, which most of SU's programs ignore")
    return warnings


def joined(paths: Sequence[str], open_file: Opener, order: str) -> Iterator[Rows]:
    """A SEG-2 record gets its place in the list as fldr, and tracl and tracr run on."""
    done = 0
    for number, path in enumerate(paths, 1):
        with open_file(path) as source:
            source.order = order
            for rows in source.chunks():
                if source.format == "seg2":
                    headers = headers_of(rows, order)
                    headers["fldr"] = number
                    headers["tracl"] = headers["tracr"] = done + 1 + np.arange(len(rows))
                done += len(rows)
                yield rows
