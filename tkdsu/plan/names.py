"""The files that a command's words name, for the parts that do not read Steps."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator

from tkdsu.apps import params
from tkdsu.apps.su import traits
from tkdsu.disk import is_device
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command
from tkdsu.plan.steps import Resolver
from tkdsu.plan.wrapping import unwrap

FILE_PARAMETER = r".*(file|par|dir|list)\d*|tape|head|out.*"
INPUT_PARAMETER = r"par|(v[a-z]{0,2}|vel|in|su|data|x|t)file\d*|input"


def filter_of(command: Command) -> tuple[str, tuple[str, ...]]:
    return unwrap(command.app, command.args)[1:]


def named_files(command: Command, cwd: str) -> Iterator[tuple[str, str]]:
    words = list(filter_of(command)[1])
    with contextlib.suppress(UserError):
        words = [w for w in words if w.startswith("par=")] + params.read_par_files(words, cwd)
    for name, value in map(params.split_word, words):
        if value and not is_device(value) and not re.fullmatch(r"[-+\d.,eE]+", value):
            yield name, value


def only_reads(app: str, name: str) -> bool:
    app = os.path.basename(app)
    if not name:
        return traits.of(app).bare == "file" or app in ("cat", "cmp")
    return bool(re.fullmatch(INPUT_PARAMETER, name)) or (app, name) == ("segyread", "tape")


def side_outputs(command: Command, cwd: str) -> list[str]:
    return Resolver("auto").step(command._replace(stdout=None), cwd).outputs
