"""The store of results: a private folder, which any number of tkdsus may use and empty at once.

    results/1/KEY.data     a node's output
    results/1/KEY.json     its size and CRC-32, and what it was made from
    results/1/KEY.last     what a sequence's nodes were at its latest run
    results/1/run-X/       one run's drafts, and links to the results that it is reading

Nothing is trusted and nothing waits: a record that is damaged, or does not fit its data, is a miss.
The time of a record's file is that of its last use.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import os
import time
import zlib
from typing import IO, Any, NamedTuple

from tkdsu import settings
from tkdsu.disk import is_locked, remove
from tkdsu.engine import keeper

FORMAT = 1
DEFAULT_LIMIT = 10 * 10**9
LIMIT_SETTING = "cache_limit"
YOUNG_SECONDS = 10  # a run's folder this new may not have been locked yet


class Usage(NamedTuple):
    folder: str
    results: int
    size: int  # bytes
    limit: int


def key_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:40]


class Store:
    """Making one touches nothing. `open` it before adding or taking results, and then `close`."""

    def __init__(self) -> None:
        self.root = os.path.abspath(os.path.join(settings.cache_folder(), "results"))
        self.folder = os.path.join(self.root, str(FORMAT))
        self.limit = max(0, settings.recall(LIMIT_SETTING, DEFAULT_LIMIT))
        self._own = os.path.join(self.folder, f"run-{os.urandom(8).hex()}")
        self._lock: IO[bytes] | None = None

    def open(self) -> None:
        """Raises OSError if there can be no store that is the user's alone."""
        os.makedirs(self.root, 0o700, exist_ok=True)
        if os.stat(self.root).st_uid != os.geteuid():
            raise PermissionError(f"{self.root} belongs to another user")
        os.chmod(self.root, 0o700)
        os.makedirs(self._own)
        self._lock = open(os.path.join(self._own, "lock"), "wb")  # noqa: SIM115
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def close(self) -> None:
        if self._lock:
            self._lock.close()
        remove(self._own)

    def own_file(self) -> str:
        """A new name, for a file that lasts until `close`."""
        return os.path.join(self._own, os.urandom(8).hex())

    def read(self, name: str) -> Any:
        """What `write` was given, or None."""
        try:
            with open(os.path.join(self.folder, name), "rb") as file:
                record = json.load(file)
            if record["tkdsu_store"] == FORMAT and record["check"] == key_of([name, record["is"]]):
                return record["is"]
        except (OSError, ValueError, TypeError, KeyError):
            pass
        return None

    def write(self, name: str, value: object) -> None:
        with open(draft := self.own_file(), "w") as file:
            json.dump({"tkdsu_store": FORMAT, "check": key_of([name, value]), "is": value}, file)
        os.replace(draft, os.path.join(self.folder, name))

    def add(self, key: str, draft: str, about: dict[str, Any]) -> None:
        """Take in a keeper's copy. Raises OSError or ValueError if it is not whole."""
        size, crc = keeper.finished(draft)
        os.replace(draft, os.path.join(self.folder, f"{key}.data"))
        self.write(f"{key}.json", about | {"size": size, "crc": crc})

    def about(self, key: str) -> dict[str, Any] | None:
        found: dict[str, Any] | None = self.read(f"{key}.json")
        return found

    def take(self, key: str, about: dict[str, Any]) -> str:
        """A file with the result that `about` describes, safe from removal; or else ""."""
        size = crc = 0
        try:
            os.link(os.path.join(self.folder, f"{key}.data"), link := self.own_file())
            with open(link, "rb", 0) as file:
                while data := file.read(1 << 20):
                    size, crc = size + len(data), zlib.crc32(data, crc)
            if (size, crc) == (about["size"], about["crc"]):
                os.utime(os.path.join(self.folder, f"{key}.json"))
                return link
        except OSError:
            pass
        return ""

    def usage(self) -> Usage:
        files = self._files()
        results = sum(name.endswith(".data") for name in files)
        return Usage(self.root, results, sum(each.st_size for each in files.values()), self.limit)

    def trim(self) -> None:
        """Drop what was used longest ago, until it has no more than its limit or its share."""
        self._remove_dead_runs()
        by_key: dict[str, dict[str, os.stat_result]] = {}
        for name, facts in self._files().items():
            by_key.setdefault(name.partition(".")[0], {})[name] = facts
        size = sum(facts.st_size for files in by_key.values() for facts in files.values())
        with contextlib.suppress(OSError):
            room = min(self.limit, (size + keeper.spare_space(self.folder)) // 2)
            for files in sorted(by_key.values(), key=_last_use):
                if size <= room:
                    break
                for name, facts in files.items():
                    remove(os.path.join(self.folder, name))
                    size -= facts.st_size

    def clear(self) -> None:
        """All but what runs are using now, with any stores of other formats."""
        self._remove_dead_runs(young_too=True)
        for name in self._files():
            remove(os.path.join(self.folder, name))
        for entry in _entries(self.root):
            if entry.name.isdecimal() and entry.path != self.folder:
                remove(entry.path)

    def _files(self) -> dict[str, os.stat_result]:
        files = {}
        for entry in _entries(self.folder):
            with contextlib.suppress(OSError):  # another tkdsu has just removed it
                if not entry.name.startswith("run-"):
                    files[entry.name] = entry.stat()
        return files

    def _remove_dead_runs(self, young_too: bool = False) -> None:
        for entry in _entries(self.folder):
            with contextlib.suppress(OSError):
                if entry.name.startswith("run-") and not is_locked(f"{entry.path}/lock"):
                    has_begun = young_too and len(os.listdir(entry.path)) > 1
                    if has_begun or time.time() - entry.stat().st_mtime > YOUNG_SECONDS:
                        remove(entry.path)


def _last_use(files: dict[str, os.stat_result]) -> int:
    return max(facts.st_mtime_ns for facts in files.values())


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError:
        return []
