"""DSULOG: a folder for each run, with each node's stderr and one record of tagged entries."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import re
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from tkdsu.disk import is_locked
from tkdsu.disk.exclusive import hold
from tkdsu.disk.inherited import open_own
from tkdsu.errors import UserError, explain, reason, suggest
from tkdsu.text import printable

RECORD = "record.jsonl"
FORMAT = 1
LEVELS = ("info", "warning", "error")
KEPT_RUNS = 100
RUN_NAME = r"\d{8}-\d{6}-\d{6}-\d+"  # UTC date, time, microseconds and process id
LONGEST_LINE = 10_000
COPIED_BYTES = 100_000  # of a node's stderr; the record only points to the rest
READ_ENTRIES = 30_000


class Entry(NamedTuple):
    time: float  # seconds since 1970
    host: str
    sequence: int  # this and node are 0 for what tkdsu says of the run as a whole
    node: int
    app: str
    level: str
    text: str


def file_name(sequence: int, node: int, app: str, extension: str) -> str:
    safe = re.sub(r"[^\w.+-]", "_", os.path.basename(app), flags=re.ASCII)[:40]
    return f"{sequence}-{node}-{safe}.{extension}"


def tail(path: str, lines: int = 10) -> list[str]:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 4000))
        text = file.read().decode(errors="replace")
        return [printable(line) for line in text.splitlines() if line.strip()][-lines:]
    return []


def root() -> str:
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return os.path.abspath(os.environ.get("DSULOG") or os.path.join(state, "tkdsu", "log"))


def new_folder() -> str:
    """The name for a run that starts now."""
    seconds, micro = divmod(time.time_ns() // 1000, 10**6)
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds))
    return os.path.join(root(), f"{stamp}-{micro:06}-{os.getpid()}")


def runs(but_newest: int = 0) -> list[str]:
    """The folders that tkdsu made, oldest first."""
    names = sorted(os.listdir(root())) if os.path.isdir(root()) else []
    paths = [os.path.join(root(), name) for name in names if re.fullmatch(RUN_NAME, name)]
    return [
        path
        for path in paths[: -but_newest or None]
        if not os.path.islink(path) and os.path.isfile(f"{path}/{RECORD}")
    ]


def is_live(folder: str) -> bool:
    return is_locked(os.path.join(folder, RECORD))


def prune() -> None:
    """Remove the files that tkdsu wrote for all but the newest runs, and then their folders."""
    for folder in runs(but_newest=KEPT_RUNS):
        with contextlib.suppress(OSError):
            for name in () if is_live(folder) else sorted(os.listdir(folder)):
                if name == RECORD or re.fullmatch(r"\d+-\d+-.*\.(log|out)", name):
                    os.unlink(os.path.join(folder, name))
            os.rmdir(folder)


def find_run(name: str | None) -> str:
    """A run's folder, from its path or its name; by default the last."""
    for folder in (name, os.path.join(root(), name)) if name else runs()[-1:]:
        if os.path.isfile(os.path.join(folder, RECORD)):
            return folder
    if not name:
        raise UserError(f"no run has left a log in {root()}; run a flow first")
    near = suggest(name, map(os.path.basename, runs()))
    raise UserError(f"there is no run {name}{near}; the runs are the folders in {root()}")


def _level(line: str) -> str:
    line = line.lower()
    if "warn" in line:
        return "warning"
    return "error" if re.search(r"\berror\b|\bfailed\b|\bcan(no|')t\b", line) else "info"


def _entries(tags: Entry, text: bytes) -> list[Entry]:
    """One for each line that is not blank."""
    lines = (line.decode(errors="replace").rstrip() for line in text.splitlines())
    return [Entry(*tags[:5], _level(line), tags.text + line) for line in lines if line]


def _whole_lines(text: bytes, begun: int = 0) -> int:
    """How many of the bytes end a line, when `begun` bytes of the first came earlier."""
    size = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
    unfinished = len(text) - size if size else begun + len(text)
    return len(text) if unfinished > LONGEST_LINE else size


class Span(NamedTuple):
    """Bytes of a node's own file, which the record points to in place of copying their lines."""

    file: str  # its name in the run's folder
    start: int
    end: int


class _Unrecorded(NamedTuple):
    span: Span
    line_end: int  # the offset up to which it has whole lines


