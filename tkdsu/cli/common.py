"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import json
import re

from tkdsu.errors import UserError


def add_flow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flow", metavar="FLOW", help="a flow file or a straight-line shell script")
    parser.add_argument(
        "variables", metavar="NAME=VALUE", nargs="*", default=[], help="set one of its variables"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_hosts(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hosts", metavar="FILE", help="the host file (default: ~/.dsu_hosts)")


def add_ignore_hosts(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ignore-hosts", action="store_true", help="disregard every @host")


def add_apps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--apps",
        choices=("auto", "builtin", "su"),
        default="auto",
        help="whose programs run (default: the installed SU's, else the built-in ones)",
    )


def positive(text: str) -> int:
    """An argument type: a whole number from 1 up."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def variables(args: argparse.Namespace) -> dict[str, str]:
    for word in args.variables:
        if not re.match(r"[A-Za-z_][A-Za-z0-9_]*=", word):
            raise UserError(f"{word!r} does not set a variable; write NAME=VALUE")
    return dict(word.split("=", 1) for word in args.variables)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=1))
