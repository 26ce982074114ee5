"""tkdsu data: inspect, convert, split, join, sum and index trace files."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from tkdsu.apps.su.installed import find_su
from tkdsu.cli.common import add_hosts, add_json, positive, print_json
from tkdsu.cli.progress import stop_on_signals
from tkdsu.datasets import concat, query, split, stack, summary
from tkdsu.datasets.dff import PATTERNS
from tkdsu.datasets.line import (
    ManyFiles,
    check_sampling,
    is_field_record,
    is_line,
    merged_warnings,
    open_line,
)
from tkdsu.datasets.source import SourcePart, TraceSource
from tkdsu.errors import UserError, WorkError
from tkdsu.text import printable, say
from tkdsu.traces.block import Rows, to_rows
from tkdsu.traces.header import PREFIX, working_order
from tkdsu.traces.segy_header import text_header
from tkdsu.traces.stream import write_rows

INPUT = "an SU, SEG-Y, SEG-2 or SEG-D file, a folder of records, or a .dff"


def configure(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="action", required=True)

    def command(name: str, work: Callable[..., int], job: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=job, description=job)
        sub.set_defaults(work=work, format=None, ns=None, salvage=False, order=None)
        if name != "split":
            add_hosts(sub)
        if name in ("info", "cat", "index"):
            sub.add_argument("file", metavar="FILE", help=INPUT)
            if name != "index":
                sub.add_argument("more", metavar="FILE", nargs="*", help="more, to follow it")
            sub.add_argument(
                "--format", type=positive, metavar="N", help="SEG-Y's true format code"
            )
            sub.add_argument("--ns", type=positive, metavar="N", help="SEG-Y's true trace length")
        if name in ("cat", "sum"):
            sub.add_argument("--order", choices=PREFIX, help="the byte order to write")
        return sub

    sub = command("info", info, "report format, size and header ranges; verify sections")
    add_json(sub)
    sub.add_argument("--text", action="store_true", help="add the text header, or SEG-2's strings")
    sub = command("cat", cat, "write SU traces to stdout")
    sub.add_argument(
        "--line", action="store_true", help="order and number SU or SEG-Y files as in a folder"
    )
    sub.add_argument("--salvage", action="store_true", help="keep the traces before any damage")
    sub.add_argument(
        "--where", metavar="KEY=LOW:HIGH", action="append", default=[], help="may be repeated"
    )
    sub.add_argument("--sort", metavar="KEY,...", help="-KEY is descending: --sort=-cdp,offset")
    sub = command("split", cut, "cut a file into the sections of a data set")
    sub.add_argument("file", metavar="IN", help=INPUT)
    sub.add_argument("out", metavar="OUT.dff")
    sub.add_argument("--sections", type=positive, metavar="N", help="default: one for each host")
    sub.add_argument("--key", default="", help="the header word whose gathers stay whole")
    sub.add_argument("--pattern", choices=PATTERNS, default="block", help="default: block")
    sub.add_argument("--hosts", metavar="FILE", help="store the sections on these hosts")
    sub.add_argument("--dir", default="", help="their folder (default: OUT's, or a host's wd=)")
    sub = command("join", join, "describe SU files as one data set, copying nothing")
    sub.add_argument("files", metavar="[HOST:]FILE", nargs="+")
    sub.add_argument("out", metavar="OUT.dff")
    sub = command("sum", add, "add files or sections sample by sample, to stdout")
    sub.add_argument("files", metavar="FILE", nargs="+", help=INPUT)
    command("index", index, "copy the headers to FILE.index, for info, cat and farm")


def run(args: argparse.Namespace) -> int:
    if su := find_su():
        os.environ.setdefault("TKDSU_BYTE_ORDER", su.byte_order)
    status: int = args.work(args)
    return status


def _warn(text: str) -> None:
    say(f"warning: {text}")


@contextlib.contextmanager
def opened(path: str, args: argparse.Namespace) -> Iterator[TraceSource]:
    with TraceSource(path, args.hosts, args.format, args.ns, args.salvage) as source:
        try:
            yield source
        finally:
            for warning in source.warnings:
                _warn(warning)


def emit(chunks: Iterable[Rows]) -> int:
    if sys.stdout.isatty():
        raise UserError("traces are not for a terminal; add > FILE or | PROGRAM")
    started = False
    try:
        for rows in chunks:
            write_rows(sys.stdout.buffer, rows)
            started = True
    except UserError as error:
        raise WorkError(f"{error}. The output is not to be used") if started else error from None
    if not started:
        say("warning: no traces were selected")
    return 0


def cat(args: argparse.Namespace) -> int:
    sort = [] if args.sort is None else args.sort.split(",")
    paths, order = [args.file, *args.more], args.order or working_order()
    if args.more and (args.line or any(map(is_field_record, paths))):
        paths = [ManyFiles.of(paths)]
    if paths[1:]:
        chunks = _end_to_end(paths, args, order)
    elif is_line(paths[0]):
        line = open_line(paths[0], args.format, args.ns, args.salvage)
        for warning in line.warnings:
            _warn(warning)
        chunks = concat.joined(line, order, _warn)
    else:
        with opened(args.file, args) as source:
            return _emit_selection(source, args, sort)
    if not (args.where or sort):
        return emit(chunks)
    with tempfile.NamedTemporaryFile(prefix="tkdsu-", suffix=".su") as file:
        for rows in chunks:
            write_rows(file, rows)
        file.flush()
        with TraceSource(file.name) as source:
            return _emit_selection(source, args, sort)


def _end_to_end(paths: list[str], args: argparse.Namespace, order: str) -> Iterator[Rows]:
    """With their headers as they are. All are checked before the first trace is given."""
    open_file = partial(
        TraceSource, hosts_file=args.hosts, code=args.format, ns=args.ns, salvage=args.salvage
    )
    sampling, warnings = {}, {}
    for path in paths:
        with open_file(path) as source:
            source.check()
            sampling[path], warnings[path] = (source.ns, source.dt), source.warnings
    check_sampling(sampling)
    for warning in merged_warnings(warnings):
        _warn(warning)
    for path in paths:
        with open_file(path) as source:
            source.order = order
            yield from source.chunks()


def _emit_selection(source: TraceSource, args: argparse.Namespace, sort: list[str]) -> int:
    source.order = args.order or (source.order if source.format == "dff" else working_order())
    return emit(query.select(source, args.where, sort) if args.where or sort else source.chunks())


def add(args: argparse.Namespace) -> int:
    with contextlib.ExitStack() as exits:
        sources = [exits.enter_context(opened(path, args)) for path in args.files]
        order = args.order or working_order()
        return emit(to_rows(block, order) for block in stack.add_up(sources))


def cut(args: argparse.Namespace) -> int:
    how = (args.sections, args.key, args.pattern, args.hosts, args.dir)
    committing = threading.Event()
    with stop_on_signals(lambda: None, committing.is_set):  # by then it is too late to stop
        warnings = split.split(args.file, args.out, *how, committing.set)
    for warning in warnings:
        _warn(warning)
    return 0


def join(args: argparse.Namespace) -> int:
    split.join(args.files, args.out, args.hosts)
    return 0


def index(args: argparse.Namespace) -> int:
    with opened(args.file, args) as source:
        if source.is_decoded:
            raise UserError(
                f"{args.file} is decoded whenever it is opened, and needs no index; "
                "for quick selections, make one SU file of it with tkdsu data cat"
            )

        def write(part: SourcePart) -> None:
            source.disks.call(part.host, "write_index", part.path, part.layout, part.traces)

        source.check()
        list(source.pool.map(write, source.parts))
        if source.format == "dff":
            for _ in source.headers():  # compares the new indexes' checksums with the description
                pass
    return 0


def info(args: argparse.Namespace) -> int:
    with opened(ManyFiles.of([args.file, *args.more]) if args.more else args.file, args) as source:
        report = summary.summarise(source)
    if args.text:
        has_text = source.format not in ("su", "dff")
        report["text"] = text_header(source.first_file, args.format, args.ns) if has_text else ""
    if args.json:
        # JSON has no way to write NaN or infinity.
        ranges = report["ranges"].items()
        finite = {
            key: [end if math.isfinite(end) else None for end in ends] for key, ends in ranges
        }
        print_json(report | {"ranges": finite})
    else:
        print(printable("\n".join(summary.lines(report))))
        if args.text:
            print(f"\n{report['text'] or 'There is no text header.'}")
    if problems := [each["problem"] for each in report.get("sections", ()) if each["problem"]]:
        raise WorkError("\n".join(problems))
    return 0
