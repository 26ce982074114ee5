"""From a flow to the jobs that it stands for, with every variable expanded. Nothing is run."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import NamedTuple

from tkdsu.errors import Place, Problem, UserError, suggest
from tkdsu.flow.model import Flow, Line, Node, Sequence
from tkdsu.lexer.quoting import is_name, quote, split_assignment
from tkdsu.lexer.scanner import unsupported
from tkdsu.lexer.symbols import Field, Symbols

# The options of `set`. Flows always stop at a failure and are never traced, so only a, f, u count.
OPTIONS = {"allexport": "a", "noglob": "f", "nounset": "u", "errexit": "e", "pipefail": "e"}
OPTIONS |= {"xtrace": "x", "verbose": "v"}


class Command(NamedTuple):
    """A node with its values. File names are relative to its job's `cwd`."""

    id: int
    parent: int
    app: str
    host: str | None = None
    args: tuple[str, ...] = ()
    stdin: str | None = None
    stdout: str | None = None
    append: bool = False
    stderr: str | None = None
    stderr_append: bool = False
    stderr_to_stdout: bool = False
    env: dict[str, str] = {}  # to add to the environment; never changed in place
    place: Place | None = None
    globs: tuple[tuple[int, str], ...] = ()  # index in args, and pattern: see expand_globs
    source: tuple[str, ...] = ()  # words from which a shell would make app and args


class Job(NamedTuple):
    """A sequence with its values. In `a && b &` both are in the background, and b waits for a."""

    sequence: int
    commands: tuple[Command, ...]  # in pre-order
    background: bool = False  # the next job does not wait for it
    after_wait: bool = False  # all earlier jobs end first
    if_previous_ok: bool = False  # it starts once the job before it has succeeded
    cwd: str = ""  # absolute, or relative to the start folder


def looks_like_display(app: str) -> bool:
    """SU's commonest X programs, for callers that have no catalog to ask."""
    plots = ("ximage", "xwigb", "xmovie", "xgraph", "xcontour", "xpicker")
    return os.path.basename(app).removeprefix("su") in plots


def resolve(
    flow: Flow,
    variables: Mapping[str, str],
    is_display: Callable[[str], bool] = looks_like_display,
) -> tuple[list[Job], list[Problem]]:
    """One job per sequence. The jobs must not be run if any problem is an error."""
    resolver = Resolver(Symbols(variables, flow.path or ""), is_display)
    resolver.read(flow)
    return resolver.jobs, resolver.problems


def expand_globs(job: Job, start_dir: str) -> Job:
    """Match wildcards against the files there are now. As in sh, no match leaves the word."""
    if not any(command.globs for command in job.commands):
        return job
    import glob

    folder = os.path.join(start_dir, job.cwd) or "."
    commands = []
    for command in job.commands:
        args = list(command.args)
        for index, pattern in reversed(command.globs):
            names = sorted(glob.glob(pattern, root_dir=folder), key=os.fsencode)
            args[index : index + 1] = names or [args[index]]
        commands.append(command._replace(args=tuple(args), globs=()))
    return job._replace(commands=tuple(commands))


