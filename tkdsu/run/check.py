"""What can be found wrong with a flow before anything starts, and which part of it is to run."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator

from tkdsu.apps import catalog
from tkdsu.apps.checks import check_command
from tkdsu.apps.plots import STAND_INS
from tkdsu.disk import is_device
from tkdsu.errors import Problem, UserError
from tkdsu.flow.jobs import Command, Job, leaves, paths_to
from tkdsu.flow.model import Flow
from tkdsu.flow.resolve import resolve
from tkdsu.run import forking
from tkdsu.run.files import named_files, only_reads
from tkdsu.run.forking import filter_of
from tkdsu.run.options import Options
from tkdsu.run.survey import locate
from tkdsu.traces.layout import SEGY


class UnknownHosts(UserError):
    """The flow pins nodes to hosts that are not in the host file."""


def _selected(jobs: list[Job], options: Options) -> Iterator[Job]:
    for job in jobs:
        if not options.view:
            yield paths_to(job, leaves(job)[:1]) if options.mode == "main-branch" else job
        elif ids := [node for sequence, node in options.view if sequence == job.sequence]:
            commands = paths_to(job, ids).commands
            commands = tuple(each._replace(stdout=None, stderr=None) for each in commands)
            yield job._replace(commands=commands, if_previous_ok=False)


def _problems(command: Command, is_leaf: bool, cwd: str, options: Options) -> Iterator[Problem]:
    app, args = filter_of(command)
    program = locate(app, options.apps, cwd, command.env)
    if catalog.is_display(command.app):
        if not is_leaf:
            yield Problem("error", f"{app} only draws, and passes nothing on; make it a leaf")
        drawn = os.path.basename(app) in STAND_INS or catalog.find(os.path.basename(app), "builtin")
        if options.headless and not drawn:
            yield Problem("error", f"{app} needs a display, and cannot be drawn to a PNG file")
        if program is None and drawn and options.apps != "su":
            return
    if program is None or program == catalog.find(app, options.apps, cwd):
        yield from check_command(app, args, options.apps, cwd)
    if command.app == forking.NAME != app and program:
        try:
            wanted = forking.parse(command.args)
            if forking.scope(wanted, program, cwd) == "unknown":
                yield Problem("warning", forking.doubt(wanted))
        except UserError as error:
            yield Problem("error", str(error))
    name = (command.stdout or "").lower()
    if name.endswith(".dff") or (command.append and name.endswith(SEGY)):
        remedy = "write an SU file, and use tkdsu data split" if name.endswith("f") else "use >"
        yield Problem("error", f"a flow cannot write {command.stdout} in this way; {remedy}")


def _clashes(job: Job, cwd: str, options: Options) -> Iterator[tuple[int, str]]:
    """Each node that would write over a file that the job needs, and what to say of it."""

    def where(command: Command, name: str) -> tuple[str, str]:
        pinned = options.mode == "distributed" and not options.ignore_hosts and command.host
        return pinned or "", os.path.realpath(os.path.join(cwd, name))

    writers: dict[tuple[str, str], Command] = {}
    for command in job.commands:
        if command.stdout and not is_device(command.stdout):
            first = writers.setdefault(where(command, command.stdout), command)
            if first is not command and not (first.append and command.append):
                yield (
                    command.id,
                    f"node {first.id} writes {command.stdout} too; give each its own file",
                )
    for command in job.commands:
        if command.stderr and not is_device(command.stderr):
            log = where(command, command.stderr)[1]
            for other in job.commands:
                app = filter_of(other)[0]
                names = [value for name, value in named_files(other, cwd) if only_reads(app, name)]
                names += filter(None, [other.stdin, None if other.append else other.stdout])
                if log in (where(other, name)[1] for name in names):
                    text = f"2> {command.stderr} would spoil a file of node {other.id}'s"
                    yield command.id, f"{text}; give the messages a file of their own, or use 2>&1"


def check(
    flow: Flow, options: Options, elsewhere: Collection[str] = ()
) -> tuple[list[Job], list[Problem]]:
    """The jobs to run, and the problems. `elsewhere` names programs that only other hosts have."""
    jobs, problems = resolve(flow, options.variables, catalog.is_display)
    jobs = list(_selected(jobs, options))
    broken = {(each.sequence, each.node) for each in problems if each.level == "error"}
    for job in jobs:
        cwd, ends = os.path.join(options.cwd, job.cwd), set(leaves(job))
        clashes = dict(_clashes(job, cwd, options))
        for command in job.commands:
            found = []
            if (job.sequence, command.id) not in broken and filter_of(command)[0] not in elsewhere:
                found = list(_problems(command, command.id in ends, cwd, options))
            if "/" in command.app and job is not jobs[0]:  # an earlier job may yet make it
                found = [problem._replace(level="warning") for problem in found]
            found += [Problem("error", clashes[command.id])] if command.id in clashes else []
            problems += [
                Problem(*each[:2], command.place, job.sequence, command.id) for each in found
            ]
    return jobs, problems


def refuse_errors(problems: list[Problem]) -> None:
    if errors := [problem for problem in problems if problem.level == "error"]:
        raise UserError("\n".join(map(str, errors)))
