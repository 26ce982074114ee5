"""Several files as one run of traces. One is open at a time, since a survey can have thousands."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from tkdsu.datasets.line import RecordFile, RecordLine
from tkdsu.errors import WorkError
from tkdsu.traces.block import Rows, headers_of, reorder
from tkdsu.traces.layout import FIELD_FORMATS
from tkdsu.traces.stream import Reader


def joined(line: RecordLine, order: str, warn: Callable[[str], object]) -> Iterator[Rows]:
    """SU traces with the line's fldr. In field records, or with a new fldr, tracl runs on."""
    done, scalars, is_renumbered = 0, set(), line.is_renumbered
    other_number = ""
    for file in line.files:
        is_field_record = file.info.format in FIELD_FORMATS
        for rows in _traces(file, order):
            headers = headers_of(rows, order)
            if is_renumbered:
                own, places = np.unique(headers["fldr"], return_inverse=True)
                if not file.numbers.keys() >= set(own.tolist()):
                    raise _changed(file)
                headers["fldr"] = np.array([file.numbers[each] for each in own.tolist()])[places]
            if is_renumbered or is_field_record:
                headers["tracl"] = headers["tracr"] = done + 1 + np.arange(len(rows))
            if is_field_record:
                scalars.update(headers["scalco"].tolist())
            fldr, ep = headers["fldr"][0], headers["ep"][0]
            if file.info.format == "seg2" and ep not in (0, fldr) and not other_number:
                other_number = f"{file.path} is shot {ep} by its own header, but has fldr={fldr}"
            done += len(rows)
            yield rows
    if other_number:
        warn(f"{other_number} in this line; if a table lists shot numbers, match it by ep")
    if len(scalars - {0}) > 1:
        warn("the records differ in scalco, which most of SU's programs ignore")


def _traces(file: RecordFile, order: str) -> Iterator[Rows]:
    with open(file.path, "rb") as stream:
        reader = Reader(stream, file.path, file.info.layout._replace(traces=file.info.traces))
        for rows in reader.chunks():
            yield reorder(rows, reader.order, order)
    if reader.count != file.info.traces:
        raise _changed(file)


def _changed(file: RecordFile) -> WorkError:
    return WorkError(f"{file.path} changed while it was being read; try again")
