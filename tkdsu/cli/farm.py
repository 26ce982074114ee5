"""tkdsu farm: run one flow over every gather, and report on such a run."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import sys
import threading
import time

from tkdsu.cli import common
from tkdsu.cli.progress import can_redraw, stop_on_signals
from tkdsu.engine.events import Notice, Started
from tkdsu.farm.ledger import status
from tkdsu.farm.master import Farm
from tkdsu.farm.request import QUEUES, RETRIES, WAIT, Request
from tkdsu.farm.results import REDUCERS
from tkdsu.flow.load import load
from tkdsu.plan.options import Options
from tkdsu.text import plural, printable, table

BAR = 24
LINE_SECONDS = 10  # between lines of progress, where there is no terminal


def seconds(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return value


def count(text: str) -> int:
    return 0 if text == "0" else common.positive(text)


def configure(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="action", required=True)
    job = "run a flow once for each gather, or resume doing so"
    sub = commands.add_parser("run", help=job, description=job)
    common.add_flow(sub)
    add = sub.add_argument
    add("--input", metavar="FILE", required=True, help="an SU file, a SEG-Y file or a .dff")
    add("--key", default="fldr", help="the header word that marks a gather (default: fldr)")
    add("--output", metavar="OUT", required=True, help="its ledger is OUT.ledger")
    add("--reduce", choices=REDUCERS, default="concat", help="default: concat")
    workers = "on each host (default: its cores), or the cores of each job"
    add("--workers", type=common.positive, metavar="N", help=workers)
    add("--hosts", help="start Dask workers on these: names, as in timna,me@wenzel, or a host file")
    add("--scheduler", metavar="ADDRESS", help="join this Dask cluster")
    add("--retries", type=count, metavar="N", default=RETRIES, help="default: %(default)s")
    add("--time-limit", type=seconds, metavar="SECONDS", help="for one attempt at a gather")
    wait = "for --scheduler to have a worker (default: %(default)g)"
    add("--wait", type=seconds, metavar="SECONDS", default=WAIT, help=wait)
    add("--restart", action="store_true", help="discard the ledger, and begin again")
    about = "dask-jobqueue's configuration supplies what these leave out"
    add = sub.add_argument_group("batch jobs", about).add_argument
    add("--queue", choices=QUEUES, help="submit the workers to this batch system")
    add("--jobs", type=common.positive, metavar="N", help="to keep in the queue (default: 1)")
    add("--walltime", metavar="H:MM:SS", help="of each job; one that ends is replaced")
    add("--memory", metavar="SIZE", help="of each job, as in 16GB (default: 2 GiB a core)")
    add("--partition", metavar="NAME", help="which some systems call a queue")
    common.add_apps(sub)
    common.add_json(sub)
    job = "show how far a run has got, and what each worker did"
    sub = commands.add_parser("status", help=job, description=job)
    sub.add_argument("output", metavar="OUT", help="the run's --output")
    common.add_json(sub)


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80


class Bar:
    """A progress bar on a terminal, and now and then a line elsewhere."""

    def __init__(self) -> None:
        self._live = can_redraw()
        self._lock, self.ended = threading.Lock(), threading.Event()

    def write(self, text: str) -> None:
        erase = "\r\x1b[K" if self._live else ""
        with self._lock, contextlib.suppress(OSError):  # a farm may outlive its terminal
            print(erase + text, end="", file=sys.stderr, flush=True)

    def say(self, line: str) -> None:
        self.write(printable(line) + "\n")

    def tell(self, event: Notice | Started) -> None:
        if isinstance(event, Notice):
            self.say(str(event))

    def follow(self, farm: Farm) -> None:
        due = 0.0
        while not self.ended.wait(0.2):
            if self._live and (tally := farm.progress.counts).total:
                bar = ("#" * (BAR * tally.done // tally.total)).ljust(BAR, ".")
                columns = _columns()
                line = f"[{bar}] {tally}" if columns >= 80 else str(tally)
                self.write(line[: columns - 1])
            elif farm.progress.counts.remaining is not None and time.monotonic() > due:
                self.say(str(farm.progress.counts))
                due = time.monotonic() + LINE_SECONDS
        self.write("")


def run(args: argparse.Namespace) -> int:
    if args.action == "status":
        return report(args)
    request, bar = Request(*(getattr(args, name) for name in Request._fields)), Bar()
    options = Options(variables=common.variables(args), apps=args.apps)
    farm, began = Farm(load(args.flow), options, request, bar.tell), time.monotonic()
    (drawing := threading.Thread(target=bar.follow, args=(farm,), daemon=True)).start()
    try:
        with stop_on_signals(farm.stop):
            whole = farm.execute()
    finally:
        bar.ended.set()
        drawing.join()
        if args.json and farm.progress.counts.total:
            common.print_json(status(request.output))
    total, done = farm.progress.counts[:2]
    if whole:
        elapsed = time.monotonic() - began
        bar.say(f"Finished {plural(total, 'gather')} in {elapsed:.2f} s: {request.output}")
    else:
        bar.say(f"Stopped with {done} of {total} gathers done; run this again to resume")
    return 0 if whole else 130


def report(args: argparse.Namespace) -> int:
    facts = status(args.output)
    if args.json:
        common.print_json(facts)
        return 0
    workers = [(each["worker"], each["gathers"], each["elapsed"]) for each in facts["workers"]]
    if workers:
        workers.append(("total", facts["done"], sum(each[2] for each in workers)))
    rows = [[name, str(n), f"{spent:.1f}", f"{spent / n:.2f}"] for name, n, spent in workers]
    summary = "{state}: {done} of {total} gathers done, {running} running, {failed} failed"
    summary += ", {held} summed on workers" if facts["held"] else ""
    summary += ", {note}" if facts["note"] else ""
    lines = [
        summary.format(**facts),
        table([["worker", "gathers", "elapsed (s)", "s/gather"], *rows]),
        *(
            "{key}={gather} failed {attempts} times: {error}; see {log}".format(**facts, **each)
            for each in facts["failures"]
        ),
    ]
    print(printable("\n".join(lines)))
    return 0
