"""What a flow means for one gather: its jobs, where the gather goes in, and the files it reads."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.record import StreamKind
from tkdsu.errors import Problem, UserError
from tkdsu.farm.gather_files import (
    InputFile,
    NodeId,
    Steps,
    each_node,
    folders,
    input_files,
)
from tkdsu.farm.identity import fingerprint
from tkdsu.farm.lint import lint
from tkdsu.farm.request import VARIABLE, Request
from tkdsu.flow.jobs import Job, expand_globs, leaves, paths_to, upstream
from tkdsu.flow.model import Flow
from tkdsu.flow.resolve import resolve
from tkdsu.flow.save import to_text
from tkdsu.plan.check import check, refuse_errors
from tkdsu.plan.optional import with_optional
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Resolver


class GatherJob(NamedTuple):
    """All that a worker must know of the flow to run it for one gather."""

    value: str  # of $GATHER
    jobs: list[Job]  # each with an absolute cwd
    steps: Steps  # of those jobs, with wildcards matched on the user's machine
    fed: list[NodeId]  # the roots that get the gather
    last: NodeId  # the leaf that gives the result
    files: list[InputFile]
    folders: list[str]
    apps: str

    @property
    def writes(self) -> StreamKind:
        """What the result is."""
        return dict(each_node(self.steps))[self.last].program.writes


class GatherJobs:
    """Makes each gather's job. Raises UserError for a flow that cannot be farmed."""

    def __init__(self, flow: Flow, options: Options, request: Request, first: str) -> None:
        """`first` is the first gather's value."""
        if VARIABLE in options.variables:
            raise UserError(f"the farm sets ${VARIABLE} for each gather; leave out {VARIABLE}=")
        self._flow, self._variables = flow, options.variables
        self._start = os.getcwd()
        self._input = os.path.realpath(request.input)
        self._output = os.path.realpath(request.output)
        self._text = to_text(flow)
        self._resolver = Resolver(options.apps)
        self.varies = VARIABLE in self._text  # if not, all gathers have the same jobs
        self._first_jobs = self._resolve(first)
        if not self._first_jobs:
            raise UserError(f"{flow.path or 'the flow'} has no programs to run; add one")
        steps = self._steps(self._first_jobs)

        origins: dict[str, str] = {}
        for _, step in each_node(steps):
            origins.setdefault(step.app, step.program.origin)
        missing = [app for app, origin in origins.items() if origin == "missing"]
        left_to_hosts = missing if request.on_cluster else []
        self._apps = options.apps
        if options.apps == "auto" and not left_to_hosts and "su" not in origins.values():
            self._apps = "builtin"  # even on a host that has SU

        # What is worth saying. Another gather's jobs show which names depend on $GATHER.
        self.notes = self._check(options, first, steps, left_to_hosts)
        refuse_errors(self.notes)
        other_jobs, fed = self._resolve(f"{first}1"), self._fed(steps)
        last = _last(self._first_jobs)
        self.notes += lint(flow, request, steps, self._steps(other_jobs), fed, last)
        refuse_errors(self.notes)
        for app in left_to_hosts:
            self.notes.append(Problem("warning", f"there is no {app} here; the hosts need it"))

        # Besides the flow's text, these decide what the results are made of.
        self.origins = {app: origin for app, origin in origins.items() if app not in missing}
        self.later_trials = self._later_trials(steps, fed)
        self.matches = self._matches(_wildcards(self._first_jobs) & _wildcards(other_jobs))

    def job_for(self, value: str) -> GatherJob:
        """Safe in threads."""
        jobs = self._resolve(value) if self.varies else self._first_jobs
        steps = self._steps(expand_globs(job, self._start) for job in jobs)
        fed = self._fed(steps)
        files, needed = input_files(steps, fed, self._output), folders(steps, self._output)
        return GatherJob(value, jobs, steps, fed, _last(jobs), files, needed, self._apps)

    def fingerprint(self, values: list[str]) -> str:
        """Of all that the programs are told, for these gathers. Comments and plots do not count."""
        jobs = map(self._resolve, values) if self.varies else [self._first_jobs]
        return fingerprint(jobs, uses_process_id="$$" in self._text)

    def _variables_for(self, value: str) -> Mapping[str, str]:
        return {**self._variables, VARIABLE: value} if self.varies else self._variables

    def _resolve(self, value: str) -> list[Job]:
        """The jobs without their plots."""
        jobs, problems = resolve(self._flow, self._variables_for(value), catalog.is_display)
        refuse_errors(problems)
        if any(job.in_lax_script or job.background for job in jobs):
            jobs = with_optional(jobs, self._steps(jobs))
        kept: list[Job] = []
        for job in jobs:
            pruned = _without_plots(job, gives_result=job is jobs[-1])
            if pruned.commands:
                cwd = os.path.normpath(os.path.join(self._start, job.cwd))
                chained = job.if_previous_ok and bool(kept)
                kept.append(pruned._replace(cwd=cwd, if_previous_ok=chained))
        return kept

    def _steps(self, jobs: Iterable[Job]) -> Steps:
        return {job.sequence: self._resolver.steps(job, self._start) for job in jobs}

    def _check(
        self, options: Options, value: str, steps: Steps, left_to_hosts: list[str]
    ) -> list[Problem]:
        """The problems of an ordinary run, less those that a farm does not have."""
        options = options._replace(variables=self._variables_for(value))
        kept = dict(each_node(steps))
        problems = []
        for problem in check(self._flow, options, self._resolver).unless_elsewhere(left_to_hosts):
            is_left_out = problem.node and (problem.sequence, problem.node) not in kept
            is_our_variable = problem.unused_variable == VARIABLE  # only scripts may use it
            if not (is_left_out or is_our_variable):
                problems.append(problem)
        return problems

    def _fed(self, steps: Steps) -> list[NodeId]:
        """Roots with no `<`, or with one that names the input; failing those, the trial's."""
        fed = []
        for sequence, (root, *_) in steps.items():
            stdin = root.command.stdin
            takes_gather = root.path(stdin) == self._input if stdin else root.wants_stdin
            if takes_gather:
                fed.append((sequence, root.id))
        return fed or self._trial_readers(steps)

    def _trial_readers(self, steps: Steps) -> list[NodeId]:
        """The roots that read the file on which the user tries the flow outside the farm."""
        readers: dict[str, list[NodeId]] = {}  # of each file that may be the trial
        made: set[str] = set()
        for position, (sequence, of_job) in enumerate(steps.items()):
            root = of_job[0]
            if root.command.stdin:
                path, program = root.path(root.command.stdin), root.program
                if position == 0:
                    makes_model = program.reads == program.writes == "other"  # as a2b does
                    may_be_trial = len(steps) == 1 or not makes_model
                else:  # with $GATHER, it may choose its own part of the file
                    may_be_trial = not (path in made or program.reads == "other" or self.varies)
                if may_be_trial:
                    readers.setdefault(path, []).append((sequence, root.id))
            made.update(s.path(s.command.stdout) for s in of_job if s.command.stdout)
        return next(iter(readers.values()), [])

    def _later_trials(self, steps: Steps, fed: list[NodeId]) -> list[int]:
        """The sequences after the first in which the gather takes the place of a trial file."""
        sequences = []
        for sequence, (root, *_) in list(steps.items())[1:]:
            stdin = root.command.stdin
            if (sequence, root.id) in fed and stdin and root.path(stdin) != self._input:
                sequences.append(sequence)
        return sequences

    def _matches(self, wildcards: set[tuple[str, str]]) -> list[str]:
        """The files that these match, but for the farm's output and those named after it."""
        return sorted(
            name
            for cwd, pattern in wildcards
            for name in glob.glob(pattern, root_dir=cwd)
            if not os.path.realpath(os.path.join(cwd, name)).startswith(self._output)
        )


def _wildcards(jobs: list[Job]) -> set[tuple[str, str]]:
    """Each pattern, after the folder in which it is matched."""
    return {
        (job.cwd, pattern)
        for job in jobs
        for command in job.commands
        for _, pattern in command.globs
    }


def _last(jobs: list[Job]) -> NodeId:
    return jobs[-1].sequence, leaves(jobs[-1])[0]


def _without_plots(job: Job, gives_result: bool) -> Job:
    parent_of_plot = {c.id: c.parent for c in job.commands if catalog.is_display(c.app)}
    ends = [leaf for leaf in leaves(job) if leaf not in parent_of_plot]
    main_leaf = leaves(job)[0]
    if gives_result and main_leaf in parent_of_plot:
        # What it would draw is the result, so a branch beside the plot must go too.
        drawn = parent_of_plot[main_leaf]
        ends = [drawn, *(end for end in ends if drawn not in upstream(job.commands, [end]))]
    return paths_to(job, ends)
