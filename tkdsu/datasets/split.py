"""Making a sectioned data set, by cutting up a file or by listing files that exist."""

from __future__ import annotations

import contextlib
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkdsu.datasets.dff import (
    LOCALHOST,
    DffDescription,
    Pattern,
    Section,
    check_path,
    folder_of,
    is_description,
    is_dff,
    write_dff,
)
from tkdsu.datasets.disks import Disks
from tkdsu.datasets.publish import draft_mark, listed, only_writer, publish, section_name
from tkdsu.datasets.source import TraceSource
from tkdsu.errors import UserError
from tkdsu.traces.block import BLOCK_BYTES, Rows, column, headers_of
from tkdsu.traces.gathers import Boundaries
from tkdsu.traces.header import DATA_KEYS, NATIVE, check_key, trace_bytes
from tkdsu.traces.layout import Layout, NotTraces

MAX_SECTIONS = 4096


class NewSection:
    """A section being written."""

    def __init__(self, disks: Disks, host: str, path: str, mark: str) -> None:
        self.disks, self.host = disks, host
        self.path, self.hidden = disks.call(host, "create", path, mark)
        self.bytes = self.crc32 = 0
        self.cuts: list[range] = []
        self._boundaries, self._traces = Boundaries(), 0

    def append(self, rows: Rows) -> None:
        self.disks.call(self.host, "append", self.hidden, rows)
        self.bytes += rows.nbytes
        self.crc32 = zlib.crc32(rows.data, self.crc32)

    def note_cuts(self, values: NDArray[Any], starts: NDArray[np.bool_]) -> None:
        """Record the gathers among these traces whose start the key values do not show."""
        starts[self._boundaries.starts(values)] = False
        for trace in (np.flatnonzero(starts) + self._traces).tolist():
            last = self.cuts[-1] if self.cuts else range(0)
            if len(last) == 1 or (last and trace == last[-1] + last.step):
                self.cuts[-1] = range(last.start, trace + 1, trace - last[-1])
            else:
                self.cuts.append(range(trace, trace + 1))
        self._traces += len(values)


def split(
    path: str,
    out: str,
    count: int | None,
    key: str,
    pattern: Pattern,
    hosts_file: str | None,
    folder: str,
    committing: Callable[[], None] = lambda: None,
) -> list[str]:
    """Sections go round the hosts of `hosts_file`, or stay here without one. Returns warnings.

    Once `committing` has been called, the split should not be interrupted.
    """
    _check_name(out)
    if pattern != "copy" and not key:
        raise UserError(f"--pattern {pattern} keeps gathers whole; name their word with --key")
    key = key and check_key(key, DATA_KEYS)
    with contextlib.ExitStack() as stack:
        stack.enter_context(only_writer(out))
        disks = stack.enter_context(contextlib.closing(Disks(hosts_file)))
        try:
            source: TraceSource | None = stack.enter_context(TraceSource(path, hosts_file))
        except NotTraces:
            if pattern != "copy" or not os.path.isfile(path) or not os.path.getsize(path):
                raise
            source = None  # a model in bare floats, say
        places = _places(disks if hosts_file else None, out, count, pattern, folder)
        drafts = [NewSection(disks, *place, draft_mark(out)) for place in places]
        if source and pattern != "copy":
            _deal(source, drafts, key, pattern)
        else:
            for rows in source.chunks() if source else _bare(path):
                for draft in drafts:
                    draft.append(rows)
        ns, dt, order = (source.ns, source.dt, source.order) if source else (0, 0, NATIVE)
        sections = tuple(
            Section(
                draft.host,
                draft.path,
                draft.bytes // trace_bytes(ns) if ns else 0,
                draft.bytes,
                order,
                draft.crc32,
                tuple(draft.cuts),
            )
            for draft in drafts
        )
        new = DffDescription(pattern, key, ns, dt, sections)
        warnings = publish(disks, out, new, [draft.hidden for draft in drafts], committing)
    warnings += source.warnings if source else []
    if empty := sum(not draft.bytes for draft in drafts):
        warnings.append(f"{path} has too few gathers by {key}; empty sections: {empty}")
    return warnings


