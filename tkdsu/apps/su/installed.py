"""The installed SU: where it is, and what is known of its programs, cached until they change.

Each answer has a small file of its own, so that finding one program never reads about the rest.
"""

from __future__ import annotations

import marshal
import os
import sys
from collections.abc import Callable
from typing import Any

from tkdsu import __version__
from tkdsu.apps.record import Program
from tkdsu.apps.su.description import Installation, SuProgram
from tkdsu.disk import replacing
from tkdsu.settings import cache_folder

# The modules that a description comes from. Another copy of them may describe SU otherwise.
_HERE = os.path.dirname(__file__)
_MAKER = (__version__, _HERE)
_MODULES = ("../record", "effects", "facts", "selfdoc", "sources", "traits")

# What tells the CWPROOT of `tkdsu exec` from an SU: our programs' script, and a link to any SU.
LAUNCHER, REAL_ROOT = "tkdsu-launcher", "installed-su"


def is_program(path: str) -> bool:
    """Whether it is an executable file, other than a name that `tkdsu exec` gives to ours."""
    if os.path.islink(path) and os.path.basename(os.readlink(path)) == LAUNCHER:
        return False
    return os.path.isfile(path) and os.access(path, os.X_OK)


def su_folder(folder: str) -> str | None:
    """The real bin folder of the SU that is in, or linked into, `folder`."""
    marker = os.path.join(folder, "sushw")
    return os.path.dirname(os.path.realpath(marker)) if is_program(marker) else None


def find_su() -> Installation | None:
    """The installation that CWPROOT names, or else the first on PATH."""
    root = os.environ.get("CWPROOT", "")
    if root and os.path.exists(os.path.join(root, LAUNCHER)):
        root = os.path.realpath(os.path.join(root, REAL_ROOT))
    folder = os.path.abspath(os.path.join(root, "bin"))
    if not (root and os.path.isdir(folder)):
        folder = next(filter(None, map(su_folder, os.get_exec_path())), "")
    return at(folder) if folder else None


def byte_order(su: Installation | None) -> str:
    """That of the traces on a machine with this SU, or with none."""
    return su.byte_order if su else sys.byteorder


def at(folder: str) -> Installation:
    """The installation whose programs are in `folder`."""
    root = os.path.dirname(folder)
    sunull, release = f"{folder}/sunull", f"{root}/src/cwp_su_version"

    def examine() -> tuple[Any, list[str]]:
        from tkdsu.apps.su.selfdoc import read

        return (_ask_order(sunull), read(release).strip()), [sunull, release]

    return Installation(root, folder, *_cached(folder, ".installation", examine))


def _ask_order(sunull: str) -> str:
    """Ask for a trace of one sample, and see how the 1 is written in its header."""
    import subprocess

    try:
        trace = subprocess.run(
            [sunull, "nt=1", "ntr=1"], stdin=subprocess.DEVNULL, capture_output=True, timeout=20
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        trace = b""
    return {b"\0\1": "big", b"\1\0": "little"}.get(trace[-130:-128], sys.byteorder)


def describe(su: Installation, name: str) -> SuProgram | None:
    """What is known of SU's program `name`, or None if SU has no such program."""
    if not is_program(f"{su.bin}/{name}"):
        return None

    def examine() -> tuple[Any, list[str]]:
        from tkdsu.apps.su import sources

        found, files = sources.examine(su, name, describe)
        if found is None:
            return None, files
        return (found.program.plain(), *found[1:]), files

    if (plain := _cached(su.bin, name, examine)) is None:
        return None
    program, *rest = plain
    return SuProgram(Program.from_plain(program), *rest)


def programs(su: Installation) -> list[Program]:
    found = (describe(su, name) for name in sorted(os.listdir(su.bin)))
    return [one.program for one in found if one]


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ctime_ns, status.st_size  # ctime, since copying can keep the old mtime


def _cached(folder: str, name: str, make: Callable[[], tuple[Any, list[str]]]) -> Any:
    """`make` gives plain data and the files it came from, and runs again when one changes."""
    path = os.path.join(cache_folder(), "su2" + folder.replace("/", "%"), name)
    try:
        with open(path, "rb") as file:
            maker, stamps, value = marshal.loads(file.read())
        if maker == _MAKER and all(_stamp(one) == stamp for one, stamp in stamps):
            return value
    except (OSError, ValueError, EOFError, TypeError):
        pass
    value, files = make()
    files += [f"{_HERE}/{module}.py" for module in _MODULES]
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with replacing(path) as new:
            new.write(marshal.dumps((_MAKER, [(f, _stamp(f)) for f in files], value)))
    except OSError:
        pass  # a read-only home only costs time
    return value
