"""Finds the records of the built-in programs, and loads only the families that are asked for.

A family is a folder here, or a package at the top of tkdsu, that has a `records.py`. That file
imports no numpy, and has a tuple RECORDS. In each record:

- the name stands in full in double quotes, which is how it is found without loading the file;
- `entry` is "module:function", with the module named from the family's own folder;
- every file that the program uses is declared, and it is repeatable once its `seed` is given.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
from collections.abc import Iterator, Mapping

import tkdsu
from tkdsu.apps import builtin
from tkdsu.apps.record import Program


@functools.cache
def _families() -> dict[str, bytes]:
    """Each family's package, and the text of its records."""
    found = {}
    for parent in (builtin, tkdsu):
        folder = parent.__path__[0]
        for name in sorted(filter(str.isidentifier, os.listdir(folder))):
            path = os.path.join(folder, name, "records.py")
            with (
                contextlib.suppress(FileNotFoundError, NotADirectoryError),
                open(path, "rb", buffering=0) as file,
            ):
                found[f"{parent.__name__}.{name}"] = file.read()
    return found


@functools.cache
def _load(family: str) -> dict[str, Program]:
    records: tuple[Program, ...] = importlib.import_module(f"{family}.records").RECORDS
    return {
        each.name: each._replace(entry=f"{family}.{each.entry}", complete=True, repeatable=True)
        for each in records
    }


class _Programs(Mapping[str, Program]):
    def __getitem__(self, name: str) -> Program:
        quoted = f'"{name}"'.encode(errors="replace")
        for family, text in _families().items():
            if quoted in text and name in _load(family):
                return _load(family)[name]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (name for family in _families() for name in _load(family))

    def __len__(self) -> int:
        return sum(len(_load(family)) for family in _families())


PROGRAMS: Mapping[str, Program] = _Programs()
