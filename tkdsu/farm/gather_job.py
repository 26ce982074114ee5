"""What a flow means for one gather: its jobs, where the gather goes in, and the files it reads."""

from __future__ import annotations

import glob
import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.catalog import locate
from tkdsu.apps.record import Program
from tkdsu.disk import Stamp, stamp
from tkdsu.errors import Problem, UserError
from tkdsu.farm.lint import SHELL_WORD, At, pitfalls, real
from tkdsu.farm.request import Order
from tkdsu.flow.jobs import Command, Job, expand_globs, leaves, paths_to
from tkdsu.flow.model import Flow
from tkdsu.flow.resolve import resolve
from tkdsu.flow.save import to_text
from tkdsu.plan.check import check, refuse_errors
from tkdsu.plan.names import FILE_PARAMETER, filter_of, named_files, only_reads
from tkdsu.plan.options import Options

VARIABLE = "GATHER"
WRITTEN = r"(?i)v?out.*|.*out|log(file)?|tmpdir"  # parameters that name no input


class File(NamedTuple):
    path: str  # on the user's machine
    stamp: Stamp
    mode: int
    absolute: bool  # as the flow names it
    watched: bool  # surely an input, so that a change to it spoils the results
    spared: bool  # nothing in the flow may write to it
    once: bool = False  # no other gather reads it


class Work(NamedTuple):
    jobs: list[Job]  # each with an absolute cwd
    fed: list[At]  # the roots that get the gather
    last: At  # the leaf that gives the result
    writes: str  # what that leaf writes, as in Program
    files: list[File]
    folders: list[str]
    apps: str
    origins: dict[str, str]  # of each program that the user's machine has


