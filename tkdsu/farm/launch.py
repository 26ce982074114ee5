"""Keeping a worker on each listed host. The link that starts it is also its lifeline.

Dask's connections travel inside that link, so a host needs nothing but ssh.
"""

from __future__ import annotations

import queue
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from tkdsu.disk.changes import times
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.hosts.client import Client
from tkdsu.hosts.hostfile import Host, read_hosts
from tkdsu.hosts.link import connect
from tkdsu.hosts.messages import Link, vocabulary
from tkdsu.hosts.service import serve_requests
from tkdsu.hosts.tunnel import LOOPBACK, Traffic, Tunnel

AGAIN = 30  # seconds until a host that was lost is started again
TUNNEL = -1  # the topic of its traffic


class WorkerSetup(NamedTuple):
    """What a worker needs to join."""

    scheduler: str
    key: str
    certificate: str
    ports: list[int]  # the first and last at which it may listen, or nothing for any
    threads: int | None
    name: str = ""
    contact: str = ""  # where the scheduler reaches it, if that is through a tunnel
    patience: float = 15  # seconds for which it tries


class Versions(NamedTuple):
    """Answered with those of its packages, by name."""


class Join(NamedTuple):
    """Start the worker. Answered with its port, once it has joined."""

    setup: dict[str, Any]


def _on_loopback(port: int) -> str:
    return f"tls://{LOOPBACK}:{port}"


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


class HostLauncher:
    """Follows the host file, so that a host added during the run gets work too."""

    def __init__(
        self,
        path: str,
        service: str,
        mismatch: Callable[[dict[str, str]], str],
        tell: Callable[[Notice], None],
    ) -> None:
        self._path, self._service, self._mismatch, self._tell = path, service, mismatch, tell
        self._read()
        if not self._listed:
            raise UserError(f"{path} lists no hosts to start; add one, or use --workers alone")
        self._monitors: dict[str, threading.Thread] = {}
        self._clients: dict[str, Client] = {}
        self._addresses: dict[str, str] = {}
        self._faults: dict[str, tuple[str, float]] = {}  # and when
        self._closed = threading.Event()
        self.refused: dict[str, str] = {}  # why, by the worker's address

    def _read(self) -> None:
        self._times = times(self._path)
        hosts, problems = read_hosts(self._path)
        self._listed = [host for host in hosts if host.start]
        for problem in problems:
            self._tell(Notice(problem.level, str(problem)))

    def tend(self, setup: WorkerSetup) -> None:
        """Start what should be running. Returns at once."""
        if times(self._path) != self._times:
            try:
                self._read()
            except UserError as error:
                self._tell(Notice("warning", str(error)))
        for host in self._listed:
            monitor, (_, when) = self._monitors.get(host.name), self._faults.get(host.name, ("", 0))
            if not monitor or (not monitor.is_alive() and time.monotonic() > when + AGAIN):
                monitor = threading.Thread(target=self._keep, args=(host, setup), daemon=True)
                self._monitors[host.name] = monitor
                monitor.start()

    def _keep(self, host: Host, setup: WorkerSetup) -> None:
        name, client, tunnel = host.name, None, None
        try:
            link = connect(host, self._service)
            client = self._clients[name] = Client(link, watched=True, news=Traffic)
            if why := self._mismatch(client.ask(Versions())()):
                raise WorkError(f"host {name}: {why}")
            if not host.is_local:
                tunnel = Tunnel(client.tell, is_near=True)
                tunnel.target = int(setup.scheduler.rpartition(":")[2])
                client.listen(tunnel.hear, TUNNEL)
                setup = setup._replace(contact=_on_loopback(tunnel.port))
            port = client.ask(Join(setup._replace(name=name)._asdict()))()
            address = self._addresses[name] = setup.contact or _on_loopback(port)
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
        if tunnel:
            tunnel.close()
        if client:
            client.close()

    def is_up(self, name: str, address: str) -> bool:
        return self._addresses.get(name) == address

    def why_none(self) -> str:
        """Empty while any host is up or starting."""
        if any(monitor.is_alive() for monitor in self._monitors.values()):
            return ""
        return "; ".join(fault for fault, _ in self._faults.values())

    def close(self) -> None:
        self._closed.set()
        deadline = time.monotonic() + 4
        for name, monitor in self._monitors.items():
            if name in self._addresses:  # the others have no programs, and end with their links
                monitor.join(max(0, deadline - time.monotonic()))
        for client in self._clients.copy().values():
            client.close()


def attend(
    link: Link, versions: dict[str, str], work: Callable[[WorkerSetup, Callable[[int], None]], None]
) -> None:
    """The far end: call `work` when told to join. Returns when it or the link has ended.

    `work` calls its second argument with the worker's port, once it has joined.
    """
    has_joined, ended = threading.Event(), threading.Event()
    outcome: queue.SimpleQueue[int | WorkError] = queue.SimpleQueue()
    tunnel: Tunnel | None = None

    def joined(port: int) -> None:
        has_joined.set()
        outcome.put(port)

    def run_worker(setup: WorkerSetup) -> None:
        nonlocal tunnel
        cause = "it ended"
        try:
            if setup.contact:
                tunnel = Tunnel(lambda message: link.tell(message, TUNNEL), is_near=False)
                # The scheduler may call as soon as it has heard of the worker.
                tunnel.target = port = free_port(LOOPBACK, [])
                scheduler = _on_loopback(tunnel.port)
                setup = setup._replace(scheduler=scheduler, ports=[port])
            work(setup, joined)
        except Exception as error:
            cause = explain(error.__cause__ or error)
        finally:
            if has_joined.is_set():
                ended.set()
            else:  # the master closes the link, once it has heard why
                outcome.put(WorkError(f"its Dask worker did not start ({cause})"))

    def answer(request: Any) -> Any:
        match request:
            case Versions():
                return versions
            case Join(fields):
                threading.Thread(
                    target=run_worker, args=(WorkerSetup(**fields),), daemon=True
                ).start()
                if isinstance(port := outcome.get(), WorkError):
                    raise port
                return port
            case _ if tunnel:
                tunnel.hear(request)

    kinds = vocabulary(Versions | Join | Traffic)
    serve_requests(link, kinds, answer, lambda request: isinstance(request, Join), ended)
