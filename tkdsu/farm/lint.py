"""What a flow that is right for one run would get wrong in a farm."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from tkdsu.disk import is_device
from tkdsu.errors import Problem
from tkdsu.farm.request import Order
from tkdsu.flow.jobs import Command, Job
from tkdsu.flow.model import Flow
from tkdsu.plan.names import filter_of, named_files, only_reads, side_outputs

SHELL_WORD = r"""[^\s"'=<>|;&()]+"""
At = tuple[int, int]  # a node's sequence and id


def real(job: Job, name: str) -> str:
    return os.path.realpath(os.path.join(job.cwd, name))


def _outputs(job: Job, command: Command) -> list[str]:
    return [*filter(None, [command.stdout]), *side_outputs(command, job.cwd)]


def _names(job: Job, command: Command) -> set[str]:
    """Whatever it may read, also within the script of sh -c."""
    values = [value for _, value in named_files(command, job.cwd)]
    words = re.findall(SHELL_WORD, " ".join(values))
    return {*values, *words} - {*side_outputs(command, job.cwd)} | {command.stdin or ""}


def _files(order: Order, jobs: list[Job], fed: list[At], varies: bool) -> Iterator[Problem]:
    source, output = os.path.realpath(order.input), os.path.realpath(order.output)
    written: set[str] = set()
    trials = {job.commands[0].stdin for job in jobs if (job.sequence, job.commands[0].id) in fed}
    for job in jobs:
        for each in job.commands:
            app, is_fed = filter_of(each)[0], (job.sequence, each.id) in fed
            read = {value: key for key, value in named_files(each, job.cwd) if only_reads(app, key)}
            read |= {each.stdin: "<"} if each.stdin and not is_fed else {}
            for name in (name for name in read if real(job, name) not in written):
                if real(job, name) == output:
                    text = f"{name} is an input of the flow; choose another --output"
                    yield Problem("error", text, each.place)
                elif real(job, name) == source and not each.stdin and read[name] in ("", "tape"):
                    deaf = is_fed and not (varies or {"-", "/dev/stdin"} & set(each.args))
                    text = f"{app} reads all of {name} for every gather; for one, write < {name}"
                    yield Problem("error" if deaf else "warning", text, each.place)
                elif read[name] == "<" and (name.endswith(".su") or name in trials):
                    text = f"< {name} is the same every time; for the gather, write < {order.input}"
                    yield Problem(
                        "warning" if name in trials or not fed else "info", text, each.place
                    )
        written.update(real(job, name) for each in job.commands for name in _outputs(job, each))


def _shared(order: Order, jobs: list[Job], other: list[Job], last: At) -> Iterator[Problem]:
    """Files outside the scratch folder that every gather writes."""
    alone = order.workers == 1 and not (order.hosts or order.scheduler)
    theirs = {name for job in other for each in job.commands for name in _outputs(job, each)}
    for at, job in enumerate(jobs):
        read = {
            name
            for later in jobs[at + 1 :]
            for each in later.commands
            for name in _names(later, each)
        }
        for each in job.commands:
            is_result = (job.sequence, each.id) == last
            for name in _outputs(job, each._replace(stdout=None) if is_result else each):
                if name[0] != "/" or is_device(name) or name not in theirs:
                    continue
                remedy = "give it a relative name, or put $GATHER in its name"
                if not alone and name in read:
                    text = f"gathers that run at once would mix their data in {name}; {remedy}"
                    yield Problem("error", text, each.place)
                elif not (each.append and name == each.stdout):
                    yield Problem(
                        "warning", f"each gather writes over {name}; {remedy}", each.place
                    )


def pitfalls(
    flow: Flow, order: Order, jobs: list[Job], other: list[Job], fed: list[At], last: At
) -> Iterator[Problem]:
    """`jobs` and `other` are those of two gathers. `fed` get the gather, and `last` its result."""
    if flow.path and os.path.realpath(flow.path) == os.path.realpath(order.output):
        yield Problem("error", f"{order.output} is the flow; choose another --output")
    ours, theirs = (
        [(c.app, c.args) for job in each for c in job.commands] for each in (jobs, other)
    )
    scripts = any("/" in app or "GATHER" in "".join(args) for app, args in ours)
    yield from _files(order, jobs, fed, varies=scripts or ours != theirs)
    yield from _shared(order, jobs, other, last)
    for job in jobs:
        for each in job.commands:
            at = job.sequence, each.id
            if at in fed and each.stdin:
                yield Problem("info", f"Each gather takes the place of < {each.stdin}")
            if at == last and each.stdout:
                yield Problem("info", f"The farm's output takes the place of > {each.stdout}")
            elif each.stdout and each.stdout[0] != "/" and job is jobs[-1]:
                text = f"{each.stdout} is written in a scratch folder, and is not kept"
                yield Problem("warning", text, each.place)
    if not fed:
        yield Problem("warning", "the flow reads no traces, so it gets only $GATHER")
