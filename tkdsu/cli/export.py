"""`tkdsu export FLOW`: a bash script that writes the same files."""

from __future__ import annotations

import argparse
import sys

from tkdsu.apps import catalog
from tkdsu.cli import common
from tkdsu.flow.export import to_bash
from tkdsu.flow.load import load
from tkdsu.run.adapter import Adapter
from tkdsu.run.check import check, refuse_errors
from tkdsu.run.forking import filter_of
from tkdsu.run.options import Options
from tkdsu.text import say

BASHS_OWN = {"GROUPS", "RANDOM", "SECONDS", "LINENO", "UID", "EUID", "PPID", "HISTCMD", "FUNCNAME"}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)


def run(args: argparse.Namespace) -> int:
    flow, variables = load(args.flow), common.variables(args)
    options = Options("local", variables)
    jobs, problems = check(flow, options)
    named = {filter_of(command)[0] for job in jobs for command in job.commands}
    # A program or parameter that is unknown here may be known where the script will run.
    refuse_errors(check(flow, options, elsewhere=named)[1])
    ours = sorted(name for name in named if (p := catalog.find(name, "builtin")) and p.entry)
    adapter = Adapter()
    script = to_bash(flow, jobs, variables, adapter.stages, ours)
    for name in sorted(BASHS_OWN & {*flow.variables, *variables}):
        say(f"warning: bash keeps ${name} for itself; give the variable another name")
    for problem in problems + adapter.warnings:
        say(str(problem._replace(message=f"warning: {problem.message}")))
    sys.stdout.buffer.write(script.encode(errors="surrogateescape"))
    return 0
