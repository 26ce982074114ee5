"""How ssh reaches a host, as ssh itself tells it: through aliases, jump hosts and keys."""

from __future__ import annotations

import os
import shlex
import subprocess
from typing import NamedTuple

from tkdsu.errors import UserError
from tkdsu.hosts.hostfile import Host

SSH_OPTIONS = (
    "-T -x -a -o BatchMode=yes -o ConnectTimeout=10 -o ServerAliveInterval=5 "
    # Settings meant for the user's own logins. An open shared connection is still used, but ours
    # must not become one: it would end with its agent, and take the others with it.
    "-o ControlMaster=no -o RemoteCommand=none -o ClearAllForwardings=yes"
)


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


def data_addresses(host: Host, own: str) -> list[str]:
    """Where its data ports may be, the likeliest first. `own` is where it saw ssh come in."""
    if host.is_local:
        return ["127.0.0.1"]
    return list(dict.fromkeys(filter(None, [own, route_to(host).hostname])))
