"""`tkdsu export FLOW`: a bash script that writes the same files."""

from __future__ import annotations

import argparse
import sys

from tkdsu.apps import catalog
from tkdsu.cli import common
from tkdsu.errors import UserError
from tkdsu.flow.export import to_bash
from tkdsu.flow.load import load
from tkdsu.flow.resolve import resolve
from tkdsu.run.adapter import Adapter
from tkdsu.run.check import check
from tkdsu.run.forking import filter_of
from tkdsu.run.options import Options
from tkdsu.text import say


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)


def run(args: argparse.Namespace) -> int:
    flow, variables = load(args.flow), common.variables(args)
    jobs, problems = resolve(flow, variables, catalog.is_display)
    for problem in problems:
        if problem.level == "error":
            raise UserError(problem.message, problem.place)
    named = {filter_of(command)[0] for job in jobs for command in job.commands}
    ours = sorted(name for name in named if (p := catalog.find(name, "builtin")) and p.entry)
    adapter = Adapter()
    script = to_bash(flow, jobs, variables, adapter.stages, ours)
    # A program or parameter that is unknown here may be known where the script will run.
    for problem in check(flow, Options("local", variables))[1] + adapter.warnings:
        say(str(problem._replace(message=f"warning: {problem.message}")))
    sys.stdout.buffer.write(script.encode(errors="surrogateescape"))
    return 0
