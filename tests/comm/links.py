"""A Relay at the far end of a real link, as an agent has it."""

import contextlib
import functools
import socket
import threading
import time
from typing import NamedTuple

from tkdsu.comm.relay import Packet, Receipt, Relay
from tkdsu.hosts.client import Client, Lost
from tkdsu.hosts.hostfile import Host
from tkdsu.hosts.messages import PACKETS, Link, vocabulary
from tkdsu.hosts.service import serve_requests


class Ping(NamedTuple):
    pass


class Linked(NamedTuple):
    relay: Relay
    client: Client


class Slow:
    """A file that gives so many bytes a second."""

    def __init__(self, file, rate):
        self.file, self.rate, self.readline = file, rate, file.readline

    def read(self, size):
        time.sleep(size / self.rate)
        return self.file.read(size)


@contextlib.contextmanager
def linked_relay(switch, rate=None):
    sockets = socket.socketpair()
    sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 << 20)  # as ssh's window is
    near, far = (Link(end.makefile("rb"), end.makefile("wb")) for end in sockets)
    files = far.reader, far.writer
    far.reader = Slow(far.reader, rate) if rate else far.reader
    near.host, near.last_words = Host("far"), list
    client, relay = Client(near, watched=False, news=Packet | Receipt), Relay("")
    carrier = relay.attach(switch.add(client), functools.partial(far.tell, topic=PACKETS))

    def answer(request):
        return None if isinstance(request, Ping) else carrier.hear(request)

    kinds = vocabulary(Packet | Receipt | Ping)
    (serving := threading.Thread(target=serve_requests, args=(far, kinds, answer))).start()
    try:
        yield Linked(relay, client)
    finally:
        sockets[0].shutdown(socket.SHUT_RDWR)
        serving.join()
        carrier.hear(Lost("closed"))
        for each in (*files, *sockets):
            with contextlib.suppress(OSError):
                each.close()
