"""The program forkmerge: it cuts its input up, starts the copies and merges their output."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Iterator
from io import BytesIO, FileIO

from tkdsu.agent.fork_server import become
from tkdsu.agent.streams import FileSink, pipe
from tkdsu.apps.checks import not_found
from tkdsu.entries import exit_status
from tkdsu.errors import UserError
from tkdsu.flow.jobs import Command
from tkdsu.forkmerge.copy import Copy, FarCopy, serve
from tkdsu.forkmerge.exchange import Done, exchange
from tkdsu.forkmerge.parts import parts
from tkdsu.plan.copies import APPS_VARIABLE, FAR_COPY, LANES_VARIABLE, copies_of
from tkdsu.plan.steps import Resolver, Step
from tkdsu.plan.wrapping import FORKMERGE
from tkdsu.text import warn
from tkdsu.tuning import CORES, PART, cores, quick_imports

FIRST_LANE = 3  # each copy on another host has a pair of file descriptors, from this one up


def _step(words: list[str]) -> Step:
    apps = os.environ.get(APPS_VARIABLE, "auto")
    step = Resolver(apps).step(Command(1, -1, FORKMERGE, args=tuple(words)), "")
    if step.program.origin == "missing":
        raise UserError(not_found(step.app, apps)[0].message)
    return step


def be_copy(words: list[str]) -> int:
    """Take forkmerge's words, and be a copy at the far end of stdin and stdout."""
    return serve(_step(words))


def _forked_copy(stack: contextlib.ExitStack, words: list[str]) -> FarCopy:
    (requests, to), (back, answers) = pipe(wide=True), pipe(wide=True)
    with requests, answers:
        if not (pid := os.fork()):
            become(words, f"{__name__}:be_copy", [requests.fileno(), answers.fileno(), 2])
    stack.callback(os.waitpid, pid, 0)
    stack.callback(os.kill, pid, signal.SIGKILL)
    return FarCopy(to, back)


def _write_sum(results: Iterator[Done], out: FileIO) -> None:
    with quick_imports():
        from tkdsu.traces.stack import Stack
        from tkdsu.traces.stream import Reader, write_block

    total = Stack()
    for part, data in results:
        name = f"the output for {part.label}"
        total.add(Reader(BytesIO(data), name), name)
    if len(total.headers):
        write_block(out, total.result(), part.traces.order)


def main(words: list[str]) -> int:
    """Needs no harness, and so no numpy, unless its copies are of a built-in program."""
    return exit_status(FORKMERGE, lambda: _run(words))


def _run(words: list[str]) -> int:
    lanes = os.environ.pop(LANES_VARIABLE, "")
    step = _step(words)
    copies = copies_of(step)
    near = copies.number or cores()  # the copies on this host
    os.environ.update({CORES: str(max(1, cores() // near)), PART: "1"})
    if lanes == FAR_COPY:
        return serve(step)
    far = int(lanes or 0)
    if copies.warning and not lanes:  # in a run, the check has said so
        warn(FORKMERGE, copies.warning)
    if os.isatty(0) or (os.isatty(1) and step.program.writes == "traces"):
        raise UserError("traces are not for a terminal; add < FILE and > FILE")
    with contextlib.ExitStack() as stack:
        workers: list[Copy | FarCopy] = []
        for _ in range(near):
            if step.program.entry:  # it needs a process of its own, forked before any thread starts
                workers.append(_forked_copy(stack, words))
            else:
                workers.append(copy := Copy(step))
                stack.callback(copy.kill)
        for fd in range(FIRST_LANE, FIRST_LANE + 2 * far, 2):
            # Twice, since a second block on its way hides the network's delay.
            workers += [FarCopy(FileIO(fd, "w"), FileIO(fd + 1))] * 2
        results = exchange(step.app, workers, parts(step, copies, near + far), 2 * (near + far) + 1)
        out = FileSink(FileIO(1, "w", closefd=False))
        if copies.sums:
            _write_sum(results, out.file)
        else:
            for done in results:
                out.send(done.output)
    return 0
