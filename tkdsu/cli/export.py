"""`tkdsu export FLOW`: a bash script that writes the same files."""

from __future__ import annotations

import argparse
import os
import sys

from tkdsu.apps import catalog, habits, installed
from tkdsu.apps.record import Program
from tkdsu.cli import common
from tkdsu.errors import Problem, UserError
from tkdsu.flow.export import to_bash
from tkdsu.flow.load import load
from tkdsu.flow.model import Node
from tkdsu.flow.resolve import Command, Job, resolve
from tkdsu.traces.header import NATIVE
from tkdsu.traces.probe import probe

SEGY = (".sgy", ".segy")
TO_SEGY = ("app", "segywrite", "tape=-", "format=5", "hfile=/dev/null", "bfile=/dev/null")


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)


def run(args: argparse.Namespace) -> int:
    flow, variables = load(args.flow), common.variables(args)
    jobs, problems = resolve(flow, variables, catalog.is_display)
    for problem in problems:
        if problem.level == "error":
            raise UserError(problem.message, problem.place)
        common.say(f"warning: {problem}")
    named = {_inner(command) for job in jobs for command in job.commands}
    ours = sorted(name for name in named if (p := catalog.find(name, "builtin")) and p.entry)
    script = to_bash(flow, jobs, variables, stages, ours)
    sys.stdout.buffer.write(script.encode(errors="surrogateescape"))
    return 0


def stages(job: Job, command: Command, node: Node) -> list[Node]:
    """The node, with whatever a run would put around it: spool files and conversions."""
    name = _inner(command)
    program = catalog.find(name, cwd=job.cwd) or Program(name, reads="unknown", writes="unknown")
    known = habits.apply(Program(os.path.basename(name)), "")  # the script may meet another SU
    before, after = [], []
    if program.reads == "traces" and command.stdin:
        su = installed.find_su()
        order = su.byte_order if su else NATIVE
        if not _is_plain_su(os.path.join(job.cwd, command.stdin), order):
            _needs_tkdsu(f"read {command.stdin}", command)
            before = [Node(0, 0, "tkdsu", words=("data", "cat", "--order", order, str(node.stdin)))]
            node = node._replace(stdin=None)
    if program.writes == "traces" and (command.stdout or "").lower().endswith(SEGY):
        _needs_tkdsu(f"write {command.stdout}", command)
        after = [Node(0, 0, "tkdsu", words=TO_SEGY, stdout=node.stdout, append=node.append)]
        node = node._replace(stdout=None)
    words = [node.app, *node.words]
    if name != command.app and _one_copy_will_do(command, program):
        words = words[next(i for i, word in enumerate(words) if i and "=" not in word) :]
    elif name != command.app:
        _needs_tkdsu(f"run {name} on each gather or block in turn", command)
        words[:0] = ["tkdsu", "app"]
    elif known.display:
        words.insert(0, "_show")
    if known.seeks_stdout and node.stdout is None and name == command.app:
        words.insert(0, "_to_file")
    if known.seeks_stdin and node.stdin is None and name == command.app:
        words.insert(0, "_from_file")
    return [*before, node._replace(app=words[0], words=tuple(words[1:])), *after]


def _inner(command: Command) -> str:
    """The program that does a node's work, which forkmerge has among its words."""
    bare = (arg for arg in command.args if "=" not in arg and command.app == "forkmerge")
    return next(bare, command.app)


def _one_copy_will_do(command: Command, program: Program) -> bool:
    own = dict(arg.split("=", 1) for arg in command.args[: command.args.index(_inner(command))])
    return own.get("merge") != "sum" and ("by" not in own or program.scope in ("trace", "gather"))


def _is_plain_su(path: str, order: str) -> bool:
    try:
        info = probe(path)
    except UserError:  # not made yet, or not traces: only its name can tell
        return not path.lower().endswith((".dff", *SEGY))
    return (info.format, info.byte_order) == ("su", order)


def _needs_tkdsu(task: str, command: Command) -> None:
    common.say(f"warning: {Problem('warning', f'the script needs tkdsu to {task}', command.place)}")
