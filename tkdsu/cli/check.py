"""tkdsu check: print a flow's trees and problems, and run nothing."""

from __future__ import annotations

import argparse
import os
import shlex

from tkdsu.cli import common
from tkdsu.errors import Place, Problem, UserError
from tkdsu.flow.jobs import Command, Job, expand_globs
from tkdsu.flow.joins import source_word
from tkdsu.plan.check import check
from tkdsu.plan.examine import examine, needs_of
from tkdsu.plan.options import Options
from tkdsu.plan.steps import Step
from tkdsu.text import printable, say

KEYS = ("id", "parent", "app", "host", "args", "stdin", "stdout")
DEEPEST = 20  # forks beyond this are not indented further


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)
    common.add_arguments(parser)
    common.add_apps(parser)
    common.add_json(parser)


def _input_problems(root: Step, sequence: int) -> list[Problem]:
    """Only a first job's: later ones may read what is yet to be written."""
    command = root.command
    if not command.stdin or command.host or root.program.origin == "missing":
        return []
    path = os.path.relpath(os.path.join(root.cwd, command.stdin))
    if os.path.isabs(command.stdin):
        path = command.stdin
    where = command.place, sequence, root.id
    try:
        warnings = examine(path, needs_of(root.program)).warnings
    except UserError as error:  # a missing file may be put there before the run
        return [Problem("error" if os.path.exists(path) else "warning", str(error), *where)]
    return [Problem("warning", text, *where) for text in warnings]


def _line(node: Command) -> str:
    words = [
        f"{node.id} {node.app}" + (f"@{node.host}" if node.host else ""),
        *(source_word(arg, node.joins) if node.joins else shlex.quote(arg) for arg in node.args),
    ]
    signs = "<", ">>" if node.append else ">", "2>>" if node.stderr_append else "2>"
    for sign, name in zip(signs, (node.stdin, node.stdout, node.stderr), strict=True):
        words += [sign, shlex.quote(name)] if name else []
    return printable(" ".join(filter(None, words)))


def _print_tree(job: Job) -> None:
    children: dict[int, list[int]] = {}
    for node in job.commands:
        children.setdefault(node.parent, []).append(node.id)
    margins = {-1: "  "}
    for node in job.commands:
        margin, siblings = margins[node.parent], children[node.parent]
        forked = len(siblings) > 1 and len(margin) < 3 * DEEPEST
        mark, below = ("`- ", "   ") if node.id == siblings[-1] else ("|- ", "|  ")
        print(margin + mark * forked + _line(node))
        margins[node.id] = margin + below * forked


def run(args: argparse.Namespace) -> int:
    checked = check(common.load_flow(args), Options("local", common.variables(args), args.apps))
    jobs, problems = [expand_globs(job, "") for job in checked.jobs], checked.problems
    if jobs:
        problems += _input_problems(checked.steps[jobs[0].sequence][0], jobs[0].sequence)
    if args.json:
        common.print_json(
            {
                "sequences": [
                    {"nodes": [{key: getattr(node, key) for key in KEYS} for node in job.commands]}
                    for job in jobs
                ],
                "problems": [
                    {key: getattr(each, key) for key in ("level", "message", "sequence", "node")}
                    | (each.place or Place(args.flow))._asdict()
                    for each in problems
                ],
            }
        )
    else:
        for job in jobs:
            print(f"sequence {job.sequence}" + (", beside the next" if job.background else ""))
            _print_tree(job)
    for each in problems:
        say(str(each._replace(message=f"{each.level}: {each.message}")))
    return 2 if any(problem.level == "error" for problem in problems) else 0
