"""The ssh backend: messages travel as packets on links that are open already, and need no port.

Each process has a `Relay`, and one link. The process that holds the links' other ends passes each
packet on to the link that its address names. Channels' credit bounds what waits on the way.
"""

from __future__ import annotations

import itertools
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tkdsu.comm.wire import Bytes, ChannelError

RELAY = "ssh"  # this backend's name
LEAST_WINDOW, MOST_WINDOW = 32 << 10, 8 << 20  # bytes
MOST_DELAY = 0.2  # seconds for which packets should hold up a link's other messages


class Packet(NamedTuple):
    to: str  # a wire's address: the name of its Relay, a slash and a number
    sender: str
    head: bytes  # empty when the sender closes
    body: Bytes = b""
    more: bool = False  # the next packet has more of this body

    @property
    def relay(self) -> str:
        return self.to.rpartition("/")[0]


class Receipt(NamedTuple):
    """For the oldest packets with a body that had none yet."""

    packets: int


class Carrier:
    """Packets' use of one end of a link. No method blocks.

    It keeps only as many bytes on their way as the link carries in MOST_DELAY beyond its round
    trip. So a slow link never has a long queue, behind which a Stop would have to wait.
    """

    def __init__(self, tell: Callable[[NamedTuple], None], deliver: Callable[[Packet], None]):
        self._tell, self._deliver = tell, deliver
        self._changed = threading.Condition()
        self._waiting: deque[Packet] = deque()
        self._sent: deque[tuple[int, float]] = deque()  # the size and time of each with no receipt
        self._on_way, self._window, self._round_trip = 0, LEAST_WINDOW, math.inf
        self._owed = 0  # receipts
        self._closed = False
        self._thread: threading.Thread | None = None

    def send(self, packet: Packet) -> None:
        with self._changed:
            if not packet.head:  # the data of a stream that was dropped need not cross a slow link
                kept = (p for p in self._waiting if p.sender != packet.sender or not p.body)
                self._waiting = deque(kept)
            if not self._closed:
                self._waiting.append(packet)
                self._wake()

    def hear(self, message: NamedTuple) -> None:
        """Give it the other end's packets and receipts. Anything else means that the link ended."""
        if isinstance(message, Packet):
            self._deliver(message)
            if not message.body:
                return
        with self._changed:
            if isinstance(message, Packet):
                self._owed += 1
            elif isinstance(message, Receipt):
                for _ in range(message.packets):
                    self._arrived(*self._sent.popleft())
            else:
                self._closed = True
                self._waiting.clear()
            if self._thread or not self._closed:
                self._wake()

    def _wake(self) -> None:
        if not self._thread:
            self._thread = threading.Thread(target=self._send_all, daemon=True)
            self._thread.start()
        self._changed.notify()

    def _arrived(self, size: int, sent_at: float) -> None:
        taken = time.monotonic() - sent_at
        self._round_trip = min(self._round_trip, taken)
        if taken > self._round_trip + MOST_DELAY:
            self._window = max(LEAST_WINDOW, self._window - size // 2)
        elif self._on_way > self._window // 2:  # only a window that is in use has proved itself
            self._window = min(MOST_WINDOW, self._window + size)
        self._on_way -= size

    def _next(self) -> NamedTuple | None:
        if self._owed:
            receipt, self._owed = Receipt(self._owed), 0
            return receipt
        if not self._waiting or (self._waiting[0].body and self._on_way >= self._window):
            return None
        packet, most = self._waiting.popleft(), self._window // 4
        if len(packet.body) > most:
            body = memoryview(packet.body)
            self._waiting.appendleft(packet._replace(body=body[most:]))
            packet = packet._replace(body=body[:most], more=True)
        if packet.body:
            self._sent.append((len(packet.body), time.monotonic()))
            self._on_way += len(packet.body)
        return packet

    def _send_all(self) -> None:
        while True:
            with self._changed:
                while not (message := self._next()):
                    if self._closed:
                        return
                    self._changed.wait()
            self._tell(message)


class Relay:
    def __init__(self, secret: str) -> None:
        """Only those who hold a link can send to it, so the secret is not needed."""
        self.name = ""
        self.send: Callable[[Packet], None] = self.deliver  # until it has a link
        self.wires: dict[str, _PacketWire] = {}
        self._numbers = itertools.count()

    def attach(self, name: str, tell: Callable[[NamedTuple], None]) -> Carrier:
        """Use a link, whose other end knows it by this name. The result must hear that end."""
        carrier = Carrier(tell, self.deliver)
        self.name, self.send = name, carrier.send
        return carrier

    def deliver(self, packet: Packet) -> None:
        wire = self.wires.get(packet.to)
        if wire and wire.peer in ("", packet.sender):
            wire.peer = packet.sender
            wire.arrivals.put(packet)
        elif packet.head:
            self.send(Packet(packet.sender, packet.to, b""))

    def listen(self, interface: str, ports: range | None) -> _PacketWire:
        return self.connect("", None)

    def connect(self, address: str, host: str | None) -> _PacketWire:
        wire = _PacketWire(self, f"{self.name}/{next(self._numbers)}", address)
        self.wires[wire.address] = wire
        return wire


class _PacketWire:
    def __init__(self, relay: Relay, address: str, peer: str) -> None:
        self._relay, self.address, self.peer = relay, address, peer
        self.arrivals: queue.SimpleQueue[Packet] = queue.SimpleQueue()
        self._parts: list[Bytes] = []

    def put(self, head: bytes, body: Bytes) -> None:
        self._relay.send(Packet(self.peer, self.address, head, memoryview(body).cast("B")))

    def get(self, seconds: float) -> tuple[bytes, Bytes] | None:
        while True:
            try:
                packet = self.arrivals.get(timeout=seconds)
            except queue.Empty:
                return None
            if not packet.head:
                self.arrivals.put(packet)  # for any later call
                raise ChannelError("the connection was lost")
            self._parts.append(packet.body)
            if not packet.more:
                parts, self._parts = self._parts, []
                return packet.head, b"".join(parts)  # a lone part is not copied

    def close(self) -> None:
        if self._relay.wires.pop(self.address, None) and self.peer:
            self.put(b"", b"")
