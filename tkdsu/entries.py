"""Functions named as text, "module:function", so that they load only in the process that runs them.

An entry that is a whole process takes its arguments as a list and returns its exit status.
"""

from __future__ import annotations

import importlib
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

from tkdsu.errors import UserError, explain, lacks_threads
from tkdsu.text import say


def find(entry: str) -> Any:
    module, _, name = entry.partition(":")
    return getattr(importlib.import_module(module), name)


def exit_status(name: str, work: Callable[[], int | None]) -> int:
    """Do a process's work, turning the errors that users can cause into a line and a status."""
    try:
        status = work() or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # our reader has left
        _drop_output()
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        say(f"{name}: out of memory; use less data or a larger machine")
        return 1
    except (UserError, OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not lacks_threads(error):
            raise
        cause = explain(error)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        say(f"{name}: {cause}")
        return error.status if isinstance(error, UserError) else 1


def _drop_output() -> None:
    """Keep the interpreter's last flush from complaining too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def command(entry: str) -> list[str]:
    """The argv of a new Python process that calls `entry()`, whatever its folder holds."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    code = (
        "import sys; sys.path[:] = [sys.argv[1], *filter(None, sys.path)]; "  # this very tkdsu
        "from tkdsu.entries import find; sys.path.append(sys.path.pop(0)); "
        "sys.exit(find(sys.argv[2])())"
    )
    return [sys.executable, "-c", code, home, entry]
