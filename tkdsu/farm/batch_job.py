"""What a batch job runs: `python -m tkdsu.farm.batch_job`, with the words of Dask's own worker."""

from __future__ import annotations

import argparse
import json
import os
import signal
import socket
import tempfile
import threading
import time

from dask.utils import parse_timedelta

from tkdsu.errors import explain
from tkdsu.farm.cluster import mismatch, versions
from tkdsu.farm.dask_tasks import DaskRun, Ending
from tkdsu.farm.launch import WorkerSetup
from tkdsu.farm.own_worker import OwnWorker
from tkdsu.text import say
from tkdsu.tuning import CORES

LAST_SECONDS = 20  # for the master to collect our sums; Slurm allows 30 by default
REMEDY = "set `interface` in dask-jobqueue's configuration to a network that both are on"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("scheduler")
    for flag in ("--name", "--enrolment", "--local-directory"):
        parser.add_argument(flag)
    parser.add_argument("--nthreads", type=int)
    parser.add_argument("--death-timeout", type=parse_timedelta, default=60)
    return parser.parse_known_args()[0]


def _leave_when_told(worker: OwnWorker) -> None:
    Ending.begun.wait()
    deadline = time.monotonic() + LAST_SECONDS
    while time.monotonic() < deadline:
        is_needed = any(run.tasks or run.worker.sums for run in DaskRun.all.copy().values())
        time.sleep(1)  # an answer that has been given may still be on its way
        if not is_needed:
            break
    worker.exit()


def main() -> int:
    args = _arguments()
    try:
        with open(args.enrolment) as file:
            stored = json.load(file)
    except OSError as error:
        say(f"{explain(error)}: the farm has ended, or this node cannot see that folder")
        return 1
    if why := mismatch(versions(), stored["versions"]):
        say(why)
        return 1
    if args.local_directory:
        os.makedirs(args.local_directory, exist_ok=True)
        os.environ["TMPDIR"] = tempfile.tempdir = os.path.abspath(args.local_directory)
    os.environ[CORES] = str(args.nthreads)  # not every batch system confines a job to its own
    told = WorkerSetup(**stored["enrolment"])._replace(
        name=f"{args.name}@{socket.gethostname().partition('.')[0]}",
        threads=args.nthreads,
        patience=args.death_timeout,
    )
    worker, Ending.signal_wait = OwnWorker(), 1.0
    signal.signal(signal.SIGTERM, lambda *_: Ending.begun.set())
    threading.Thread(target=_leave_when_told, args=(worker,), daemon=True).start()
    try:
        worker.work(told, lambda port: None)
    except Exception as error:
        cause = explain(error.__cause__ or error)
        say(f"cannot join {told.scheduler} ({cause}); unless the farm has ended, {REMEDY}")
        worker.exit(1)
    worker.exit()


if __name__ == "__main__":
    raise SystemExit(main())
