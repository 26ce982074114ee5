"""tkdsu cache: show, limit or empty the store of results."""

from __future__ import annotations

import argparse
import re

from tkdsu import settings
from tkdsu.cli import common
from tkdsu.engine.store import LIMIT_SETTING, Store
from tkdsu.errors import WorkError
from tkdsu.text import printable, size_text


def _size(text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,15}(?:\.\d*)?) ?([KMGT]?)B?", text.upper())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size; write it like 500MB or 20GB")
    unit: int = 1000 ** " KMGT".index(match[2] or " ")
    return round(float(match[1]) * unit)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["clear"], help="remove every result")
    parser.add_argument(
        "--limit", metavar="SIZE", type=_size, help="from now on keep at most this, such as 20GB"
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.limit is not None:
        settings.remember(LIMIT_SETTING, args.limit)
        Store().trim()
    store = Store()
    if args.action:
        store.clear()
    usage = store.usage()
    if args.json:
        common.print_json(usage._asdict())
    else:
        results = f"{usage.results} result{'' if usage.results == 1 else 's'}"
        taken = f"{size_text(usage.size)} of at most {size_text(usage.limit)}"
        print(printable(f"{results}, {taken}, in {usage.folder}"))
    if args.action and usage.results:
        raise WorkError(f"some results are left; check the permissions of {usage.folder}")
    return 0
