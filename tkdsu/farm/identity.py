"""What a ledger's results are made of, as format 1 stores it. A farm resumes only if it is equal.

A change to a stored key, or to what is hashed, stops every stored farm from resuming.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from tkdsu.flow.jobs import Command, Job


class Aspect(NamedTuple):
    stored_as: str  # its key in the ledger, which is fixed
    called: str  # in messages, which may be reworded
    optional: bool = False  # a ledger that lacks it may resume whatever its value


INPUT = Aspect("the input", "the input")
KEY = Aspect("--key", "--key")
REDUCE = Aspect("--reduce", "--reduce")
VARIABLES = Aspect("a variable", "a variable")
FLOW = Aspect("the flow, or a variable in it,", "the flow, or a variable in it,")
PROGRAMS = Aspect(
    stored_as="the choice of programs (--apps, CWPROOT)",
    called="the choice of programs (--apps, CWPROOT)",
)
ROOTS = Aspect(
    stored_as="the choice of roots that get the gather",
    called="the choice of roots that get the gather",
)
WILDCARDS = Aspect(
    stored_as="the list of files that a wildcard matches",
    called="the list of files that a wildcard matches",
    optional=True,
)

Identity = Mapping[Aspect, Any]  # the values are as JSON gives them back: lists, and no tuples


def to_stored(identity: Identity) -> dict[str, Any]:
    return {aspect.stored_as: value for aspect, value in identity.items()}


def differences(identity: Identity, stored: Mapping[str, Any]) -> list[str]:
    """What has changed, in words for the user."""
    return [
        aspect.called
        for aspect, value in identity.items()
        if stored.get(aspect.stored_as, value if aspect.optional else None) != value
    ]


def fingerprint(jobs_of_gathers: Iterable[list[Job]], uses_process_id: bool) -> str:
    total = hashlib.sha256()
    for jobs in jobs_of_gathers:
        text = json.dumps([_hashed_job(job) for job in jobs])
        if uses_process_id:  # $$ differs in every run, and means nothing by that
            text = text.replace(str(os.getpid()), "$$")
        total.update(text.encode())
    return total.hexdigest()


def _hashed_job(job: Job) -> list[Any]:
    timing = job.background, job.after_wait, job.if_previous_ok
    return [os.path.relpath(job.cwd), *timing, *map(_hashed_command, job.commands)]


def _hashed_command(command: Command) -> list[Any]:
    """The constants fill places that the format has, for things that do not count.

    A new field that affects results goes at the end, and only where it differs from its default.
    """
    fields = [
        command.id,
        command.parent,
        command.app,
        None,
        command.args,
        command.stdin,
        command.stdout,
        command.append,
        command.stderr,
        command.stderr_append,
        command.stderr_to_stdout,
        command.env,
        None,
        command.globs,
        [],
    ]
    return [*fields, {"joins": command.joins}] if command.joins else fields
