"""tkdsu hosts: start the hosts, report on each, and halt."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from tkdsu.agent.machine import HostStatus, Machine
from tkdsu.cli import common
from tkdsu.errors import UserError
from tkdsu.hosts import install
from tkdsu.hosts.hostfile import Host, read_hosts
from tkdsu.text import printable, say, size_text, table


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_hosts(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--install", action="store_true", help="give each host numpy and the rest, privately")
    add("--remove", action="store_true", help="take away all that tkdsu has put on each host")
    common.add_json(parser)


def _row(host: HostStatus) -> list[str]:
    if host.state != "up":
        state = "failed" if host.message else "not started"
        return [host.name, state, "", "", "", str(host.speed), "", ""]
    figures = [host.cores, f"{host.load:.2f}", size_text(host.free_memory), host.speed]
    abilities = ["yes" if host.builtin else "no", host.su or "none"]
    return [host.name, host.state, *map(str, figures), *abilities]


def _on_each(work: Callable[[Host], str], hosts: list[Host]) -> dict[str, str]:
    """One at a time, since they may share a home. Gives why it failed on each, or ''."""
    faults = dict.fromkeys((host.name for host in hosts), "")
    for host in hosts:
        try:
            say(work(host))
        except UserError as error:
            say(str(error))
            faults[host.name] = str(error)
    return faults


def run(args: argparse.Namespace) -> int:
    faults: dict[str, str] = {}
    if args.install or args.remove:
        if not (listed := read_hosts(args.hosts)[0]):
            raise UserError("there are no hosts; name them with --hosts")
        if args.install:
            say("Installing; this may take some minutes for each host.")
        faults = _on_each(install.install if args.install else install.uninstall, listed)
    with Machine(args.hosts) as machine:
        # To start a host would put our code there again.
        notes = [] if args.remove else [str(note) for note in machine.start()]
        far = [agent for agent in machine.agents().values() if not agent.host.is_local]
        notes += machine.find_crossings((agent, machine.here) for agent in far)
        hosts = machine.status()
    notes += [host.message for host in hosts if host.message]
    if bare := [host.name for host in hosts if host.state == "up" and not host.builtin]:
        notes.append(f"Built-in programs need numpy on {', '.join(bare)}; {install.REMEDY}")
    told = set(filter(None, faults.values()))
    for note in notes:
        if (text := note.removeprefix("warning: ")) not in told:
            told.add(text)
            say(note)
    for at, host in enumerate(hosts):
        if fault := faults.get(host.name):
            hosts[at] = host._replace(state="failed", message=fault)
    if args.json:
        common.print_json({"hosts": [host._asdict() for host in hosts]})
    elif not args.remove:
        titles = ["host", "state", "cores", "load", "free memory", "speed", "built-in", "SU"]
        print(printable(table([titles, *map(_row, hosts)])))
    return int(any(host.state == "failed" for host in hosts))
