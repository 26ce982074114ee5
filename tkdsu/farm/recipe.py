"""What a flow means for one gather: its jobs, where the gather goes in, and the files it reads."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tkdsu.apps import catalog
from tkdsu.apps.record import Program
from tkdsu.disk import Stamp, stamp
from tkdsu.errors import Problem, UserError
from tkdsu.flow.jobs import Command, Job, expand_globs, leaves, paths_to
from tkdsu.flow.model import Flow
from tkdsu.flow.resolve import resolve
from tkdsu.flow.save import to_text
from tkdsu.run.check import check, refuse_errors
from tkdsu.run.files import FILE_PARAMETER, named_files
from tkdsu.run.forking import filter_of
from tkdsu.run.options import Options
from tkdsu.run.survey import locate

VARIABLE = "GATHER"
WRITTEN = r"(?i)v?out.*|.*out|log(file)?|tmpdir"  # parameters that name no input
At = tuple[int, int]  # a node's sequence and id


class File(NamedTuple):
    path: str  # on the user's machine
    stamp: Stamp
    mode: int
    absolute: bool  # as the flow names it
    watched: bool  # surely an input, so that a change to it spoils the results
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

    def __init__(
        self, flow: Flow, options: Options, first: str, input: str, output: str, elsewhere: bool
    ) -> None:
        """`first` is the first gather's value. With `elsewhere`, hosts may have more programs."""
        if VARIABLE in options.variables:
            raise UserError(f"the farm sets ${VARIABLE} for each gather; leave out {VARIABLE}=")
        self._flow, self._variables, self._apps = flow, options.variables, options.apps
        self._start, self._input, self._output = os.getcwd(), os.path.realpath(input), output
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
            for problem in check(flow, options, absent)[1]
            if (not problem.node or (problem.sequence, problem.node) in kept)
            and f"uses ${VARIABLE}," not in problem.message
        ]
        refuse_errors(problems)
        self.origins = {app: program.origin for app, program in programs.items() if program}
        if self._apps == "auto" and not absent and "su" not in self.origins.values():
            self._apps = "builtin"
        work = self.work(first)
        self.notes = problems + list(self._remarks(work))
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
        written = {self._output}
        for job in jobs:
            for command in expand_globs(job, self._start).commands:
                stdin = None if (job.sequence, command.id) in fed else command.stdin
                for name, watched in self._inputs(job, command._replace(stdin=stdin)):
                    path = os.path.join(job.cwd, name)
                    if os.path.isfile(path) and os.path.normpath(path) not in written:
                        mode = 0o700 if os.access(path, os.X_OK) else 0o600
                        file = File(path, stamp(path), mode, name[0] == "/", watched)
                        files.setdefault((path, file.absolute), file)
                names = [name for _, name in named_files(command, job.cwd)]
                for name in filter(None, (*names, command.stdout, command.stderr)):
                    path = os.path.join(job.cwd, name)
                    if name[0] != "/":  # a program may want to write there
                        folders.update(filter(os.path.isdir, (path, os.path.dirname(path))))
            names = [each.stdout for each in job.commands if each.stdout]
            written.update(os.path.normpath(os.path.join(job.cwd, name)) for name in names)

        def prepared(command: Command) -> Command:
            append = command.append and command is not last
            return command._replace(env={**command.env, VARIABLE: value}, append=append)

        program = self._program(jobs[-1], last)
        return Work(
            [job._replace(commands=tuple(map(prepared, job.commands))) for job in jobs],
            fed,
            (jobs[-1].sequence, end),
            program.writes if program else "unknown",
            list(files.values()),
            sorted(map(os.path.normpath, folders)),
            self._apps,
            self.origins,
        )

    def _fed(self, jobs: list[Job]) -> list[At]:
        """Roots with no `<`, or with one that names the input; failing those, the first."""
        fed = []
        for job in jobs:
            root, program = job.commands[0], self._program(job, job.commands[0])
            if root.stdin:
                wanted = os.path.realpath(os.path.join(job.cwd, root.stdin)) == self._input
            else:
                wanted = not program or program.reads != "nothing"
            fed += [(job.sequence, root.id)] * wanted
        return fed or [
            (job.sequence, job.commands[0].id) for job in jobs[:1] if job.commands[0].stdin
        ]

    def _inputs(self, job: Job, command: Command) -> Iterator[tuple[str, bool]]:
        """Names that may be of files that a node reads, and whether each surely is an input."""
        app, program = filter_of(command)[0], self._program(job, command)
        foreign = not program or program.origin == "path"
        if "/" in app[1:] and app[0] != "/":
            yield app, False
        if command.stdin:
            yield command.stdin, True
        for name, value in named_files(command, job.cwd):
            if re.fullmatch(WRITTEN, name):
                continue
            # To another program, a bare word may as well be an output, as it is to tee.
            yield value, bool(name) or not foreign or value[0] != "/"
            if foreign and not name:  # such as the script of sh -c
                words = re.findall(r"[^\s\"'=<>|;&()]+", value)
                yield from ((word, False) for word in words if word[0] != "/")
            folder = os.path.join(os.path.normpath(os.path.join(job.cwd, value)), "")
            ours = self._output.startswith(folder) or f"{job.cwd}/".startswith(folder)
            if value[0] != "/" and not ours and re.fullmatch(FILE_PARAMETER, name):
                for parent, _, found in os.walk(folder):
                    yield from ((os.path.relpath(f"{parent}/{n}", job.cwd), True) for n in found)

    def _remarks(self, work: Work) -> Iterator[Problem]:
        for job in work.jobs:
            for each in job.commands:
                at = job.sequence, each.id
                if at in work.fed and each.stdin:
                    yield Problem("info", f"Each gather takes the place of < {each.stdin}")
                if at == work.last and each.stdout:
                    yield Problem("info", f"The farm's output takes the place of > {each.stdout}")
                elif each.stdout and each.stdout[0] != "/" and job is work.jobs[-1]:
                    text = f"{each.stdout} is written in a scratch folder, and is not kept"
                    yield Problem("warning", text, each.place)
        if not work.fed:
            yield Problem("warning", "the flow reads no traces, so it gets only $GATHER")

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
