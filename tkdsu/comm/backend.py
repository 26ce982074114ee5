"""What a transport must offer to carry channels, and the table of transports."""

from __future__ import annotations

from typing import Protocol

from tkdsu.comm.wire import Bytes, ChannelError, Wire
from tkdsu.entries import find
from tkdsu.errors import UserError, suggest

__all__ = ["BACKENDS", "Backend", "Bytes", "ChannelError", "Wire", "open_backend"]

BACKENDS = {
    "pipe": "tkdsu.comm.pipes:Pipes",
    "zeromq": "tkdsu.comm.zeromq:ZeroMQ",
    "ssh": "tkdsu.comm.relay:Relay",
}
ENTRY_POINTS = "tkdsu.backends"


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
