"""How a flow is to be run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

from tkdsu.plan import placement

Mode = Literal["local", "distributed", "main-branch"]
MODES: tuple[Mode, ...] = get_args(Mode)
APPS = ("auto", "builtin", "su")


class Options(NamedTuple):
    mode: Mode = "local"
    variables: Mapping[str, str] = {}
    apps: str = "auto"
    ignore_hosts: bool = False
    keep_going: bool = False
    headless: bool = False  # every display node gives a Picture, and SU's own are not opened
    viewer: bool = False  # the display nodes that our viewer can draw in full give a Picture
    view: tuple[tuple[int, int], ...] = ()  # run only to show these (sequence, id) nodes' output
    cwd: str = ""  # where relative paths start; by default the working directory
    log_dir: str = ""  # a folder for this run's logs, in place of a new one under DSULOG
    stdin: str = ""  # a file for each root that has no `<`
    trial: bool = False  # no host's own files may change: `>` is the user's even on a pinned node
    place: placement.Placer = placement.place
    attended: bool = False  # somebody will answer a Paused event; otherwise `pause` goes on
    reuse: bool = False  # take results from the store, and add to it
    focus: tuple[int, int] | None = None  # the node being worked on, whose input is worth keeping
    preview: str = ""  # the entry of a filter that may cut a viewed node's output short
