"""The file operations that data sets need, done here or, over a link, on another host."""

from __future__ import annotations

import contextlib
import os
import threading
import zlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tkdsu.datasets import index
from tkdsu.datasets.dff import LOCALHOST
from tkdsu.disk.commit import blaming, copy_into
from tkdsu.disk.files import HIDDEN, hidden_name, sync, sync_folder
from tkdsu.errors import UserError, WorkError
from tkdsu.hosts.messages import Link, Refusal, vocabulary
from tkdsu.traces.block import BLOCK_BYTES, Rows
from tkdsu.traces.layout import Layout
from tkdsu.traces.probe import probe

if TYPE_CHECKING:
    from tkdsu.hosts.hostfile import Host


class Disk:
    """One host's files. Arguments and results are JSON values or Rows."""

    def __init__(self) -> None:
        self._drafts: dict[str, str] = {}  # the path that each is for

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

    def create(self, path: str, mark: str) -> tuple[str, str]:
        """Gives the full path, and that of a new draft for it, which `close` removes."""
        path = os.path.abspath(os.path.expanduser(path))
        draft = hidden_name(path, mark + os.urandom(4).hex())
        self._drafts[draft] = path
        with blaming(path):
            with contextlib.suppress(FileExistsError):  # if it is no folder, opening says so
                os.makedirs(os.path.dirname(path))
            open(draft, "xb").close()
        return path, draft

    def append(self, draft: str, data: Rows) -> None:
        with blaming(self._drafts[draft]), open(draft, "r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(data.data)

    def sync(self, draft: str) -> None:
        with blaming(self._drafts[draft]):
            sync(draft)
            sync_folder(draft)

    def keep_drafts(self) -> None:
        self._drafts.clear()

    def give_name(self, draft: str, path: str) -> None:
        """The draft keeps its own name too."""
        self.remove(path + index.SUFFIX)
        with blaming(path):
            try:
                os.link(draft, draft + "-link")
            except OSError:  # this file system has no hard links
                with open(draft + "-link", "xb") as file:
                    copy_into(file, draft)
                    sync(file.fileno())
            os.replace(draft + "-link", path)
        sync_folder(path)

    def remove_drafts(self, folder: str, mark: str) -> None:
        """Also those that a killed process left."""
        for name in os.listdir(folder):
            if name.startswith(".") and HIDDEN + mark in name:
                self.remove(os.path.join(folder, name))

    def remove(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.remove(path)

    def close(self) -> None:
        for draft in self._drafts:
            with contextlib.suppress(OSError):
                self.remove(draft)


class DiskCall(NamedTuple):
    """The one request: call a method of Disk."""

    operation: str
    arguments: list[Any]


def _packed(value: Any) -> Any:
    """For a message. Rows, alone or among several values, become their shape and bytes."""
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "data": value.tobytes()}
    if isinstance(value, tuple):
        return [_packed(each) for each in value]
    return value


def _unpacked(value: Any) -> Any:
    if isinstance(value, dict):
        return np.frombuffer(value["data"], np.uint8).reshape(value["shape"])
    if isinstance(value, list):
        return [_unpacked(each) if isinstance(each, dict) else each for each in value]
    return value


def serve(link: Link) -> None:
    """The other host's end of `Disks.call`."""
    from tkdsu.hosts.service import serve_requests

    def answer(call: DiskCall) -> Any:
        return _packed(getattr(disk, call.operation)(*_unpacked(call.arguments)))

    with contextlib.closing(Disk()) as disk:
        serve_requests(link, vocabulary(DiskCall), answer)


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
                link.send(DiskCall(operation, _packed(args)))
                _, reply = link.receive(vocabulary())
            except (EOFError, OSError):
                raise WorkError(f"the connection to host {host} was lost") from None
        if isinstance(reply, Refusal):
            raise WorkError(f"host {host}: {reply.reason}")
        return _unpacked(reply.value)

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
