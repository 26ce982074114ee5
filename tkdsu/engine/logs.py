"""DSULOG: a folder for each run, with each node's stderr and one record of tagged entries."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import re
import threading
import time
from typing import NamedTuple

from tkdsu.disk import is_locked
from tkdsu.errors import UserError, explain, suggest
from tkdsu.text import printable

RECORD = "record.jsonl"
FORMAT = 1
LEVELS = ("info", "warning", "error")
KEPT_RUNS = 100
RUN_NAME = r"\d{8}-\d{6}-\d{6}-\d+"  # UTC date, time, microseconds and process id
LONGEST_LINE = 10_000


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


class LogWriter:
    """Any thread may write. A log that cannot be written sets `fault` and stops no work."""

    def __init__(self, folder: str) -> None:
        self.folder, self.fault = folder, ""
        self._lock = threading.Lock()
        self._partial: dict[Entry, bytes] = {}
        try:
            os.makedirs(folder, exist_ok=True)
            self._record = open(os.path.join(folder, RECORD), "wb", 0)  # noqa: SIM115
            self._record.write(json.dumps({"tkdsu_log": FORMAT}).encode() + b"\n")
        except OSError as error:
            raise UserError(f"cannot keep logs: {explain(error)}; set DSULOG to a folder") from None
        with contextlib.suppress(OSError):  # some network file systems have no locks
            fcntl.flock(self._record, fcntl.LOCK_EX)

    def add(self, entry: Entry) -> None:
        self._write([entry])

    def stderr(self, tags: Entry, paths: list[str], text: bytes) -> None:
        """Append what a node said to its files, and its whole lines to the record."""
        with self._lock:
            for path in paths:
                try:
                    with open(path, "ab") as file:
                        file.write(text)
                except OSError as error:
                    self.fault = f"cannot write {path}: {error.strerror}"
            *lines, rest = re.split(rb"[\r\n]", self._partial.pop(tags, b"") + text)
            if len(rest) > LONGEST_LINE:
                lines.append(rest)
            elif rest:
                self._partial[tags] = rest
        self._lines(tags, lines)

    def _lines(self, tags: Entry, lines: list[bytes]) -> None:
        now, texts = time.time(), [line.decode(errors="replace").rstrip() for line in lines]
        self._write([tags._replace(time=now, level=_level(t), text=t) for t in texts if t])

    def _write(self, entries: list[Entry]) -> None:
        data = "".join(json.dumps(entry._asdict()) + "\n" for entry in entries).encode()
        with self._lock:
            try:
                if not self._record.closed:
                    self._record.write(data)
            except OSError as error:
                self.fault = f"cannot write {self._record.name}: {error.strerror}"

    def flush(self) -> None:
        with self._lock:
            partial, self._partial = self._partial, {}
        for tags, line in partial.items():
            self._lines(tags, [line])

    def close(self) -> None:
        self.flush()
        with self._lock:
            self._record.close()


class LogReader:
    def __init__(self, folder: str) -> None:
        self._path, self._offset = os.path.join(folder, RECORD), 0

    def read(self) -> list[Entry]:
        """The entries written since the last call, a few megabytes of them at most."""
        with open(self._path, "rb") as file:
            file.seek(self._offset)
            lines = [line for line in file.readlines(4 << 20) if line.endswith(b"\n")]
        self._offset += sum(map(len, lines))
        entries = []
        for line in lines:
            with contextlib.suppress(ValueError, KeyError):  # the first line, or a torn one
                if (plain := json.loads(line)).get("tkdsu_log", FORMAT) > FORMAT:
                    raise UserError(f"{self._path} is of a later format; upgrade tkdsu to read it")
                entries.append(Entry(*(plain[name] for name in Entry._fields)))
        return entries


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
