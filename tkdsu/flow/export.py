"""A flow as a bash script: a chain is a pipeline, and a fork is `tee` into named pipes."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from textwrap import indent

from tkdsu.flow.jobs import Command, Job
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.save import line_text, redirections, wrap
from tkdsu.lexer.quoting import quote, split_assignment

# Given a node and its values, the stages of a pipeline that do its work in a script.
Adapt = Callable[[Job, Command, Node], list[Node]]

OPENING = """\
#!/usr/bin/env bash
set -e -o pipefail
set +B -o posix; LC_COLLATE=C  # words expand as in sh
PATH=${CWPROOT:+$CWPROOT/bin:}$PATH

_scratch=$(mktemp -d)
trap '_s=$?; wait; [ ! -e "$_scratch/failed" ] || _s=1; rm -r "$_scratch"; exit $_s' EXIT
_finish() { wait; [ ! -e "$_scratch/failed" ] || exit 1; }
# Takes a pipeline's statuses. 141 only means that the stage's reader had all it wanted.
_check() {
    while [ $# -gt 1 ] && { [ "$1" = 0 ] || [ "$1" = 141 ]; }; do shift; done
    [ "$1" = 0 ] || { touch "$_scratch/failed"; exit 1; }
}
"""
HELPERS = {
    "_fork": """\
# Copies its input to each named pipe, and goes on when one's reader stops early.
_fork() { (trap '' PIPE; tee "${@:2}" > "$1" 2> /dev/null) || [ $? = 1 ]; }
""",
    "_show": """\
_show() {
    if [ -n "${DISPLAY-}" ]; then "$@"; return; fi
    echo "there is no display, so $1 is left out" >&2
    [ -t 0 ] || cat > /dev/null
}
""",
    "_from_file": """\
# For a program that cannot read from a pipe.
_from_file() { local _f; _f=$(mktemp "$_scratch/XXXXXX") && cat > "$_f" && "$@" < "$_f"; }
""",
    "_to_file": """\
# For a program that cannot write to a pipe.
_to_file() { local _f; _f=$(mktemp "$_scratch/XXXXXX") && "$@" > "$_f" && cat "$_f"; }
""",
}
CHECK = '|| _check "${PIPESTATUS[@]}"'


def to_bash(
    flow: Flow, jobs: list[Job], variables: Mapping[str, str], adapt: Adapt, ours: Iterable[str]
) -> str:
    """`jobs` are the flow's with `variables`. `ours` are the programs that `tkdsu app` has."""
    given = {name: quote(f"{name}={value}") for name, value in variables.items()}
    lines, chain, remaining = list(given.values()), [], iter(jobs)
    for statement in flow.statements:
        if isinstance(statement, Sequence):
            chain += [statement.comment] if statement.comment else []
            chain += _sequence(statement, next(remaining), given, adapt)
        elif statement.words or not statement.comment.startswith("#!"):
            (chain if chain or statement.words else lines).append(_line(statement, given))
            if not statement.words:
                continue
        # Any failure ends the script, so && needs no more than a new line.
        if statement.end != "&&":
            lines += ["{", *chain, "} &"] if statement.end else chain
            chain = []
    body = "\n".join(lines + chain).strip("\n") + "\n"
    helpers = [text for name, text in HELPERS.items() if f"{name} " in body]
    stand_ins = [
        f'type -P {name} > /dev/null || {name}() {{ tkdsu app {name} "$@"; }}\n' for name in ours
    ]
    if stand_ins:
        stand_ins.insert(0, "\n# Where a program is not installed, tkdsu's own is used.\n")
    return "".join([OPENING, *helpers, *stand_ins, "\n", body])


def _line(line: Line, given: Mapping[str, str]) -> str:
    words = _pinned(line.words, given) if line.assignments else line.words
    match words:
        case ["wait"]:
            words = ("_finish",)
        case ["cd", *_]:
            words += ("|| _check 1",)
        case ["set", *options] if "pipefail" in options:
            words += ("-o pipefail",)
    return line_text(Line(words, comment=line.comment))


def _pinned(words: tuple[str, ...], given: Mapping[str, str]) -> tuple[str, ...]:
    """Assignments, with the command line's values in place of the file's."""
    return tuple(given.get((split_assignment(word) or ("",))[0], word) for word in words)


def _sequence(tree: Sequence, job: Job, given: Mapping[str, str], adapt: Adapt) -> list[str]:
    children: dict[int, list[int]] = {}
    for node in tree.nodes:
        children.setdefault(node.parent, []).append(node.id)

    def scratch(id: int, suffix: str = "") -> str:
        return f'"$_scratch/{job.sequence}.{id}{suffix}"'

    def path(name: str) -> str:
        return os.path.realpath(os.path.join(job.cwd, name))

    named = {
        path(name)
        for command in job.commands
        for word in (command.stdin or os.devnull, *command.args)
        for name in (word, word.partition("=")[2])
    } - {os.devnull}
    pipelines: list[list[Node]] = []
    pipes, last = [], []
    for node, command in zip(tree.nodes, job.commands, strict=True):
        app, *words = command.source
        node = node._replace(app=app, words=tuple(words), prefix=_pinned(node.prefix, given))
        if command.stdout and path(command.stdout) in named:  # the shell would empty it too soon
            draft = scratch(node.id, ".out")
            last.append(f"cat {draft} {'>>' if node.append else '>'} {node.stdout} || _check 1")
            node = node._replace(stdout=draft, append=False)
        stages = adapt(job, command, node)
        if len(children[node.parent]) > 1:
            pipes.append(scratch(node.id))
            stages[0] = stages[0]._replace(stdin=pipes[-1])
        if node.parent == NO_PARENT or len(children[node.parent]) > 1:
            pipelines.append([])
        pipelines[-1] += stages
        if len(below := children.get(node.id, [])) > 1:
            pipelines[-1].append(Node(0, 0, "_fork", words=tuple(map(scratch, below))))
    if not pipes:
        return ["\n".join(_pipeline(pipelines[0], "")), *last]
    # The root stays in the foreground, where it has the script's own input.
    branches = [line for each in pipelines[1:] for line in _pipeline(each, "    ", " &")]
    opening = indent("trap _finish EXIT\n" + wrap(["mkfifo", *pipes, "|| exit"]), "    ")
    return ["(", opening, *branches, *_pipeline(pipelines[0], "    "), ") || _check 1", *last]


def _pipeline(stages: list[Node], margin: str, end: str = "") -> Iterator[str]:
    for i, node in enumerate(stages, 1):
        yield from (margin + comment for comment in node.comments)
        words = [*node.prefix, node.app, *node.words, *redirections(node)]
        yield (
            wrap([*words, CHECK + end], margin) if i == len(stages) else wrap(words, margin) + " |"
        )
