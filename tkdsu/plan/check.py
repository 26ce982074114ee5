"""What can be found wrong with a flow before anything starts, and which part of it is to run."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.checks import check_order, check_words, not_found
from tkdsu.apps.plots import ON_SCREEN, STAND_INS
from tkdsu.datasets.dff import is_dff
from tkdsu.errors import Problem, UserError
from tkdsu.flow.jobs import Job, join_text, leaves, paths_to
from tkdsu.flow.model import Flow
from tkdsu.flow.resolve import resolve
from tkdsu.plan.copies import copies_of
from tkdsu.plan.drawing import on_screen
from tkdsu.plan.file_uses import Use
from tkdsu.plan.optional import with_optional
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Resolver, Step
from tkdsu.traces.layout import is_segy_name

MOST_NODES = 1000  # in a sequence: each takes a process, two threads and about six open files


class Checked(NamedTuple):
    jobs: list[Job]  # those that are to run
    steps: dict[int, list[Step]]  # by sequence, as they stand before any job has run
    problems: list[Problem]

    def unless_elsewhere(self, programs: Collection[str]) -> list[Problem]:
        """The problems that remain if these programs will be found on another machine."""
        return [each for each in self.problems if each.program not in programs]

    @property
    def missing(self) -> list[Step]:
        """The steps whose programs this machine lacks."""
        steps = (step for job in self.steps.values() for step in job)
        return [step for step in steps if step.program.origin == "missing"]


def check(flow: Flow, options: Options, resolver: Resolver | None = None) -> Checked:
    jobs, problems = resolve(flow, options.variables, catalog.is_display)
    jobs, resolver = list(_selected(jobs, options)), resolver or Resolver(options.apps)
    for job in jobs:
        if len(job.commands) > MOST_NODES:
            text = f"sequence {job.sequence} has {len(job.commands):,} nodes, and the limit is"
            text += f" {MOST_NODES:,}; split it into sequences that pass files to each other"
            problem = Problem("error", text, job.commands[0].place, job.sequence)
            return Checked([], {}, [problem])
    all_steps = {job.sequence: resolver.steps(job, options.cwd) for job in jobs}
    if not options.view:
        jobs = with_optional(jobs, all_steps)
    unresolved = {(each.sequence, each.node) for each in problems if each.level == "error"}
    for at, job in enumerate(jobs):
        steps, first_problem = all_steps[job.sequence], len(problems)
        ends, clashes = set(leaves(job)), dict(_clashes(steps, options))
        by_id = {step.id: step for step in steps}
        for step in steps:
            where = step.command.place, job.sequence, step.id
            if job.optional and (lack := _lack(step, options)):
                problems.append(Problem("error", lack, *where))
            elif (job.sequence, step.id) not in unresolved and not job.is_pause:
                may_yet_be_made = "/" in step.command.app and at > 0
                for found in _program_problems(step, options, by_id):
                    level = "warning" if may_yet_be_made else found.level
                    problems.append(Problem(level, found.message, *where, program=step.app))
                for text in _node_errors(step, step.id in ends, options):
                    problems.append(Problem("error", text, *where))
            if step.id in clashes:
                problems.append(Problem("error", clashes[step.id], *where))
        if job.optional and any(each.level == "error" for each in problems[first_problem:]):
            jobs[at] = job._replace(left_out=True)
            problems[first_problem:] = map(_as_warning, problems[first_problem:])
    return Checked(jobs, all_steps, problems)


def _as_warning(problem: Problem) -> Problem:
    if problem.level != "error":
        return problem
    return problem._replace(level="warning", message=f"{problem.message}; its sequence is left out")


def refuse_errors(problems: list[Problem]) -> None:
    if errors := [problem for problem in problems if problem.level == "error"]:
        raise UserError("\n".join(map(str, errors)))


def _selected(jobs: list[Job], options: Options) -> Iterator[Job]:
    for job in jobs:
        if not options.view:
            yield paths_to(job, leaves(job)[:1]) if options.mode == "main-branch" else job
        elif ids := [each.id for each in job.commands if (job.sequence, each.id) in options.view]:
            job = paths_to(job, ids)
            ends = leaves(job)
            commands = tuple(on_screen(each) if each.id in ends else each for each in job.commands)
            commands = tuple(each._replace(stdout=None, stderr=None) for each in commands)
            yield job._replace(commands=commands, if_previous_ok=False)


def _is_drawn_by_us(step: Step) -> bool:
    name = os.path.basename(step.app)
    return step.is_plot and (name in STAND_INS or catalog.find(name, "builtin") is not None)


def _lack(step: Step, options: Options) -> str:
    """Why it cannot be run here, if that is so whatever its words are."""
    if options.apps != "su" and _is_drawn_by_us(step):
        return ""
    if step.program.origin == "missing":
        return f"{step.app} is not installed"
    needs_display = step.is_plot and options.headless and not _is_drawn_by_us(step)
    return f"{step.app} needs a display" if needs_display else ""


def _program_problems(step: Step, options: Options, by_id: dict[int, Step]) -> Iterator[Problem]:
    if step.program.origin == "missing":
        if options.apps == "su" or not _is_drawn_by_us(step):
            yield from not_found(step.app, options.apps)
        return
    only_wraps = step.program.bare == "program"
    if step.forkmerge is not None or only_wraps:
        try:
            if warning := copies_of(step).warning:
                yield Problem("warning", warning)
        except UserError as error:
            yield Problem("error", str(error))
    if not only_wraps:
        yield from check_words(step.program, step.args, step.cwd)
    yield from check_order(step.app, _earlier(step, by_id))


def _earlier(step: Step, by_id: dict[int, Step]) -> Iterator[tuple[str, dict[str, str]]]:
    while step.parent in by_id:
        step = by_id[step.parent]
        yield step.app, step.given


def _node_errors(step: Step, is_leaf: bool, options: Options) -> Iterator[str]:
    if step.is_plot and not is_leaf:
        yield f"{step.app} only draws, and passes nothing on; make it a leaf"
    if step.is_plot and options.headless and not _is_drawn_by_us(step):
        yield f"{step.app} needs a display, and cannot be drawn to a PNG file"
    if step.joins:
        stand_ins = {id: f"/joined/{id}" for id in step.joins}
        for id, path in stand_ins.items():
            if any(f.name == path and f.use is Use.WRITE for f in step.with_joins(stand_ins).files):
                yield f"{step.app} would write to {join_text(id)}, which can only be read"
    output = step.command.stdout or ""
    if step.app in ON_SCREEN and output.lower().endswith((".pdf", ".png", ".svg")):
        yield f"{step.app} writes PostScript, and not {output}; name it .eps, or use --format"
    if is_dff(output):
        yield f"a flow cannot write {output}; write an SU file, and use tkdsu data split"
    elif step.command.append and is_segy_name(output):
        yield f"SEG-Y cannot be appended to; write > {output}, or append to an SU file"


def _clashes(steps: list[Step], options: Options) -> Iterator[tuple[int, str]]:
    """Each node that would write over a file that the job needs, and what to say of it."""
    uses_pins = options.mode == "distributed" and not options.ignore_hosts
    writers: dict[tuple[str | None, str], Step] = {}
    needed_by: dict[str, Step] = {}  # the files that are read, or replaced
    logs = []
    for step in steps:
        for file in step.files:
            if file.param in ("2>", "2>>"):
                logs.append((step, file.name))
            elif file.use is Use.READ or file.param == ">":
                needed_by.setdefault(step.path(file.name), step)
            if file.param in (">", ">>"):
                host = step.command.host if uses_pins else None
                first = writers.setdefault((host, step.path(file.name)), step)
                if first is not step and not (first.command.append and step.command.append):
                    yield step.id, f"node {first.id} writes {file.name} too; give each its own file"
    for step, log in logs:
        if other := needed_by.get(step.path(log)):
            text = f"2> {log} would spoil a file of node {other.id}'s"
            yield step.id, f"{text}; give the messages a file of their own, or use 2>&1"
