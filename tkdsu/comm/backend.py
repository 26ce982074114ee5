"""What a transport must offer to carry channels, and the table of transports."""

from __future__ import annotations

from typing import Protocol

from tkdsu.entries import find
from tkdsu.errors import UserError, WorkError, suggest

Bytes = bytes | bytearray | memoryview

BACKENDS = {"pipe": "tkdsu.comm.pipes:Pipes", "zeromq": "tkdsu.comm.zeromq:ZeroMQ"}
ENTRY_POINTS = "tkdsu.backends"
CONNECT_SECONDS = 8


class ChannelError(WorkError):
    """The stream is broken: what arrived is not known to be all that was sent."""


class Wire(Protocol):
    """Carries messages both ways between two ends. It may lose some: the channel notices."""

    address: str

    def put(self, head: bytes, body: Bytes) -> None:
        """Send a message, or raise ChannelError."""

    def get(self, seconds: float) -> tuple[bytes, Bytes] | None:
        """The next message, or None if none came in time. ChannelError if the peer is gone."""

    def close(self) -> None: ...


class Backend(Protocol):
    """Made from a secret, 64 hex digits that only the processes of one occasion know."""

    def listen(self, interface: str, ports: range | None) -> Wire: ...

    def connect(self, address: str, host: str | None) -> Wire:
        """Reach a listener; `host`, if given, is its machine's address as seen from here."""


def open_backend(name: str, secret: str) -> Backend:
    entry = BACKENDS.get(name)
    if entry is None:
        from importlib.metadata import entry_points

        added = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
        if name not in added:
            known = [*BACKENDS, *added]
            raise UserError(
                f"there is no backend {name!r}{suggest(name, known)}; use {' or '.join(known)}"
            )
        entry = added[name]
    backend: Backend = find(entry)(secret)
    return backend
