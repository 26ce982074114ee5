"""A one-way stream of messages over any backend, which arrives whole or fails.

Messages are numbered and the end is acknowledged, so a gap is an error and never a shorter
stream. The receiver hands back credit as it reads, so a slow one holds the sender back.
"""

from __future__ import annotations

import contextlib
import os
import struct
from collections.abc import Iterator

from tkdsu.comm.backend import Backend, Bytes, ChannelError, Wire

WINDOW = 4 << 20  # bytes that may be on their way
OVERHEAD = 1024  # charged for each message, so that empty ones use credit too
HEAD = struct.Struct("!BQ")
HELLO, DATA, END, CREDIT, ENOUGH, DONE, BYE = range(7)


class Channel:
    """One end of a stream. One thread at a time may use it; any thread may `interrupt` it."""

    def __init__(self, wire: Wire, sending: bool, token: str, greeted: bool) -> None:
        self.address = f"{wire.address}#{token}"
        self._wire, self._sending, self._token, self._greeted = wire, sending, token, greeted
        self.peer = "the other end"  # as errors name it
        self._count = self._unread = 0
        self._enough = self._closed = self._interrupted = False

    @classmethod
    def listen(
        cls,
        backend: Backend,
        sending: bool,
        interface: str = "127.0.0.1",
        ports: range | None = None,
    ) -> Channel:
        """The end that waits. Give its `address` to the other."""
        return cls(backend.listen(interface, ports), sending, os.urandom(8).hex(), greeted=False)

    @classmethod
    def connect(
        cls, backend: Backend, sending: bool, address: str, host: str | None = None
    ) -> Channel:
        address, _, token = address.rpartition("#")
        channel = cls(backend.connect(address, host), sending, token, greeted=True)
        channel._put(HELLO, 0, token.encode())
        return channel

    def send(self, data: Bytes) -> None:
        """Send bytes that will not change. BrokenPipeError if the receiver wants no more."""
        self._greet()
        while self._unread >= WINDOW and not self._enough:
            self._heed()
        if self._enough:
            raise BrokenPipeError("the receiver has stopped reading")
        self._put(DATA, self._count, data)
        self._count += 1
        self._unread += memoryview(data).nbytes + OVERHEAD
        while (message := self._get(0)) is not None:
            self._heed(message)

    def receive(self) -> Bytes | None:
        """The next message, or None at the end of a complete stream."""
        if self._closed:
            return None
        self._greet()
        head, body = self._next()
        kind, number = HEAD.unpack(head)
        if kind not in (DATA, END) or number != self._count:
            raise ChannelError(f"message {self._count + 1} of the stream was lost")
        if kind == END:
            self._put(DONE, number)
            with contextlib.suppress(ChannelError):
                self._next()  # a wire may drop what it still holds on closing, so wait for BYE
            self._closed = True
            self._wire.close()
            return None
        self._count += 1
        self._put(CREDIT, len(body) + OVERHEAD)
        return body

    def close(self) -> None:
        """End in good order. Returns once the other end has agreed."""
        if self._closed:
            return
        self._greet()
        if self._sending:
            self._put(END, self._count)
            while self._heed() != DONE:
                pass
            with contextlib.suppress(ChannelError):
                self._put(BYE, 0)
            self._closed = True
            self._wire.close()
        else:
            self._put(ENOUGH, 0)
            while self.receive() is not None:
                pass

    def abort(self) -> None:
        """Drop the stream. Unless it had ended, the other end gets a ChannelError."""
        self.interrupt()
        self._wire.close()

    def interrupt(self) -> None:
        """Make the thread that waits on this end raise ChannelError."""
        self._interrupted = True

    def __enter__(self) -> Channel:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None or (error is BrokenPipeError and self._enough):
                self.close()
        finally:
            self.abort()

    def _put(self, kind: int, number: int, body: Bytes = b"") -> None:
        if self._interrupted:
            raise ChannelError("the stream was dropped")
        with self._naming_peer():
            self._wire.put(HEAD.pack(kind, number), body)

    def _get(self, seconds: float) -> tuple[bytes, Bytes] | None:
        with self._naming_peer():
            return self._wire.get(seconds)

    @contextlib.contextmanager
    def _naming_peer(self) -> Iterator[None]:
        try:
            yield
        except ChannelError as error:
            raise ChannelError(f"no contact with {self.peer}: {error}") from None

    def _next(self) -> tuple[bytes, Bytes]:
        while not self._interrupted:
            if (message := self._get(0.2)) is not None:
                return message
        raise ChannelError("the stream was dropped")

    def _greet(self) -> None:
        if not self._greeted and self._next() != (HEAD.pack(HELLO, 0), self._token.encode()):
            raise ChannelError("the peer that connected belongs to another stream")
        self._greeted = True

    def _heed(self, message: tuple[bytes, Bytes] | None = None) -> int:
        """Take in one answer of the receiver's."""
        kind, number = HEAD.unpack((message or self._next())[0])
        if kind == CREDIT:
            self._unread -= number
        self._enough |= kind == ENOUGH
        return int(kind)
