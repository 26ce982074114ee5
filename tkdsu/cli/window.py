"""tkdsu [FLOW]: open the window."""

from __future__ import annotations

import argparse

from tkdsu.cli import common
from tkdsu.cli.screen import why_no_window
from tkdsu.errors import UserError
from tkdsu.flow.load import load
from tkdsu.flow.model import Flow


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flow", metavar="FLOW", nargs="?", help="a flow file or a shell script")
    common.add_hosts(parser)
    common.add_apps(parser)


def run(args: argparse.Namespace) -> int:
    if why := why_no_window():
        raise UserError(why)
    from tkdsu.gui.window import show

    flow = load(args.flow) if args.flow else Flow()
    return show(flow, args.flow, args.hosts, args.apps)
