"""A Step is one node with all that is known of it: what it reads, writes and needs.

Checks, placement, the planner, compare, forkmerge, export and the farm take these facts from here.
The facts come from the program's record, worked out for the node's own words.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from tkdsu.apps import catalog, params
from tkdsu.apps.record import Program, StreamKind
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command, Job, join_text
from tkdsu.plan import file_uses
from tkdsu.plan.file_uses import FileUse, Use
from tkdsu.plan.wrapping import unwrap


class Step(NamedTuple):
    command: Command  # the node as written, with its place in the tree and its redirections
    cwd: str  # where its relative names start, on the user's machine
    forkmerge: tuple[str, ...] | None  # forkmerge's own words, if the node runs as copies
    app: str  # the program that does the work: for forkmerge, the one that it runs
    args: tuple[str, ...]  # that program's arguments
    program: Program  # its origin is "missing" if there is none by that name
    words: tuple[str, ...]  # `args` with the par= file read in, if it can be read yet
    files: tuple[FileUse, ...]  # all that it names, but for the outputs that it joins
    complete: bool  # it uses no other file
    scope: str  # as in Program
    key: str  # the header word that marks its gathers, if the scope is "gather"
    repeatable: bool  # the same words, input and files always give the same output

    @property
    def id(self) -> int:
        return self.command.id

    @property
    def parent(self) -> int:
        return self.command.parent

    @property
    def joins(self) -> tuple[int, ...]:
        return self.command.joins

    @property
    def is_plot(self) -> bool:
        return self.program.display and self.forkmerge is None

    @property
    def given(self) -> dict[str, str]:
        """The value of each parameter among its `words`."""
        return params.named_values(self.words)

    @property
    def sums_copies(self) -> bool:
        return "merge=sum" in (self.forkmerge or ())

    @property
    def one_for_one(self) -> bool:
        """Whether it should give as many traces as it gets."""
        if self.sums_copies:
            return False
        return self.program.one_for_one and self.given.keys().isdisjoint(self.program.count_params)

    @property
    def own_files(self) -> list[FileUse]:
        """Those that the program opens itself."""
        return [file for file in self.files if file.source != "redirection"]

    @property
    def inputs(self) -> list[str]:
        """The files that it is known to read and leave unchanged, with that of `<`.

        One that only a parameter's default names may go unused, and so need not exist.
        """
        return [file.name for file in self.files if file.use is Use.READ]

    @property
    def main_inputs(self) -> list[str]:
        """The files from which it takes its data, where a filter would take it from stdin."""
        read = (file for file in self.files if file.use is Use.READ)
        return [file.name for file in read if file.param in ("", self.program.main_input)]

    @property
    def names_stdin(self) -> bool:
        """Whether a word asks for stdin beside any files, as in `cat - more.su`."""
        return not {"-", "/dev/stdin", "/dev/fd/0"}.isdisjoint(self.args)

    @property
    def wants_stdin(self) -> bool:
        """Whether it may take data from stdin, as even cp does when a word names that."""
        return self.program.reads != "nothing" or self.names_stdin

    @property
    def data_source(self) -> int:
        """The node that gives it its data: its parent, unless it takes only those that it joins."""
        joins_operand = self.program.origin == "path" and self.program.bare == "file"
        if self.joins and not self.names_stdin and (joins_operand or not self.wants_stdin):
            return self.joins[0]
        return self.parent

    @property
    def outputs(self) -> list[str]:
        """The files that it surely writes, with that of `>`."""
        written = (file for file in self.files if file.use is Use.WRITE)
        return [file.name for file in written if file.param not in ("2>", "2>>")]

    @property
    def growing_files(self) -> list[str]:
        """The files that it writes for itself, and that are whole only once it has ended."""
        written = (file for file in self.own_files if file.use is Use.WRITE)
        return [file.name for file in written if file.param not in self.program.early_files]

    @property
    def trace_files(self) -> list[str]:
        """The files of traces that one of SU's programs opens for itself."""
        return [f.name for f in self.files if file_uses.is_read_as_traces(self.program, f)]

    def path(self, name: str) -> str:
        """Of one of its files on the user's machine, with links followed."""
        return os.path.realpath(os.path.join(self.cwd, name))

    def with_joins(self, paths: Mapping[int, str]) -> Step:
        """With a file in the place of each output that it joins."""
        args = self.command.args
        for id in self.joins:
            args = tuple(word.replace(join_text(id), paths[id]) for word in args)
        return _step(self.command._replace(args=args), self.cwd, self.program)

    def with_program(self, program: Program) -> Step:
        """The same node, where its name means another program, as it may on another host."""
        if self.command.bypasses and self.program.reads == "traces":
            program = _passing_traces(program)
        return _step(self.command, self.cwd, program)


