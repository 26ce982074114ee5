"""Keeping a worker on each listed host. The link that starts it is also its lifeline."""

from __future__ import annotations

import contextlib
import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from tkdsu.disk import stamp
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.hosts.client import Client
from tkdsu.hosts.hostfile import Host, read_hosts
from tkdsu.hosts.link import connect
from tkdsu.hosts.messages import Link, vocabulary
from tkdsu.hosts.service import serve_requests

LOOPBACK = "127.0.0.1"
AGAIN = 30  # seconds until a host that was lost is started again


Enrolment = dict[str, Any]  # what a worker needs to join; "scheduler" is the address


class Look(NamedTuple):
    """Answered with the address from which ssh came, and the machine's own name."""


class Join(NamedTuple):
    """Start the worker. Answered with its address, once it has joined."""

    enrolment: Enrolment


def free_port(interface: str, ports: list[int]) -> int:
    for port in range(ports[0], ports[1] + 1) if ports else [0]:
        family = socket.AF_INET6 if ":" in interface else socket.AF_INET
        try:
            with socket.create_server((interface, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            fault = explain(error)
    raise WorkError(f"cannot listen on {interface} ({fault}); see TKDSU_PORTS")


def facing(name: str) -> str:
    """This machine's address on the way to another."""
    family, kind, _, _, to = socket.getaddrinfo(name, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(to)  # this sends nothing, but chooses a route
        return str(probe.getsockname()[0])


def _interface(host: Host, caller: str, machine: str) -> str:
    """Our address as the host can reach it."""
    if host.is_local:
        return LOOPBACK
    with contextlib.suppress(WorkError):  # ssh may have come through a gateway
        if caller and free_port(caller, []):
            return caller
    if machine == socket.gethostname() and not host.address:
        return LOOPBACK
    return facing(host.address or host.name)


class Hosts:
    """Follows the host file, so that a host added during the run gets work too."""

    def __init__(
        self,
        path: str,
        service: str,
        enrol: Callable[[str, str], Enrolment],
        tell: Callable[[Notice], None],
    ) -> None:
        self._path, self._service, self._enrol, self._tell = path, service, enrol, tell
        self._read()
        if not self._listed:
            raise UserError(f"{path} lists no hosts to start; add one, or use --workers alone")
        self._keepers: dict[str, threading.Thread] = {}
        self._clients: dict[str, Client] = {}
        self._addresses: dict[str, str] = {}
        self._faults: dict[str, tuple[str, float]] = {}  # and when
        self._closed = threading.Event()
        self.refused: dict[str, str] = {}  # why, by the worker's address

    def _read(self) -> None:
        self._stamp = stamp(self._path)
        hosts, problems = read_hosts(self._path)
        self._listed = [host for host in hosts if host.start]
        for problem in problems:
            self._tell(Notice(problem.level, str(problem)))

    def tend(self) -> None:
        """Start what should be running. Returns at once."""
        if stamp(self._path) != self._stamp:
            try:
                self._read()
            except UserError as error:
                self._tell(Notice("warning", str(error)))
        for host in self._listed:
            keeper, (_, when) = self._keepers.get(host.name), self._faults.get(host.name, ("", 0))
            if not keeper or (not keeper.is_alive() and time.monotonic() > when + AGAIN):
                keeper = threading.Thread(target=self._keep, args=(host,), daemon=True)
                self._keepers[host.name] = keeper
                keeper.start()

    def _keep(self, host: Host) -> None:
        name, client = host.name, None
        try:
            client = self._clients[name] = Client(connect(host, self._service), watched=True)
            caller, machine = client.ask(Look())()
            enrolment = self._enrol(name, _interface(host, caller, machine))
            address = self._addresses[name] = client.ask(Join(enrolment))()
            while not (client.lost or self._closed.wait(0.1)):
                if why := self.refused.pop(address, ""):
                    raise WorkError(f"host {name}: {why}")
            fault = client.lost
        except UserError as error:
            fault = str(error)
        except Exception as error:
            fault = f"host {name}: {explain(error)}"
        self._addresses.pop(name, None)
        if fault != self._faults.get(name, ("", 0))[0] and not self._closed.is_set():
            self._tell(Notice("warning", fault))
        self._faults[name] = fault, time.monotonic()
        if client:
            client.close()

    def is_up(self, name: str, address: str) -> bool:
        return self._addresses.get(name) == address

    def why_none(self) -> str:
        """Empty while any host is up or starting."""
        if any(keeper.is_alive() for keeper in self._keepers.values()):
            return ""
        return "; ".join(fault for fault, _ in self._faults.values())

    def close(self) -> None:
        self._closed.set()
        deadline = time.monotonic() + 4
        for name, keeper in self._keepers.items():
            if name in self._addresses:  # the others have no programs, and end with their links
                keeper.join(max(0, deadline - time.monotonic()))
        for client in self._clients.copy().values():
            client.close()


def attend(link: Link, work: Callable[[Enrolment, Callable[[str], None]], None]) -> None:
    """The far end: call `work` when told to join. Returns when it or the link has ended.

    `work` calls its second argument with the worker's address, once it has joined.
    """
    has_joined, ended = threading.Event(), threading.Event()
    outcome: queue.SimpleQueue[str | WorkError] = queue.SimpleQueue()

    def joined(address: str) -> None:
        has_joined.set()
        outcome.put(address)

    def run_worker(enrolment: Enrolment) -> None:
        cause = "it ended"
        try:
            work(enrolment, joined)
        except Exception as error:
            cause = explain(error.__cause__ or error)
        finally:
            if has_joined.is_set():
                ended.set()
            else:  # the master closes the link, once it has heard why
                remedy = "open a range of ports in both firewalls, and name it in TKDSU_PORTS"
                text = f"its worker cannot join {enrolment['scheduler']} ({cause}); {remedy}"
                outcome.put(WorkError(text))

    def answer(request: Look | Join) -> Any:
        match request:
            case Look():
                caller = os.environ.get("SSH_CONNECTION", "").partition(" ")[0]
                return caller, socket.gethostname()
            case Join(enrolment):
                threading.Thread(target=run_worker, args=(enrolment,), daemon=True).start()
                if isinstance(address := outcome.get(), WorkError):
                    raise address
                return address

    serve_requests(link, vocabulary(Look | Join), answer, lambda request: True, ended)
