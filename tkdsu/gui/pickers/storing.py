"""Where picks go: among a node's words, or in its par= file."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence

from tkdsu.apps import catalog, params
from tkdsu.apps.params import PAR_WORD, par_word, split_word
from tkdsu.errors import UserError
from tkdsu.flow import edit
from tkdsu.flow.model import Flow, Node
from tkdsu.flow.resolve import resolve
from tkdsu.gui.editor.document import FileEdit, by_node, file_bytes
from tkdsu.gui.editor.form import Field, unwrap, wrap
from tkdsu.lexer.quoting import joins_in, quote
from tkdsu.lexer.text import read_text
from tkdsu.plan.check import refuse_errors
from tkdsu.plan.steps import Resolver, Step


def step_of(flow: Flow, sequence: int, node: Node) -> Step:
    """What the node would be in this sequence of the flow, with its variables in place."""
    flow = edit.replace_node(flow, sequence, node._replace(bypassed=False))
    flow = by_node(edit.switch_on(flow, sequence, node.id))
    jobs, problems = resolve(flow, {}, catalog.is_display)
    refuse_errors([each for each in problems if (each.sequence, each.node) == (sequence, node.id)])
    steps = Resolver("builtin").steps(next(job for job in jobs if job.sequence == sequence))
    return next(step for step in steps if step.id == node.id)


def par_file(step: Step) -> str:
    """The path of the par= file that counts, or "" if there is none."""
    path = params.par_file(step.args, step.cwd)
    return os.path.normpath(path) if path else ""


def writer_of(flow: Flow, path: str) -> Step | None:
    """A node whose next run will replace this file."""
    resolver, (jobs, _) = Resolver("builtin"), resolve(flow, {}, catalog.is_display)
    for step in (step for job in jobs for step in resolver.steps(job)):
        if path in (os.path.normpath(os.path.join(step.cwd, name)) for name in step.outputs):
            return step
    return None


def _without(text: str, names: Collection[str]) -> str:
    """A par file's text less these parameters, and less the lines that held nothing else."""

    def mark(word: re.Match[str]) -> str:
        return "\0" if par_word(word[0]).partition("=")[0] in names else word[0]

    lines = re.sub(PAR_WORD, mark, text).splitlines()
    kept = [line for line in lines if "\0" not in line or line.replace("\0", "").strip()]
    return "".join(re.sub("\0 *", "", line).rstrip() + "\n" for line in kept)


def without_joined_par(node: Node) -> tuple[Node, int | None]:
    """If its par= is a join: the node with no par=, and the node that it joined.

    Picks cannot be saved in another node's output, so they take its place.
    """
    pars = [word for word in node.words if Field.of(word).name == "par"]
    if not (joined := joins_in(pars[-1:])):
        return node, None
    return node._replace(words=tuple(word for word in node.words if word not in pars)), joined[0]


def without_par(flow: Flow, sequence: int, node: Node) -> Node:
    """The node with the words of its par= file in place of that file."""
    step, (copies, inner) = step_of(flow, sequence, node), unwrap(node)
    own = tuple(word for word in inner.words if Field.of(word).name != "par")
    from_file = (quote(word) for word in step.words if word not in step.args)
    return wrap(copies, inner._replace(words=(*from_file, *own)))


def stored(
    flow: Flow, sequence: int, node: Node, names: Collection[str], words: Sequence[str]
) -> tuple[Node, FileEdit | None]:
    """The node with `words` in place of its parameters of these names, and its par file's change.

    Nothing is written. Whatever else the node and the file hold is kept.
    """
    copies, inner = unwrap(node)
    others = tuple(word for word in inner.words if Field.of(word).name not in names)
    step = step_of(flow, sequence, wrap(copies, inner._replace(words=others)))
    if hidden := [word for word in step.args if split_word(word)[0] in names]:
        raise UserError(
            f"{hidden[0]} comes from a variable, and would clash with the picks; take it out "
            "of the variable (Edit > Variables), and save again"
        )
    if not (path := par_file(step)):
        return wrap(copies, inner._replace(words=(*others, *words))), None
    before = file_bytes(path)
    text = "" if before is None else _without(read_text(path, "parameter file"), names)
    after = text + "".join(f"{word}\n" for word in words)
    return wrap(copies, inner._replace(words=others)), FileEdit(path, before, after.encode())
