"""Batch systems for tests: a real Slurm in a network namespace of its own, and a stand-in.

Each has a partition `open`, and one called `shut` whose jobs wait for ever.
"""

import contextlib
import os
import shlex
import subprocess
import sys
from pathlib import Path

from tests.hosts.network import Network
from tests.support import require, wait_until


class Queue:
    def __init__(self, folder, inside=()):
        self.folder, self.inside = folder, inside  # what goes before a command that uses it

    def call(self, *words):
        return subprocess.run([*self.inside, *words], capture_output=True, text=True).stdout

    def jobs(self):
        """The ids of those that wait or run."""
        return [line.split()[0] for line in self.call("squeue", "-h").splitlines()]

    def clear(self):
        if jobs := self.jobs():
            self.call("scancel", *jobs)
        wait_until(lambda: not self.jobs(), 60)


@contextlib.contextmanager
def stand_in(folder, monkeypatch):
    for name in ("sbatch", "squeue", "scancel"):
        argv = [sys.executable, str(Path(__file__).with_name("stand_in.py")), str(folder), name]
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join(argv)} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    with contextlib.ExitStack() as stack:
        stack.callback((queue := Queue(folder)).clear)
        yield queue


def _settings(folder, address):
    node = f"NodeAddr={address} CPUs=8 RealMemory=20000"  # whatever this machine has
    short = "PartitionName=short Nodes=node MaxTime=10"
    return {
        "ClusterName": "tkdsu",
        "SlurmctldHost": f"{os.uname().nodename.partition('.')[0]}({address})",
        "AuthInfo": f"socket={folder}/socket",
        **dict.fromkeys(("StateSaveLocation", "SlurmdSpoolDir"), folder),
        **{f"{name}PidFile": f"{folder}/{name}.pid" for name in ("Slurmctld", "Slurmd")},
        **{f"{name}LogFile": f"{folder}/{name}.log" for name in ("Slurmctld", "Slurmd")},
        "ProctrackType": "proctrack/linuxproc",  # control groups may be out of our reach
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "SlurmdParameters": "config_overrides",
        "NodeName": f"node {node}\nPartitionName=shut Nodes=node State=DOWN\n{short}",
        "PartitionName": "open Nodes=node Default=YES",
    }


@contextlib.contextmanager
def slurm(folder, monkeypatch):
    munged, controller, daemon = map(require, ("munged", "slurmctld", "slurmd"))
    network, address = Network(folder), "10.213.0.1"
    with contextlib.ExitStack() as stack:
        stack.enter_context(network.space("slurm"))
        network.ip("slurm", f"address add {address}/32 dev lo")
        # Not `ip netns exec`, which hides the control groups that slurmd looks for.
        queue = Queue(folder, [require("nsenter"), f"--net=/run/netns/{network.tag}-slurm"])
        lines = (f"{name}={value}\n" for name, value in _settings(folder, address).items())
        (folder / "slurm.conf").write_text("".join(lines))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(128))

        def start(*argv):
            process = subprocess.Popen([*queue.inside, *argv], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)

        files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
        start(munged, "-F", "-f", f"--socket={folder}/socket", *files)
        wait_until((folder / "socket").exists)
        start(controller, "-D")
        start(daemon, "-D", "-N", "node")
        wait_until(lambda: "idle" in queue.call("sinfo", "-h"), 60)
        stack.callback(queue.clear)
        yield queue
