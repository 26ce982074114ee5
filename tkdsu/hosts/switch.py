"""Passing the packets of arcs from one host's link to another's. See `comm/relay.py`."""

from __future__ import annotations

import functools

from tkdsu.comm.relay import Carrier, Packet
from tkdsu.hosts.client import Client, new_topic
from tkdsu.hosts.messages import PACKETS


class Switch:
    def __init__(self) -> None:
        self._carriers: dict[str, Carrier] = {}

    def add(self, client: Client) -> str:
        """Gives the name that the Relay at its far end is to take."""
        name = str(new_topic())
        client.link.widen()
        carrier = Carrier(functools.partial(client.tell, topic=PACKETS), self._pass_on)
        self._carriers[name] = carrier
        client.listen(carrier.hear, PACKETS)
        return name

    def _pass_on(self, packet: Packet) -> None:
        if carrier := self._carriers.get(packet.relay):
            carrier.send(packet)
