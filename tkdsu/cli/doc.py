"""`tkdsu doc`: list the programs, or show one's self-doc or source."""

from __future__ import annotations

import argparse
import itertools
import sys

from tkdsu.apps import catalog, user
from tkdsu.apps.record import Program
from tkdsu.cli.common import add_apps, add_json, print_json
from tkdsu.errors import UserError, suggest
from tkdsu.text import say


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="a program or library function")
    parser.add_argument("--source", action="store_true", help="print its source code")
    add_apps(parser)
    add_json(parser)


def _look_up(name: str, apps: str) -> Program:
    program = catalog.find(name, apps)
    if program and program.origin != "path":
        return program
    pages = {page.name: page for page in catalog.library()}
    if found := pages.get(name, program):
        return found
    near = suggest(name, [*catalog.names(apps), *pages])
    raise UserError(f"there is no program {name}{near}; tkdsu doc lists them")


def _as_json(program: Program) -> dict[str, object]:
    return {
        "name": program.name,
        "summary": program.summary,
        "origin": program.origin,
        "category": program.category,
        "parameters": [
            {"name": p.name, "default": p.default, "help": p.help, "hint": p.hint}
            for p in program.params
        ],
    }


def run(args: argparse.Namespace) -> int:
    if args.source and (args.json or not args.name):
        raise UserError("--source takes a program's name and no --json: tkdsu doc sugain --source")
    for problem in user.programs()[1]:
        say(f"warning: {problem}")
    if args.json:
        programs = [_look_up(args.name, args.apps)] if args.name else catalog.programs(args.apps)
        print_json([_as_json(program) for program in programs])
    elif args.source:
        if not (path := catalog.source_path(_look_up(args.name, args.apps))):
            raise UserError(f"the source of {args.name} is not installed; SU's is in $CWPROOT/src")
        with open(path, "rb") as file:
            sys.stdout.buffer.write(file.read())
    else:
        show(args.name, args.apps)
    return 0


def show(name: str | None, apps: str) -> None:
    """Print one program's help or, with no name, the list of them all."""
    if name:
        print(catalog.help_text(_look_up(name, apps)))
        return
    for category, group in itertools.groupby(catalog.programs(apps), lambda each: each.category):
        print(category)
        for program in group:
            print(f"  {program.name:16} {program.origin:8} {program.summary}".rstrip())
