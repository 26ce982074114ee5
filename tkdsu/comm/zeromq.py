"""The ZeroMQ backend: TCP with CURVE, open only to those who know the occasion's secret."""

from __future__ import annotations

import errno
import os
import sys
import threading
import time

import zmq
from zmq.utils import z85

from tkdsu.comm.wire import CONNECT_SECONDS, Bytes, ChannelError

ROUNDS = 6  # of a range of ports, since one that was just closed takes a moment to be free
OPTIONS = {
    zmq.SNDHWM: 0,  # credit limits the queues; the high-water mark would count messages
    zmq.RCVHWM: 0,
    zmq.LINGER: 200,
    # A reconnected stream would have a hole. This way "cannot send" also means "no peer".
    zmq.RECONNECT_IVL: -1,
    # The kernel notices a cut link in 9 s. ZeroMQ's own heartbeats can abort a slow receiver.
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 3,
    zmq.TCP_KEEPALIVE_INTVL: 2,
    zmq.TCP_KEEPALIVE_CNT: 3,
    zmq.TCP_MAXRT: 9000,
}


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


class ZeroMQ:
    def __init__(self, secret: str) -> None:
        self._secret = z85.encode(bytes.fromhex(secret))
        self._public = zmq.curve_public(self._secret)
        self._context = zmq.Context()
        # Without a handler at this address a CURVE server admits any client key.
        gate = self._context.socket(zmq.REP)
        gate.bind("inproc://zeromq.zap.01")
        threading.Thread(target=self._admit, args=(gate,), daemon=True).start()

    def _admit(self, gate: zmq.Socket[bytes]) -> None:
        ours = [b"CURVE", z85.decode(self._public)]
        while True:
            request = gate.recv_multipart()
            verdict = b"200" if request[5:] == ours else b"400"
            gate.send_multipart([*request[:2], verdict, b"", b"", b""])

    def _socket(self, host: str) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = self._context.socket(zmq.DEALER)
        for option, value in OPTIONS.items():
            socket.set(option, value)
        socket.ipv6 = ":" in host
        socket.curve_secretkey, socket.curve_publickey = self._secret, self._public
        return socket

    def listen(self, interface: str, ports: range | None) -> _SocketWire:
        socket = self._socket(interface)
        socket.curve_server, socket.zap_domain = True, b"tkdsu"
        for tried, port in enumerate([*ports] * ROUNDS if ports else ["*"]):
            if ports and tried and port == ports[0]:
                time.sleep(0.05)
            try:
                socket.bind(f"tcp://{_bracketed(interface)}:{port}")
                return _SocketWire(socket, socket.get_string(zmq.LAST_ENDPOINT), joined=False)
            except zmq.ZMQError as error:
                cause = error.strerror
                if error.errno != errno.EADDRINUSE:
                    break
        socket.close()
        remedy = "; give TKDSU_PORTS a wider or another range" if ports else ""
        raise ChannelError(f"cannot listen on {interface}: {cause}{remedy}")

    def connect(self, address: str, host: str | None) -> _SocketWire:
        listed, _, port = address.removeprefix("tcp://").rpartition(":")
        host = host or listed.strip("[]")
        socket = self._socket(host)
        socket.curve_serverkey = self._public
        # IMMEDIATE would tell of the handshake too, but drops unread messages when a peer closes.
        outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED
        with socket.get_monitor_socket(outcomes, f"inproc://{os.urandom(8).hex()}") as monitor:
            socket.connect(address := f"tcp://{_bracketed(host)}:{port}")
            event = monitor.recv() if monitor.poll(CONNECT_SECONDS * 1000) else b""
            socket.disable_monitor()
        if int.from_bytes(event[:2], sys.byteorder) != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            socket.close(linger=0)
            raise ChannelError(f"port {port} of {host} does not answer")
        return _SocketWire(socket, address, joined=True)


class _SocketWire:
    def __init__(self, socket: zmq.Socket[bytes], address: str, joined: bool) -> None:
        self._socket, self.address, self._joined = socket, address, joined
        self._arrivals = zmq.Poller()
        self._arrivals.register(socket, zmq.POLLIN)

    def put(self, head: bytes, body: Bytes) -> None:
        try:
            self._socket.send(head, zmq.SNDMORE | zmq.DONTWAIT)
            self._socket.send(body, zmq.DONTWAIT, copy=False)
        except zmq.Again:
            raise ChannelError("the connection was lost") from None

    def get(self, seconds: float) -> tuple[bytes, Bytes] | None:
        if not self._arrivals.poll(round(1000 * seconds)):
            if self._joined and not self._socket.get(zmq.EVENTS):  # neither readable nor writable
                raise ChannelError("the connection was lost")
            return None
        self._joined = True
        return self._socket.recv(), self._socket.recv(copy=False).buffer

    def close(self) -> None:
        self._socket.close()
