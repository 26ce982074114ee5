"""The code and the environment that make a program what it is. Each runs on the program's host."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import tkdsu
from tkdsu.disk import stamp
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
    return key_of([variables, _installed_packages() if of_user else []])


def _installed_packages() -> list[str]:
    """With their versions. One that a program imports may depend on any of the others."""
    folders = [folder for folder in sys.path if _is_installed(folder) and os.path.isdir(folder)]
    return sorted(name for each in folders for name in os.listdir(each) if name.endswith("-info"))


@functools.cache
def own_version() -> str:
    """Changes with tkdsu's code, Python or numpy. A process keeps the code that it has loaded."""
    paths = [*_module_files("numpy"), *_module_files("numba")]
    for folder, folders, names in os.walk(tkdsu.__path__[0]):
        folders[:] = set(folders) - {"__pycache__", "gui", "canvas", "cli", "farm"}
        paths += [f"{folder}/{name}" for name in names if name.endswith(".py")]
    return key_of([tkdsu.__version__, sys.version, sorted((path, stamp(path)) for path in paths)])


def sources(source: str) -> tuple[list[str], str]:
    """The files of a user's program, and the one, if any, that loads code which cannot be found.

    All users' programs share a process, and one file may build a program with another's code.
    """
    from tkdsu.apps.user import folders

    beside = {os.path.abspath(folder) for folder in (os.path.dirname(source), *folders())}
    neighbours = [path for folder in beside for path in _code_files(folder, "*")]
    own = _reached([source])
    is_lost = any(each.has_unfound for each in own.values())
    hiding = [
        path
        for path, each in own.items()
        if each.names & _LOADERS or (is_lost and each.names & _PATH_CHANGERS)
    ]
    return sorted(own | _reached(neighbours)), min(hiding, default="")


class _Imports(NamedTuple):
    """What one file's text shows."""

    files: frozenset[str] = frozenset()
    has_unfound: bool = False  # it imports a module that is not on the path now
    names: frozenset[str] = frozenset()  # all that it uses, such as exec, .CDLL and sys.path


def _reached(roots: Sequence[str]) -> dict[str, _Imports]:
    """These files, those that they import, and so on."""
    found: dict[str, _Imports] = {}
    waiting = set(roots)
    while waiting:
        path = waiting.pop()
        found[path] = _imports(path) if path in roots or not _is_installed(path) else _Imports()
        waiting |= found[path].files - found.keys()
    return found


def _imports(path: str) -> _Imports:
    import ast

    try:
        with open(path, "rb") as file:
            tree = ast.parse(file.read())
    except (OSError, SyntaxError, ValueError):  # such as a compiled module
        return _Imports()
    modules, files, names = set[str](), set[str](), set[str]()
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
    tops = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names - {"tkdsu"}
    of_modules = [list(_module_files(name, os.path.dirname(path))) for name in tops]
    return _Imports(frozenset(files.union(*of_modules)), not all(of_modules), frozenset(names))


def _code_files(folder: str, pattern: str) -> list[str]:
    from glob import escape, glob

    paths = glob(os.path.join(escape(folder), pattern), recursive=True)
    return [path for path in paths if path.endswith((".py", ".so"))]


def _is_installed(path: str) -> bool:
    """An upgrade of such a package writes all its files anew, so one stands for the rest."""
    return "site-packages" in path or "dist-packages" in path


def _module_files(name: str, beside: str = "") -> Iterator[str]:
    """Found without importing it. Its importer may have put the folder `beside` on the path."""
    from importlib.util import find_spec

    folders = [os.path.join(beside, name)] if beside else []
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec:
        folders += spec.submodule_search_locations or ()
        if spec.has_location and spec.origin:
            yield spec.origin
    for folder in folders:
        if not _is_installed(folder):
            yield from _code_files(folder, "**/*")
