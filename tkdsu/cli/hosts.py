"""tkdsu hosts: start the hosts, report on each, and halt."""

from __future__ import annotations

import argparse

from tkdsu.agent.machine import HostStatus, Machine
from tkdsu.cli import common
from tkdsu.text import printable, say, size_text, table


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_hosts(parser)
    common.add_json(parser)


def _row(host: HostStatus) -> list[str]:
    if host.state != "up":
        state = "failed" if host.message else "not started"
        return [host.name, state, "", "", "", str(host.speed), ""]
    figures = [host.cores, f"{host.load:.2f}", size_text(host.free_memory), host.speed]
    return [host.name, host.state, *map(str, figures), host.su or "none (built-in programs)"]


def run(args: argparse.Namespace) -> int:
    with Machine(args.hosts) as machine:
        notes = [str(note) for note in machine.start()]
        hosts = machine.status()
    for note in dict.fromkeys(notes + [host.message for host in hosts if host.message]):
        say(note)
    if args.json:
        common.print_json({"hosts": [host._asdict() for host in hosts]})
    else:
        titles = ["host", "state", "cores", "load", "free memory", "speed", "SU"]
        print(printable(table([titles, *map(_row, hosts)])))
    return int(any(host.state == "failed" for host in hosts))
