"""tkdsu [FLOW]: open the window, or the viewer if the file holds traces."""

from __future__ import annotations

import argparse

from tkdsu.cli import common
from tkdsu.cli.screen import why_no_window
from tkdsu.errors import UserError
from tkdsu.flow.load import load
from tkdsu.flow.model import Flow
from tkdsu.tuning import quick_imports


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "flow", metavar="FLOW", nargs="?", help="a flow, a shell script, or a file of traces"
    )
    common.add_hosts(parser)
    common.add_apps(parser)


def run(args: argparse.Namespace) -> int:
    if why := why_no_window():
        raise UserError(why)
    if args.flow and not args.flow.endswith(".dsu"):
        from tkdsu.cli.view import look_at
        from tkdsu.datasets.kinds import holds_traces

        if holds_traces(args.flow):
            return look_at([args.flow], args.hosts, args.apps)
    with quick_imports():
        from tkdsu.gui.window import show

    flow = load(args.flow) if args.flow else Flow()
    return show(flow, args.flow, args.hosts, args.apps)
