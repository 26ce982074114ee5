"""The code and the environment that make a program what it is. Each runs on the program's host."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import tkdsu
from tkdsu.disk.changes import times
from tkdsu.engine.store import key_of

# Beginnings of names. Only these variables can matter to one of SU's programs, or of ours.
_TELLING = ("TKDSU_", "CWP", "LD_", "DYLD_", "LANG", "LC_", "TZ", "POSIXLY_", "PYTHONPATH")
_TELLING_OF_SUMS = ("OMP_", "OPENBLAS_", "MKL_", "NPY_", "NUMBA_")
# A user's program may read any variable, but these only tell one terminal or login from the next.
_OF_THE_SESSION = ("SSH_", "XDG_SESSION_", "WINDOWID", "TERM_SESSION_ID", "TMUX", "OLDPWD", "SHLVL")
# What loads code by a name that may be computed, and what changes where an import is looked for.
_LOADERS = {"__import__", "exec", ".import_module", ".exec_module", ".load_module", ".run_path"}
_LOADERS |= {".run_module", ".CDLL", ".LoadLibrary", ".load_library", ".dlopen"}
_PATH_CHANGERS = {"sys.path", "site.addsitedir"}


def environment(of_user: bool) -> str:
    """A digest of what a user's program, or any other, inherits and may depend on."""
    if of_user:
        names = [name for name in os.environ if not name.startswith(_OF_THE_SESSION)]
    else:
        names = [name for name in os.environ if name.startswith(_TELLING + _TELLING_OF_SUMS)]
    variables = {name: os.environ[name] for name in names if name != "_"}
    # Any package may import any other. Installing one writes its RECORD, whatever its version.
    packages = [(info, times(f"{info}/RECORD")) for info in _package_infos()] if of_user else []
    return key_of([variables, packages])


def _site_folders() -> list[str]:
    return [folder for folder in sys.path if _is_installed(folder)]


def _package_infos() -> list[str]:
    """The folders that describe the installed packages."""
    return sorted(path for folder in _site_folders() for path in _matches(folder, "*-info"))


def _users_packages() -> set[str]:
    """The installed files that came from no index: pip took them from a folder, or had no part."""
    paths, owned = set[str](), {"__pycache__"}
    for info in _package_infos():
        owned.add(os.path.basename(info).partition("-")[0].lower())
        for listing in ("top_level.txt", "RECORD"):
            with contextlib.suppress(OSError, ValueError):
                lines = Path(info, listing).read_text("utf-8").splitlines()
                owned.update(re.split(r"[/.,]", line)[0].lower() for line in lines)
                is_direct = Path(info, "direct_url.json").exists()  # as conda's packages all are
                if is_direct and "conda" not in Path(info, "INSTALLER").read_text():
                    paths.update(f"{os.path.dirname(info)}/{each.split(',')[0]}" for each in lines)
    for entry in (entry for folder in _site_folders() for entry in _matches(folder, "*")):
        if re.split(r"[-.]", os.path.basename(entry))[0].lower() not in owned:
            paths.update([entry, *_code_files(entry, "**/*")])
    return paths


@functools.cache
def own_version() -> str:
    """Changes with tkdsu's code, Python or numpy. A process keeps the code that it has loaded."""
    paths = [*_module_files("numpy"), *_module_files("numba")]
    for folder, folders, names in os.walk(tkdsu.__path__[0]):
        folders[:] = set(folders) - {"__pycache__", "gui", "canvas", "cli", "farm"}
        paths += [f"{folder}/{name}" for name in names if name.endswith(".py")]
    return key_of([tkdsu.__version__, sys.version, sorted((path, times(path)) for path in paths)])


def sources(source: str) -> tuple[list[str], str]:
    """The files of a user's program, and the one, if any, that loads code which cannot be found.

    All users' programs share a process, and one file may build a program with another's code.
    """
    from tkdsu.apps.user import folders, programs

    programs()  # loading them may add to the path
    beside = {os.path.abspath(folder) for folder in (os.path.dirname(source), *folders())}
    neighbours = [path for folder in beside for path in _code_files(folder, "*")]
    own = _reached([source])
    is_lost = any(each.has_unfound for each in own.values())
    hiding = [
        path
        for path, each in own.items()
        if each.names & _LOADERS or each.moves_path or (is_lost and each.names & _PATH_CHANGERS)
    ]
    return sorted(own | _reached(neighbours)), min(hiding, default="")


