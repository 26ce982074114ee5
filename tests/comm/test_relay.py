"""What the ssh backend must do beyond what every backend does."""

import pytest

from tests.comm.links import Ping, linked_relay
from tests.support import wait_until
from tkdsu.comm.backend import ChannelError
from tkdsu.comm.channel import Channel
from tkdsu.hosts.switch import Switch


def test_a_request_overtakes_the_data_that_waits_for_a_slow_link():
    switch = Switch()
    with linked_relay(switch) as near, linked_relay(switch, rate=200_000) as far:
        receiver = Channel.listen(far.relay, sending=False)
        sender = Channel.connect(near.relay, True, receiver.address)
        for _ in range(3):
            sender.send(bytes(1 << 20))
        (wire,) = far.relay.wires.values()
        wait_until(lambda: wire.arrivals.qsize() > 8)
        far.client.ask(Ping())()
        arrived = [wire.arrivals.get() for _ in range(wire.arrivals.qsize())]
        sender.abort()
        while arrived[-1].head:  # and so does the news of the stream's end
            arrived.append(wire.arrivals.get())
    assert sum(len(packet.body) for packet in arrived) < 1 << 20


def test_a_call_to_an_end_that_has_closed_fails():
    switch = Switch()
    with linked_relay(switch) as near, linked_relay(switch) as far:
        (gone := Channel.listen(far.relay, sending=True)).abort()
        with pytest.raises(ChannelError):
            Channel.connect(near.relay, False, gone.address).receive()
