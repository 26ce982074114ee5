import contextlib
import os
import random
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.comm.links import linked_relay
from tests.support import wait_until
from tkdsu.comm import backend as backends
from tkdsu.comm import values
from tkdsu.comm.backend import ChannelError, open_backend
from tkdsu.comm.channel import DATA, WINDOW, Channel
from tkdsu.comm.group import pipeline
from tkdsu.errors import UserError
from tkdsu.hosts.switch import Switch


@pytest.fixture(params=backends.BACKENDS)
def name(request):
    return request.param


def new_backend(name="zeromq"):
    return open_backend(name, os.urandom(32).hex())


@pytest.fixture
def two_ends(name):
    """A backend for each. Those of ssh are joined as agents are, by links and a switch."""
    if name != "ssh":
        yield [new_backend(name)] * 2
        return
    with contextlib.ExitStack() as stack:
        switch = Switch()
        yield [stack.enter_context(linked_relay(switch)).relay for _ in range(2)]


@pytest.fixture(params=["sender listens", "receiver listens"])
def pair(two_ends, request):
    (backend, other), sending, made = two_ends, request.param == "sender listens", []

    def make():
        made.append(Channel.listen(backend, sending))
        made.append(Channel.connect(other, not sending, made[-1].address))
        return made[-2:][:: 1 if sending else -1]

    yield make
    for channel in made:
        channel.abort()


@pytest.fixture
def beside():
    with ThreadPoolExecutor(4) as pool:
        yield pool.submit


def send_all(channel, messages):
    with channel:
        for message in messages:
            channel.send(message)


def receive_all(channel):
    return [bytes(message) for message in iter(channel.receive, None)]


def test_messages_arrive_whole_and_in_order(pair, beside):
    rng = random.Random(1)
    messages = [rng.randbytes(rng.choice([0, 1, 240, 70_000, 1 << 20])) for _ in range(40)]
    sender, receiver = pair()
    sent = beside(send_all, sender, messages)
    assert receive_all(receiver) == messages
    sent.result()


def test_the_end_is_acknowledged_every_time(pair, beside):
    for _ in range(40):
        sender, receiver = pair()
        got = beside(receive_all, receiver)
        send_all(sender, [bytes(200_000)] * 3)
        assert len(got.result()) == 3


def test_a_sender_that_aborts_gives_an_error_not_a_short_stream(pair):
    sender, receiver = pair()
    sender.send(b"half")
    assert bytes(receiver.receive()) == b"half"
    sender.abort()
    with pytest.raises(ChannelError):
        receiver.receive()


def test_a_sender_cannot_close_if_its_receiver_aborted(pair):
    sender, receiver = pair()
    sender.send(b"data")
    receiver.receive()
    receiver.abort()
    with pytest.raises(ChannelError):
        sender.close()


@pytest.mark.parametrize("lost", [1, 2], ids=["in the middle", "the last"])
def test_a_lost_message_is_an_error(pair, beside, lost):
    sender, receiver = pair()
    put = sender._put
    sender._put = lambda kind, number, body=b"": (
        (kind, number) == (DATA, lost) or put(kind, number, body)
    )
    sent = beside(send_all, sender, [b"a", b"b", b"c"])
    with pytest.raises(ChannelError, match=f"message {lost + 1} of the stream was lost"), receiver:
        receive_all(receiver)
    assert isinstance(sent.exception(), ChannelError)


def test_a_slow_receiver_holds_the_sender_back(pair, beside):
    sender, receiver = pair()
    offered, size = [], 1 << 18

    def messages():
        for number in range(100):
            offered.append(number)
            yield bytes(size)

    sent = beside(send_all, sender, messages())
    for taken in range(100):
        threading.Event().wait(0.2 if taken == 1 else 0)
        assert len(offered) - taken <= WINDOW // size + 2
        receiver.receive()
    assert receiver.receive() is None
    sent.result()


def test_a_receiver_may_stop_early(pair, beside):
    sender, receiver = pair()
    sent = beside(send_all, sender, iter(lambda: bytes(100_000), None))
    with receiver:
        receiver.receive()
    assert isinstance(sent.exception(), BrokenPipeError)


