"""Dask as the engine: a cluster that the user has, or one made for the run on listed hosts.

Each task is pinned to the worker that the master chose, since only the master knows where a
gather has failed. Dask finds the workers, carries the data, and notices what is lost.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import logging
import os
import socket
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import dask.config
import distributed

from tkdsu import __version__
from tkdsu.agent.machine import port_range
from tkdsu.datasets.dff import LOCALHOST
from tkdsu.engine.events import Notice
from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import launch
from tkdsu.farm.launch import LOOPBACK
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.farm.worker import Attempt, Outcome, Worker
from tkdsu.hosts.hostfile import is_this_machine
from tkdsu.hosts.messages import Link
from tkdsu.tuning import cores

POLL = 0.25  # seconds
PATIENCE = 30  # seconds for an answer from the scheduler or a worker
IDLE = 30  # seconds for which a Dask worker keeps our files, should the master be killed
PRIVATE = {  # a cluster of our own serves no web pages, and spends nothing on them
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": f"{launch.AGAIN - 5}s",  # then its name is free again
}
Dask: Any = distributed  # most of its functions have no annotations


class _Guest:
    """What one run keeps in a Dask worker's process."""

    all: dict[str, _Guest] = {}
    lock = threading.Lock()

    def __init__(self, run: str) -> None:
        self.worker, self.tasks, self.used = Worker(), 0, time.monotonic()
        threading.Thread(target=self._expire, args=(run,), daemon=True).start()

    def _expire(self, run: str) -> None:
        while True:
            time.sleep(1)
            with self.lock:
                if not self.tasks and time.monotonic() > self.used + IDLE:
                    self.all.pop(run, None)
                    return self.worker.close()


def _run(run: str, key: bytes, packed: Callable[[], Attempt]) -> list[Any]:
    # Dask does not interrupt a task, but marks it when it is cancelled or its client has gone.
    state = Dask.get_worker().state.tasks[key.decode()]
    with _Guest.lock:
        guest = _Guest.all[run] = _Guest.all.get(run) or _Guest(run)
        guest.tasks += 1
    try:
        return list(guest.worker.run(packed(), lambda: state.state == "cancelled"))
    finally:
        with _Guest.lock:
            guest.tasks, guest.used = guest.tasks - 1, time.monotonic()


