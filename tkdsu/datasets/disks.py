"""The file operations that data sets need, done here or, over a link, on another host."""

from __future__ import annotations

import contextlib
import os
import threading
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from tkdsu.datasets import index
from tkdsu.datasets.dff import LOCALHOST
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.traces.block import BLOCK_BYTES, Rows
from tkdsu.traces.layout import Layout
from tkdsu.traces.probe import probe

if TYPE_CHECKING:
    from tkdsu.hosts.hostfile import Host
    from tkdsu.hosts.service import Link


class Disk:
    """One host's files. Arguments and results are JSON values, of which the last may be Rows."""

    def __init__(self) -> None:
        self._drafts: dict[str, str] = {}

    def size(self, path: str) -> int | None:
        return os.path.getsize(path) if os.path.isfile(path) else None

    def read(self, path: str, spans: list[tuple[int, int]]) -> Rows:
        return index.read_spans(path, spans)

    def checksum(self, path: str) -> int:
        crc32 = 0
        with open(path, "rb") as file:
            while data := file.read(BLOCK_BYTES):
                crc32 = zlib.crc32(data, crc32)
        return crc32

    def describe(self, path: str) -> tuple[str, Layout, int]:
        info = probe(path)
        return os.path.abspath(path), info.layout, info.traces

    def index_state(self, path: str, layout: list[Any]) -> tuple[bool, int | None]:
        """Whether there is an index, and the checksum that it records if it is fresh."""
        return os.path.exists(path + index.SUFFIX), index.fresh_checksum(path, Layout(*layout))

    def lookup(self, path: str, first: int, count: int) -> Rows:
        return index.lookup(path, first, count)

    def scan(self, path: str, layout: list[Any], *where: int) -> tuple[int, Rows]:
        return index.scan(path, Layout(*layout), *where)

    def write_index(self, path: str, layout: list[Any], traces: int) -> None:
        index.write_index(path, Layout(*layout), traces)

    def create(self, path: str) -> str:
        """Start a draft, which takes the name returned on `commit` and is otherwise removed."""
        path = os.path.abspath(os.path.expanduser(path))
        with contextlib.suppress(FileExistsError):  # if it is no folder, opening says so
            os.makedirs(os.path.dirname(path))
        open(path + ".part", "wb").close()
        self._drafts[path] = path + ".part"
        return path

    def append(self, path: str, data: Rows) -> None:
        with open(self._drafts[path], "ab") as file:
            file.write(data.data)

    def commit(self, path: str) -> None:
        os.replace(self._drafts.pop(path), path)
        self.remove(path + index.SUFFIX)

    def remove(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.remove(path)

    def close(self) -> None:
        for draft in self._drafts.values():
            self.remove(draft)


def _send(link: Link, value: Any) -> None:
    """Rows, alone or last in a sequence, follow the message as raw bytes."""
    many = isinstance(value, tuple | list)
    values = list(value) if many else [value]
    rows = values.pop() if isinstance(values[-1], np.ndarray) else None
    link.send({"values": values, "many": many, "shape": None if rows is None else rows.shape})
    if rows is not None:
        link.writer.write(rows.tobytes())
        link.writer.flush()


def _receive(link: Link) -> Any:
    if (message := link.receive()) is None:
        raise EOFError
    if "error" in message:
        raise WorkError(message["error"])
    values = message["values"]
    if message["shape"] is not None:
        size = int(np.prod(message["shape"]))
        if len(data := link.reader.read(size)) < size:
            raise EOFError
        values.append(np.frombuffer(data, np.uint8).reshape(message["shape"]))
    return values if message["many"] else values[0]


def serve(link: Link) -> None:
    """The other host's end of `Disks.call`."""
    with contextlib.closing(Disk()) as disk, contextlib.suppress(EOFError):
        while True:
            operation, *args = _receive(link)
            try:
                result = getattr(disk, operation)(*args)
            except (UserError, OSError) as error:
                link.send({"error": explain(error)})
            else:
                _send(link, result)


class Disks:
    """Calls Disk's methods on any host of the host file, from any thread. Links open on demand."""

    def __init__(self, hosts_file: str | None) -> None:
        self._hosts_file = hosts_file
        self._disk = Disk()
        self._locks: dict[str, threading.Lock] = {}
        self._links: dict[str, Link | UserError] = {}

    def hosts(self) -> dict[str, Host]:
        from tkdsu.hosts.hostfile import read_hosts

        return {host.name: host for host in read_hosts(self._hosts_file)[0]}

    def call(self, host: str, operation: str, *args: Any) -> Any:
        if host == LOCALHOST:
            return getattr(self._disk, operation)(*args)
        with self._locks.setdefault(host, threading.Lock()):
            if host not in self._links:
                self._links[host] = self._connect(host)
            if isinstance(link := self._links[host], UserError):
                raise link  # each of its sections would otherwise wait for it in turn
            try:
                _send(link, (operation, *args))
                return _receive(link)
            except WorkError as error:
                raise WorkError(f"host {host}: {error}") from None
            except (EOFError, OSError):
                raise WorkError(f"the connection to host {host} was lost") from None

    def _connect(self, name: str) -> Link | UserError:
        from tkdsu.hosts.link import connect

        try:
            if host := self.hosts().get(name):
                return connect(host, service="tkdsu.datasets.disks:serve")
        except UserError as error:
            return error
        return UserError(
            f"host {name} is not in the host file ({self._hosts_file or '~/.dsu_hosts'}); "
            "add it there, or name another file with --hosts"
        )

    def close(self) -> None:
        self._disk.close()
        for link in self._links.values():
            if not isinstance(link, UserError):
                link.close()
