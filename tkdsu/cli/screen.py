"""Whether a window can be opened, and whether anybody is at the terminal."""

from __future__ import annotations

import os
import sys


def at_terminal() -> bool:
    """Whether what the user types comes to this process."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return os.isatty(0)


def why_no_window() -> str | None:
    """One sentence with the remedy, or None if there is both a tkinter and a display."""
    from importlib.util import find_spec

    try:
        present = find_spec("tkinter") and find_spec("_tkinter")
    except (ImportError, ValueError):
        present = None
    if not present:
        return (
            "This Python has no tkinter, so install it (python3-tk on Debian and Ubuntu) "
            "or use `tkdsu run`, which needs no window."
        )
    if sys.platform != "darwin" and not os.environ.get("DISPLAY"):
        return (
            "There is no display, so set DISPLAY (or log in with ssh -X) "
            "or use `tkdsu run`, which needs no window."
        )
    return None
