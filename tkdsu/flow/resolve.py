"""From a flow to the jobs that it stands for, with every variable expanded. Nothing is run."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping

from tkdsu.errors import USE_EXEC, Place, Problem, UserError
from tkdsu.flow import joins
from tkdsu.flow.jobs import Command, Job
from tkdsu.flow.lint import lint
from tkdsu.flow.model import Flow, Line, Node, Sequence
from tkdsu.lexer.quoting import is_name, split_assignment, to_field
from tkdsu.lexer.scanner import unsupported
from tkdsu.lexer.symbols import MAX_TOTAL, Argument, Symbols

# The options of `set`. Flows are never traced, and any stage can fail one, so a, e, f and u count.
OPTIONS = {"allexport": "a", "noglob": "f", "nounset": "u", "errexit": "e", "pipefail": "x"}
OPTIONS |= {"xtrace": "x", "verbose": "v"}


def resolve(
    flow: Flow, variables: Mapping[str, str], is_display: Callable[[str], bool]
) -> tuple[list[Job], list[Problem]]:
    """One job per sequence that is on. The jobs must not be run if any problem is an error."""
    interpreter = _interpreter(flow)
    shell = ShellState(Symbols(variables, flow.path or ""), is_display, bool(interpreter))
    if any(re.fullmatch(r"-[a-z]*e[a-z]*", word) for word in interpreter):
        shell.symbols.options.add("e")
    chain = []
    for statement in flow.statements:
        if isinstance(statement, Sequence) or statement.words:
            chain.append(statement)
            if statement.end != "&&":
                shell.chain(chain)
                chain = []
    return shell.jobs, [*shell.problems, *lint(flow, shell.symbols)]


def _interpreter(flow: Flow) -> list[str]:
    """The words of its #! line, if it has one."""
    first = flow.statements[0] if flow.statements else None
    is_script = isinstance(first, Line) and not first.words and first.comment.startswith("#!")
    return first.comment.split() if first and is_script else []