class _Imports(NamedTuple):
    """What one file's text shows."""

    files: frozenset[str] = frozenset()
    has_unfound: bool = False  # it imports a module that is not on the path now
    names: frozenset[str] = frozenset()  # all that it uses, such as exec, .CDLL and sys.path
    moves_path: bool = False  # in a function, so any import may yet find another file


def _reached(roots: Sequence[str]) -> dict[str, _Imports]:
    """These files, those that they import, and so on. `environment` covers others' packages."""
    found: dict[str, _Imports] = {}
    waiting, users = set(roots), _users_packages()
    while waiting:
        path = waiting.pop()
        is_users = path in roots or path in users or not _is_installed(path)
        found[path] = _imports(path, users) if is_users else _Imports()
        waiting |= found[path].files - found.keys()
    return found


def _imports(path: str, users: Collection[str]) -> _Imports:
    import ast

    try:
        tree = ast.parse(Path(path).read_bytes())
    except (OSError, SyntaxError, ValueError):  # such as a compiled module
        return _Imports()
    modules, files, names, moves_path = set[str](), set[str](), set[str](), False
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                modules.update(alias.name for alias in node.names)
            case ast.ImportFrom(module=str(module), level=0):
                modules.add(module)
                names.update(n for a in node.names for n in (f".{a.name}", f"{module}.{a.name}"))
            case ast.ImportFrom():
                package = os.path.normpath(os.path.join(path, *[os.pardir] * node.level))
                files.update(_code_files(package, "**/*"))
            case ast.Name():
                names.add(node.id)
            case ast.Attribute():
                names.update((f".{node.attr}", ast.unparse(node)))
            case ast.FunctionDef():
                moves_path |= any(name in ast.unparse(node) for name in _PATH_CHANGERS)
    has_unfound = False
    for name in {module.partition(".")[0] for module in modules} - {"tkdsu"}:
        found = _module_files(name, os.path.dirname(path), users)
        has_unfound |= not found and name not in sys.stdlib_module_names
        files |= found
    return _Imports(frozenset(files), has_unfound, frozenset(names), moves_path)


def _matches(folder: str, pattern: str) -> list[str]:
    from glob import escape, glob

    return glob(os.path.join(escape(folder), pattern), recursive=True)


def _code_files(folder: str, pattern: str) -> list[str]:
    return [path for path in _matches(folder, pattern) if path.endswith((".py", ".so"))]


def _is_installed(path: str) -> bool:
    return "site-packages" in path or "dist-packages" in path


def _is_pythons(path: str) -> bool:
    return path.startswith(os.path.dirname(os.__file__)) and not _is_installed(path)


def _module_files(name: str, beside: str = "", users: Collection[str] = ()) -> set[str]:
    """All that importing it might load, but for Python's own. Nothing is imported.

    Its importer may have put the folder `beside` on the path. `users` is as `_users_packages`
    gives; of any other installed package, one file stands for the rest.
    """
    from importlib.util import find_spec

    paths = {p for p in users if f"-packages/{name}/" in p and p.endswith((".py", ".so"))}
    folders: list[str] = []
    for place in map(os.path.abspath, [beside, *sys.path] if beside else []):
        if not (_is_installed(place) or _is_pythons(place)):
            paths.update(_code_files(place, f"{name}.*"))
            folders.append(os.path.join(place, name))
    with contextlib.suppress(ImportError, ValueError):
        if spec := find_spec(name):
            folders += spec.submodule_search_locations or ()
            paths.update([spec.origin] if spec.has_location and spec.origin else [])
    for folder in folders:
        if not (_is_installed(folder) or _is_pythons(folder)):
            paths.update(_code_files(folder, "**/*"))
    return {path for path in paths if not _is_pythons(path)}
