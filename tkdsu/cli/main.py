"""The `tkdsu` command: picks a command's module, and loads no other."""

from __future__ import annotations

import functools
import importlib
import os
import signal
import sys
from types import ModuleType
from typing import NoReturn

from tkdsu import __version__
from tkdsu.entries import exit_status
from tkdsu.errors import NO_STDOUT, UserError, stdout_is_closed, suggest
from tkdsu.text import printable
from tkdsu.tuning import keep_freed_memory, quick_imports

# Each has a module here with configure(parser) and run(args), which returns the exit status.
COMMANDS = {
    "demo": "run the two-migration comparison",
    "view": "look at files of traces",
    "run": "run a flow",
    "check": "print a flow's trees and problems, and run nothing",
    "compare": "time sequential, local and distributed runs of a flow",
    "export": "print a bash script that does what a flow does",
    "exec": "run a script or any command, with the built-in programs on its PATH",
    "app": "run a built-in program as a Unix filter",
    "doc": "list the programs, or show one's self-doc",
    "hosts": "start the hosts, report on each, and halt",
    "log": "show a run's log",
    "cache": "show, limit or empty the store of results that --reuse keeps",
    "data": "inspect, convert, split, sum and index trace files",
    "farm": "run one flow over every gather, restartably",
}


def usage() -> str:
    commands = "\n".join(f"  {name:9} {job}" for name, job in COMMANDS.items())
    return (
        "usage: tkdsu [FLOW | DATA]   open the window, or the viewer\n"
        "       tkdsu COMMAND ...     see: tkdsu COMMAND --help\n\n" + commands
    )


def _parse(module: ModuleType, prog: str, job: str | None, words: list[str]) -> object:
    import argparse

    class Parser(argparse.ArgumentParser):
        def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
            sys.stdout.flush()  # while a failure to write the help can still be explained
            super().exit(status, message and printable(message))

    # Asking for the terminal's width would cost argparse a tenth of a short run in imports.
    formatter = functools.partial(argparse.HelpFormatter, width=80)
    parser = Parser(prog, None, job, formatter_class=formatter)
    module.configure(parser)
    passed_on: list[str] = []
    if split := parser.get_default("split"):
        words, passed_on = split(words)
    # NAME=VALUE words may stand before, between or after the flags.
    args, rest = parser.parse_known_args(words)
    args.passed_on = passed_on
    if rest and (not hasattr(args, "variables") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        args.variables += rest
    if getattr(args, "json", False) and stdout_is_closed():  # before the work, not after it
        raise UserError(NO_STDOUT)
    return args


def dispatch(words: list[str]) -> int:
    first = words[0] if words else ""
    if first in ("-h", "--help", "--version"):
        print(f"tkdsu {__version__}" if first == "--version" else usage())
        return 0
    if first == "agent":  # what ssh starts on another host
        from tkdsu.hosts.service import serve

        return serve()
    if first in COMMANDS:
        name, prog, words = first, f"tkdsu {first}", words[1:]
    elif not first or first.startswith("-") or os.path.exists(first):
        name, prog = "window", "tkdsu"
    else:
        raise UserError(
            f"{first} is neither a command{suggest(first, COMMANDS)} nor a flow file; "
            "see tkdsu --help"
        )
    keep_freed_memory()
    with quick_imports():
        module = importlib.import_module(f"tkdsu.cli.{name}")
    if name == "app" and words and not words[0].startswith("-"):
        # A twentieth quicker than with argparse.
        status: int = module.as_filter(words[0], words[1:])
    else:
        status = module.run(_parse(module, prog, COMMANDS.get(name), words))
    return status


def main(argv: list[str] | None = None) -> int:
    for number, (name, mode) in enumerate((("stdin", "r"), ("stdout", "w"), ("stderr", "w"))):
        if getattr(sys, name) is None:  # closed, so the next file opened would take its number
            # To write to stdout must still fail, or results would be lost with status 0.
            os.open(os.devnull, os.O_WRONLY if name == "stderr" else os.O_RDONLY)
            os.set_inheritable(number, True)
            setattr(sys, name, open(number, mode, closefd=False))  # noqa: SIM115
    return exit_status("tkdsu", lambda: dispatch(sys.argv[1:] if argv is None else argv))


def launched() -> None:
    """A program called by its own name under `tkdsu exec`, whose words follow `entries`' two."""
    sys.argv[:3] = ["tkdsu", "app"]
    status = main()
    if status == 128 + signal.SIGINT:  # bash goes on with a script unless Ctrl-C killed its child
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGINT)
    _leave(status)


def script() -> None:
    """The installed command."""
    _leave(main())


def _leave(status: int) -> NoReturn:
    if sys.argv[1:2] == ["app"] and not {"tkdsu.apps.user", "tkinter"} & sys.modules.keys():
        sys.stderr.flush()
        os._exit(status)  # nothing is left to tidy, and unloading numpy takes time
    sys.exit(status)
