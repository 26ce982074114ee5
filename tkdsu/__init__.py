"""Distributed Seismic Unix: trees of SU programs, run over pipes or across hosts.

The public functions import what they need when called, since every tkdsu process loads this file,
and does so before it can catch Ctrl-C.
"""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping
    from typing import Any

    from tkdsu.arrays import TraceArrays
    from tkdsu.engine.events import Event, Result
    from tkdsu.errors import UserError
    from tkdsu.flow.model import Flow
    from tkdsu.plan.options import Mode
    from tkdsu.plan.placement import Placer

__version__ = "0.4.0"
__all__ = ["UserError", "load", "read", "run", "write"]


def __getattr__(name: str) -> Any:
    if name != "UserError":
        raise AttributeError(f"module 'tkdsu' has no attribute {name!r}")
    from tkdsu.errors import UserError

    return UserError


def load(path: str | os.PathLike[str]) -> Flow:
    """Read a flow file or a straight-line shell script. Nothing is run."""
    from tkdsu.flow.load import load

    return load(path)


def read(
    path: str | os.PathLike[str],
    *,
    where: Mapping[str, Any] | None = None,
    traces: slice | None = None,
) -> TraceArrays:
    """The `.samples` and `.headers` of any file of traces. Raises UserError if it is damaged.

    Take a part with `where={"fldr": 7, "offset": (0, 500)}`, or with `traces=slice(0, 100)`.
    """
    from tkdsu import arrays

    return arrays.read(os.fspath(path), where or {}, traces)


def write(path: str | os.PathLike[str], traces: Any, *, dt: float | None = None) -> None:
    """Write SEG-Y if the name ends in .sgy or .segy, and otherwise SU, whole or not at all.

    `traces` is what `read` gives, a pair (headers, samples), or samples alone with `dt` in seconds.
    """
    from tkdsu import arrays

    arrays.write(os.fspath(path), traces, dt)


def run(
    flow: Flow,
    mode: Mode | None = None,
    *,
    variables: Mapping[str, object] | None = None,
    hosts: str | os.PathLike[str] | None = None,
    apps: str = "auto",
    ignore_hosts: bool = False,
    keep_going: bool = False,
    images: str | os.PathLike[str] = "tkdsu-images",
    place: Placer | None = None,
    arguments: Iterable[object] = (),
) -> Result:
    """As `tkdsu run` with no display. Raises UserError for bad input; else see `status`.

    With no `mode`, the run is distributed if `hosts` gives names, and local if it is a host file.
    """
    import warnings

    from tkdsu.agent.machine import Machine
    from tkdsu.engine.events import Notice
    from tkdsu.engine.runner import Run
    from tkdsu.errors import UserError
    from tkdsu.flow.arguments import with_arguments
    from tkdsu.flow.model import Flow
    from tkdsu.hosts.hostfile import is_names
    from tkdsu.lexer.quoting import quote
    from tkdsu.plan.options import Options

    def on_event(event: Event) -> None:
        if isinstance(event, Notice) and event.level != "info":
            warnings.warn(event.message, stacklevel=1)

    if not isinstance(flow, Flow):
        raise UserError("tkdsu.run takes a flow; get one with tkdsu.load(path)")
    if isinstance(arguments, str):
        raise UserError("arguments takes a list, with an item for each of $1, $2 and so on")
    if words := [quote(str(each)) for each in arguments]:
        flow = with_arguments(flow, words)
    values = {name: str(value) for name, value in (variables or {}).items()}
    if isinstance(hosts, os.PathLike):  # a file, even if it is missing
        hosts = os.path.abspath(hosts)
    if mode is None:
        mode = "distributed" if hosts and is_names(hosts) else "local"
    options = Options(mode, values, apps, ignore_hosts, keep_going, headless=True)
    if place:
        options = options._replace(place=place)
    with Machine(hosts or None) as machine:
        result = Run(flow, options, machine, on_event).execute()
        if result.pictures:
            from tkdsu.plot.picture import save_all

            save_all(result.pictures, os.fspath(images), flow.path or "flow", lambda line: None)
    return result._replace(pictures=())
