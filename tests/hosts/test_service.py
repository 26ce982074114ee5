import io
import socket
import subprocess
import threading
from typing import NamedTuple

import pytest

from tests.engine.helpers import script
from tests.support import TKDSU
from tkdsu.errors import UserError, WorkError
from tkdsu.hosts import service
from tkdsu.hosts.hostfile import parse_host
from tkdsu.hosts.link import connect
from tkdsu.hosts.messages import PROTOCOL, Answer, Beat, Link, Refusal, vocabulary


class Do(NamedTuple):
    what: str


@pytest.fixture
def served():
    """A link to a service, and the thread that serves it."""
    released = threading.Event()

    def answer(request):
        if request.what == "wait":
            return released.wait()
        if request.what == "release":
            return released.set()
        raise {"input": UserError("bad input"), "bug": KeyError("x")}[request.what]

    sockets = socket.socketpair()
    near, far = (Link(end.makefile("rb"), end.makefile("wb")) for end in sockets)
    arguments = far, vocabulary(Do), answer, lambda request: request.what == "wait"
    thread = threading.Thread(target=service.serve_requests, args=arguments)
    thread.start()
    yield near, thread
    sockets[0].shutdown(socket.SHUT_WR)
    thread.join()
    for each in (near.reader, near.writer, far.reader, far.writer, *sockets):
        each.close()


def test_a_slow_request_holds_up_no_other_and_errors_become_refusals(served):
    link, _ = served
    for topic, what in enumerate(["wait", "input", "bug", "release"]):
        link.send(Do(what), topic)
    assert dict(link.receive(vocabulary()) for _ in range(4)) == {
        0: Answer(True),
        1: Refusal("bad input", 2),
        2: Refusal("KeyError('x')", 1),
        3: Answer(None),
    }


def test_a_service_ends_when_a_remote_peers_beats_stop(served, monkeypatch):
    monkeypatch.setattr(service, "BEAT_SECONDS", 0.001)
    link, thread = served
    link.send(Beat(remote=True))
    assert link.receive(vocabulary()) == (0, Answer(None))
    thread.join(30)
    assert not thread.is_alive()


def test_bytes_arrive_whole_and_a_message_cut_anywhere_is_the_end_of_the_link():
    message = Answer([b"\n\xff", {"raw": b""}, bytes(range(256))])
    Link(None, sent := io.BytesIO()).send(message, 7)
    data = sent.getvalue()
    assert Link(io.BytesIO(data), None).receive(vocabulary()) == (7, message)
    for broken in (*(data[:size] for size in range(len(data))), b"Welcome\n", b'[1, "New", {}]\n'):
        with pytest.raises(EOFError):
            Link(io.BytesIO(broken), None).receive(vocabulary())


@pytest.mark.parametrize("theirs, where", [(1, "there"), (PROTOCOL + 1, "here")])
def test_a_host_with_another_protocol_gets_both_versions_and_the_remedy(theirs, where, monkeypatch):
    script("rsh", f"echo tkdsu-agent protocol {theirs}; cat")
    monkeypatch.setenv("TKDSU_RSH", "./rsh")
    with pytest.raises(WorkError) as caught:
        connect(parse_host("far"), "unused:service")
    assert f"version {theirs} and this one version {PROTOCOL};" in str(caught.value)
    assert f"upgrade tkdsu {where}" in str(caught.value)


def test_an_agent_greets_in_the_words_from_which_every_release_reads_its_version():
    done = subprocess.run([*TKDSU, "agent"], input=b"", capture_output=True)
    assert (done.stdout, done.stderr) == (b"\ntkdsu-agent protocol %d\n" % PROTOCOL, b"")
