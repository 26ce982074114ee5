"""The code and the environment that make a program what it is. Each runs on the program's host."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator

import tkdsu
from tkdsu.disk import stamp
from tkdsu.engine.store import key_of

# Beginnings of names. Only these variables can matter to one of SU's programs, or of ours.
_TELLING = ("TKDSU_", "CWP", "LD_", "DYLD_", "LANG", "LC_", "TZ", "POSIXLY_", "PYTHONPATH")
_TELLING_OF_SUMS = ("OMP_", "OPENBLAS_", "MKL_", "NPY_", "NUMBA_")
# A user's program may read any variable, but these only tell one terminal or login from the next.
_OF_THE_SESSION = ("SSH_", "XDG_SESSION_", "WINDOWID", "TERM_SESSION_ID", "TMUX", "OLDPWD", "SHLVL")


def environment(of_user: bool) -> str:
    """A digest of the inherited variables that a user's program, or any other, may depend on."""
    if of_user:
        names = [name for name in os.environ if not name.startswith(_OF_THE_SESSION)]
    else:
        names = [name for name in os.environ if name.startswith(_TELLING + _TELLING_OF_SUMS)]
    return key_of({name: os.environ[name] for name in names if name != "_"})


@functools.cache
def own_version() -> str:
    """Changes with tkdsu's code, Python or numpy. A process keeps the code that it has loaded."""
    paths = [*_module_files("numpy"), *_module_files("numba")]
    for folder, folders, names in os.walk(tkdsu.__path__[0]):
        folders[:] = set(folders) - {"__pycache__", "gui", "canvas", "cli", "farm"}
        paths += [f"{folder}/{name}" for name in names if name.endswith(".py")]
    return key_of([tkdsu.__version__, sys.version, sorted((path, stamp(path)) for path in paths)])


def sources(source: str) -> list[str]:
    """A user's source file, its neighbours, and the modules that those import, and so on."""
    found: set[str] = set()
    waiting = {source, *_python_files(os.path.dirname(source), "*.py")}
    while waiting:
        found.add(path := waiting.pop())
        if path == source or not _is_installed(path):
            for name in _imported(path) - sys.stdlib_module_names - {"tkdsu"}:
                waiting.update(_module_files(name, os.path.dirname(path)))
        waiting -= found
    return sorted(found)


def _python_files(folder: str, pattern: str) -> list[str]:
    from glob import escape, glob

    return glob(os.path.join(escape(folder), pattern), recursive=True)


def _is_installed(path: str) -> bool:
    """An upgrade of such a package writes all its files anew, so one stands for the rest."""
    return "site-packages" in path or "dist-packages" in path


def _imported(path: str) -> set[str]:
    """The top-level names in a file's import statements."""
    import ast

    try:
        with open(path, "rb") as file:
            tree = ast.parse(file.read())
    except (OSError, SyntaxError, ValueError):  # such as a compiled module
        return set()
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}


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
            yield from _python_files(folder, "**/*.py")
