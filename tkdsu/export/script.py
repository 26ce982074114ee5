"""A flow as a bash script: a chain is a pipeline, and a fork is `tee` into named pipes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping

from tkdsu.disk import is_device
from tkdsu.export.functions import HELPERS, OPENING, STAND_IN
from tkdsu.export.stages import Stages, helper
from tkdsu.flow.jobs import Job
from tkdsu.flow.model import NO_PARENT, Flow, Line, Node, Sequence
from tkdsu.flow.save import line_text, redirections, wrap
from tkdsu.lexer.quoting import quote, replace_joins, split_assignment
from tkdsu.plan.staging import stages_of

FINISH_JOBS = "_finish ${_jobs[@]-}"
CHECK = '|| _check "${PIPESTATUS[@]}"'


def to_bash(
    flow: Flow, jobs: list[Job], variables: Mapping[str, str], stages: Stages, ours: dict[str, str]
) -> str:
    """`jobs` are the flow's with `variables`. `ours` says what starts each built-in program."""
    given = {name: quote(f"{name}={value}") for name, value in variables.items()}
    lines, chain, remaining = list(given.values()), [], iter(jobs)
    for statement in flow.statements:
        if isinstance(statement, Sequence) and statement.root.off:
            pass
        elif isinstance(statement, Sequence):
            chain += [statement.comment] if statement.comment else []
            chain += _sequence(statement.as_run(), next(remaining), given, stages)
        elif statement.words or not statement.comment.startswith("#!"):
            (chain if chain or statement.words else lines).append(_line(statement, given))
            if not statement.words:
                continue
        # Any failure ends the script, so && needs no more than a new line.
        if statement.end != "&&":
            lines += ["{ _jobs=()", *chain, "} & _jobs+=($!)"] if statement.end else chain
            chain = []
    body = "\n".join(lines + chain).strip("\n") + f"\n{FINISH_JOBS}; _ended=1\n"
    helpers = [text for name, text in HELPERS.items() if f"{name} " in body]
    if ours:
        helpers += [STAND_IN, *(f'{name}() {{ {ours[name]} {name} "$@"; }}\n' for name in ours)]
    return "".join([OPENING, *helpers, "\n", body])


def _line(line: Line, given: Mapping[str, str]) -> str:
    words = _pinned(line.words, given) if line.assignments else line.words
    match words:
        case ["wait"]:
            words = (f"{FINISH_JOBS}; _jobs=()",)
        case ["exit", *_]:
            words = (f"{FINISH_JOBS}; _ended=1;", *words)
        case ["cd", *_]:
            words += ("|| _check 1",)
        case ["unset", *names]:
            words = ("unset", *(name for name in names if name not in given))
        case ["set", first, *options] if first != "--" and "pipefail" in options:
            words += ("-o pipefail",)
    return line_text(Line(words, comment=line.comment))


def _pinned(words: tuple[str, ...], given: Mapping[str, str]) -> tuple[str, ...]:
    """Assignments, with the command line's values in place of the file's."""
    return tuple(given.get((split_assignment(word) or ("",))[0], word) for word in words)