def test_a_waiting_end_can_be_interrupted(pair, beside):
    _, receiver = pair()
    waiting = beside(receiver.receive)
    receiver.interrupt()
    assert isinstance(waiting.exception(), ChannelError)


def test_arrays_and_text_are_broadcast(pair, beside):
    things = [
        "séisme \U0001f30b",
        "",
        np.arange(700_000, dtype=">f4").reshape(700, 1000).T,
        np.zeros((0, 3), np.int16),
        np.array([(1, 2.5)], [("cdp", "<i4"), ("d1", "<f4")]),
    ]
    senders, receivers = zip(pair(), pair(), strict=True)
    got = [beside(lambda end: [values.receive(end) for _ in range(6)], end) for end in receivers]
    for thing in things:
        values.broadcast(senders, thing)
    for sender in senders:
        sender.close()
    for *received, end in (future.result() for future in got):
        assert end is None and received[:2] == things[:2]
        for ours, theirs in zip(things[2:], received[2:], strict=True):
            assert ours.dtype == theirs.dtype and np.array_equal(ours, theirs)


def test_objects_are_never_sent():
    with pytest.raises(TypeError, match="Python objects"):
        values.broadcast([], np.array([{}]))


STAGES = """
from tkdsu.comm import values
def double(into, out):
    while (array := values.receive(into)) is not None:
        values.send(out, 2 * array)
def fail(into, out):
    values.receive(into)
    raise SystemExit(1)
"""


def test_a_group_of_processes_forms_a_pipeline(name, beside, tmp_path, monkeypatch):
    (tmp_path / "stages.py").write_text(STAGES)
    monkeypatch.syspath_prepend(tmp_path)
    with pipeline(["stages:double"] * 3, name) as (first, last):
        values.send(first, np.arange(4))
        closed = beside(first.close)
        assert values.receive(last).tolist() == [0, 8, 16, 24]
        assert values.receive(last) is None
        closed.result()
    with pipeline(["stages:fail", "stages:double"], name) as (first, last):
        with contextlib.suppress(ChannelError):  # the stage may have failed already
            values.send(first, "anything")
        with pytest.raises(ChannelError):
            values.receive(last)


def test_a_third_party_adds_a_backend_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("class Mine:\n    def __init__(self, s): self.secret = s\n")
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tkdsu.backends]\npigeon = mine:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert open_backend("pigeon", "00").secret == "00"
    with pytest.raises(UserError, match="did you mean pigeon"):
        open_backend("pidgeon", "00")


def test_strangers_get_nothing_and_disturb_nothing(beside):
    import zmq

    ours = new_backend()
    sender = Channel.listen(ours, sending=True)
    sent = beside(send_all, sender, [b"secret"] * 3)
    address = sender.address.partition("#")[0]
    with pytest.raises(ChannelError, match="does not answer"):
        Channel.connect(new_backend(), False, sender.address)
    with contextlib.ExitStack() as stack:
        # This one knows the server's public key, which is all that CURVE alone asks for.
        thief = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.DEALER))
        thief.curve_publickey, thief.curve_secretkey = zmq.curve_keypair()
        thief.curve_serverkey, thief.linger = ours._public, 0
        refusals = stack.enter_context(thief.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH))
        thief.connect(address)
        thief.send(b"hello")
        assert refusals.poll(10_000)
        for rubbish in (b"", b"\x01\x00rubbish", random.Random(2).randbytes(5000)):
            raw = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))
            stack.enter_context(raw).sendall(rubbish)
        assert receive_all(Channel.connect(ours, False, sender.address)) == [b"secret"] * 3
        assert not thief.poll(0)
    sent.result()


def test_ports_come_from_the_range_given():
    backend = new_backend()
    first = Channel.listen(backend, False)
    port = int(first.address.partition("#")[0].rpartition(":")[2])
    assert first.address.startswith("tcp://127.0.0.1:")
    with pytest.raises(ChannelError, match="TKDSU_PORTS"):
        Channel.listen(backend, False, ports=range(port, port + 1))
    first.abort()

    def again():
        with contextlib.suppress(ChannelError):
            return Channel.listen(backend, False, ports=range(port, port + 1))

    second = wait_until(again)
    assert f":{port}#" in second.address
    second.abort()
