"""The files that a command's words name, and whether it only reads them."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator

from tkdsu.apps import catalog, params
from tkdsu.apps.habits import TAKE_TRACE_FILES, writes_file
from tkdsu.apps.record import Program
from tkdsu.disk import is_device
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command, Job
from tkdsu.run.forking import filter_of

FILE_PARAMETER = r".*(file|par|dir|list)\d*|tape|head|out.*"
INPUT_PARAMETER = r"par|(v[a-z]{0,2}|vel|in|su|data|x|t)file\d*|input"
USE_FILES_UNASKED = ("segyread", "segywrite", "segyhdrs", "segdread")


def split_word(word: str) -> tuple[str, str]:
    """A parameter's name and its value, or '' and a bare word."""
    name, equals, value = word.partition("=")
    return (name, value) if equals and re.fullmatch(r"[\w-]+", name) else ("", word)


def named_files(command: Command, cwd: str) -> Iterator[tuple[str, str]]:
    """Each value that might be a file's name, after its parameter's name or ''."""
    words = list(filter_of(command)[1])
    with contextlib.suppress(UserError):
        words = [word for word in words if word.startswith("par=")] + params.read_par_files(
            words, cwd
        )
    for name, value in map(split_word, words):
        if value and not is_device(value) and not re.fullmatch(r"[-+\d.,eE]+", value):
            yield name, value


def only_reads(app: str, name: str) -> bool:
    """Whether the file given to `app` as `name=`, or as a bare word, is surely left unchanged."""
    app = os.path.basename(app)
    if not name:
        return app in (*TAKE_TRACE_FILES.split(), "cat", "cmp")
    return bool(re.fullmatch(INPUT_PARAMETER, name)) or (app, name) == ("segyread", "tape")


def uses_files_unasked(program: Program, given: set[str]) -> bool:
    """Whether it may read or write files in its folder that its words do not name."""
    unset = (each for each in program.params if each.name not in given)
    by_default = any(
        re.fullmatch(FILE_PARAMETER, each.name)
        and not re.match(r"(?i)$|/dev/|std|nul|no|[-\d]", each.default or "")
        for each in unset
    )
    nothing_to_show = program.origin == "su" and program.writes in ("nothing", "unknown")
    return by_default or nothing_to_show or program.name in USE_FILES_UNASKED


def trace_files(program: Program, command: Command, cwd: str) -> list[str]:
    """The files of traces that one of SU's programs opens for itself."""
    if program.origin != "su":
        return []
    return [
        value
        for name, value in named_files(command, cwd)
        if only_reads(program.name, name) and (name in ("", "sufile") or value.endswith(".su"))
    ]


def side_outputs(command: Command, cwd: str) -> list[str]:
    """The files that a node surely writes for itself, beside its stdout."""
    app = os.path.basename(filter_of(command)[0])
    named = named_files(command, cwd)
    return [value for name, value in named if writes_file(app, name) and value[0] != "-"]


def must_finish(job: Job, command: Command, cwd: str) -> bool:
    """Whether it runs on when its readers have left, so that its own files are whole."""
    root = job.commands[0]
    if not side_outputs(command, cwd):
        return False
    program = catalog.find(filter_of(root)[0], cwd=cwd)  # an unknown source may never end
    return bool(root.stdin or root.app == "cat" or (program and program.origin != "path"))
