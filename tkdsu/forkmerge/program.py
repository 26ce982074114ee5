"""The program forkmerge: it cuts its input up, starts the copies and merges their output."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Iterator
from io import BytesIO, FileIO

from tkdsu.agent.fork_server import become
from tkdsu.agent.streams import FileSink, pipe
from tkdsu.apps import harness  # noqa: F401  (it must be the one to load numpy)
from tkdsu.apps.checks import not_found
from tkdsu.errors import UserError, WorkError
from tkdsu.flow.jobs import Command
from tkdsu.forkmerge.copy import Copy, serve
from tkdsu.forkmerge.exchange import Exchange, Part
from tkdsu.plan.copies import APPS_VARIABLE, FAR_COPY, LANES_VARIABLE, Copies, copies_of
from tkdsu.plan.steps import Resolver, Step
from tkdsu.plan.wrapping import FORKMERGE
from tkdsu.text import warn
from tkdsu.traces.block import Rows, headers_of
from tkdsu.traces.gathers import runs, whole_gathers
from tkdsu.traces.stack import Stack
from tkdsu.traces.stream import Reader, write_block
from tkdsu.tuning import cores

FIRST_LANE = 3  # each copy on another host has a pair of file descriptors, from this one up


def _blocks(reader: Reader, step: Step, copies: Copies) -> Iterator[Rows]:
    # Large enough to pay for starting a process, and small enough to share out slow work.
    chunks = reader.chunks(int(min(4 << 20, max(1 << 19, (32 << 20) / step.program.weight))))
    if not copies.by:
        yield from chunks
        return
    for rows in whole_gathers(chunks, copies.by, reader.order):
        if step.scope in ("trace", "gather") and not copies.sums:
            yield rows
        else:
            for _, first, count in runs([headers_of(rows, reader.order)[copies.by]]):
                yield rows[first : first + count]


def _parts(step: Step, copies: Copies) -> Iterator[Part]:
    reader, seen = Reader(FileIO(0, closefd=False)), 0
    shared_keys = () if step.scope == "all" else step.program.first_trace
    for number, rows in enumerate(_blocks(reader, step, copies)):
        header = headers_of(rows, reader.order)[0]
        if not seen:
            first = {key: header[key] for key in shared_keys}
        for key, value in first.items():
            if header[key] != value:
                raise WorkError(
                    f"trace {seen + 1} has {key}={header[key]} and trace 1 has {value}, and "
                    f"{step.app} may use its first trace's for all; run it without forkmerge"
                )
        label = f"traces {seen + 1} to {seen + len(rows)}"
        seen += len(rows)
        yield Part(rows, reader.order == "big", label, number)
    if not seen:
        raise WorkError("there are no traces in the input")


def _step(words: list[str]) -> Step:
    apps = os.environ.get(APPS_VARIABLE, "auto")
    step = Resolver(apps).step(Command(1, -1, FORKMERGE, args=tuple(words)), "")
    if step.program.origin == "missing":
        raise UserError(not_found(step.app, apps)[0].message)
    return step


def be_copy(words: list[str]) -> int:
    """Take forkmerge's words, and be a copy at the far end of stdin and stdout."""
    return serve(_step(words))


def _forked_copy(stack: contextlib.ExitStack, words: list[str]) -> tuple[FileIO, FileIO]:
    (requests, to), (back, answers) = pipe(wide=True), pipe(wide=True)
    with requests, answers:
        if not (pid := os.fork()):
            become(words, f"{__name__}:be_copy", [requests.fileno(), answers.fileno(), 2], int)
    stack.callback(os.waitpid, pid, 0)
    stack.callback(os.kill, pid, signal.SIGKILL)
    return to, back


def _write(results: Iterator[tuple[Part, bytes]], sums: bool) -> None:
    out, total, order = FileSink(FileIO(1, "w", closefd=False)), Stack(), ""
    for part, data in results:
        if sums:
            name = f"the output for {part.label}"
            total.add(Reader(BytesIO(data), name), name)
            order = "big" if part.big else "little"
        else:
            out.send(data)
    if len(total.headers):
        write_block(out.file, total.result(), order)


def main(words: list[str]) -> int:
    lanes = os.environ.pop(LANES_VARIABLE, "")
    if lanes == FAR_COPY:
        return be_copy(words)
    step, far = _step(words), int(lanes or 0)
    copies = copies_of(step)
    if copies.doubt and not lanes:  # in a run, the check has said so
        warn(FORKMERGE, copies.doubt)
    if os.isatty(0) or (os.isatty(1) and step.program.writes == "traces"):
        raise UserError("traces are not for a terminal; add < FILE and > FILE")
    near = copies.number or cores()
    exchange = Exchange(step.app, window=2 * (near + far) + 1)
    with contextlib.ExitStack() as stack:
        if step.program.entry:  # it needs a process of its own; every fork comes before any thread
            for to, back in [_forked_copy(stack, words) for _ in range(near)]:
                exchange.add_lane(to, back, depth=1)
        else:  # it needs only a thread to start it
            for copy in [Copy(step) for _ in range(near)]:
                stack.callback(copy.kill)
                exchange.add_copy(copy)
        for fd in range(FIRST_LANE, FIRST_LANE + 2 * far, 2):
            # A second block on its way hides the network's delay.
            exchange.add_lane(FileIO(fd, "w"), FileIO(fd + 1), depth=2)
        _write(exchange.results(_parts(step, copies)), copies.sums)
    return 0