class _Packed:
    """Keeps Dask from searching an attempt's lists for its own keys, and rebuilding its tuples."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt

    def __call__(self) -> Attempt:
        return self.attempt


async def _result(client: Any, future: Any) -> Any:
    return await client.gather(future, asynchronous=True)


async def _leave(run: str) -> None:
    if guest := _Guest.all.pop(run, None):
        await asyncio.to_thread(guest.worker.close)


def _introduce(dask_worker: Any) -> tuple[str, str, str]:
    return __version__, str(dask_worker.name), socket.gethostname()


def _quiet() -> None:
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    for name in ("tornado", "asyncio", *logging.root.manager.loggerDict):
        if name.startswith(("distributed.", "tornado", "asyncio")):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module=r"distributed\.")


class Joined:
    """The user's cluster. It is left as it was found."""

    def __init__(self, request: Request, tell: Callable[[Notice], None]) -> None:
        _quiet()
        self._request, self._tell, self._id = request, tell, os.urandom(8).hex()
        self._known: dict[str, list[Slot]] = {}  # by each Dask worker's address
        self._fault, self._seen, self._closed = "", time.monotonic(), threading.Event()
        self._client = self._connect()
        # Dask holds messages back to send many at once, but our workers wait for each of ours.
        self._client.scheduler_comm.interval = 0
        threading.Thread(target=self._poll, daemon=True).start()

    def _connect(self) -> Any:
        async def knock() -> None:  # a Client that fails to start hangs, then prints a traceback
            options = Dask.Security().get_connection_args("client")
            await (await Dask.comm.connect(self._request.scheduler, timeout=10, **options)).close()

        try:
            asyncio.run(knock())
            client = Dask.Client(self._request.scheduler, timeout=10, set_as_default=False)
        except Exception as error:
            raise UserError(
                f"cannot join the scheduler at {self._request.scheduler} ({explain(error)}); check "
                "the address, and that it runs"
            ) from None
        if not client.nthreads():
            self._tell(Notice("info", f"Waiting up to {self._request.wait:g} s for a worker"))
        return client

    def _poll(self) -> None:
        client = self._client
        while not self._closed.is_set():
            try:
                threads = client.sync(client.scheduler.ncores, callback_timeout=PATIENCE)
                known = {address: self._known[address] for address in threads.keys() & self._known}
                self._known = known
                if new := list(threads.keys() - known):
                    self._known = known | self._meet(new, threads)
            except Exception as error:
                self._fault = f"the Dask scheduler was lost ({explain(error)})"
                return
            self._closed.wait(POLL)

    def _meet(self, addresses: list[str], threads: dict[str, int]) -> dict[str, list[Slot]]:
        """The slots of workers that have just joined."""
        met: dict[str, list[Slot]] = {}
        for address in addresses:
            try:
                answers = self._client.run(_introduce, workers=[address], callback_timeout=PATIENCE)
                version, name, machine = answers[address]
                if version != __version__:
                    raise WorkError(f"it has tkdsu {version}")
            except (OSError, asyncio.TimeoutError) as error:
                self._refuse(address, f"its worker is out of reach ({explain(error)})")
                continue
            except Exception as error:
                self._refuse(address, f"{explain(error)}; install tkdsu {__version__} there")
                met[address] = []
                continue
            count = min(threads[address], self._request.workers or threads[address])
            names = [name] if count == 1 else [f"{name}/{n + 1}" for n in range(count)]
            stores = self._stores(name, machine, address)
            met[address] = [Slot(each, name, stores, address) for each in names]
        return met

    def _refuse(self, address: str, why: str) -> None:
        self._tell(Notice("warning", f"worker {address} is not used: {why}"))

    def _stores(self, name: str, machine: str, address: str) -> tuple[str, ...]:
        ip = Dask.comm.get_address_host(address)
        return tuple({name, machine, machine.partition(".")[0], ip} - {LOCALHOST})

    def _present(self) -> list[Slot]:
        return [slot for slots in self._known.values() for slot in slots]

    def _without_workers(self) -> str:
        """Why to give up, or '' while one may still come."""
        late = time.monotonic() > self._seen + self._request.wait
        return f"none has joined in {self._request.wait:g} s, which --wait sets" if late else ""

    def slots(self) -> list[Slot]:
        if self._fault:
            raise WorkError(f"{self._fault}; run this again to resume")
        if slots := self._present():
            self._seen = time.monotonic()
        elif why := self._without_workers():
            raise WorkError(f"no workers are left: {why}. Run this again to resume")
        return slots

    def run(self, slot: Slot, attempt: Attempt, cancelled: Callable[[], bool]) -> Outcome:
        key, client = f"gather-{os.urandom(16).hex()}", self._client
        try:
            # As bytes, or Dask would take the key for a task that this one needs.
            arguments = self._id, key.encode(), _Packed(attempt)
            future = client.submit(_run, *arguments, key=key, workers=[slot.address])
            # A result can be lost on its way too, so one wait covers running and fetching.
            coming = asyncio.run_coroutine_threadsafe(
                _result(client, future), client.loop.asyncio_loop
            )
            try:
                while not (cancelled() or self._fault) and slot in self._present():
                    if concurrent.futures.wait([coming], POLL / 2).done:
                        return Outcome(*coming.result())
            finally:
                coming.cancel()
                future.release()
        except Exception as error:
            return Outcome(f"Dask could not run it: {explain(error)}")
        return Outcome("its worker was lost")

    def close(self) -> None:
        self._closed.set()
        with contextlib.suppress(Exception):
            if not self._fault:
                self._client.run(_leave, self._id, on_error="ignore", callback_timeout=5)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)


