"""A folder laid out as an installed SU, through which any shell finds the programs by name."""

from __future__ import annotations

import os
import shlex
import shutil
from typing import NamedTuple

from tkdsu.apps import catalog, user
from tkdsu.apps.plots import DISPLAYS
from tkdsu.apps.su import installed
from tkdsu.apps.su.names import SU_PROGRAMS
from tkdsu.errors import UserError
from tkdsu.text import say

# What scripts call beside the programs. SU's zap would end any process of that name, so ours
# always runs; the others give way to an installed SU's.
HELPERS = ("zap", "sudoc", "suhelp", "sukeyword")
LACKED = "lacked"  # a file in the folder, with a line for each call of a program that is not there
RUN_MARK = "TKDSU_EXEC"  # in the environment, the folder of the run that a process belongs to

# Every program of ours is a link to this one script, which goes by the name that it was called.
# SU's plots print nothing, so what ours say must keep out of a script's results.
_SCRIPT = """#!/bin/sh
name=${{0##*/}}
case {lacking} in *" $name "*)
    echo "$name: this is one of SU's programs that tkdsu does not have; "{remedy} >&2
    echo "$name" >> {lacked}
    exit 127
esac
case {displays} in *" $name "*) exec >&2; esac
case {helpers} in *" $name "*) exec {helper_starter} "$name" "$@"; esac
exec {starter} "$name" "$@"
"""


class Starters(NamedTuple):
    """Commands that take a name and its arguments, and run it."""

    program: list[str]
    helper: list[str]


def install(root: str, apps: str, headless: bool, starters: Starters) -> dict[str, str]:
    """Fill the empty folder `root`, and give the environment in which it is used."""
    su = installed.find_su() if apps != "builtin" else None
    if apps == "su" and not su:
        raise UserError("--apps su needs an installed SU; set CWPROOT, or leave out --apps")
    for problem in user.programs()[1]:
        say(f"warning: {problem}")
    ours = [*catalog.own_names(apps), *(name for name in HELPERS if not _is_others(name))]
    theirs = set(os.listdir(su.bin)) - {"zap"} if su else set()
    if headless and apps == "auto":  # ours can draw to a file
        theirs -= DISPLAYS.intersection(ours)
    lacking = [name for name in sorted(SU_PROGRAMS - {*ours, *theirs}) if not _is_others(name)]

    launcher = _write_launcher(root, starters, lacking, _remedy(apps, bool(su)))
    links = {f"bin/{name}": launcher for name in (*ours, *lacking)}
    env = {**os.environ, "CWPROOT": root, "TKDSU_APPS": apps, RUN_MARK: root}
    env["PATH"] = os.pathsep.join([f"{root}/bin", *os.get_exec_path()])
    if su:
        links |= {f"bin/{name}": f"{su.bin}/{name}" for name in theirs}
        links |= {name: f"{su.root}/{name}" for name in ("include", "lib", "src")}
        links[installed.REAL_ROOT] = su.root
        env.setdefault("TKDSU_BYTE_ORDER", su.byte_order)
    os.mkdir(f"{root}/bin")
    for name, target in links.items():
        os.symlink(target, f"{root}/{name}")
    return env


def lacked(root: str) -> list[str]:
    """SU's programs that were called through this folder and are not there, each once."""
    try:
        with open(os.path.join(root, LACKED)) as file:
            return list(dict.fromkeys(file.read().split()))
    except FileNotFoundError:
        return []


def _is_others(name: str) -> bool:
    """Whether PATH has a command of this name that is not part of an SU."""
    path = shutil.which(name)
    if path is None or not installed.is_program(path):
        return False
    return not installed.su_folder(os.path.dirname(os.path.realpath(path)))


def _remedy(apps: str, has_su: bool) -> str:
    if has_su:
        return "the installed SU lacks it too"
    if apps == "builtin" and installed.find_su():
        return "leave out --apps builtin to use the installed one"
    return "install SU and set CWPROOT, or see tkdsu doc for the programs that there are"


def _spaced(names: list[str]) -> str:
    return shlex.quote(" ".join(["", *names, ""]))


def _write_launcher(root: str, starters: Starters, lacking: list[str], remedy: str) -> str:
    path = os.path.join(root, installed.LAUNCHER)
    text = _SCRIPT.format(
        lacking=_spaced(lacking),
        displays=_spaced(sorted(DISPLAYS)),
        remedy=shlex.quote(remedy),
        lacked=shlex.quote(os.path.join(root, LACKED)),
        helpers=_spaced(list(HELPERS)),
        helper_starter=shlex.join(starters.helper),
        starter=shlex.join(starters.program),
    )
    with open(path, "wb") as file:
        file.write(os.fsencode(text))
    os.chmod(path, 0o700)
    if os.pathsep in root or not os.access(path, os.X_OK):
        raise UserError(f"programs cannot be run from {os.path.dirname(root)}; set another TMPDIR")
    return path
