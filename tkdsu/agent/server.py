"""The agent: one on each host. It answers questions, and runs its part of each job."""

from __future__ import annotations

import contextlib
import functools
import os
import threading
import time
from typing import TYPE_CHECKING, Any

from tkdsu.agent import protocol
from tkdsu.agent.fork_server import Spawner, allow_many_files
from tkdsu.agent.host_job import HostJob
from tkdsu.agent.outputs import commit_drafts
from tkdsu.comm.relay import RELAY, Packet, Receipt, Relay
from tkdsu.entries import find
from tkdsu.errors import UserError
from tkdsu.hosts.messages import PACKETS, Link, vocabulary
from tkdsu.hosts.service import serve_requests
from tkdsu.tuning import keep_freed_memory

if TYPE_CHECKING:
    from tkdsu.comm.backend import Backend
    from tkdsu.comm.channel import Channel

REPORT_SECONDS = 0.2
TEST_PORT_SECONDS = 10


def _is_slow(request: protocol.Request) -> bool:
    """These three are quick, and what follows them relies on their having been done."""
    return not isinstance(request, protocol.Setup | protocol.Prepare | protocol.Start)


class Agent:
    def __init__(self, link: Link) -> None:
        keep_freed_memory()  # first, so that the fork server and its children have it too
        self._link, self._spawner = link, Spawner()
        allow_many_files()
        self._jobs: dict[int, HostJob] = {}
        self._backends: dict[str, Backend] = {}
        self._backends_lock = threading.Lock()
        self._secret = ""
        self._ports: range | None = None

    def serve(self) -> None:
        """Until the master or the fork server has gone. Leaves no task or unfinished file."""
        ended = threading.Event()

        def watch_fork_server() -> None:
            self._spawner.wait()
            ended.set()

        for work in (watch_fork_server, self._report_progress):
            threading.Thread(target=work, daemon=True).start()
        try:
            serve_requests(self._link, vocabulary(protocol.Request), self._answer, _is_slow, ended)
        finally:
            for job in list(self._jobs):
                self._stop(job)
            self._spawner.close()

    def _answer(self, request: protocol.Request) -> Any:
        match request:
            case protocol.Setup(secret, ports, name):
                self._secret = secret
                self._ports = range(ports[0], ports[1] + 1) if ports else None
                self._link.widen()
                self._backends[RELAY] = relay = Relay(secret)
                self._carrier = relay.attach(
                    name, functools.partial(self._link.tell, topic=PACKETS)
                )
            case Packet() | Receipt():
                self._carrier.hear(request)
            case protocol.Call(entry, arguments):
                return find(entry)(*arguments)
            case protocol.Scratch(parent):
                return self._scratch(parent)
            case protocol.OpenTestPort():
                return self._open_test_port(*request)
            case protocol.TryPort():
                return self._try_port(*request)
            case protocol.Prepare():
                return self._prepare(request)
            case protocol.Start():
                self._start(request)
            case protocol.HandOver(job):
                drafts = self._job(job).hand_over()
                self._jobs.pop(job, None)
                return drafts
            case protocol.Commit(drafts, resume):
                with self._spawner.committing(drafts):
                    commit_drafts(drafts, resume)
            case protocol.Stop(job):
                self._stop(job)
            case protocol.Reset():
                for job in list(self._jobs):
                    self._link.tell(protocol.JobReset(), job)
                    self._stop(job)
        return None

    def _scratch(self, parent: str) -> str:
        import tempfile

        name = f"{'.' if parent else ''}tkdsu-{os.urandom(8).hex()}"
        folder = os.path.abspath(os.path.join(parent or tempfile.gettempdir(), name))
        self._spawner.track(folder)  # first, so that no kill can leave it behind
        os.mkdir(folder, 0o700)
        return folder

    def _open_test_port(self, backend: str, interface: str) -> str:
        channel = self._listen(backend, False, interface)

        def wait() -> None:
            with contextlib.suppress(UserError), channel:
                channel.receive()

        threading.Thread(target=wait, daemon=True).start()
        threading.Timer(TEST_PORT_SECONDS, channel.interrupt).start()
        return channel.address

    def _try_port(self, backend: str, address: str, host: str, seconds: float) -> str:
        self._backend(backend)  # the time that it takes to load does not count
        faults = [f"{host} does not answer"]

        def attempt() -> None:
            try:
                self._connect(backend, True, address, host).close()
                faults.append("")
            except UserError as error:
                faults.append(str(error))

        (thread := threading.Thread(target=attempt, daemon=True)).start()
        thread.join(seconds)
        return faults[-1]

    def _prepare(self, request: protocol.Prepare) -> list[tuple[int, str]]:
        if not request.extends:
            tell = functools.partial(self._link.tell, topic=request.job)
            self._jobs[request.job] = HostJob(request.job, request.host, self._spawner, tell)
        job, listening = self._job(request.job), []
        for number in job.extend(request.plan):
            arc = job.plan.arcs[number]
            sending = arc.source in job.mine
            if arc.backend and arc.listener == request.host:
                job.channels[number] = self._listen(arc.backend, sending, request.interface)
                listening.append((number, job.channels[number].address))
            elif arc.backend and (sending or arc.target in job.mine):
                self._backend(arc.backend)  # so that it loads while the listener's does
        return listening

    def _job(self, number: int) -> HostJob:
        if (job := self._jobs.get(number)) is None:
            raise UserError("its tasks were killed")
        return job

    def _start(self, request: protocol.Start) -> None:
        job = self._job(request.job)
        listeners = dict(request.listeners)

        def connect(number: int) -> Channel:
            arc = job.plan.arcs[number]
            return self._connect(
                arc.backend, arc.source in job.mine, listeners[number], arc.address
            )

        job.start(connect)

    def _stop(self, number: int) -> None:
        if job := self._jobs.get(number):
            job.stop()
            self._jobs.pop(number, None)

    def _report_progress(self) -> None:
        while True:
            time.sleep(REPORT_SECONDS)
            for number, job in self._jobs.copy().items():
                self._link.tell(job.progress(), number)

    def _backend(self, name: str) -> Backend:
        from tkdsu.comm.backend import open_backend

        with self._backends_lock:
            if name not in self._backends:
                self._backends[name] = open_backend(name, self._secret)
            return self._backends[name]

    def _listen(self, backend: str, sending: bool, interface: str) -> Channel:
        from tkdsu.comm.channel import Channel

        return Channel.listen(self._backend(backend), sending, interface, self._ports)

    def _connect(self, backend: str, sending: bool, address: str, host: str) -> Channel:
        from tkdsu.comm.channel import Channel

        return Channel.connect(self._backend(backend), sending, address, host)


def serve(link: Link) -> None:
    Agent(link).serve()
    os._exit(0)  # a thread may be stuck on a named pipe or a dead disk
