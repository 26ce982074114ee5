"""How ssh reaches a host, as ssh itself tells it: through aliases, jump hosts and keys."""

from __future__ import annotations

import os
import shlex
import socket
import subprocess
from collections.abc import Iterator
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.hosts.hostfile import Host

SSH_OPTIONS = "-T -x -a -o BatchMode=yes -o ConnectTimeout=10 -o ServerAliveInterval=5"


class Route(NamedTuple):
    hostname: str  # what an alias stands for
    gateway: str = ""  # the jump host or proxy command, if there is one
    keys: tuple[str, ...] = ()


def _remote_shell() -> tuple[list[str], bool]:
    """Its words, and whether it is an ssh."""
    try:
        shell = shlex.split(os.environ.get("TKDSU_RSH", "")) or ["ssh"]
    except ValueError as error:
        raise UserError(f"TKDSU_RSH cannot be read ({error}); correct its quotes") from None
    return shell, "ssh" in os.path.basename(shell[0])


def login_command(host: Host, *ssh_options: str) -> list[str]:
    shell, is_ssh = _remote_shell()
    login = ["-l", host.login] if host.login else []
    options = [*SSH_OPTIONS.split(), *ssh_options, *login, "--"] if is_ssh else login
    return [*shell, *options, host.address or host.name]


def _quietly(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, input="", capture_output=True, text=True, errors="replace", timeout=5
        )
    except (OSError, subprocess.TimeoutExpired):
        return subprocess.CompletedProcess(command, 1, "", "")


def route_to(host: Host) -> Route:
    """Contacts nothing."""
    route = Route(host.address or host.name)
    if not _remote_shell()[1]:
        return route
    for line in _quietly(login_command(host, "-G")).stdout.splitlines():
        match line.split(None, 1):
            case ["hostname", name]:
                route = route._replace(hostname=name)
            case ["proxyjump" | "proxycommand", gateway] if gateway != "none":
                route = route._replace(gateway=gateway)
            case ["identityfile", path]:
                route = route._replace(keys=(*route.keys, os.path.expanduser(path)))
    return route


def locked_key(host: Host) -> str:
    """One of the keys for this host that has a passphrase, or ''."""
    for path in filter(os.path.isfile, route_to(host).keys):
        if "passphrase" in _quietly(["ssh-keygen", "-y", "-P", "", "-f", path]).stderr:
            return path
    return ""


def _is_number(address: str) -> bool:
    import ipaddress

    try:
        ipaddress.ip_address(address)
    except ValueError:
        return False
    return True


def data_addresses(host: Host, own: str) -> Iterator[str]:
    """Where its data ports may be, the likeliest first. `own` is where it saw ssh come in."""
    first = host.address or own
    if not _is_number(first):
        first = route_to(host).hostname
    yield first
    yield from (
        each for each in dict.fromkeys([route_to(host).hostname, own]) if each not in (first, "")
    )


def _is_called(name: str, address: str) -> bool:
    try:
        return any(found[4][0] == address for found in socket.getaddrinfo(name, None))
    except OSError:
        return False


def why_no_data_port(host: Host, own: str, fault: str) -> str:
    route, instead = route_to(host), "run tkdsu from its network, or use tkdsu farm"
    if route.gateway:
        return f"ssh reaches it through {route.gateway}, and traces need a direct way; {instead}"
    if own and not _is_called(route.hostname, own):
        return (
            f"ssh to {route.hostname} is forwarded to {own}, and its data port is not ({fault}); "
            f"forward a range of ports too and name it in TKDSU_PORTS, {instead}"
        )
    return (
        f"ssh works, but its data port is blocked ({fault}); "
        "open a range of ports in its firewall and name it in TKDSU_PORTS"
    )
