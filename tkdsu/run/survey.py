"""What the planner asks of a host: its programs, its files and its strength."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from tkdsu.apps import catalog
from tkdsu.apps.habits import HIDE_FAILURE
from tkdsu.apps.installed import byte_order, find_su, is_program
from tkdsu.apps.record import Program
from tkdsu.disk import digest as digest
from tkdsu.disk import stamp
from tkdsu.errors import UserError
from tkdsu.run.plan import inherited_offset
from tkdsu.tuning import cores


def status() -> dict[str, Any]:
    import psutil

    su = find_su()
    return {
        "cores": cores(),
        "load": psutil.getloadavg()[0],
        "free_memory": psutil.virtual_memory().available,
        "su": f"{su.root} ({f'{su.version}, '.lstrip(', ')}{su.byte_order}-endian)" if su else "",
    }


def locate(app: str, apps: str, cwd: str, env: Mapping[str, str]) -> Program | None:
    """The program that a node means, also where its flow has changed PATH."""
    usual = os.get_exec_path()
    for folder in os.get_exec_path(env) if "PATH" in env and "/" not in app else ():
        path = os.path.join(cwd, folder, app)
        if is_program(path):
            found = None if folder in usual else catalog.find(path, apps, cwd)
            if found and (found.origin != "su" or apps != "builtin"):
                return found
            break
    return catalog.find(app, apps, cwd)


def wide_buffers() -> list[str]:
    """Words to put before one of SU's filters, which otherwise makes a system call every 4 kB."""
    paths = (os.path.join(folder, "stdbuf") for folder in os.get_exec_path())
    stdbuf = next(filter(is_program, paths), "") if sys.platform == "linux" else ""
    return [os.path.abspath(stdbuf), "-i128K", "-o128K"] if stdbuf else []


def is_su_filter(program: Program) -> bool:
    return program.origin == "su" and program.reads == program.writes == "traces"


def command_line(program: Program, args: Sequence[str], buffers: list[str]) -> list[str]:
    if program.origin == "su" and program.name in HIDE_FAILURE.split():
        return ["/bin/sh", "-e", program.path, *args]
    return [*buffers * is_su_filter(program), program.path or program.name, *args]


def survey(
    start: str, cwd: str, programs: list[tuple[str, str, dict[str, str]]], files: list[str]
) -> dict[str, Any]:
    """`start` is the user's folder, to be used if it exists here, and `cwd` leads on from it."""
    base = start if os.path.isdir(start) else os.getcwd()
    has_cwd = os.path.isdir(folder := os.path.join(base, cwd).rstrip("/") or "/")
    folder = folder if has_cwd else base
    found = [locate(app, apps, folder, env) for app, apps, env in programs]
    su = find_su()
    env = {}
    if su:  # SU's programs call one another by name
        env = {"CWPROOT": su.root, "PATH": os.pathsep.join([*os.get_exec_path(), su.bin])}
    return {
        "cwd": folder,
        "has_cwd": has_cwd,
        "stamp": [*stamp(folder)],
        "machine": os.uname().nodename,
        "cores": cores(),
        "load": os.getloadavg()[0],
        "order": byte_order(su),
        "env": env,
        "buffers": wide_buffers(),
        "programs": [program and program._replace(doc="") for program in found],
        "files": {name: [*stamp(os.path.join(folder, name))] for name in files},
    }


def needs_of(program: Program) -> str:
    """What `examine` is to require of this program's input."""
    if program.origin == "path":
        return "bytes"
    if program.name == "suvlength":  # which mends uneven lengths
        return "uneven"
    return {"traces": "traces", "unknown": "any"}.get(program.reads, "bytes")


def examine(path: str, needs: str) -> tuple[str, str, list[str]]:
    """An input's format (su, segy, dff or other), its byte order or '', and any warnings.

    `needs` is "traces" if nothing else will do, "any" if traces are to be recognised,
    "uneven" if their lengths may also vary, or "bytes".
    """
    from tkdsu.traces.layout import Damaged, NotTraces
    from tkdsu.traces.probe import probe

    if not os.path.exists(path):
        raise UserError(f"{path} does not exist; check the name and the working directory")
    if os.path.isdir(path):
        raise UserError(f"{path} is a folder; name a file in it")
    if not os.access(path, os.R_OK):
        raise UserError(f"{path} may not be read; change its permissions")
    if path.lower().endswith(".dff"):
        return "dff", "", []
    if needs == "bytes" or not os.path.isfile(path) or inherited_offset(path):
        return "other", "", []
    try:
        info = probe(path)
    except NotTraces:
        if needs == "traces":
            raise
        return "other", "", []
    except Damaged as error:
        if needs != "uneven" or "those before it" not in error.cause:
            raise
        return "other", "", []
    return info.format, info.byte_order, list(info.warnings)


def examine_output(path: str, append: bool) -> str:
    """Refuse a file that cannot be written. Gives the byte order of traces to be appended to."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or path.endswith("/"):
        raise UserError(f"cannot write {path}: it is a folder; name a file in it")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise UserError(f"cannot write {path}: it is read-only; change that or the name")
    if os.path.exists(path) and not os.path.isfile(path):
        return ""
    if not os.path.isdir(folder):
        raise UserError(f"cannot write {path}: there is no folder {folder}; create it")
    if not os.access(folder, os.W_OK):
        raise UserError(f"cannot write {path}: its folder is read-only; choose another")
    return examine(path, "any")[1] if append and os.path.exists(path) else ""
