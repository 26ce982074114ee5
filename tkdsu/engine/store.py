"""The store of results: a private folder, which any number of tkdsus may use and empty at once.

    results/1/KEY.json     what a node's output was made from, and its size and CRC-32 if it is kept
    results/1/KEY.data     that output
    results/1/KEY.last     what a sequence's nodes were at its latest run
    results/runs/X/        one run's drafts, and links to the results that it is reading
    results/size.json      the sum of the sizes, so that a run need not list them

Nothing is trusted and nothing waits: a record that is damaged, or does not fit its data, is a miss.
The time of a file is that of its last use.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import shutil
import time
import zlib
from typing import Any, NamedTuple

from tkdsu import settings
from tkdsu.agent.copier import spare_space
from tkdsu.disk import is_locked, remove
from tkdsu.disk.exclusive import hold

FORMAT = 1
DEFAULT_LIMIT = 10 * 10**9
LIMIT_SETTING = "cache_limit"
YOUNG_SECONDS = 10  # a run's folder this new may not have been locked yet
SIZE_RECORD = "../size.json"
RECOUNT_SECONDS = 24 * 3600  # kills, and runs that end at one moment, can leave that sum too low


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
        self._own = os.path.join(self.root, "runs", os.urandom(8).hex())
        self._added = 0  # bytes that are not yet in the size record
        self._lock = contextlib.ExitStack()

    def open(self) -> None:
        """Raises OSError if there can be no store that is the user's alone."""
        os.makedirs(self.root, 0o700, exist_ok=True)
        if os.stat(self.root).st_uid != os.geteuid():
            raise PermissionError(f"{self.root} belongs to another user")
        os.chmod(self.root, 0o700)
        os.makedirs(self.folder, exist_ok=True)
        os.makedirs(self._own)
        file = self._lock.enter_context(open(f"{self._own}/lock", "wb"))  # noqa: SIM115
        hold(self._lock, file.fileno(), file.name)

    def close(self) -> None:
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
        self._put(draft, name)

    def _put(self, draft: str, name: str) -> None:
        self._added += os.path.getsize(draft)
        os.replace(draft, os.path.join(self.folder, name))

    def touch(self, name: str) -> None:
        os.utime(os.path.join(self.folder, name))

    def add(self, key: str, path: str) -> tuple[int, int]:
        """Keep this file's bytes, and give their size and CRC-32. Raises OSError if it cannot."""
        try:
            os.link(path, draft := self.own_file())
        except OSError:  # it is on another disk
            if 2 * os.path.getsize(path) > spare_space(self.folder):
                raise
            shutil.copyfile(path, draft)
        found = _size_and_crc(draft)
        self._put(draft, f"{key}.data")
        return found

    def take(self, key: str, size: int, crc: int) -> str:
        """A file with that result, safe from removal; or else ""."""
        with contextlib.suppress(OSError):
            os.link(os.path.join(self.folder, f"{key}.data"), link := self.own_file())
            if _size_and_crc(link) == (size, crc):
                os.utime(link)
                return link
        return ""

    def usage(self) -> Usage:
        files = self._files()
        results = sum(name.endswith(".data") for name in files)
        return Usage(self.root, results, sum(each.st_size for each in files.values()), self.limit)

    def trim_if_full(self) -> None:
        """After a job. Its time does not grow with the store, unless something has to go."""
        self._remove_dead_runs()
        size, counted = self.read(SIZE_RECORD) or (0, 0)
        size, self._added = size + self._added, 0
        if size > self._room(size) or abs(time.time() - counted) > RECOUNT_SECONDS:
            size, counted = self.trim(), time.time()
        self.write(SIZE_RECORD, [size, counted])

    def trim(self) -> int:
        """If it is too large, drop what was used longest ago. Gives the size that is left."""
        files = self._files()
        size = sum(facts.st_size for facts in files.values())
        if size and size > (room := self._room(size)):
            for name in sorted(files, key=lambda name: files[name].st_mtime_ns):
                if size <= 0.9 * room:  # so that the next run need not do this again
                    break
                remove(os.path.join(self.folder, name))
                size -= files[name].st_size
        return size

    def _room(self, size: int) -> int:
        """Its limit, or half of what the disk can spare if that is less."""
        return min(self.limit, (size + spare_space(self.folder)) // 2)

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
                if not (entry.is_dir() and is_locked(f"{entry.path}/lock")):  # a run of 0.3.0
                    files[entry.name] = entry.stat()
        return files

    def _remove_dead_runs(self, young_too: bool = False) -> None:
        for entry in _entries(os.path.dirname(self._own)):
            with contextlib.suppress(OSError):
                if not is_locked(f"{entry.path}/lock"):
                    has_begun = young_too and len(os.listdir(entry.path)) > 1
                    if has_begun or time.time() - entry.stat().st_mtime > YOUNG_SECONDS:
                        remove(entry.path)


def _size_and_crc(path: str) -> tuple[int, int]:
    size = crc = 0
    with open(path, "rb", 0) as file:
        while data := file.read(1 << 20):
            size, crc = size + len(data), zlib.crc32(data, crc)
    return size, crc


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError:
        return []
