"""Every program that a node can be: the installed SU's, built-in, the user's, or any on PATH.

`apps` is "auto" (SU's if it has the program), "builtin" (never SU's) or "su" (never built-in).
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from tkdsu.apps.builtin.records import PROGRAMS
from tkdsu.apps.record import BareKind, Param, Program
from tkdsu.apps.su import installed

_COMMANDS: dict[str, BareKind] = {"cat": "file", "cmp": "file", "tee": "outfile"}
CHORES = {  # ordinary commands that take no data from their stdin
    *("echo", "printf", "sleep", "clear", "date", "ls", "pwd", "true"),
    *("rm", "rmdir", "mkdir", "cp", "mv", "ln", "touch", "chmod"),
}


def _builtin(name: str, apps: str) -> Program | None:
    """One that only runs other programs is there even for those who want SU's alone."""
    program = PROGRAMS.get(name)
    return program if program and (apps != "su" or program.bare == "program") else None


def _all_builtin(apps: str) -> dict[str, Program]:
    return {name: program for name in PROGRAMS if (program := _builtin(name, apps))}


def _users() -> dict[str, Program]:
    from tkdsu.apps import user

    return user.programs()[0]


def find(name: str, apps: str = "auto", cwd: str = "") -> Program | None:
    """The program that `name` means. A name with a slash is a path, taken from `cwd`."""
    su = installed.find_su()
    if "/" in name:
        paths = [os.path.abspath(os.path.join(cwd, name))]
    elif su and apps != "builtin" and (found := installed.describe(su, name)):
        return found.program
    elif program := _builtin(name, apps) or _users().get(name):
        return program
    else:
        paths = [os.path.abspath(os.path.join(folder, name)) for folder in os.get_exec_path()]
    for path in filter(installed.is_program, paths):
        folder, base = os.path.split(os.path.realpath(path))
        home = installed.su_folder(folder)  # perhaps that of a second SU
        found = installed.describe(installed.at(home), base) if home else None
        if found and apps == "builtin" and "/" not in name:
            continue
        if found and su and os.path.realpath(su.bin) == home:
            return found.program
        unknown = Program(name, origin="path", path=path, reads="unknown", writes="unknown")
        command = os.path.basename(name) if os.path.dirname(path).endswith("/bin") else ""
        if command in _COMMANDS:
            return unknown._replace(bare=_COMMANDS[command], complete=True, repeatable=True)
        return unknown._replace(reads="nothing") if command in CHORES else unknown
    return None


def locate(app: str, apps: str, cwd: str, env: Mapping[str, str]) -> Program | None:
    """The program that a node means, also where its flow has changed PATH."""
    usual = os.get_exec_path()
    for folder in os.get_exec_path(env) if "PATH" in env and "/" not in app else ():
        path = os.path.join(cwd, folder, app)
        if installed.is_program(path):
            found = None if folder in usual else find(path, apps, cwd)
            if found and (found.origin != "su" or apps != "builtin"):
                return found
            break
    return find(app, apps, cwd)


def needs_ours(name: str, given: Mapping[str, str]) -> Program | None:
    """The built-in program, if SU's would ignore or misread one of these parameters."""
    ours, words = PROGRAMS.get(name), ["=".join(pair) for pair in given.items()]
    if ours and any(re.match(pattern, word) for pattern in ours.added for word in words):
        return ours
    return None


def programs(apps: str = "auto") -> list[Program]:
    """All but the ordinary commands on PATH, by category and name."""
    found = _users() | _all_builtin(apps)
    if apps != "builtin" and (su := installed.find_su()):
        found |= {program.name: program for program in installed.programs(su)}
    return sorted(found.values(), key=lambda program: (program.category, program.name))


def own_names(apps: str) -> list[str]:
    """Those of the built-in programs and the user's."""
    return [*_all_builtin(apps), *_users()]


def names(apps: str = "auto") -> list[str]:
    """The names of `programs`, without the work of describing them."""
    su = installed.find_su() if apps != "builtin" else None
    return [*own_names(apps), *(os.listdir(su.bin) if su else ())]


def library() -> list[Program]:
    """Help pages for the functions of SU's libraries."""
    from tkdsu.apps.su import sources

    su = installed.find_su()
    return sources.library(su) if su else []


def is_display(name: str) -> bool:
    from tkdsu.apps.plots import DISPLAYS

    return os.path.basename(name) in DISPLAYS


def help_text(program: Program) -> str:
    if program.origin not in ("builtin", "user"):
        return program.doc or f"{program.path} has no self-doc."
    redirects = [
        word
        for word, use in (("< input", program.reads), ("> output", program.writes))
        if use != "nothing"
    ]
    parts = [
        f"{program.name.upper()} - {program.summary}",
        " ".join([program.name, *redirects, "[name=value ...]" if program.params else ""]).strip(),
    ]
    for title, required in (("Required parameters:", True), ("Optional parameters:", False)):
        if lines := [_help_line(p) for p in program.params if p.required == required]:
            parts.append("\n".join([title, *lines]))
    parts.append(program.doc.strip("\n"))
    if program.refused:
        parts.append(_wrap("Only SU's own program has: " + ", ".join(program.refused), "", 2))
    if program.ignored:
        parts.append(_wrap("Accepted, with no effect: " + ", ".join(program.ignored), "", 2))
    return "\n\n".join(filter(None, parts))


def _wrap(text: str, first: str, indent: int) -> str:
    import textwrap

    return textwrap.fill(text, 88, initial_indent=first, subsequent_indent=" " * indent)


def _help_line(param: Param) -> str:
    setting = f"  {param.name}={param.default or (f'({param.hint})' if param.hint else '')}"
    text = param.help + (f": {', '.join(param.choices)}" if param.choices else "")
    text += " (may be repeated)" if param.repeats else ""
    if len(setting) > 24:
        return f"{setting}\n{_wrap(text, ' ' * 26, 26)}".rstrip()
    return _wrap(text, setting.ljust(26), 26) or setting


def source_path(program: Program) -> str | None:
    """The file that See Code shows, if there is one."""
    if program.source:
        return program.source
    if program.entry:
        import importlib.util

        spec = importlib.util.find_spec(program.entry.partition(":")[0])
        return spec.origin if spec else None
    try:
        with open(program.path, "rb") as file:
            return program.path if file.read(2) == b"#!" else None
    except OSError:
        return None
