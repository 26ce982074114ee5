"""The virtual machine: an agent on the user's machine, and one on each host that was started."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeVar

from tkdsu.agent import protocol
from tkdsu.apps.su.installed import find_su
from tkdsu.comm.relay import RELAY
from tkdsu.errors import Problem, UserError, WorkError
from tkdsu.hosts.client import Client
from tkdsu.hosts.hostfile import DEFAULT, Host, is_this_machine, read_hosts, with_options
from tkdsu.hosts.install import has_numpy
from tkdsu.hosts.link import connect
from tkdsu.hosts.route import data_addresses
from tkdsu.hosts.switch import Switch
from tkdsu.tuning import available_memory, cores

AGENT = "tkdsu.agent.server:serve"
STAND_INS = [Host("localhost"), Host("localhost-2", address="localhost")]
TRIAL_SECONDS = 1.5  # for a direct arc, before it goes through ssh instead

T = TypeVar("T")


class HostStatus(NamedTuple):
    name: str
    state: Literal["up", "halted", "failed"]  # one that was never started is halted
    cores: int = 0
    load: float = 0.0  # runnable processes, averaged over a minute
    free_memory: int = 0  # bytes
    speed: int = 1000
    su: str = ""
    message: str = ""
    builtin: bool = False  # it can run the built-in programs


class Crossing(NamedTuple):
    """How arcs get from one agent to another that listens."""

    backend: str
    address: str = ""  # as in Arc
    why: str = ""  # it is not direct


def own_status() -> dict[str, Any]:
    """The fields of a HostStatus that only the host knows."""
    described = ""
    if su := find_su():
        version = f"{su.version}, " if su.version else ""
        described = f"{su.root} ({version}{su.byte_order}-endian)"
    figures = {"cores": cores(), "load": os.getloadavg()[0], "free_memory": available_memory()}
    return figures | {"su": described, "builtin": has_numpy()}


def port_range() -> list[int]:
    """The first and last data port allowed, or nothing for any."""
    if not (text := os.environ.get("TKDSU_PORTS", "").strip()):
        return []
    match = re.fullmatch(r"(\d+)[-:](\d+)", text)
    if not match or not 0 < int(match[1]) <= int(match[2]) < 65536:
        raise UserError(f"TKDSU_PORTS={text} is not a range of ports; write it like 50000-50099")
    return [int(match[1]), int(match[2])]


def _is_here(host: Host) -> bool:
    return is_this_machine(host.name) and host.is_local and not (host.workdir or host.path)


def _at_once(work: Callable[[T], object], items: Iterable[T]) -> None:
    threads = [threading.Thread(target=work, args=(item,), daemon=True) for item in items]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


class Machine:
    """Creating one starts nothing. Its agents end with it, or with this process."""

    def __init__(self, hosts_file: str | None = None) -> None:
        self.hosts_file = hosts_file
        self._secret = os.urandom(32).hex()
        self._lock, self._here_lock = threading.RLock(), threading.Lock()
        self._here: Client | None = None
        self._hosts: dict[str, Host] | None = None
        self._notes: list[Problem] = []
        self._agents: dict[str, Client] = {}
        self._faults: dict[str, str] = {}
        self._switch = Switch()
        self.crossings: dict[tuple[Client, Client], Crossing] = {}  # by listener and caller

    def __enter__(self) -> Machine:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def here(self) -> Client:
        """The agent that has the user's files, environment and screen."""
        with self._here_lock:
            if self._here is None or self._here.lost:
                self._here = self._launch(Host("localhost"), watched=False)
            return self._here

    def fork_here(self) -> None:
        """Start the user's agent as a copy of this process, which must have no threads yet."""
        self._here = self._launch(Host("localhost"), watched=False, fork=True)

    @property
    def hosts(self) -> dict[str, Host]:
        """Those of the host file, read on first use, with any added since."""
        if self._hosts is None:
            hosts, self._notes = read_hosts(self.hosts_file)
            if not hosts:
                why = f"{self.hosts_file or DEFAULT} lists no hosts"
                if not (self.hosts_file or os.path.exists(os.path.expanduser(DEFAULT))):
                    why = f"There is no host file ({DEFAULT})"
                text = f"{why}: using two agents on this machine, on loopback only"
                self._notes.append(Problem("info", text))
            self._hosts = {host.name: host for host in hosts or STAND_INS}
        return self._hosts

    def named(self, name: str) -> Host | None:
        """The host that `@name` means. The user's own machine needs no line in the file."""
        listed = {host.name.lower(): host for host in self.hosts.values()}
        if is_this_machine(name) and name.lower() not in listed:
            return next(filter(_is_here, listed.values()), Host("localhost"))
        return listed.get(name.lower())

    def agents(self) -> dict[str, Client]:
        return {name: agent for name, agent in self._agents.copy().items() if not agent.lost}

    def start(self, needed: Iterable[Host] = ()) -> list[Problem]:
        """Start what is not running, at once. Failures are warnings, but for a `needed` host."""
        with self._lock:
            port_range()
            wanted = {host.name: host for host in self.hosts.values() if host.start}
            pinned = {host.name: host for host in needed}
            wanted |= pinned
            running = self.agents()
            _at_once(self._start, [host for host in wanted.values() if host.name not in running])
            for name in pinned.keys() & self._faults.keys():
                raise WorkError(self._faults[name])
            faults = [self._faults[name] for name in wanted if name in self._faults]
            return self._notes + [Problem("warning", fault) for fault in faults]

    def add(self, host: Host) -> None:
        """Start a host. A bare name takes its options from the host file."""
        with self._lock:
            host = with_options(host, filter(None, [self.named(host.name)]))
            if host.name in self.agents():
                raise UserError(f"host {host.name} is running already")
            host = host._replace(start=True)
            self._start(host)
            if host.name in self._faults:
                raise WorkError(self._faults[host.name])
            self.hosts[host.name] = host

    def remove(self, name: str) -> None:
        with self._lock:
            if self.hosts.pop(name, None) is None:
                raise UserError(f"there is no host {name}; the table lists those there are")
            if (agent := self._agents.pop(name, None)) and agent is not self._here:
                agent.close()

    def status(self) -> list[HostStatus]:
        question = protocol.Call.of(own_status)
        answers = {name: agent.ask(question) for name, agent in self.agents().items()}
        rows = []
        for name, host in self.hosts.copy().items():
            agent = self._agents.get(name)
            fault = agent.lost if agent else self._faults.get(name, "")
            row = HostStatus(name, "failed" if fault else "halted", speed=host.speed, message=fault)
            if name in answers:
                try:
                    row = row._replace(state="up", **answers[name]())
                except UserError as error:
                    row = row._replace(state="failed", message=str(error))
            rows.append(row)
        return rows

    def find_crossings(self, pairs: Iterable[tuple[Client, Client]]) -> list[str]:
        """Add these to `crossings`, at once. Gives what users should be told of the new ones."""

        def find(pair: tuple[Client, Client]) -> None:
            self.crossings[pair] = _try_ports(*pair)

        _at_once(find, new := [pair for pair in dict.fromkeys(pairs) if pair not in self.crossings])
        whys = {
            " and ".join(sorted(agent.name for agent in pair)): why
            for pair in new
            if (why := self.crossings[pair].why)
        }
        return [f"Data between {names} goes through ssh ({why})" for names, why in whys.items()]

    def reset(self) -> None:
        """Kill every task, and keep the agents."""
        for agent in {*self.agents().values(), self._here}:
            if agent:
                agent.tell(protocol.Reset())

    def halt(self) -> None:
        """End the hosts' agents. The user's own stays, since it keeps the spooled plots."""
        self.reset()
        agents, self._agents, self._faults = self._agents, {}, {}
        _at_once(Client.close, [agent for agent in agents.values() if agent is not self._here])

    def close(self) -> None:
        self.halt()
        with self._here_lock:
            if self._here:
                self._here.close()

    def _launch(self, host: Host, watched: bool, fork: bool = False) -> Client:
        agent = Client(connect(host, AGENT, fork, lend=not watched), watched, protocol.News)
        agent.tell(protocol.Setup(self._secret, port_range(), self._switch.add(agent)))
        return agent

    def _start(self, host: Host) -> None:
        self._faults.pop(host.name, None)
        self._agents.pop(host.name, None)
        try:
            agent = self.here if _is_here(host) else self._launch(host, watched=True)
            self._agents[host.name] = agent
        except UserError as error:
            self._faults[host.name] = str(error)


def _try_ports(listener: Client, caller: Client) -> Crossing:
    """A direct arc if one can be made. A backend that the user names is used even if not."""
    chosen = os.environ.get("TKDSU_BACKEND", "")
    if chosen == RELAY:
        return Crossing(RELAY)
    backend, fault = chosen or "zeromq", ""
    addresses = data_addresses(listener.host, listener.link.address)
    seconds = TRIAL_SECONDS / len(addresses)
    try:
        for address in addresses:
            port = listener.ask(protocol.OpenTestPort(backend, listener.interface))()
            if not (fault := caller.ask(protocol.TryPort(backend, port, address, seconds))()):
                return Crossing(backend, address)
    except UserError as error:
        fault = str(error)
    return Crossing(chosen, addresses[0]) if chosen else Crossing(RELAY, why=fault)