class Resolver:
    """The state that a shell would have as it goes down the file."""

    def __init__(self, symbols: Symbols, is_display: Callable[[str], bool]) -> None:
        self.symbols, self.is_display = symbols, is_display
        self.jobs: list[Job] = []
        self.problems: list[Problem] = []
        self.cwd, self.after_wait = "", False
        self.said: set[str] = set()
        symbols.values["PWD"] = self.start = _working_folder()

    def read(self, flow: Flow) -> None:
        chain: list[Sequence | Line] = []
        for statement in flow.statements:
            if isinstance(statement, Sequence) or statement.words:
                chain.append(statement)
                if statement.end != "&&":
                    self.chain(chain)
                    chain = []
        self.chain(chain)
        symbols, place = self.symbols, Place(flow.path or "")
        for name in symbols.given:
            if name not in symbols.used and name not in symbols.exported:
                near = suggest(name, symbols.used) or suggest(name.swapcase(), symbols.used)
                message = f"the flow never uses ${name}, so setting it changes nothing{near}"
                self.problems.append(Problem("warning", message, place))
        if any(line.strip()[:1] not in ("", "#") for line in flow.tail.splitlines()):
            last = flow.statements[-1]
            at = last.place if isinstance(last, Line) else last.root.place
            self.problems.append(Problem("warning", "the lines after this exit are not run", at))

    def chain(self, statements: list[Sequence | Line]) -> None:
        """Statements joined by &&. In the background, they change nothing for those after."""
        symbols, first = self.symbols, len(self.jobs)
        background = bool(statements) and statements[-1].end == "&"
        before = dict(symbols.values), set(symbols.exported), set(symbols.options), self.cwd
        for statement in statements:
            if isinstance(statement, Line):
                try:
                    self.line(statement)
                except UserError as error:
                    self.problems.append(Problem("error", error.message, statement.place))
                self.take_warnings(statement.place)
                continue
            number, env = len(self.jobs) + 1, symbols.environment()
            commands = tuple(self.checked(node, number, env) for node in statement.nodes)
            follows = len(self.jobs) > first
            self.jobs.append(Job(number, commands, background, self.after_wait, follows, self.cwd))
            self.after_wait = False
        if background:
            symbols.values, symbols.exported, symbols.options, self.cwd = before

    def take_warnings(self, place: Place | None, *where: int) -> None:
        for message in self.symbols.warnings:
            if message not in self.said or not message.startswith("$"):  # once per variable
                self.problems.append(Problem("warning", message, place, *where))
            self.said.add(message)
        self.symbols.warnings.clear()

    def line(self, line: Line) -> None:
        symbols, name, assignments = self.symbols, line.words[0], line.assignments
        if "IFS" in dict(assignments.values()):
            raise unsupported("a change of word splitting (IFS)", None)
        if name == "export":  # all its words are expanded before any is assigned
            for word in [self.exported(word) for word in line.words[1:]]:
                for variable, equals, value in (each.partition("=") for each in word):
                    if not is_name(variable):
                        raise UserError(f"export {variable}: write export NAME or NAME=value")
                    symbols.exported.add(variable)
                    if equals:
                        symbols.assign(variable, value)
        elif assignments:
            for variable, word_ in assignments.values():
                symbols.assign(variable, symbols.value(word_, assignment=True))
        elif name != "exit":
            self.built_in(name, [f.text for word in line.words[1:] for f in symbols.fields(word)])

    def exported(self, word: str) -> list[str]:
        if pair := split_assignment(word):
            return [f"{pair[0]}={self.symbols.value(pair[1], assignment=True)}"]
        return [field.text for field in self.symbols.fields(word)]

    def built_in(self, name: str, args: list[str]) -> None:
        values = self.symbols.values
        if name == "cd":
            if len(args) > 1 or args and args[0].startswith("-"):
                raise UserError("cd takes the name of one folder; quote it if it has spaces")
            folder = args[0] if args else values.get("HOME", "")
            self.cwd = os.path.normpath(os.path.join(self.cwd, folder))
            values["PWD"] = os.path.normpath(os.path.join(self.start, self.cwd))
        elif name == "wait":
            if args:
                raise UserError("a flow can only wait for all earlier sequences; write wait alone")
            self.after_wait = True
        elif name == "unset":
            for variable in args:
                if variable not in self.symbols.given:
                    values.pop(variable, None)
                if variable not in os.environ:
                    self.symbols.exported.discard(variable)
        elif name == "set":
            self.set_options(args)

    def set_options(self, args: list[str]) -> None:
        words = iter(args)
        for word in words:
            letters = {OPTIONS.get(next(words, ""), "?") if c == "o" else c for c in word[1:]}
            if word[:1] not in ("-", "+") or not letters <= set(OPTIONS.values()):
                raise UserError(
                    f"set {' '.join(args)}: a flow takes only set's options -a -e -f -u -v -x; "
                    "to set a variable write NAME=value"
                )
            options = self.symbols.options
            self.symbols.options = options | letters if word[0] == "-" else options - letters

    def checked(self, node: Node, sequence: int, env: dict[str, str]) -> Command:
        try:
            command = self.command(node, env)
        except UserError as error:
            self.problems.append(Problem("error", error.message, node.place, sequence, node.id))
            command = Command(node.id, node.parent, node.app, place=node.place)
        self.take_warnings(node.place, sequence, node.id)
        return command

    def command(self, node: Node, env: dict[str, str]) -> Command:
        symbols = self.symbols
        fields: list[Field] = []
        source: list[str] = []
        for word in (node.app, *node.words):
            found = symbols.fields(word)
            passed = self.as_passed(fields[0].text, found) if fields else found
            source += [word] if passed == found else [quote(field.text) for field in passed]
            fields += passed
            if word == "\\ " or word.endswith("\\ ") and word is node.words[-1]:
                symbols.warnings.append("a space follows a \\, so that does not continue the line")
        if not fields or not fields[0].text:
            raise UserError(f"the program's name, {node.app}, is empty")
        app, args = fields[0].text, tuple(field.text for field in fields[1:])
        if app in (":", "exit"):
            app, args = "true" if app == ":" or args in ((), ("0",)) else "false", ()
        if app == "echo" and any("\\" in arg for arg in args):
            symbols.warnings.append("shells differ on what echo makes of a \\; use printf")
        stdin, stdout, stderr = map(self.file, (node.stdin, node.stdout, node.stderr))
        for name, word in filter(None, map(split_assignment, node.prefix)):
            symbols.used.add(name)
            env = {**env, name: symbols.given.get(name, symbols.value(word, assignment=True))}
        return Command(
            node.id,
            node.parent,
            app,
            symbols.value(node.host or "") or None,
            args,
            stdin,
            stdout,
            node.append,
            stderr,
            node.stderr_append,
            node.merge == "2>&1" and not node.merge_first,
            env,
            node.place,
            tuple((i, f.pattern) for i, f in enumerate(fields[1 : len(args) + 1]) if f.pattern),
            tuple(source),
        )

    def as_passed(self, app: str, fields: list[Field]) -> list[Field]:
        """DSU's two departures from sh: name=void, and a display's "-option value"."""
        passed: list[Field] = []
        for field in fields:
            text = field.text
            if text.startswith("-") and " " in text and self.is_display(app):
                passed += map(Field, text.split())
            elif not (text.endswith("=void") and is_name(text[:-5])):
                passed.append(field)
        return passed

    def file(self, word: str | None) -> str | None:
        name = None if word is None else self.symbols.value(word)
        if name == "":
            raise UserError(f"the file name {word} is empty; set its variable, or name a file")
        return name


def _working_folder() -> str:
    """As sh has it: by the name that the user came in with, symbolic links and all."""
    named = os.environ.get("PWD", "")
    return named if os.path.isdir(named) and os.path.samefile(named, ".") else os.getcwd()
