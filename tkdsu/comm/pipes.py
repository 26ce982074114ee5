"""The pipe backend, for processes of one user on one machine: a pair of named pipes."""

from __future__ import annotations

import contextlib
import os
import select
import shutil
import struct
import tempfile

from tkdsu.comm.wire import Bytes, ChannelError

SIZES = struct.Struct("!BQ")


class Pipes:
    def __init__(self, secret: str) -> None:
        """The folder's permissions keep strangers out, so the secret is not needed."""

    def listen(self, interface: str, ports: range | None) -> _PipeWire:
        folder = tempfile.mkdtemp(prefix="tkdsu-")
        os.mkfifo(f"{folder}/in")
        os.mkfifo(f"{folder}/out")
        return _PipeWire(folder, "in", "out")

    def connect(self, address: str, host: str | None) -> _PipeWire:
        try:
            return _PipeWire(address, "out", "in")
        except OSError:
            raise ChannelError(f"nothing listens at {address}") from None


class _PipeWire:
    def __init__(self, folder: str, incoming: str, outgoing: str) -> None:
        self.address, self._outgoing = folder, f"{folder}/{outgoing}"
        self._in = open(os.open(f"{folder}/{incoming}", os.O_RDONLY | os.O_NONBLOCK), "rb", 0)  # noqa: SIM115
        os.set_blocking(self._in.fileno(), True)
        self._out: int | None = None
        self._poll = select.poll()
        self._poll.register(self._in, select.POLLIN)

    def _writer(self) -> int:
        if self._out is None:
            self._out = os.open(self._outgoing, os.O_WRONLY | os.O_NONBLOCK)
            os.set_blocking(self._out, True)
        return self._out

    def put(self, head: bytes, body: Bytes) -> None:
        try:
            with open(self._writer(), "wb", closefd=False) as out:
                out.write(SIZES.pack(len(head), memoryview(body).nbytes) + head)
                out.write(body)
        except OSError:
            raise ChannelError("the connection was lost") from None

    def get(self, seconds: float) -> tuple[bytes, Bytes] | None:
        if not self._poll.poll(1000 * seconds):
            return None
        head, body = SIZES.unpack(self._read(SIZES.size))
        return bytes(self._read(head)), self._read(body)

    def _read(self, size: int) -> bytearray:
        rest = memoryview(data := bytearray(size))
        while rest:
            if not (count := self._in.readinto(rest)):
                raise ChannelError("the connection was lost")
            rest = rest[count:]
        return data

    def close(self) -> None:
        if not self._in.closed:
            # A peer sees a pipe end only if it has had a writer.
            with contextlib.suppress(OSError):
                os.close(self._writer())
            self._in.close()
            shutil.rmtree(self.address, ignore_errors=True)
