"""One connection of a transport, and how it fails."""

from __future__ import annotations

from typing import Protocol

from tkdsu.errors import WorkError

Bytes = bytes | bytearray | memoryview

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
