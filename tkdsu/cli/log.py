"""tkdsu log: show a run's record, filtered."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator

from tkdsu.cli import common
from tkdsu.engine import logs
from tkdsu.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", nargs="?", help="its folder or name (default: last)")
    parser.add_argument("--node", help="a node's number, SEQUENCE.NUMBER, or a program's name")
    parser.add_argument("--host", help="a host's name")
    parser.add_argument("--level", choices=logs.LEVELS, help="this severity and graver")
    parser.add_argument("--grep", metavar="TEXT", help="entries with this text, in either case")
    parser.add_argument("--follow", action="store_true", help="keep reading until the run ends")
    common.add_json(parser)


def _entries(folder: str, follow: bool) -> Iterator[logs.Entry]:
    reader = logs.LogReader(folder)
    while True:
        live = follow and logs.is_live(folder)
        yield from (entries := reader.read())
        if not entries:
            if not live:
                return
            time.sleep(0.1)


def run(args: argparse.Namespace) -> int:
    entries = (
        entry
        for entry in _entries(logs.find_run(args.run), args.follow)
        if logs.matches(entry, args.node, args.host, args.level, args.grep)
    )
    if args.json:
        common.print_json([entry._asdict() for entry in entries])
        return 0
    for entry in entries:
        clock = time.strftime("%H:%M:%S", time.localtime(entry.time))
        node = f"{entry.sequence}.{entry.node}" if entry.sequence else "-"
        line = f"{clock} {entry.host:<12} {node:>5} {entry.app:<10} {entry.level:<7} {entry.text}"
        print(printable(line), flush=args.follow)
    return 0