class Launched(Joined):
    """A scheduler in this process and a worker on each host, who talk only by TLS."""

    def __init__(self, request: Request, tell: Callable[[Notice], None]) -> None:
        self._hosts = launch.Hosts(str(request.hosts), f"{__name__}:serve", self._enrol, tell)
        self._ports, self._doors, self._lock = port_range(), dict[str, str](), threading.Lock()
        super().__init__(request, tell)

    def _connect(self) -> Any:
        self._security = Dask.Security.temporary()
        dask.config.set(PRIVATE)
        self._cluster = Dask.LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            scheduler_port=launch.free_port(LOOPBACK, self._ports),
            protocol="tls://",
            security=self._security,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
            silence_logs=False,
        )
        self._cluster.sync(_shut_web_port, self._cluster.scheduler)
        self._doors[LOOPBACK] = self._cluster.scheduler_address
        return Dask.Client(self._cluster, set_as_default=False, direct_to_workers=True)

    def _enrol(self, name: str, interface: str) -> dict[str, Any]:
        """What a host's worker needs to join. The scheduler listens only where it is sought."""
        with self._lock:
            if interface not in self._doors:
                port, secure = launch.free_port(interface, self._ports), self._security
                address = f"tls://{Dask.comm.unparse_host_port(interface, port)}"
                options = secure.get_listen_args("scheduler") | {"allow_offload": False}
                self._cluster.sync(self._cluster.scheduler.listen, address, **options)
                self._doors[interface] = address
        return {
            "scheduler": self._doors[interface],
            "name": name,
            "threads": self._request.workers,
            "ports": self._ports,
            "key": self._security.tls_worker_key,
            "certificate": self._security.tls_worker_cert,
        }

    def _meet(self, addresses: list[str], threads: dict[str, int]) -> dict[str, list[Slot]]:
        scheduler = self._cluster.scheduler
        for stream in (scheduler.stream_comms | scheduler.client_comms).values():
            stream.interval = 0
        return super()._meet(addresses, threads)

    def _refuse(self, address: str, why: str) -> None:
        self._hosts.refused[address] = why

    def _stores(self, name: str, machine: str, address: str) -> tuple[str, ...]:
        return (name, LOCALHOST) if is_this_machine(name) else (name,)

    def _present(self) -> list[Slot]:
        return [slot for slot in super()._present() if self._hosts.is_up(slot.host, slot.address)]

    def _without_workers(self) -> str:
        return self._hosts.why_none()

    def slots(self) -> list[Slot]:
        self._hosts.tend()
        return super().slots()

    def close(self) -> None:
        self._closed.set()
        self._hosts.close()
        for part in (self._client, self._cluster):
            with contextlib.suppress(Exception):
                part.close(timeout=2)


async def _shut_web_port(server: Any) -> None:
    server.http_server.stop()


def serve(link: Link) -> None:
    """Be a host's Dask worker, for as long as the link lasts."""
    _quiet()
    dask.config.set(PRIVATE)
    own = Worker()
    tempfile.tempdir = own.home()  # so that Dask's files, the key among them, go with us

    async def work(told: dict[str, Any], joined: Callable[[str], None]) -> None:
        key, certificate = told["key"], told["certificate"]
        security = Dask.Security(
            tls_ca_file=certificate,
            tls_worker_cert=certificate,
            tls_worker_key=key,
            require_encryption=True,
        )
        async with Dask.Worker(
            told["scheduler"],
            name=told["name"],
            nthreads=told["threads"] or cores(),
            security=security,
            host=Dask.comm.unparse_host_port(
                launch.facing(Dask.comm.get_address_host(told["scheduler"]))
            ),
            protocol="tls",
            port=":".join(map(str, told["ports"])) or None,
            dashboard_address=f"{LOOPBACK}:0",
            local_directory=tempfile.tempdir,
            memory_limit=0,
            death_timeout=PATIENCE / 2,
        ) as worker:
            await _shut_web_port(worker)
            joined(worker.address)
            await worker.finished()

    launch.attend(link, lambda told, joined: asyncio.run(work(told, joined)))
    for worker in (*(guest.worker for guest in _Guest.all.copy().values()), own):
        worker.close()
    os._exit(0)  # Dask's threads would linger
