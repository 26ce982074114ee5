"""The packages that a host may lack: finding out, installing them privately, and removing all."""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
import sys
from typing import NamedTuple

from tkdsu.disk import remove
from tkdsu.errors import WorkError
from tkdsu.hosts.bootstrap import host_folder, private_environment, private_folder
from tkdsu.hosts.client import Client
from tkdsu.hosts.hostfile import Host
from tkdsu.hosts.link import connect
from tkdsu.hosts.messages import Link, vocabulary
from tkdsu.hosts.service import serve_requests
from tkdsu.settings import cache_folder

REQUIRED = {"numpy": "2.0", "psutil": "5.9", "pyzmq": "25"}  # and the oldest that will do
# Installed only if they are here, and at the same versions.
EXTRAS = {"the farm": ("dask", "distributed", "cryptography"), "fast waves": ("numba",)}
PIP_OPTIONS = "--no-user --no-cache-dir --no-input --prefer-binary --disable-pip-version-check"
REMEDY = "add it with tkdsu hosts --install"


class Install(NamedTuple):
    """Answered with what was done, in words."""

    versions: dict[str, str]  # of the user's own packages


class Uninstall(NamedTuple):
    """The same."""


def has_numpy() -> bool:
    """Whether this Python has one that is new enough. It is not imported."""
    from importlib.util import find_spec

    with contextlib.suppress(OSError, ImportError, ValueError):
        if (spec := find_spec("numpy")) and spec.origin:
            with open(os.path.join(os.path.dirname(spec.origin), "version.py")) as file:
                major = re.search(r"""^version\b.*["'](\d+)\.""", file.read(), re.MULTILINE)
            return bool(major and int(major[1]) >= float(REQUIRED["numpy"]))
    return False


def install(host: Host) -> str:
    from importlib import metadata

    versions = {}
    for name in (*REQUIRED, *(name for names in EXTRAS.values() for name in names)):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return _ask(host, Install(versions))


def uninstall(host: Host) -> str:
    return _ask(host, Uninstall())


def _ask(host: Host, request: Install | Uninstall) -> str:
    link = connect(host._replace(workdir=""), f"{__name__}:serve")
    with contextlib.closing(Client(link, watched=True)) as client:
        return f"host {host.name}: {client.ask(request)()}"


def serve(link: Link) -> None:
    def answer(request: Install | Uninstall) -> str:
        return _install(request.versions) if isinstance(request, Install) else _uninstall()

    serve_requests(link, vocabulary(Install | Uninstall), answer, lambda request: True)


def _fault_of(*command: str) -> str:
    """Run it. Gives its last words if it fails."""
    done = subprocess.run(command, input="", capture_output=True, text=True, errors="replace")
    errors = [line for line in done.stderr.splitlines() if line.strip()]
    return (errors or [f"exit status {done.returncode}"])[-1] if done.returncode else ""


def _pip_for(folder: str) -> list[str]:
    """Make an environment there, and give the command that installs into it."""
    python = os.path.join(folder, "bin", "python")
    if fault := _fault_of(sys.executable, "-m", "venv", "--without-pip", folder):
        raise WorkError(f"its Python cannot make an environment ({fault}); name another with dx=")
    pip = [sys.executable, "-m", "pip", "--python", python]
    if _fault_of(*pip, "--version"):  # it has no pip, or an old one
        pip = [python, "-m", "pip"]
        if _fault_of(python, "-m", "ensurepip"):
            remedy = "have python3-venv installed there, or name another Python with dx="
            raise WorkError(f"its Python has neither pip nor ensurepip; {remedy}")
    return [*pip, "install", *PIP_OPTIONS.split()]


def _install(versions: dict[str, str]) -> str:
    import tempfile

    def as_ours(*names: str) -> list[str]:
        return [f"{name}=={versions[name]}" if name in versions else name for name in names]

    if not __file__.startswith(host_folder()):
        return "it has this release of tkdsu already, so nothing was installed"
    place, notes = private_environment(), []
    with tempfile.TemporaryDirectory(dir=private_folder("python")) as work:
        pip = _pip_for(new := os.path.join(work, "new"))
        if _fault_of(*pip, *as_ours(*REQUIRED)):  # its Python may be too old or new for those
            if fault := _fault_of(*pip, *(f"{name}>={least}" for name, least in REQUIRED.items())):
                raise WorkError(f"pip failed ({fault}); check that pip can install there")
            notes.append("its packages have other versions than yours, and may round otherwise")
        for purpose, names in EXTRAS.items():
            if versions.keys() >= set(names) and (fault := _fault_of(*pip, *as_ours(*names))):
                notes.append(f"those for {purpose} could not be installed ({fault})")
        with contextlib.suppress(FileNotFoundError):
            os.rename(place, os.path.join(work, "old"))
        try:
            os.rename(new, place)
        except OSError:
            if not os.path.isdir(place):  # or else a host that shares this home was quicker
                raise
    return "; ".join([f"installed in {place}", *notes])


def _uninstall() -> str:
    """Results that a user of that machine has stored stay."""
    from glob import escape, glob

    cache = os.path.abspath(cache_folder())
    for folder in (host_folder(), *glob(f"{escape(cache)}/su2*")):  # the second describe SU
        remove(folder)
    if os.path.exists(host_folder()):
        raise WorkError(f"cannot remove all of {host_folder()}; end the runs there, and try again")
    with contextlib.suppress(OSError):
        os.rmdir(cache)
        os.rmdir(os.path.dirname(cache))
    return f"removed {host_folder()}"
