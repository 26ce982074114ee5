"""`tkdsu export FLOW`: a bash script that writes the same files."""

from __future__ import annotations

import argparse
import sys

from tkdsu.apps import catalog
from tkdsu.cli import common
from tkdsu.export.script import to_bash
from tkdsu.export.stages import Stages
from tkdsu.plan.check import check, refuse_errors
from tkdsu.plan.options import Options
from tkdsu.text import printable, say

BASHS_OWN = {"GROUPS", "RANDOM", "SECONDS", "LINENO", "UID", "EUID", "PPID", "HISTCMD", "FUNCNAME"}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)
    common.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    flow, variables = common.load_flow(args), common.variables(args)
    checked = check(flow, Options("local", variables))
    steps = [step for of_job in checked.steps.values() for step in of_job]
    named = {step.app for step in steps}
    # A program or parameter that is unknown here may be known where the script will run.
    refuse_errors(checked.unless_elsewhere(named))
    # The script's _app prefers an installed SU, which would ignore the parameters that we added.
    ours = {n: "_app" for n in sorted(named) if (p := catalog.find(n, "builtin")) and p.entry}
    ours |= {step.app: "tkdsu app" for step in steps if catalog.needs_ours(step.app, step.given)}
    stages = Stages(checked.steps)
    script = to_bash(flow, checked.jobs, variables, stages, ours)
    for name in sorted(BASHS_OWN & {*flow.variables, *variables}):
        say(f"warning: bash keeps ${name} for itself; give the variable another name")
    for problem in checked.problems + stages.warnings:
        say(str(problem._replace(message=f"warning: {problem.message}")))
    if sys.stdout.isatty():
        script = printable(script)
    sys.stdout.buffer.write(script.encode(errors="surrogateescape"))
    return 0
