"""Submitting, watching and cancelling jobs, through dask-jobqueue and with its configuration."""

from __future__ import annotations

import asyncio
import contextlib
import glob
import importlib
import ipaddress
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import dask.config
import psutil
from dask.utils import parse_bytes

from tkdsu.errors import UserError, WorkError, explain
from tkdsu.farm import batch_words
from tkdsu.farm.request import QUEUES, Request
from tkdsu.hosts.tunnel import LOOPBACK

MEMORY_PER_CORE, DISK = 2 << 30, "10GB"  # where neither a flag nor the configuration says
PATIENCE = 60  # seconds for one of the batch system's commands
# Slurm's states of a job that will not run again, and those of them that are nobody's fault.
WITHDRAWN = ("CANCELLED", "PREEMPTED", "NODE_FAIL")
OVER = (*WITHDRAWN, "COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_MEMORY", "BOOT_FAIL", "DEADLINE")
# The user's settings that would rename our jobs, or hide them from squeue and scancel.
FILTERS = ("SBATCH_JOB_NAME", "SQUEUE_", "SCANCEL_")


class BatchJob(NamedTuple):
    name: str  # in the queue; no other job has it
    id: str  # empty if it could not be learnt for certain


class QueueState(NamedTuple):
    state: str  # in Slurm's words
    reason: str = ""  # why it waits


def _load(system: str) -> Any:
    """On import, dask-jobqueue makes Ctrl-C exit with status 0, or fails in a thread for trying."""
    plain = signal.signal
    signal.signal = lambda *_: None
    try:
        return importlib.import_module(f"dask_jobqueue.{system}")
    finally:
        signal.signal = plain


