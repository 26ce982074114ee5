"""A Dask cluster made for the run: a scheduler in this process, and workers who talk by TLS."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import dask.config

from tkdsu.agent.machine import port_range
from tkdsu.datasets.dff import LOCALHOST
from tkdsu.engine.events import Notice
from tkdsu.errors import WorkError
from tkdsu.farm import dask_tasks, launch, own_worker
from tkdsu.farm.certificate import security_settings
from tkdsu.farm.cluster import JoinedCluster, mismatch, quiet, versions
from tkdsu.farm.dask_tasks import Dask
from tkdsu.farm.launch import WorkerSetup
from tkdsu.farm.partial_sums import Collect
from tkdsu.farm.request import Request
from tkdsu.farm.scheduler import Slot
from tkdsu.hosts.hostfile import is_this_machine
from tkdsu.hosts.tunnel import LOOPBACK


class OwnCluster(JoinedCluster):
    def __init__(
        self, request: Request, tell: Callable[[Notice], None], interface: str, port: int = 0
    ) -> None:
        """The scheduler listens only at `interface`."""
        quiet()
        dask.config.set(own_worker.PRIVATE)
        security, ports = Dask.Security(**security_settings()), port_range()
        self._cluster = Dask.LocalCluster(
            n_workers=0,
            host=interface,
            scheduler_port=launch.free_port(interface, [port, port] if port else ports),
            protocol="tls://",
            security=security,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
            silence_logs=False,
        )
        self._cluster.sync(own_worker.shut_web_port, self._cluster.scheduler)
        self._setup = WorkerSetup(
            self._cluster.scheduler_address,
            security.tls_worker_key,
            security.tls_worker_cert,
            ports,
            request.workers,
        )
        super().__init__(request, tell)

    def _connect(self) -> Any:
        return Dask.Client(self._cluster, set_as_default=False, direct_to_workers=True)

    def _show_waiting_work(self) -> None:
        """This cluster does not adapt."""

    async def _fetch_sum(self, address: str, order: Collect) -> Any:
        """The message of `Client.run`, but straight to the worker: a third of the traffic here."""
        function, arguments = map(
            Dask.protocol.pickle.dumps, (dask_tasks.collect, (self._id, order))
        )
        answer = await self._client.rpc(address).run(function=function, args=arguments)
        if answer["status"] != "OK":
            raise WorkError(answer["exception_text"])
        return answer["result"]

    def _is_replaced(self, slot: Slot) -> bool:
        worker = self._cluster.scheduler.workers.get(slot.address)
        return bool(worker and worker.name != slot.host)

    def _meet(self, address: str, threads: int) -> None:
        scheduler = self._cluster.scheduler
        for stream in (scheduler.stream_comms | scheduler.client_comms).values():
            stream.interval = 0
        super()._meet(address, threads)

    def close(self) -> None:
        self._closed.set()
        for part in (self._client, self._cluster):
            with contextlib.suppress(Exception):
                part.close(timeout=2)


class HostCluster(OwnCluster):
    """A worker on each listed host."""

    def __init__(self, request: Request, tell: Callable[[Notice], None]) -> None:
        service = f"{own_worker.__name__}:serve"
        self._hosts = launch.HostLauncher(
            str(request.hosts), service, lambda theirs: mismatch(theirs, versions()), tell
        )
        super().__init__(request, tell, LOOPBACK)

    def _refuse(self, address: str, why: str) -> None:
        self._hosts.refused[address] = why

    def _stores(self, name: str, machine: str, address: str) -> tuple[str, ...]:
        return (name, LOCALHOST) if is_this_machine(name) else (name,)

    def _is_present(self, slot: Slot) -> bool:
        return super()._is_present(slot) and self._hosts.is_up(slot.host, slot.address)

    def _without_workers(self) -> str:
        return self._hosts.why_none()

    def slots(self, waiting: int) -> list[Slot]:
        self._hosts.tend(self._setup)
        return super().slots(waiting)

    def close(self) -> None:
        self._closed.set()
        self._hosts.close()
        super().close()