class LogWriter:
    """Any thread may write. A log that cannot be written sets `fault` and stops no work.

    A node's `tags` are an Entry whose text, if it has any, goes before each of the node's lines.
    """

    def __init__(self, folder: str) -> None:
        self.folder, self.fault = folder, ""
        self._lock, self._held = threading.RLock(), contextlib.ExitStack()
        self._partial: dict[Entry, bytes] = {}
        self._unrecorded: dict[Entry, _Unrecorded] = {}
        try:
            os.makedirs(folder, exist_ok=True)
            self._record = open(os.path.join(folder, RECORD), "wb", 0)  # noqa: SIM115
            self._record.write(json.dumps({"tkdsu_log": FORMAT}).encode() + b"\n")
            hold(self._held, self._record.fileno(), self._record.name)
        except OSError as error:
            raise UserError(f"cannot keep logs: {explain(error)}; set DSULOG to a folder") from None

    def add(self, entry: Entry) -> None:
        self._write([entry._asdict()])

    def stderr(self, tags: Entry, paths: list[str], text: bytes) -> None:
        """Append what a node said to its files, of which the first is its own in our folder."""
        with self._lock:
            ends = [self._append(path, text) for path in paths]
            end = ends[0] if ends else 0  # a farm's lines have no file of their own
            if end <= COPIED_BYTES:
                self._copy_lines(tags, text)
                return
            if tags in self._partial and text:  # the line that crosses the limit stays in one piece
                first = text.splitlines(keepends=True)[0]
                self._copy_lines(tags, first)
                text = text[len(first) :]
            self._note(tags, Span(os.path.basename(paths[0]), end - len(text), end), text)

    def catch_up(self) -> None:
        """Point the record to the whole lines that only the nodes' own files have so far."""
        with self._lock:
            for tags, (span, line_end) in self._unrecorded.items():
                self._point_to(tags, span._replace(end=line_end))
                self._unrecorded[tags] = _Unrecorded(span._replace(start=line_end), line_end)

    def flush(self, node: Entry | None = None) -> None:
        """Record all that a node has said on any host, or every node, unfinished lines too."""
        with self._lock:
            for tags in {*self._partial, *self._unrecorded}:
                if node and node._replace(host=tags.host) != tags:
                    continue
                if tags in self._partial:
                    self._copy_lines(tags, b"\n")
                if tags in self._unrecorded:
                    self._point_to(tags, self._unrecorded.pop(tags).span)

    def close(self) -> None:
        with self._lock:
            self.flush()
            self._record.close()
            self._held.close()

    def _append(self, path: str, text: bytes) -> int:
        """Gives the file's new size, or 0 if it cannot be written or has none."""
        try:
            with open(path, "ab", opener=open_own) as file:
                file.write(text)
                return file.tell() if file.seekable() else 0
        except OSError as error:
            self.fault = f"cannot write {path}: {reason(error)}"
            return 0

    def _copy_lines(self, tags: Entry, text: bytes) -> None:
        text = self._partial.pop(tags, b"") + text
        size = _whole_lines(text)
        if size < len(text):
            self._partial[tags] = text[size:]
        entries = _entries(tags._replace(time=time.time()), text[:size])
        self._write([entry._asdict() for entry in entries])

    def _note(self, tags: Entry, new: Span, text: bytes) -> None:
        span, line_end = self._unrecorded.get(tags, (new._replace(end=new.start), new.start))
        if span.end != new.start:  # the node has spoken from another host in between
            self._point_to(tags, span)
            span, line_end = new, new.start
        if size := _whole_lines(text, begun=new.start - line_end):
            line_end = new.start + size
        self._unrecorded[tags] = _Unrecorded(span._replace(end=new.end), line_end)

    def _point_to(self, tags: Entry, span: Span) -> None:
        if span.end > span.start:
            text = f"{tags.text}{span.end - span.start:,} more bytes are in {span.file}"
            entry = tags._replace(time=time.time(), level="info", text=text)
            self._write([entry._asdict() | span._asdict()])

    def _write(self, lines: list[dict[str, Any]]) -> None:
        data = "".join(json.dumps(line) + "\n" for line in lines).encode()
        with self._lock:
            try:
                if not self._record.closed:
                    self._record.write(data)
            except OSError as error:
                self.fault = f"cannot write {self._record.name}: {reason(error)}"


class LogReader:
    def __init__(self, folder: str) -> None:
        self._folder, self._path = folder, os.path.join(folder, RECORD)
        self._offset = 0
        self._unread: Iterator[Entry] = iter(())

    def read(self) -> list[Entry]:
        """The entries written since the last call, or the first READ_ENTRIES of them."""
        while not (entries := list(itertools.islice(self._unread, READ_ENTRIES))):
            with open(self._path, "rb") as file:
                file.seek(self._offset)
                lines = [line for line in file.readlines(4 << 20) if line.endswith(b"\n")]
            if not lines:
                break
            self._offset += sum(map(len, lines))
            self._unread = self._parse(lines)
        return entries

    def _parse(self, lines: list[bytes]) -> Iterator[Entry]:
        for line in lines:
            with contextlib.suppress(ValueError, KeyError):  # the first line, or a torn one
                if (plain := json.loads(line)).get("tkdsu_log", FORMAT) > FORMAT:
                    raise UserError(f"{self._path} is of a later format; upgrade tkdsu to read it")
                entry = Entry(*(plain[name] for name in Entry._fields))
                if "file" in plain:
                    yield from self._follow(entry, Span(*(plain[name] for name in Span._fields)))
                else:
                    yield entry

    def _follow(self, pointer: Entry, span: Span) -> Iterator[Entry]:
        path, at = os.path.join(self._folder, os.path.basename(span.file)), span.start
        while at < span.end:
            text = b""
            with contextlib.suppress(OSError), open(path, "rb") as file:
                file.seek(at)
                text = file.read(min(span.end - at, 1 << 16))
            if not text:
                missing = f"{span.end - at:,} bytes are missing from {path}"
                yield pointer._replace(level="warning", text=missing)
                return
            if at + len(text) < span.end:
                text = text[: _whole_lines(text) or None]
            at += len(text)
            yield from _entries(pointer._replace(text=""), text)


def matches(
    entry: Entry,
    node: int | str | None = None,
    host: str | None = None,
    level: str | None = None,
    text: str | None = None,
) -> bool:
    """`node` is an id, SEQUENCE.ID or a program's name; `level` admits the graver ones too."""
    names = (str(entry.node), f"{entry.sequence}.{entry.node}", entry.app)
    return (
        (node in (None, "") or str(node) in names)
        and (not host or entry.host == host)
        and (not level or LEVELS.index(entry.level) >= LEVELS.index(level))
        and (not text or text.casefold() in entry.text.casefold())
    )