def _check_name(out: str) -> None:
    if not is_dff(out) or os.path.isdir(out):
        raise UserError(f"{out} cannot be the description: give a file name that ends in .dff")
    if not os.path.isdir(folder_of(out)):
        raise UserError(f"cannot write {out}: there is no folder {folder_of(out)}")
    if not os.access(folder_of(out), os.W_OK):
        raise UserError(f"cannot write {out}: its folder is read-only; choose another")
    if os.path.isfile(out) and os.path.getsize(out) and not is_description(out):
        raise UserError(
            f"{out} exists and describes no data set; remove it, or choose another name"
        )


def _places(
    disks: Disks | None, out: str, count: int | None, pattern: Pattern, folder: str
) -> Iterator[tuple[str, str]]:
    """Each section's host and path. A relative path on another host starts at its wd=."""
    hosts = disks.hosts() if disks else {}
    names = list(hosts) or [LOCALHOST]
    count = max(count or 0, len(names)) if pattern == "copy" else count or len(names)
    if count > MAX_SECTIONS:
        raise UserError(f"{count} sections are too many; the limit is {MAX_SECTIONS}")
    for number, host in enumerate(islice(cycle(names), count), 1):
        where = folder
        if host == LOCALHOST:
            workdir = hosts[LOCALHOST].workdir if hosts else None
            where = os.path.join(workdir or "", folder) or folder_of(out)
        yield host, check_path(os.path.join(where, section_name(out, number)))


def _bare(path: str) -> Iterator[Rows]:
    with open(path, "rb") as file:
        while data := file.read(BLOCK_BYTES):
            yield np.frombuffer(data, np.uint8)


def _deal(source: TraceSource, drafts: list[NewSection], key: str, pattern: Pattern) -> None:
    source.check()
    total = 0
    if pattern == "block":
        counter = Boundaries()
        for headers, _ in source.headers():
            total += len(counter.starts(column(headers_of(headers, "little"), key)))
    boundaries, last = Boundaries(), -1
    for rows in source.chunks():
        values = column(headers_of(rows, source.order), key)
        starts = np.zeros(len(rows), bool)
        starts[boundaries.starts(values)] = True
        gather = last + np.cumsum(starts)
        last = int(gather[-1])
        owners = gather * len(drafts) // max(total, len(drafts)) if total else gather % len(drafts)
        for owner in np.unique(owners).tolist():
            mine = owners == owner
            drafts[owner].append(rows if mine.all() else rows[mine])
            if pattern == "spread":
                drafts[owner].note_cuts(values[mine], starts[mine])


def join(files: Iterable[str], out: str, hosts_file: str | None) -> None:
    """Describe SU files, each PATH or HOST:PATH, as one data set. They are only read."""
    _check_name(out)
    sections, layouts = [], []
    with contextlib.closing(Disks(hosts_file)) as disks:
        for name in files:
            host, colon, path = name.partition(":")
            if not colon or "/" in host or os.path.exists(name):
                host, path = LOCALHOST, name
            path, fields, traces = disks.call(host, "describe", path)
            layouts.append(layout := Layout(*fields))
            if layout.format != "su":
                raise UserError(f"{name} is not an SU file; convert it with tkdsu data cat first")
            if (layout.ns, layout.dt) != (layouts[0].ns, layouts[0].dt):
                raise UserError(
                    f"{name} has ns={layout.ns} dt={layout.dt}, but the files before it have "
                    f"ns={layouts[0].ns} dt={layouts[0].dt}; a data set has one of each"
                )
            crc32, step = 0, max(1, BLOCK_BYTES // layout.size)
            for first in range(0, traces, step):  # also finds damage that a probe can miss
                crc32, _ = disks.call(
                    host, "scan", path, layout, first, min(step, traces - first), crc32
                )
            size = traces * layout.size
            sections.append(
                Section(host, listed(host, path, out), traces, size, layout.order, crc32)
            )
    with only_writer(out):
        write_dff(out, DffDescription("block", "", layouts[0].ns, layouts[0].dt, tuple(sections)))
