"""suximage and its like outside a flow: a viewer, or a PNG file if there can be none."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from tkdsu.apps.params import Values
from tkdsu.apps.spool import spooled
from tkdsu.apps.trace_input import Traces
from tkdsu.engine.events import Picture
from tkdsu.plot.data import Data
from tkdsu.plot.picture import save_png
from tkdsu.plot.postscript import tell
from tkdsu.plot.records import PLOTS


def _on_screen(picture: Picture) -> bool:
    try:
        from tkdsu.gui.viewer.manager import show
        from tkdsu.gui.widgets.basics import NoDisplay
    except ImportError:
        return False
    try:
        show([picture])
    except NoDisplay:
        return False
    return True


def _claim(app: str) -> str:
    """A name that no earlier picture has, nor one being drawn at the same time."""
    number = 1
    while True:
        with suppress(FileExistsError):
            if not glob.glob(f"{app}-{number}-*.png"):
                open(f"{app}-{number}.png", "x").close()
                return f"{app}-{number}"
        number += 1


def _display(app: str, p: Values, traces: Traces | None = None) -> Iterator[str]:
    with spooled(traces) as path:
        picks = Data(path, app, p.args).picks  # refuses what cannot be drawn, and leaves no file
        if picks:
            picks.create()
        if not _on_screen(Picture(1, 1, app, tuple(p.args), path)):
            stem = _claim(app)
            written, warnings = save_png(app, p.args, path, stem)
            if f"{stem}.png" not in written:  # frames have names of their own
                os.remove(f"{stem}.png")
            if picks:
                warnings.append(f"there is no display, so nothing was added to {p.mpicks}")
            tell(app, p, warnings)
            yield "".join(f"{name}\n" for name in written)


def __getattr__(app: str) -> Callable[..., Iterator[str]]:
    """Each program's entry."""
    if app not in PLOTS:
        raise AttributeError(app)
    return partial(_display, app)