class Resolver:
    """Makes Steps, and looks each program up only once. `apps` is as in `catalog`."""

    def __init__(self, apps: str) -> None:
        self.apps = apps
        self._found: dict[tuple[str, str, str | None], Program] = {}

    def steps(self, job: Job, start: str = "") -> list[Step]:
        """In pre-order. `start` is the folder from which the job's own leads on."""
        cwd = os.path.normpath(os.path.join(os.path.abspath(start), job.cwd))
        return [self.step(command, cwd) for command in job.commands]

    def step(self, command: Command, cwd: str) -> Step:
        """Never raises: a node that is at fault gets a Step from which a check can say so."""
        program = self._program(unwrap(command.app, command.args)[1], cwd, command.env)
        if command.bypasses and self._program(command.bypasses, cwd, command.env).reads == "traces":
            program = _passing_traces(program)
        return _step(command, cwd, program)

    def _program(self, app: str, cwd: str, env: Mapping[str, str]) -> Program:
        asked = app, cwd, env.get("PATH")
        if asked not in self._found:
            self._found[asked] = catalog.locate(app, self.apps, cwd, env) or _missing(app)
        return self._found[asked]


def _passing_traces(stand_in: Program) -> Program:
    """So that its input is checked and converted, as that of the bypassed program would be."""
    return stand_in._replace(reads="traces", writes="traces", one_for_one=True, scope="trace")


def _missing(app: str) -> Program:
    """A plot that only SU has can still be drawn by ours."""
    if catalog.is_display(app):
        reads: StreamKind = "traces" if os.path.basename(app).startswith("su") else "other"
        return Program(app, origin="missing", reads=reads, writes="nothing", display=True)
    return Program(app, origin="missing", reads="unknown", writes="unknown")


def _step(command: Command, cwd: str, program: Program) -> Step:
    forkmerge, app, args = unwrap(command.app, command.args)
    try:
        words, all_known = tuple(params.read_par_files(args, cwd)), True
    except UserError:  # an earlier sequence may yet write the file
        words, all_known = tuple(params.without_par(args)), False
    given = params.named_values(words)
    if program.origin == "su":
        program = catalog.needs_ours(app, given) or program
    files = list(file_uses.redirections(command))
    if "/" in app:
        files.append(FileUse(app, "", Use.RUN))
    for file in file_uses.file_uses(program, args, words):
        if not any(join_text(id) in file.name for id in command.joins):
            files.append(file)
    seeded = not program.seed or re.fullmatch(r"[-+]?\d+", given.get(program.seed, ""))
    all_known = all_known and given.keys().isdisjoint(program.open_ended)
    all_known = all_known and not file_uses.devices(program, (*args, *words), Use.READ)
    defaults = {param.name: param.default for param in (*program.params, *program.unlisted)}
    return Step(
        command,
        cwd,
        forkmerge,
        app,
        args,
        program,
        words,
        tuple(dict.fromkeys(files)),
        complete=program.complete and all_known,
        scope=_scope(program, given),
        key=given.get(program.gather_key) or defaults.get(program.gather_key) or "cdp",
        repeatable=program.repeatable and all_known and bool(seeded),
    )


def _scope(program: Program, given: Mapping[str, str]) -> str:
    for case in program.cases:
        if case.unless not in given and re.fullmatch(case.values, given.get(case.param, "")):
            return case.scope
    return program.scope
