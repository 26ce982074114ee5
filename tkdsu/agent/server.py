"""The agent: one on each host. It answers questions, and runs its share of each plan."""

from __future__ import annotations

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from tkdsu.agent.fork_server import Spawner, allow_many_files
from tkdsu.agent.host_job import Share
from tkdsu.agent.plan import Plan
from tkdsu.entries import find
from tkdsu.errors import UserError, explain
from tkdsu.hosts.service import BEAT_SECONDS, Link, Message
from tkdsu.tuning import cores, keep_freed_memory

if TYPE_CHECKING:
    from tkdsu.comm.backend import Backend
    from tkdsu.comm.channel import Channel

IN_ORDER = ("beat", "setup", "prepare", "start")  # the rest may take long, and get a thread
REPORTS_PER_BEAT = 5


class Agent:
    """Each public method is a request. It gets the request's topic, and its value is the answer."""

    def __init__(self, link: Link) -> None:
        keep_freed_memory()  # first, so that the fork server and its children have it too
        self._link, self._spawner = link, Spawner()
        allow_many_files()
        self._shares: dict[int, Share] = {}
        self._backends: dict[str, Backend] = {}
        self._secret, self._remote = "", False
        self._ports: range | None = None
        self._lock, self._ending = threading.Lock(), threading.Lock()

    def beat(self, _: int) -> None:
        """Its arrival is the message."""

    def setup(self, _: int, secret: str, ports: list[int], remote: bool) -> None:
        self._secret, self._remote = secret, remote
        self._ports = range(ports[0], ports[1] + 1) if ports else None

    def status(self, _: int) -> dict[str, Any]:
        import psutil

        from tkdsu.apps.su.installed import find_su

        su = find_su()
        return {
            "cores": cores(),
            "load": psutil.getloadavg()[0],
            "free_memory": psutil.virtual_memory().available,
            "su": f"{su.root} ({f'{su.version}, '.lstrip(', ')}{su.byte_order}-endian)"
            if su
            else "",
        }

    def call(self, _: int, entry: str, arguments: list[Any]) -> Any:
        return find(entry)(*arguments)

    def scratch(self, _: int, parent: str = "") -> str:
        """A private folder that lasts as long as the agent."""
        import tempfile

        folder = tempfile.mkdtemp(prefix=".tkdsu-" if parent else "tkdsu-", dir=parent or None)
        self._spawner.mind(folder)
        return folder

    def await_knock(self, _: int, interface: str) -> str:
        channel = self._listen("zeromq", False, interface)

        def wait() -> None:
            with contextlib.suppress(UserError), channel:
                channel.receive()

        threading.Thread(target=wait, daemon=True).start()
        limit = threading.Timer(30, channel.interrupt)
        limit.start()
        return channel.address

    def knock(self, _: int, address: str, host: str) -> str:
        """Why another agent's data port cannot be reached, or '' if it can."""
        try:
            with self._connect("zeromq", True, address, host):
                return ""
        except UserError as error:
            return str(error)

    def prepare(self, _: int, job: int, plan: list[Any], host: str, interface: str) -> Message:
        """Take on a share. Answers with the address of each arc on which this host listens."""
        tell = functools.partial(self._link.tell, job)
        share = self._shares[job] = Share(job, Plan.from_json(plan), host, self._spawner, tell)
        for number, arc in enumerate(share.plan.arcs):
            if arc.backend and arc.listener == host:
                sending = arc.source in share.mine
                share.channels[number] = self._listen(arc.backend, sending, interface)
        return {str(number): channel.address for number, channel in share.channels.items()}

    def start(self, job: int, addresses: dict[str, list[str]]) -> None:
        share = self._shares[job]

        def connect(number: int) -> Channel:
            arc = share.plan.arcs[number]
            return self._connect(arc.backend, arc.source in share.mine, *addresses[str(number)])

        share.start(connect)

    def commit(self, _: int, job: int) -> None:
        if job not in self._shares:
            raise UserError("its tasks were killed")
        self._shares[job].commit()
        self._shares.pop(job, None)

    def stop(self, _: int, job: int) -> None:
        if share := self._shares.get(job):
            share.stop()
            self._shares.pop(job, None)

    def reset(self, _: int) -> None:
        for job in list(self._shares):
            self._link.tell(job, reset=True)
            self.stop(0, job)

    def _backend(self, name: str) -> Backend:
        from tkdsu.comm.backend import open_backend

        with self._lock:
            if name not in self._backends:
                self._backends[name] = open_backend(name, self._secret)
            return self._backends[name]

    def _listen(self, backend: str, sending: bool, interface: str) -> Channel:
        from tkdsu.comm.channel import Channel

        return Channel.listen(self._backend(backend), sending, interface, self._ports)

    def _connect(self, backend: str, sending: bool, address: str, host: str) -> Channel:
        from tkdsu.comm.channel import Channel

        return Channel.connect(self._backend(backend), sending, address, host)

    def _answer(self, op: str, topic: int, arguments: Message) -> None:
        try:
            value = getattr(self, op)(topic, **arguments)
            self._link.tell(topic, value=value)
        except Exception as error:
            text = explain(error) if isinstance(error, OSError | UserError) else repr(error)
            self._link.tell(topic, error=text, status=getattr(error, "status", 1))

    def _obey(self) -> None:
        while (request := self._link.receive()) is not None:
            work = functools.partial(self._answer, **request)
            if request["op"] in IN_ORDER:
                work()
            else:
                threading.Thread(target=work, daemon=True).start()

    def _report(self) -> None:
        while True:
            time.sleep(BEAT_SECONDS / REPORTS_PER_BEAT)
            for job, share in self._shares.copy().items():
                self._link.tell(job, progress=list(share.progress().items()))

    def _await_silence(self) -> None:
        while not (self._remote and self._link.is_silent()):
            time.sleep(BEAT_SECONDS)

    def _then_end(self, work: Callable[[], None]) -> None:
        try:
            work()
        finally:
            with self._ending:
                for job in list(self._shares):
                    self.stop(0, job)
                self._spawner.close()
                os._exit(0)


def serve(link: Link) -> None:
    agent = Agent(link)
    threading.Thread(target=agent._report, daemon=True).start()
    for work in (agent._await_silence, agent._spawner.wait):
        threading.Thread(target=agent._then_end, args=(work,), daemon=True).start()
    agent._then_end(agent._obey)
