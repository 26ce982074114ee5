"""Running a flow from Python."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping

from tkdsu.errors import UserError
from tkdsu.flow.model import Flow
from tkdsu.hosts.machine import Machine
from tkdsu.run import placement
from tkdsu.run.events import Event, Notice, Result
from tkdsu.run.options import Options
from tkdsu.run.runner import Run


def run(
    flow: Flow,
    mode: str = "local",
    *,
    variables: Mapping[str, object] | None = None,
    hosts: str | os.PathLike[str] | None = None,
    apps: str = "auto",
    ignore_hosts: bool = False,
    keep_going: bool = False,
    images: str | os.PathLike[str] = "tkdsu-images",
    place: placement.Placer = placement.place,
) -> Result:
    """As `tkdsu run` with no display. Raises UserError for bad input; else see `status`."""

    def on_event(event: Event) -> None:
        if isinstance(event, Notice) and event.level != "info":
            warnings.warn(event.message, stacklevel=1)

    if not isinstance(flow, Flow):
        raise UserError("tkdsu.run takes a flow; get one with tkdsu.load(path)")
    values = {name: str(value) for name, value in (variables or {}).items()}
    options = Options(mode, values, apps, ignore_hosts, keep_going, headless=True, place=place)
    with Machine(os.fspath(hosts) if hosts else None) as machine:
        result = Run(flow, options, machine, on_event).execute()
        if result.pictures:
            from tkdsu.plot.picture import save_all

            save_all(result.pictures, os.fspath(images), flow.path or "flow", lambda line: None)
    return result._replace(pictures=())
