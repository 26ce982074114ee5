"""pause as a process of its own. In a flow, the runner does the waiting."""

from __future__ import annotations

import os

from tkdsu.apps.params import Values


def pause(p: Values) -> None:
    os.write(1, os.fsencode(f"\npress return key to {' '.join(p.args) or 'continue'}\n"))
    if os.isatty(0):
        os.read(0, 4096)
