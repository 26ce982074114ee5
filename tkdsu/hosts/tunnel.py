"""TCP connections carried inside a link, so that they reach wherever ssh does.

Each end listens on loopback. A connection made there comes out at the other end, to its `target`.
ssh's own forwarding would not do: servers forbid it, and TKDSU_RSH need not be ssh.
"""

from __future__ import annotations

import contextlib
import itertools
import queue
import socket
import threading
from collections.abc import Callable
from typing import NamedTuple

LOOPBACK = "127.0.0.1"
PIECE, WINDOW = 1 << 18, 32  # bytes, and the pieces of one connection that may be on their way


class Open(NamedTuple):
    stream: int


class Piece(NamedTuple):
    stream: int
    data: bytes  # empty at the end


class Taken(NamedTuple):
    """A piece has been passed on. On a slow link that is full, this is also the sign of life."""

    stream: int


Traffic = Open | Piece | Taken


class _Stream:
    def __init__(self) -> None:
        self.incoming: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self.room = threading.Semaphore(WINDOW)


class Tunnel:
    """One end. Give `hear` the other end's messages; it never blocks."""

    def __init__(self, tell: Callable[[NamedTuple], None], is_near: bool) -> None:
        self.target = 0  # a port of this machine's loopback
        self._tell, self._numbers = tell, itertools.count(int(is_near), 2)
        self._streams: dict[int, _Stream] = {}
        self._listener = socket.create_server((LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def hear(self, message: NamedTuple) -> None:
        match message:
            case Open(number):
                self._begin(number, socket.socket(), self.target)
            case Piece(number, data) if stream := self._streams.get(number):
                stream.incoming.put(data)
            case Taken(number) if stream := self._streams.get(number):
                stream.room.release()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # on Linux, closing does not end an accept
        self._listener.close()
        for stream in self._streams.copy().values():
            stream.incoming.put(b"")

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                self._begin(next(self._numbers), self._listener.accept()[0])

    def _begin(self, number: int, end: socket.socket, port: int | None = None) -> None:
        self._streams[number] = _Stream()
        threading.Thread(target=self._carry, args=(number, end, port), daemon=True).start()

    def _carry(self, number: int, end: socket.socket, port: int | None) -> None:
        """Write what comes to `end`, which is first connected if there is a `port`."""
        stream = self._streams[number]
        with contextlib.suppress(OSError):
            if port is None:
                self._tell(Open(number))
            else:
                end.connect((LOOPBACK, port))
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._send, args=(number, end, stream), daemon=True).start()
            while data := stream.incoming.get():
                end.sendall(data)
                self._tell(Taken(number))
            end.shutdown(socket.SHUT_RDWR)
        end.close()
        del self._streams[number]
        stream.room.release()  # so that the sender finds it closed
        self._tell(Piece(number, b""))

    def _send(self, number: int, end: socket.socket, stream: _Stream) -> None:
        with contextlib.suppress(OSError):
            while stream.room.acquire() and (data := end.recv(PIECE)):
                self._tell(Piece(number, data))
        self._tell(Piece(number, b""))
