"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import json
import re
from functools import partial
from typing import TYPE_CHECKING

from tkdsu.errors import UserError
from tkdsu.text import say

if TYPE_CHECKING:
    from tkdsu.flow.model import Flow

ASSIGNMENT = r"[A-Za-z_][A-Za-z0-9_]*="


def add_flow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flow", metavar="FLOW", help="a flow file or a straight-line shell script")
    parser.add_argument(
        "variables", metavar="NAME=VALUE", nargs="*", default=[], help="set one of its variables"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """For a command that gets its flow from `load_flow`."""
    parser.epilog = "Words after FLOW and -- are the flow's $1, $2 and so on."
    parser.set_defaults(split=partial(_split_arguments, parser), passed_on=[])


def _split_arguments(
    parser: argparse.ArgumentParser, words: list[str]
) -> tuple[list[str], list[str]]:
    """A -- that comes before the flow's name only ends the flags."""
    for at in (at for at, word in enumerate(words) if word == "--"):
        if parser.parse_known_args([*words[:at], ""])[0].flow:
            return words[:at], words[at + 1 :]
    return words, []


def load_flow(args: argparse.Namespace) -> Flow:
    """With its arguments. Call this before `variables`, to which it may add."""
    from tkdsu.flow.load import load

    flow = load(args.flow)
    if not args.passed_on:
        return flow
    from tkdsu.flow import arguments
    from tkdsu.lexer.quoting import quote

    if arguments.used(flow):
        return arguments.with_arguments(flow, map(quote, args.passed_on))
    if all(re.match(ASSIGNMENT, word) for word in args.passed_on):
        args.variables = [*args.variables, *args.passed_on]
    else:
        say(f"warning: {args.flow} never uses $1 or $@, so the words after -- change nothing")
    return flow


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_hosts(parser: argparse.ArgumentParser) -> None:
    about = "names, as in timna,me@wenzel, or a host file (default: ~/.dsu_hosts)"
    parser.add_argument("--hosts", metavar="HOSTS", help=about)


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
        if not re.match(ASSIGNMENT, word):
            raise UserError(
                f"{word!r} does not set a variable; write NAME=VALUE. A flow's $1 and $2 follow --"
            )
    return dict(word.split("=", 1) for word in args.variables)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=1))


def add_figure_size(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", metavar="WxH", help="of a figure: 16x10cm, 6x4in, or 900x600 in pixels")
    add("--dpi", metavar="N", type=positive, help="the resolution of a figure's images")