class ShellState:
    """The state that a shell would have as it goes down the file."""

    def __init__(
        self, symbols: Symbols, is_display: Callable[[str], bool], is_script: bool
    ) -> None:
        self.symbols, self.is_display, self.is_script = symbols, is_display, is_script
        self.jobs: list[Job] = []
        self.sequences = 0  # so far, with those that are switched off
        self.problems: list[Problem] = []
        self.cwd, self.after_wait = "", False
        symbols.values["PWD"] = self.start = _working_folder()

    def chain(self, statements: list[Sequence | Line]) -> None:
        """Statements joined by &&. In the background, they change nothing for those after."""
        symbols, first = self.symbols, len(self.jobs)
        background = statements[-1].end == "&"
        before = symbols.values, symbols.exported, symbols.options, self.cwd
        if background:
            symbols.values, symbols.exported = dict(symbols.values), set(symbols.exported)
        for statement in statements:
            if isinstance(statement, Line):
                with self.reporting(statement.place):
                    self.line(statement)
                continue
            self.sequences += 1
            if statement.root.off:
                continue
            number, env, commands = self.sequences, symbols.environment(), []
            bypassed = {node.id: to_field(node.app) for node in statement.nodes if node.bypassed}
            # In a script, as in sh, what ${N:=x} assigns in a pipeline ends with its command.
            is_piped = self.is_script and len(statement.nodes) > 1
            subshell = self.own_values if is_piped else contextlib.nullcontext
            faults = [
                Problem("error", fault.message, fault.node.place, number, fault.node.id)
                for fault in joins.faults(statement)
            ]
            self.problems += faults
            for node in statement.as_run().nodes:
                commands.append(Command(node.id, node.parent, node.app, place=node.place))
                with self.reporting(node.place, number, node.id), subshell():
                    command = self.command(node, env)
                    if faults:  # so that no job has a circle, or joins a node that it lacks
                        command = command._replace(joins=())
                    commands[-1] = command._replace(bypasses=bypassed.get(node.id, ""))
            when = background, self.after_wait, len(self.jobs) > first
            job = Job(number, tuple(commands), *when, self.cwd)
            is_lax = self.is_script and "e" not in symbols.options
            self.jobs.append(job._replace(is_condition=statement.end == "&&", in_lax_script=is_lax))
            self.after_wait = False
        if background:
            symbols.values, symbols.exported, symbols.options, self.cwd = before

    @contextlib.contextmanager
    def own_values(self) -> Iterator[None]:
        """What is assigned meanwhile is forgotten."""
        outer, self.symbols.values = self.symbols.values, dict(self.symbols.values)
        try:
            yield
        finally:
            self.symbols.values = outer

    @contextlib.contextmanager
    def reporting(
        self, place: Place | None, sequence: int | None = None, node: int | None = None
    ) -> Iterator[None]:
        """Turn what goes wrong into problems at this place, and carry on."""
        where = place, sequence, node
        already_too_large = self.symbols.total > MAX_TOTAL
        try:
            yield
        except UserError as error:
            if not already_too_large:
                self.problems.append(Problem("error", error.message, *where))
        self.problems += [Problem("warning", text, *where) for text in self.symbols.warnings]
        self.symbols.warnings.clear()

    def line(self, line: Line) -> None:
        symbols, (name, *words) = self.symbols, line.words
        if "IFS" in dict(line.assignments.values()):
            raise unsupported("a change of word splitting (IFS)", None)
        if name == "export":
            self.export(words)
        elif line.assignments:
            for variable, word in line.assignments.values():
                symbols.assign(variable, symbols.value(word, assignment=True))
        elif name != "exit":
            self.built_in(name, [field.text for word in words for field in symbols.fields(word)])

    def export(self, words: list[str]) -> None:
        symbols, args = self.symbols, []
        for word in words:  # all are expanded before any is assigned
            if pair := split_assignment(word):
                args.append(f"{pair[0]}={symbols.value(pair[1], assignment=True)}")
            else:
                args += [field.text for field in symbols.fields(word)]
        for name, equals, value in (arg.partition("=") for arg in args):
            if not is_name(name):
                raise UserError(f"export {name}: write export NAME or export NAME=value")
            symbols.exported.add(name)
            if equals:
                symbols.assign(name, value)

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
                cause = "a flow can only wait for all earlier sequences"
                raise UserError(f"{cause}; write wait alone, or {USE_EXEC}")
            self.after_wait = True
        elif name == "unset":
            for variable in args:
                if variable not in self.symbols.given:
                    values.pop(variable, None)
                if variable not in os.environ:
                    self.symbols.exported.discard(variable)
        elif name == "set" and args[:1] == ["--"]:
            self.symbols.set_arguments(args[1:])
        elif name == "set":
            self.set_options(args)

    def set_options(self, args: list[str]) -> None:
        words = iter(args)
        for word in words:
            letters = {OPTIONS.get(next(words, ""), "?") if c == "o" else c for c in word[1:]}
            if word[:1] not in ("-", "+") or not letters <= set(OPTIONS.values()):
                raise UserError(
                    f"set {' '.join(args)}: a flow takes only set's options -a -e -f -u -v -x --; "
                    f"to set a variable write NAME=value. Or {USE_EXEC}"
                )
            options = self.symbols.options
            self.symbols.options = options | letters if word[0] == "-" else options - letters

    def command(self, node: Node, env: dict[str, str]) -> Command:
        symbols = self.symbols
        fields: list[Argument] = []
        source: list[str] = []
        for word in (node.app, *node.words):
            found = symbols.fields(word)
            passed = self.as_passed(fields[0].text, found) if fields else found
            if passed == found:
                source.append(word)
            else:
                source += [joins.source_word(field.text, node.joins) for field in passed]
            fields += passed
        if not fields or not fields[0].text:
            raise UserError(f"the program's name, {node.app}, is empty; set it with NAME=VALUE")
        app, args = fields[0].text, tuple(field.text for field in fields[1:])
        if app in (":", "exit"):
            app, args = "true" if app == ":" or args in ((), ("0",)) else "false", ()
        if app == "echo" and any("\\" in arg for arg in args):
            symbols.warnings.append("shells differ on what echo makes of a \\; use printf")
        joins.refuse_unless_file_names(node.words, args)
        stdin, stdout, stderr = map(self.file, (node.stdin, node.stdout, node.stderr))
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
            env | self.prefixed(node.prefix) if node.prefix else env,
            node.place,
            tuple((i, f.pattern) for i, f in enumerate(fields[1 : len(args) + 1]) if f.pattern),
            tuple(source),
            joins=node.joins,
        )

    def prefixed(self, words: tuple[str, ...]) -> dict[str, str]:
        """The NAME=value words before a program, which each other and only that program see."""
        symbols, found = self.symbols, {}
        with self.own_values():
            for name, word in filter(None, map(split_assignment, words)):
                value = symbols.value(word, assignment=True)
                found[name] = symbols.values[name] = symbols.given.get(name, value)
        symbols.used.update(found)
        return found

    def as_passed(self, app: str, fields: list[Argument]) -> list[Argument]:
        """DSU's two departures from sh: name=void, and a display's "-option value"."""
        passed: list[Argument] = []
        for field in fields:
            text = field.text
            if text.startswith("-") and " " in text and self.is_display(app):
                passed += map(Argument, text.split())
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
