"""`tkdsu exec COMMAND [ARG...]`: any command, with the programs on its PATH under their names."""

from __future__ import annotations

import argparse
import errno
import os
import resource
import shutil
import signal
import sys

from tkdsu import entries
from tkdsu.apps.search_path import Starters, install, lacked
from tkdsu.cli import common
from tkdsu.cli.screen import why_no_window
from tkdsu.disk.swept import swept_folder
from tkdsu.errors import UserError, reason
from tkdsu.text import say

FROM_KEYBOARD = {signal.SIGINT, signal.SIGQUIT}
PASSED_ON = FROM_KEYBOARD | {signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2}
NOT_RUNNABLE, NOT_FOUND = 126, 127  # as in sh


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_apps(parser)
    parser.add_argument("command", metavar="COMMAND", help="such as sh, make or ./job.sh")
    parser.add_argument("words", metavar="ARG", nargs="*", default=[], help="its own arguments")
    parser.set_defaults(split=_split)


def _split(words: list[str]) -> tuple[list[str], list[str]]:
    """Our words, up to the command's name, and its own, from which argparse would drop a --."""
    at = 0
    while at < len(words) and words[at].startswith("-"):
        at += 2 if len(words[at]) > 2 and "--apps".startswith(words[at]) else 1
    return words[: at + 1], words[at + 1 :]


def _start(path: str, argv: list[str], env: dict[str, str], mask: set[int]) -> int:
    ignored_by_python = (signal.SIGPIPE, signal.SIGXFSZ)
    try:
        return os.posix_spawn(path, argv, env, setsigmask=mask, setsigdef=ignored_by_python)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
    return _start("/bin/sh", ["sh", path, *argv[1:]], env, mask)  # a script with no #! line


def _next_signal() -> tuple[int, bool]:
    """Its number, and whether it was typed, in which case the command has had it too."""
    awaited = PASSED_ON | {signal.SIGCHLD}
    if sys.platform == "linux":
        info = signal.sigwaitinfo(awaited)
        return info.si_signo, info.si_signo in FROM_KEYBOARD and info.si_pid == 0
    number = signal.sigwait(awaited)
    return number, number in FROM_KEYBOARD and os.isatty(0)


def _call(path: str, argv: list[str], env: dict[str, str]) -> int:
    """The command's exit status, or minus the number of the signal that ended it."""
    signal.signal(signal.SIGCHLD, lambda *_: None)  # macOS drops one that has no handler
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, PASSED_ON | {signal.SIGCHLD})
    try:
        child = _start(path, argv, env, set(mask))
        while not (ended := os.waitpid(child, os.WNOHANG))[0]:
            number, typed = _next_signal()
            if number != signal.SIGCHLD and not typed:
                os.kill(child, number)
        return os.waitstatus_to_exitcode(ended[1])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _run(argv: list[str], env: dict[str, str]) -> int:
    name = argv[0]
    path = shutil.which(name, path=env["PATH"])
    if path is None and os.path.isfile(name):
        say(f"tkdsu: {name} is not a command; to run it as a script: tkdsu exec sh {name}")
        return NOT_RUNNABLE if "/" in name else NOT_FOUND
    if path is None:
        say(f"tkdsu: there is no command {name}; check its name and PATH")
        return NOT_FOUND
    try:
        return _call(path, argv, env)
    except FileNotFoundError:
        say(f"tkdsu: the #! line of {name} names no program; try: tkdsu exec bash {name}")
    except OSError as error:
        say(f"tkdsu: cannot run {name}: {reason(error)}")
    return NOT_RUNNABLE


def run(args: argparse.Namespace) -> int:
    if not args.command:
        raise UserError("the command's name is empty; write, for example: tkdsu exec sh job.sh")
    with swept_folder() as folder:  # a script often ends before its `suximage &` has begun
        starters = Starters(
            program=entries.command("tkdsu.cli.main:launched"),
            helper=entries.command("tkdsu.cli.script_helpers:launched"),
        )
        env = install(folder, args.apps, bool(why_no_window()), starters)
        status = _run([args.command, *args.passed_on], env)
        if missing := lacked(folder):  # a script may have hidden the error, and gone on
            say(
                f"tkdsu: the script called SU programs that are not here: {', '.join(missing)}. "
                "Its results may be incomplete; it needs an installed SU that has them"
            )
    if status < 0:  # end as the command did, so that a calling shell sees the signal too
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
        return 128 - status
    return status
