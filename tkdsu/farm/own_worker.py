"""The Dask worker that tkdsu starts itself, on a listed host or in a batch job."""

from __future__ import annotations

import asyncio
import os
import tempfile
from collections.abc import Callable
from typing import Any, NoReturn

import dask.config

from tkdsu.farm import launch
from tkdsu.farm.cluster import quiet, versions
from tkdsu.farm.dask_tasks import Dask, DaskRun
from tkdsu.farm.launch import WorkerSetup
from tkdsu.farm.worker import Worker
from tkdsu.hosts.messages import Link
from tkdsu.hosts.tunnel import LOOPBACK
from tkdsu.tuning import cores

PRIVATE = {  # a cluster of our own serves no web pages, and spends nothing on them
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": f"{launch.AGAIN - 5}s",  # then its name is free again
}


async def shut_web_port(server: Any) -> None:
    server.http_server.stop()


class OwnWorker:
    """Takes over its process."""

    def __init__(self) -> None:
        quiet()
        dask.config.set(PRIVATE)
        self._own = Worker()
        # So that Dask's files, the key among them, go with us.
        tempfile.tempdir = self._own.home()

    def work(self, told: WorkerSetup, joined: Callable[[int], None]) -> None:
        """Until the scheduler has gone. `joined` is told the worker's port."""
        asyncio.run(self._work(told, joined))

    async def _work(self, told: WorkerSetup, joined: Callable[[int], None]) -> None:
        security = Dask.Security(
            tls_ca_file=told.certificate,
            tls_worker_cert=told.certificate,
            tls_worker_key=told.key,
            require_encryption=True,
        )
        facing = launch.facing(Dask.comm.get_address_host(told.scheduler))
        async with Dask.Worker(
            told.scheduler,
            name=told.name,
            nthreads=told.threads or cores(),
            security=security,
            host=Dask.comm.unparse_host_port(facing),
            protocol="tls",
            port=":".join(map(str, told.ports)) or None,
            contact_address=told.contact or None,
            dashboard_address=f"{LOOPBACK}:0",
            local_directory=tempfile.tempdir,
            memory_limit=0,
            death_timeout=told.patience,
        ) as worker:
            await shut_web_port(worker)
            joined(worker.port)
            await worker.finished()

    def exit(self, status: int = 0) -> NoReturn:
        for worker in (*(run.worker for run in DaskRun.all.copy().values()), self._own):
            worker.close()
        os._exit(status)  # Dask's threads would linger


def serve(link: Link) -> None:
    """Be a host's Dask worker, for as long as the link lasts."""
    worker = OwnWorker()
    launch.attend(link, versions(), worker.work)
    worker.exit()
