"""tkdsu run: run a flow, and show what its leaves drew and printed."""

from __future__ import annotations

import argparse
import os
import stat
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tkdsu.agent.machine import Machine
from tkdsu.cli import common
from tkdsu.cli.pause import Pauses
from tkdsu.cli.progress import NodeTable, stop_on_signals
from tkdsu.cli.screen import at_terminal, why_no_window
from tkdsu.engine.events import Event, Failure, Printed, Result
from tkdsu.errors import UserError, WorkError
from tkdsu.hosts.hostfile import read_hosts
from tkdsu.plan.options import MODES, Options
from tkdsu.text import printable, say, size_text
from tkdsu.tuning import quick_imports

if TYPE_CHECKING:
    from tkdsu.engine.events import Swept
    from tkdsu.engine.sweep import Sweep
    from tkdsu.plot.paper import Paper

IMAGES = "tkdsu-images"
STATUS = {"ok": 0, "failed": 1, "stopped": 130}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_flow(parser)
    common.add_arguments(parser)
    parser.add_argument("--mode", choices=MODES, help="default: local, or distributed with --hosts")
    common.add_hosts(parser)
    common.add_ignore_hosts(parser)
    common.add_apps(parser)
    parser.add_argument("--images", metavar="DIR", help="open no window, and write plots there")
    formats = ("png", "pdf", "svg", "eps")
    parser.add_argument("--format", choices=formats, default="png", help="of those; default: png")
    common.add_figure_size(parser)
    parser.add_argument("--keep-going", action="store_true", help="run on after a sequence fails")
    parser.add_argument(
        "--reuse", action="store_true", help="run only what has changed since an earlier run"
    )
    parser.add_argument(
        "--sweep",
        metavar="NAME=VALUE",
        action="append",
        help="run for each value of a variable: repeat this, or give NAME=FIRST:LAST:STEP",
    )
    common.add_json(parser)


def _sweep(args: argparse.Namespace) -> tuple[str, list[str]]:
    """The variable and its values."""
    from tkdsu.lexer.quoting import split_assignment
    from tkdsu.plan.variants import values_of

    texts: dict[str, list[str]] = {}
    for word in args.sweep:
        if not (pair := split_assignment(word)):
            raise UserError(f"--sweep {word}: write NAME=VALUE, or NAME=FIRST:LAST:STEP")
        texts.setdefault(pair[0], []).append(pair[1])
    name, *others = texts
    if others:
        raise UserError(f"--sweep takes one variable, but has {name} and {others[0]}; choose one")
    if name in common.variables(args):
        raise UserError(f"{name} is both set and swept; give each of its values with --sweep")
    return name, values_of(texts[name])


def _piped_input() -> str:
    try:
        mode = os.fstat(0).st_mode
    except OSError:
        return ""
    piped = stat.S_ISFIFO(mode) or stat.S_ISREG(mode)
    return "/dev/stdin" if piped else ""


def _pour(printed: Printed, to_stdout: bool, progress: NodeTable) -> None:
    """Pass on a leaf's output as a shell would, unless that means binary data for a reader."""
    out = sys.stdout if to_stdout else sys.stderr
    if printed.binary and (out.isatty() or not to_stdout):
        size = size_text(os.path.getsize(printed.path))
        progress.say(
            f"warning: node {printed.id} ({printed.app}) wrote {size} of binary data, kept in "
            f"{printed.path}; end its branch with > FILE or a plot"
        )
        return
    progress.erase()
    with open(printed.path, "rb") as file:
        while data := file.read(1 << 20):
            out.buffer.write(printable(os.fsdecode(data)).encode() if out.isatty() else data)
    out.flush()
    if printed.binary:
        os.unlink(printed.path)


def _paper(args: argparse.Namespace) -> Paper:
    from tkdsu.plot.paper import paper_for

    return paper_for(args.format, args.size, args.dpi)


def _save_pictures(
    result: Result, swept: Swept | None, args: argparse.Namespace, progress: NodeTable
) -> Iterator[str]:
    if not result.pictures:
        return
    where = args.images or IMAGES, args.flow, progress.say, _paper(args)
    if unswept := [each for each in result.pictures if each.value is None]:
        from tkdsu.plot.picture import save_all

        yield from save_all(unswept, *where)
    if swept and len(unswept) < len(result.pictures):
        from tkdsu.plot.panels import save_panels

        yield from save_panels(swept, *where)


def run(args: argparse.Namespace) -> int:
    with Machine(args.hosts) as machine:
        with quick_imports():  # once, for the agent's children too
            import tkdsu.plan.copies  # noqa: F401
        machine.fork_here()
        return _run(args, machine)


def _run(args: argparse.Namespace, machine: Machine) -> int:
    with quick_imports():
        from tkdsu.engine.runner import Run  # it loads while the agent starts

    if args.format != "png" or args.size or args.dpi:
        _paper(args)  # a refusal comes before the work
        args.images = args.images or IMAGES
    flow = common.load_flow(args)
    if args.hosts is not None:  # a mistake is refused in any mode
        read_hosts(args.hosts)
    name, values = _sweep(args) if args.sweep else ("", [])
    progress = NodeTable(name)
    options = Options(
        args.mode or ("local" if args.hosts is None else "distributed"),
        common.variables(args),
        args.apps,
        args.ignore_hosts,
        args.keep_going,
        headless=bool(args.images or why_no_window()),
        stdin=_piped_input(),
        reuse=args.reuse,
        attended=at_terminal() and not args.sweep,
    )
    if args.images and os.path.exists(args.images) and not os.path.isdir(args.images):
        raise UserError(f"--images {args.images}: that is a file; name a folder")
    poured: set[tuple[int, str | None]] = set()
    pauses = Pauses(options.headless)

    def on_event(event: Event) -> None:
        progress(event)
        pauses(event)
        if isinstance(event, Printed):
            # The traces of two branches, one after the other, would pass for one data set.
            second = event.binary and (event.sequence, event.value) in poured
            poured.update([(event.sequence, event.value)] if event.binary else [])
            _pour(event, not (args.json or second), progress)

    work: Run | Sweep
    if args.sweep:
        from tkdsu.engine import sweep
        from tkdsu.plan.variants import of_variable

        work = sweep.Sweep(name, of_variable(flow, name, values), options, machine, on_event)
    else:
        work = Run(flow, options, machine, on_event)
    with stop_on_signals(work.stop, progress.has_started):
        ending = work.execute()
    result, swept = (ending, None) if isinstance(ending, Result) else (ending.result, ending)
    images: list[str] = []
    try:
        if options.headless:
            images.extend(_save_pictures(result, swept, args, progress))
    except WorkError as error:
        say(f"tkdsu: {error}")
        result = result._replace(status="failed", failures=(*result.failures, Failure(str(error))))
    if args.json:
        common.print_json(ending.as_json() | result.as_json() | {"images": images})
        sys.stdout.flush()
    all_drawn = True
    if result.status != "stopped" and not options.headless:
        unshown = [each for each in result.pictures if each not in pauses.shown]
        if unshown or work.windows or pauses.open_viewers:
            say("Close the plots, or press Ctrl-C, to end.")
        if unshown:
            from tkdsu.gui.viewer.manager import show

            all_drawn = show(unshown, swept)
        for window in work.windows:
            window.closed.wait()
        for viewer in pauses.open_viewers:
            viewer.wait()
    for viewer in pauses.open_viewers:
        viewer.terminate()
    return STATUS[result.status] or int(not all_drawn or any(each.failed for each in work.windows))