def _output_of(command: list[str], folder: str) -> str:
    try:
        # In its own session, so that Ctrl-C cannot keep from us the id of a job that was made.
        done = subprocess.run(
            command,
            cwd=folder,
            env={name: text for name, text in os.environ.items() if not name.startswith(FILTERS)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE,
            start_new_session=True,
        )
    except OSError as error:
        raise WorkError(f"cannot run {explain(error)}; farm from a node that has it") from None
    except subprocess.TimeoutExpired:
        raise WorkError(f"{command[0]} gave no answer in {PATIENCE} s") from None
    if done.returncode:
        words = "; ".join((done.stderr or done.stdout).strip().splitlines())
        raise WorkError(words or f"{command[0]} ended with status {done.returncode}")
    return done.stdout


def _own_address() -> str:
    """That of this machine's name, unless that is loopback and it has another."""
    found = []
    with contextlib.suppress(OSError):
        found.append(socket.gethostbyname(socket.gethostname()))
    found += [address for name in psutil.net_if_addrs() for address in _addresses_of(name)]
    return next((each for each in found if not ipaddress.ip_address(each).is_loopback), LOOPBACK)


def _addresses_of(interface: str) -> list[str]:
    listed = psutil.net_if_addrs().get(interface, [])
    return [each.address for each in listed if each.family == socket.AF_INET]


class BatchSystem:
    """Each setting is a flag's, or else the configuration's, or else our default."""

    def __init__(self, request: Request, folder: str) -> None:
        """Jobs are submitted from `folder`, and their logs are there unless configured."""
        self.name, self._folder = str(request.queue), folder
        module = _load(self.name)
        self._settings: dict[str, Any] = {
            key.replace("_", "-"): value
            for key, value in dask.config.get(f"jobqueue.{self.name}").items()
        }
        self.cores: int = request.workers or self._settings.get("cores") or 1
        self._options = self._job_options(request)
        self.logs = os.path.join(folder, self._options["log_directory"])
        shared = self._settings.get("shared-temp-directory") or folder
        self.shared: str = os.path.abspath(os.path.expanduser(os.path.expandvars(shared)))

        async def call(command: list[str], shell: bool = False) -> str:
            if shell:  # as for LSF, whose reason for a refusal would be thrown away
                command = ["sh", "-c", command[0].removesuffix("2> /dev/null")]
            return _output_of(command, folder)

        kind = getattr(module, QUEUES[self.name])
        own = {  # dask-jobqueue takes the first digits that are printed for the id
            "_call": staticmethod(call),
            "_job_id_from_submit_output": lambda _, out: batch_words.job_id(self.name, out),
        }
        self._kind = type(kind.__name__, (kind,), own)
        self._prefix = f"{self._settings.get('name') or 'tkdsu'}-{os.urandom(4).hex()}-"
        self._job("check", "", "")  # a fault in the configuration should be told at once

    def _job_options(self, request: Request) -> dict[str, Any]:
        settings = self._settings
        logs = settings.get("log-directory")
        options = {
            "cores": self.cores,
            "processes": 1,
            "memory": request.memory or settings.get("memory") or self.cores * MEMORY_PER_CORE,
            "worker_command": "tkdsu.farm.batch_job",
            # With exec the worker is the job, and so has the time that a job is given to end.
            "python": f"exec {settings.get('python') or shlex.quote(sys.executable)}",
            # Folders' names go where they can be quoted, which is not in a job's directives.
            "log_directory": os.path.abspath(os.path.expanduser(logs)) if logs else ".",
            "job_script_prologue": [
                f"cd {shlex.quote(os.getcwd())} 2>/dev/null",
                *(settings.get("job-script-prologue") or settings.get("env-extra") or []),
            ],
        }
        if "disk" in settings:
            options["disk"] = settings["disk"] or DISK
        walltime = request.walltime and batch_words.walltime_for(self.name, request.walltime)
        for flag, key, value in (
            ("--walltime", "walltime", walltime),
            ("--partition", "queue", request.partition),
        ):
            if value and key not in settings:
                raise UserError(f"{self.name} has no use for {flag}; leave it out")
            if value:
                options[key] = value
        # The configuration has these to request other amounts than the worker uses.
        if request.workers and settings.get("job-cpu"):
            options["job_cpu"] = request.workers
        if request.memory and settings.get("job-mem"):
            options["job_mem"] = f"{-(-parse_bytes(request.memory) // 2**20)}M"
        return options

    def door(self) -> tuple[str, int]:
        """The address at which the scheduler is to listen, and its port or 0 for any."""
        options = self._settings.get("scheduler-options") or {}
        port = int(options.get("port") or 0)
        if options.get("host"):
            host, _, own_port = str(options["host"]).partition(":")
            return host or _own_address(), int(own_port or port)
        if not (interface := options.get("interface") or self._settings.get("interface")):
            return _own_address(), port
        if not (addresses := _addresses_of(interface)):
            raise UserError(
                f"this machine has no address on {interface}, which dask-jobqueue's configuration "
                f"names; set `interface` to one of {', '.join(psutil.net_if_addrs())}"
            )
        return addresses[0], port

    def _job(self, name: str, scheduler: str, setup: str) -> Any:
        words = ["--enrolment", shlex.quote(setup)]
        try:
            options = self._options | {"job_name": self._prefix + name}
            return self._kind(scheduler, name=name, worker_extra_args=words, **options)
        except (ValueError, TypeError) as error:
            cause = explain(error).partition("\n")[0]
            raise UserError(f"{cause}; see dask-jobqueue's configuration for {self.name}") from None

    def submit(self, name: str, scheduler: str, setup: str) -> BatchJob:
        """A WorkError has the batch system's own words."""
        job = self._job(name, scheduler, setup)
        try:
            asyncio.run(job.start())
        except (WorkError, ValueError, OSError) as error:
            raise WorkError(f"{self.name} did not take the job: {explain(error)}") from None
        name = self._prefix + name
        listed = [row[0] for row in self._listing("%i %j") or () if row[1] == name]
        return BatchJob(name, listed[0] if listed else job.job_id)

    def cancel(self, jobs: Iterable[BatchJob]) -> None:
        """Only those that are surely ours. One that is left ends once its worker finds no farm."""
        command = shlex.split(self._job("cancel", "", "").cancel_command)
        for name, id in jobs:
            # Slurm then cancels the job only if it has that name.
            words = [f"--name={name}", f"--user={os.getuid()}"] if self.name == "slurm" else []
            if id or words:
                with contextlib.suppress(WorkError):  # it has ended already
                    _output_of([*command, *words, *filter(None, [id])], self._folder)

    def _listing(self, columns: str) -> list[list[str]] | None:
        """The user's jobs, or None if they cannot be listed, as only Slurm's can."""
        if self.name != "slurm":
            return None
        command = ["squeue", "-h", "-a", "-t", "all", "-u", str(os.getuid()), "-o", columns]
        try:
            rows = [line.split(None, 2) for line in _output_of(command, self._folder).splitlines()]
        except WorkError:
            return None
        return [row for row in rows if len(row) > 1]

    def states(self, ids: Iterable[str]) -> dict[str, QueueState]:
        """Of those of these jobs whose state can be learnt."""
        rows = self._listing("%i %T %r")
        listed = {row[0]: QueueState(*row[1:]) for row in rows or () if row[1].isupper()}
        for id in ids if rows is not None else ():
            if id and id not in listed:
                listed[id] = self._state_of_unlisted(id)
        return listed

    def _state_of_unlisted(self, id: str) -> QueueState:
        """A site may hide jobs, so one is over only if Slurm says that it knows no such job."""
        try:
            _output_of(["squeue", "-h", "-j", id], self._folder)
        except WorkError as error:
            if "Invalid job id" in str(error):
                return QueueState("COMPLETED")
        return QueueState("PENDING", "not listed by squeue")

    def last_words(self, job_id: str) -> str:
        """The end of a job's log, and the log's name."""
        with contextlib.suppress(OSError):
            for name in sorted(glob.glob("*", root_dir=self.logs)):  # not the hidden key file
                if re.search(rf"(?<!\d){re.escape(job_id)}(?!\d)", name):
                    path = os.path.normpath(os.path.join(self.logs, name))
                    with open(path, errors="replace") as file:
                        if lines := file.read().strip().splitlines():
                            return f"{lines[-1]} (from {path})"
        return f"it left no words in {os.path.normpath(self.logs)}, which its node must see"