class Recipe:
    """Raises UserError for a flow that cannot be farmed. `notes` has what is worth saying."""

    def __init__(self, flow: Flow, options: Options, order: Order, first: str) -> None:
        """`first` is the first gather's value."""
        if VARIABLE in options.variables:
            raise UserError(f"the farm sets ${VARIABLE} for each gather; leave out {VARIABLE}=")
        self._flow, self._variables, self._apps = flow, options.variables, options.apps
        self._start = os.getcwd()
        self._input, self._output = os.path.realpath(order.input), os.path.realpath(order.output)
        elsewhere = order.hosts or order.scheduler  # where there may be more programs
        self._text = to_text(flow)
        self.varies = VARIABLE in self._text
        self._programs: dict[str, Program | None] = {}
        self._jobs = jobs = self._resolve(first)
        if not jobs:
            raise UserError(f"{flow.path or 'the flow'} has no programs to run; add one")
        kept = {(job.sequence, each.id): each for job in jobs for each in job.commands}
        programs = {
            filter_of(each)[0]: self._program(job, each) for job in jobs for each in job.commands
        }
        absent = [app for app, program in programs.items() if elsewhere and not program]
        options = options._replace(variables=self._given(first))
        problems = [
            problem
            for problem in check(flow, options).unless_elsewhere(absent)
            if (not problem.node or (problem.sequence, problem.node) in kept)
            and f"uses ${VARIABLE}," not in problem.message
        ]
        refuse_errors(problems)
        self.origins = {app: program.origin for app, program in programs.items() if program}
        if self._apps == "auto" and not absent and "su" not in self.origins.values():
            self._apps = "builtin"
        work, other = self.work(first), self._resolve(f"{first}1")
        self.notes = problems + [
            *dict.fromkeys(pitfalls(flow, order, work.jobs, other, work.fed, work.last))
        ]
        refuse_errors(self.notes)
        # Besides the flow's text, these decide what the results are made of.
        roots = ((job, job.commands[0]) for job in jobs[1:])
        self.later_trials = [
            job.sequence
            for job, root in roots
            if (job.sequence, root.id) in work.fed
            and root.stdin
            and real(job, root.stdin) != self._input
        ]
        self.matches = self._matches(other)
        self.notes += [
            Problem("warning", f"there is no {app} here; the hosts need it") for app in absent
        ]

    def _given(self, value: str) -> Mapping[str, str]:
        return {**self._variables, VARIABLE: value} if self.varies else self._variables

    def _resolve(self, value: str) -> list[Job]:
        """The jobs without their plots."""
        jobs, problems = resolve(self._flow, self._given(value), catalog.is_display)
        refuse_errors(problems)
        kept: list[Job] = []
        for job in jobs:
            plots = {each.id: each.parent for each in job.commands if catalog.is_display(each.app)}
            ends = [end for end in leaves(job) if end not in plots]
            if job is jobs[-1] and (main := leaves(job)[0]) in plots:
                # What it would draw is the result, so a branch beside the plot must go too.
                below = {plots[main]}
                for each in job.commands:
                    below |= {each.id} if each.parent in below else set()
                ends = [plots[main], *(end for end in ends if end not in below)]
            if commands := paths_to(job, ends).commands:
                cwd = os.path.normpath(os.path.join(self._start, job.cwd))
                chained = job.if_previous_ok and bool(kept)
                kept.append(job._replace(commands=commands, cwd=cwd, if_previous_ok=chained))
        return kept

    def _program(self, job: Job, command: Command) -> Program | None:
        if (app := filter_of(command)[0]) not in self._programs:
            self._programs[app] = locate(app, self._apps, job.cwd, command.env)
        return self._programs[app]

    def work(self, value: str) -> Work:
        """Safe in threads."""
        jobs = self._resolve(value) if self.varies else self._jobs
        fed, end = self._fed(jobs), leaves(jobs[-1])[0]
        last = next(each for each in jobs[-1].commands if each.id == end)
        files: dict[tuple[str, bool], File] = {}
        folders = {job.cwd for job in jobs if os.path.isdir(job.cwd)}
        written, touched = {self._output}, set[str]()
        for job in jobs:
            for command in expand_globs(job, self._start).commands:
                stdin = None if (job.sequence, command.id) in fed else command.stdin
                for name, watched, read in self._inputs(job, command._replace(stdin=stdin)):
                    path = os.path.join(job.cwd, name)
                    if os.path.isfile(path) and os.path.normpath(path) not in written:
                        mode = 0o700 if os.access(path, os.X_OK) else 0o600
                        file = File(path, stamp(path), mode, name[0] == "/", watched, True)
                        files.setdefault((path, file.absolute), file)
                        touched.update([] if read else [os.path.normpath(path)])
                names = [name for _, name in named_files(command, job.cwd)]
                for name in filter(None, (*names, command.stdout, command.stderr)):
                    path = os.path.join(job.cwd, name)
                    if name[0] != "/":  # a program may want to write there
                        folders.update(filter(os.path.isdir, (path, os.path.dirname(path))))
            names = [name for each in job.commands for name in (each.stdout, each.stderr) if name]
            written.update(os.path.normpath(os.path.join(job.cwd, name)) for name in names)

        def prepared(command: Command) -> Command:
            append = command.append and command is not last
            return command._replace(env={**command.env, VARIABLE: value}, append=append)

        program, touched = self._program(jobs[-1], last), touched | written
        return Work(
            [job._replace(commands=tuple(map(prepared, job.commands))) for job in jobs],
            fed,
            (jobs[-1].sequence, end),
            program.writes if program else "unknown",
            [f._replace(spared=os.path.normpath(f.path) not in touched) for f in files.values()],
            sorted(map(os.path.normpath, folders)),
            self._apps,
            self.origins,
        )

    def _fed(self, jobs: list[Job]) -> list[At]:
        """Roots with no `<`, or with one that names the input; failing those, the trial's."""
        fed, written = [], set[str]()
        trials: dict[str, list[At]] = {}  # the roots that read each file that no job makes
        for job in jobs:
            root, program = job.commands[0], self._program(job, job.commands[0])
            at, reads = (job.sequence, root.id), program.reads if program else "unknown"
            if not root.stdin:
                fed += [at] * (reads != "nothing")
            elif (path := real(job, root.stdin)) == self._input:
                fed.append(at)
            elif job is jobs[0]:
                makes_model = reads == "other" and program and program.writes == "other"  # as a2b
                trials |= {} if makes_model and jobs[1:] else {path: [at]}
            elif path not in written and reads != "other" and not self.varies:
                trials.setdefault(path, []).append(at)  # with $GATHER, it may choose its own part
            written.update(real(job, each.stdout) for each in job.commands if each.stdout)
        return fed or next(iter(trials.values()), [])

    def _inputs(self, job: Job, command: Command) -> Iterator[tuple[str, bool, bool]]:
        """Names that may be of files that a node reads; is each an input, and surely no output?"""
        app, program = filter_of(command)[0], self._program(job, command)
        foreign = not program or program.origin == "path"
        if "/" in app[1:] and app[0] != "/":
            yield app, False, True
        if command.stdin:
            yield command.stdin, True, True
        for name, value in named_files(command, job.cwd):
            if re.fullmatch(WRITTEN, name):
                continue
            # To another program, a bare word may as well be an output, as it is to tee.
            read = only_reads(app, name)
            yield value, bool(name) or not foreign or value[0] != "/", read
            if foreign and not name:  # such as the script of sh -c
                for sign, word in re.findall(rf"(>?)[\s\"']*({SHELL_WORD})", value):
                    is_input = not (sign or os.access(os.path.join(job.cwd, word), os.X_OK))
                    if word[0] != "/":
                        yield word, is_input, read
            folder = os.path.join(os.path.normpath(os.path.join(job.cwd, value)), "")
            ours = self._output.startswith(folder) or f"{job.cwd}/".startswith(folder)
            if value[0] != "/" and not ours and re.fullmatch(FILE_PARAMETER, name):
                for parent, _, found in os.walk(folder):
                    for each in found:
                        yield os.path.relpath(f"{parent}/{each}", job.cwd), True, app == "sugetgthr"

    def _matches(self, other: list[Job]) -> list[str]:
        """The files of the wildcards that are the same for `other`, another gather's jobs."""
        ours, theirs = (
            {
                (job.cwd, pattern)
                for job in jobs
                for each in job.commands
                for _, pattern in each.globs
            }
            for jobs in (self._jobs, other)
        )
        found = (
            (cwd, name)
            for cwd, pattern in ours & theirs
            for name in glob.glob(pattern, root_dir=cwd)
        )
        return sorted(
            n
            for cwd, n in found
            if not os.path.realpath(os.path.join(cwd, n)).startswith(self._output)
        )

    def fingerprint(self, values: list[str]) -> str:
        """Of all that the programs are told, for these gathers. Comments and plots do not count."""
        total = hashlib.sha256()
        for value in values if self.varies else values[:1]:
            told = [
                (os.path.relpath(job.cwd), job.background, job.after_wait, job.if_previous_ok)
                + tuple(each._replace(host=None, place=None, source=()) for each in job.commands)
                for job in self._resolve(value)
            ]
            text = json.dumps(told)
            if "$$" in self._text:  # it differs in every run, and means nothing by that
                text = text.replace(str(os.getpid()), "$$")
            total.update(text.encode())
        return total.hexdigest()
