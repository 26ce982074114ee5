"""A flow as a bash script: a chain is a pipeline, and a fork is `tee` into named pipes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from textwrap import indent

from tkdsu.disk import is_device
from tkdsu.export.stages import Stages, helper
from tkdsu.flow.jobs import Job
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.save import line_text, redirections, wrap
from tkdsu.lexer.quoting import quote, split_assignment

OPENING = """\
#!/usr/bin/env bash
set -e -o pipefail
set +B -o posix; LC_COLLATE=C  # words expand as in sh
PATH=${CWPROOT:+$CWPROOT/bin:}$PATH

case ${1-} in *=*) echo "$0: give $1 to tkdsu export instead" >&2; exit 2; esac
_scratch=$(mktemp -d)
_tidy() {
    set +f
    for _f in "$_scratch"/*.said.draft; do  # the messages that 2>&1 sent to an unfinished file
        [ "$_s" = 0 ] || [ ! -e "$_f" ] || tail -c 600 "$_f" | LC_ALL=C tr -cd '[:print:]\\n' >&2
    done
    for _f in "$_scratch"/*.draft; do [ ! -L "$_f" ] || rm -f "$(readlink "$_f")"; done
    rm -r "$_scratch"
}
trap '_s=$?; wait; [ ! -e "$_scratch/failed" ] || _s=1; _tidy; exit $_s' EXIT
_finish() { wait; [ ! -e "$_scratch/failed" ] || exit 1; }
# Takes a pipeline's statuses. 141 only means that the stage's reader had all it wanted.
_check() {
    while [ $# -gt 1 ] && { [ "$1" = 0 ] || [ "$1" = 141 ]; }; do shift; done
    [ "$1" = 0 ] || { touch "$_scratch/failed"; exit 1; }
}
"""
HELPERS = {
    "_draft": """\
# Takes a node's number and a file, which gets the input only when _keep says so.
_draft() {
    if [ -e "$2" ] && [ ! -f "$2" ]; then cat > "$2"; return; fi
    local _d; _d=$(CDPATH= cd -P -- "$(dirname -- "$2")" && pwd) || return
    ln -s "$_d/.tkdsu-$$-$1" "$_scratch/$1.draft" && cat > "$_scratch/$1.draft"
}
_keep() {
    local _d; _d=$(readlink "$_scratch/$1.draft") || return 0
    if [ "$2" = append ]; then cat "$_d" >> "$3"
    elif [ -L "$3" ] || { [ -e "$3" ] && [ ! -w "$3" ]; }; then cat "$_d" > "$3"
    else chmod --reference="$3" "$_d" 2> /dev/null; mv -f -- "$_d" "$3"; fi
}
""",
    "_drain": """\
# Reads on when its reader stops early, so that the program before it finishes its own files.
_drain() { cat || { [ $? = 141 ] && cat > /dev/null; }; }
""",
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
STAND_IN = """\
# Where a program is not installed, tkdsu's own is used.
_app() { if type -P "$1" > /dev/null; then command "$@"; else tkdsu app "$@"; fi; }
"""
BACKGROUND = """{ trap '[ $? = 0 ] || touch "$_scratch/failed"' EXIT"""
CHECK = '|| _check "${PIPESTATUS[@]}"'


def to_bash(
    flow: Flow, jobs: list[Job], variables: Mapping[str, str], stages: Stages, ours: list[str]
) -> str:
    """`jobs` are the flow's with `variables`. `ours` are the programs that `tkdsu app` has."""
    given = {name: quote(f"{name}={value}") for name, value in variables.items()}
    lines, chain, remaining = list(given.values()), [], iter(jobs)
    for statement in flow.statements:
        if isinstance(statement, Sequence):
            chain += [statement.comment] if statement.comment else []
            chain += _sequence(statement, next(remaining), given, stages)
        elif statement.words or not statement.comment.startswith("#!"):
            (chain if chain or statement.words else lines).append(_line(statement, given))
            if not statement.words:
                continue
        # Any failure ends the script, so && needs no more than a new line.
        if statement.end != "&&":
            lines += [BACKGROUND, *chain, "} &"] if statement.end else chain
            chain = []
    body = "\n".join(lines + chain).strip("\n") + "\n"
    helpers = [text for name, text in HELPERS.items() if f"{name} " in body]
    if ours:
        helpers += [STAND_IN, *(f'{name}() {{ _app {name} "$@"; }}\n' for name in ours)]
    return "".join([OPENING, *helpers, "\n", body])


def _line(line: Line, given: Mapping[str, str]) -> str:
    words = _pinned(line.words, given) if line.assignments else line.words
    match words:
        case ["wait"]:
            words = ("_finish",)
        case ["cd", *_]:
            words += ("|| _check 1",)
        case ["unset", *names]:
            words = ("unset", *(name for name in names if name not in given))
        case ["set", *options] if "pipefail" in options:
            words += ("-o pipefail",)
    return line_text(Line(words, comment=line.comment))


def _pinned(words: tuple[str, ...], given: Mapping[str, str]) -> tuple[str, ...]:
    """Assignments, with the command line's values in place of the file's."""
    return tuple(given.get((split_assignment(word) or ("",))[0], word) for word in words)


def _sequence(tree: Sequence, job: Job, given: Mapping[str, str], stages_of: Stages) -> list[str]:
    def scratch(id: int, suffix: str = "") -> str:
        return f'"$_scratch/{job.sequence}.{id}{suffix}"'

    forks = any(len(tree.children(node.id)) > 1 for node in tree.nodes)
    # In a pipeline an assignment would be lost, and a failed expansion would leave a fork waiting.
    expand_first = r"\$" if forks else r"\$\{\w+:?[=?]"
    early_words: list[str] = []
    pipelines: list[list[Node]] = []
    pipes: list[str] = []
    finishing: list[str] = []  # commands for when all has succeeded
    for node, command in zip(tree.nodes, job.commands, strict=True):
        stages = stages_of.of(job, node._replace(prefix=_pinned(node.prefix, given)))
        children = [child.id for child in tree.children(node.id)]
        words = (*node.prefix, node.app, *node.words, node.stdin or "", node.stdout or "")
        early_words += [word for word in words if re.search(expand_first, word)]
        prints = command.stdout != os.devnull and node.merge != ">&2" and stages[-1].app != "_show"
        if node.stdout and not is_device(command.stdout or ""):
            draft, name = f"{job.sequence}.{node.id}", _one_word(node.stdout)
            if command.stderr_to_stdout:
                draft += ".said"
            stages.append(helper("_draft", draft, name))
            finishing.append(f"_keep {draft} {'append' if node.append else 'replace'} {name}")
        elif forks and prints and not children:  # or two leaves could mix their traces
            held = scratch(node.id, ".out")
            stages[-1] = stages[-1]._replace(stdout=held)
            finishing.append(f"cat {held} >> {node.stdout}" if node.stdout else f"cat {held}")
        else:
            stages[-1] = stages[-1]._replace(stdout=node.stdout, append=node.append)
        starts_branch = len(tree.children(node.parent)) > 1
        if starts_branch:
            pipes.append(scratch(node.id))
            stages[0] = stages[0]._replace(stdin=pipes[-1])
        if starts_branch or node.parent == NO_PARENT:
            pipelines.append([])
        pipelines[-1] += stages
        if len(children) > 1:
            pipelines[-1].append(helper("_fork", *map(scratch, children)))
    lines = [wrap([":", *early_words])] if early_words else []
    lines += _forked(pipelines, pipes) if pipes else _pipeline(pipelines[0], "")
    return lines + [f"{line} || _check 1" for line in finishing]


def _forked(pipelines: list[list[Node]], pipes: list[str]) -> Iterator[str]:
    margin = "    "
    yield "("
    yield indent("trap _finish EXIT\n" + wrap(["mkfifo", *pipes, "|| exit"]), margin)
    for branch in pipelines[1:]:
        yield from _pipeline(branch, margin, " &")
    yield from _pipeline(pipelines[0], margin)  # in the foreground, it has the script's own input
    yield ") || _check 1"


def _one_word(word: str) -> str:
    """A file's source word as an argument, which unlike a redirection would be split."""
    if not re.search(r"[$*?[]", word) or re.fullmatch(r'"[^"]*"', word):
        return word
    return f'"$(_v={word}; printf %s "$_v")"' if re.search(r"""["'\\~]""", word) else f'"{word}"'


def _pipeline(stages: list[Node], margin: str, end: str = "") -> Iterator[str]:
    for i, node in enumerate(stages, 1):
        yield from (margin + comment for comment in node.comments)
        words = [*node.prefix, node.app, *node.words, *redirections(node)]
        yield (
            wrap([*words, CHECK + end], margin) if i == len(stages) else wrap(words, margin) + " |"
        )
