"""tkdsu view: look at files of traces, in the viewer or as a figure."""

from __future__ import annotations

import argparse
import math
import os
import re
from collections.abc import Sequence

from tkdsu.cli import common
from tkdsu.cli.screen import why_no_window
from tkdsu.datasets.dff import is_dff
from tkdsu.datasets.line import ManyFiles, is_field_record, is_line
from tkdsu.errors import UserError
from tkdsu.plot.paper import SIDES, Paper, format_of, paper_for
from tkdsu.text import warn
from tkdsu.tuning import quick_imports

MOST_PANELS = 8


def _finite(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "variables",
        metavar="FILE",
        nargs="+",
        help="files of traces, folders of records or data sets; "
        "then any name=value of suximage or suxwigb",
    )
    parser.add_argument(
        "--line",
        action=argparse.BooleanOptionalAction,
        help="show the files as one line of records, not side by side "
        f"(default: for three or more field records, or over {MOST_PANELS} files)",
    )
    parser.add_argument("--by", metavar="KEY", help="the key of the gathers; none shows all traces")
    parser.add_argument("--gather", metavar="VALUE", type=_finite, help="start at this gather")
    job = "open no window, and write a figure: OUT.png, .pdf, .svg or .eps"
    parser.add_argument("--png", "--save", metavar="OUT", help=job)
    common.add_figure_size(parser)
    common.add_hosts(parser)


def run(args: argparse.Namespace) -> int:
    words = [w for w in args.variables if re.match(r"\w+=", w) and not os.path.exists(w)]
    paths = [word for word in args.variables if word not in words]
    if not paths:
        raise UserError("name a file to look at: tkdsu view FILE")
    as_line = _are_records(paths) if args.line is None else args.line
    if as_line and paths[1:]:
        paths = [ManyFiles.of(paths)]
    by = "" if args.by == "none" else args.by
    if args.png:
        paper = paper_for(format_of(args.png), args.size, args.dpi)
        return _write(paths, words, by, args.gather, args.hosts, args.png, paper)
    if args.size or args.dpi:
        raise UserError("--size and --dpi are for a figure; add --save OUT")
    if why := why_no_window():
        raise UserError(f"{why.partition(',')[0]}, so add --save OUT to write a picture instead.")
    return look_at(paths, args.hosts, "auto", words, by, args.gather)


def _are_records(paths: list[str]) -> bool:
    """Two files are there to be compared, and so are a few results."""
    if len(paths) < 3 or any(is_line(path) or is_dff(path) for path in paths):
        return False
    return len(paths) > MOST_PANELS or sum(map(is_field_record, paths)) > 2


def look_at(
    paths: Sequence[str],
    hosts: str | None,
    apps: str,
    words: Sequence[str] = (),
    by: str | None = None,
    value: float | None = None,
) -> int:
    """A viewer alone. The main window joins it when New Flow is pressed."""
    with quick_imports():
        from tkdsu.gui.viewer.manager import lone_manager
        from tkdsu.plot.scene import open_files

    results, key = open_files(paths, words, by, value, hosts)
    manager = lone_manager(hosts)
    wanted: list[str] = []

    def start_flow(path: str) -> None:
        wanted.append(path)
        manager.root.quit()

    manager.start_flow = start_flow
    manager.open(results, key, value, paths[0])
    manager.wait()
    if not wanted:
        manager.root.destroy()
        return 0
    from tkdsu.flow.model import Flow
    from tkdsu.gui.window import Viewing, show

    return show(Flow(), None, hosts, apps, viewing=Viewing(manager, wanted[0]))


def _write(
    paths: list[str],
    words: list[str],
    by: str | None,
    value: float | None,
    hosts: str | None,
    out: str,
    paper: Paper,
) -> int:
    with quick_imports():
        from tkdsu.plot import figure, layout
        from tkdsu.plot.data import GatherChoice
        from tkdsu.plot.scene import Scene, open_files

    files = paths[0].paths if isinstance(paths[0], ManyFiles) else paths
    if os.path.exists(out) and any(os.path.exists(p) and os.path.samefile(p, out) for p in files):
        raise UserError(f"the figure {out} would replace the data; name another file")
    results, key = open_files(paths, words, by, value, hosts)
    gather = None
    if key:
        for data in results:
            data.gathers(key).index()
        gathers = results[0].gathers(key)
        gather = GatherChoice(key, gathers.first() if value is None else gathers.nearest(value))
        if value is not None and not math.isclose(gather.value, value, rel_tol=1e-7):
            raise UserError(f"no trace has {key}={value:.10g}; the nearest gather is {gather}")
    plots, warnings = Scene(results, gather=gather, differences=len(results) == 2).panels()
    for warning in warnings:
        warn("tkdsu view", warning)
    (width, height, _), rows = plots[0].size(), layout.rows_for(len(plots))
    width, height = width * -(-len(plots) // rows), height * rows
    most = SIDES[-1]
    heading = results[0].p.title if plots[1:] else None
    figure.write_figure(out, plots, min(width, most), min(height, most), heading, paper)
    return 0
