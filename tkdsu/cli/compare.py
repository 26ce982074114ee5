"""tkdsu compare: time sequential, local and distributed runs of a flow."""

from __future__ import annotations

import argparse

from tkdsu.agent.machine import Machine
from tkdsu.cli import common
from tkdsu.cli.progress import NodeTable, stop_on_signals
from tkdsu.engine.compare import Comparer
from tkdsu.engine.events import Notice
from tkdsu.engine.report import report
from tkdsu.plan.options import Options


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)
    common.add_arguments(parser)
    common.add_hosts(parser)
    common.add_ignore_hosts(parser)
    common.add_apps(parser)
    parser.add_argument(
        "--repeat", metavar="N", type=common.positive, default=1, help="take the median of N rounds"
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    flow, progress = common.load_flow(args), NodeTable()
    options = Options(
        variables=common.variables(args), apps=args.apps, ignore_hosts=args.ignore_hosts
    )
    with Machine(args.hosts) as machine:
        comparer = Comparer(
            flow,
            options,
            machine,
            lambda e: progress(e) if isinstance(e, Notice) else None,
            args.repeat,
        )
        with stop_on_signals(comparer.stop):
            comparison = comparer.execute()
    if args.json:
        common.print_json(comparison.as_json())
    else:
        print(report(comparison))
    return int(bool(comparison.differing))