def _sequence(tree: Sequence, job: Job, given: Mapping[str, str], parts: Stages) -> list[str]:
    def scratch(id: int, suffix: str = "") -> str:
        return f'"$_scratch/{job.sequence}.{id}{suffix}"'

    def pipe(id: int) -> str:
        return f'"$_scratch/pipes/{job.sequence}.{id}"'

    def with_files(words: Iterable[str]) -> tuple[str, ...]:
        return tuple(replace_joins(word, scratch) for word in words)

    forks = any(len(tree.children(node.id)) > 1 for node in tree.nodes)
    # A staged node writes a file. Each of its children starts a tree of pipelines that reads it.
    stage = stages_of(tree.nodes)
    staged = {id for node in tree.nodes for id in node.joins}
    staged |= {node.parent for node in tree.nodes[1:] if stage[node.id] > stage[node.parent]}
    trees: dict[int, list[list[Node]]] = {}  # by the id of their first node
    pipelines_of: dict[int, list[list[Node]]] = {}  # the tree that each node is in
    # In a pipeline an assignment would be lost, and a failed expansion would leave a fork waiting.
    expand_first = r"\$" if forks else r"\$\{\w+:?[=?]"
    early_words: list[str] = []
    # Commands for when all has succeeded. Appends are first, since they can fail for want of space.
    appending: list[str] = []
    finishing = [f"rm {scratch(id)}" for id in sorted(staged)]
    for node, command in zip(tree.nodes, job.commands, strict=True):
        if node.id in staged and node.merge == ">&2":
            node = node._replace(merge="")
        copy = [helper("tee", scratch(node.id))] if node.id in staged and node.stdout else []
        stages = parts.of(job, node._replace(prefix=_pinned(node.prefix, given)), copy)
        stages = [each._replace(words=with_files(each.words)) for each in stages]
        children = [child.id for child in tree.children(node.id)]
        words = (*node.prefix, node.app, *node.words, node.stdin or "", node.stdout or "")
        early_words += with_files(word for word in words if re.search(expand_first, word))
        prints = command.stdout != os.devnull and node.merge != ">&2" and stages[-1].app != "_show"
        if node.stdout and not is_device(command.stdout or ""):
            draft, name = f"{job.sequence}.{node.id}", _one_word(node.stdout)
            if command.stderr_to_stdout:
                draft += ".said"
            stages.append(helper("_draft", draft, name))
            if node.append:
                kind = " traces" if parts.gives_traces(command) else ""
                appending.append(f"_keep {draft} append {name}{kind}")
            else:
                finishing.append(f"_keep {draft} replace {name}")
        elif node.id in staged and not node.stdout:
            stages[-1] = stages[-1]._replace(stdout=scratch(node.id))
        elif forks and prints and not children:  # or two leaves could mix their traces
            held = scratch(node.id, ".out")
            stages[-1] = stages[-1]._replace(stdout=held)
            finishing.append(f"cat {held} >> {node.stdout}" if node.stdout else f"cat {held}")
        else:
            stages[-1] = stages[-1]._replace(stdout=node.stdout, append=node.append)
        if node.parent == NO_PARENT:
            pipelines = trees[node.id] = [stages]
        elif node.parent in staged:
            pipelines = trees[node.id] = [_reading(scratch(node.parent), stages)]
        elif len(tree.children(node.parent)) > 1:
            pipelines = pipelines_of[node.parent]
            pipelines.append(_reading(pipe(node.id), stages))
        else:
            pipelines[-1] += stages
        pipelines_of[node.id] = pipelines
        if len(children) > 1 and node.id not in staged:
            pipelines[-1].append(helper("_fork", *map(pipe, children)))
    lines = [wrap([":", *early_words])] if early_words else []
    for first in sorted(trees, key=lambda id: stage[id]):
        lines += _tree(*trees[first])
    lines += [f"{line} || _check 1" for line in appending + finishing]
    if job.optional and not forks:  # a fork that fails must free its pipes, which ends the script
        warning = f"echo 'warning: sequence {job.sequence} failed; going on without it' >&2"
        return ["( _fail() { exit 1; }", *lines, f") || {warning}"]
    return lines


def _reading(file: str, stages: list[Node]) -> list[Node]:
    return [stages[0]._replace(stdin=file), *stages[1:]]


def _tree(trunk: list[Node], *branches: list[Node]) -> Iterator[str]:
    if branches:
        yield wrap(["mkfifo", *(str(branch[0].stdin) for branch in branches), "|| _check 1"])
    for branch in branches:
        yield from _pipeline(branch, f" & _started $! {branch[0].stdin}")
    yield from _pipeline(trunk)  # in the foreground, it has the script's own input
    if branches:
        yield '_finish "${_branches[@]}"; _branches=()'


def _one_word(word: str) -> str:
    """A file's source word as an argument, which unlike a redirection would be split."""
    if not re.search(r"[$*?[]", word) or re.fullmatch(r'"[^"]*"', word):
        return word
    return f'"$(_v={word}; printf %s "$_v")"' if re.search(r"""["'\\~]""", word) else f'"{word}"'


def _pipeline(stages: list[Node], end: str = "") -> Iterator[str]:
    for i, node in enumerate(stages, 1):
        yield from node.comments
        words = [*node.prefix, node.app, *node.words, *redirections(node)]
        yield wrap([*words, CHECK + end]) if i == len(stages) else wrap(words) + " |"
