"""Wiring a group of processes into a pipeline."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from tkdsu.comm.backend import ChannelError, open_backend
from tkdsu.comm.channel import Channel
from tkdsu.comm.relay import RELAY
from tkdsu.entries import command, find


@contextmanager
def pipeline(stages: Sequence[str], backend: str = "zeromq") -> Iterator[tuple[Channel, Channel]]:
    """Run each "module:function" as a process, called with a channel in and a channel out.

    Yields the channel into the first stage and the one out of the last. The stages are ended
    on leaving, so read to the end first.
    """
    if backend == RELAY:  # the stages are all on this machine, and have no links to travel in
        backend = "pipe"
    secret = os.urandom(32).hex()
    transport = open_backend(backend, secret)
    with ExitStack() as stack:
        last = Channel.listen(transport, sending=False)
        stack.callback(last.abort)
        address = last.address
        for stage in reversed(stages):
            pipe = subprocess.PIPE
            process = subprocess.Popen(command(f"{__name__}:_stage"), stdin=pipe, stdout=pipe)
            stack.enter_context(process)
            stack.callback(process.kill)
            assert process.stdin and process.stdout
            with process.stdin:
                process.stdin.write(
                    json.dumps([stage, backend, secret, address, sys.path]).encode()
                )
            if not (address := process.stdout.readline().decode().strip()):
                raise ChannelError(f"the stage {stage} did not start; its error is shown above")
        first = Channel.connect(transport, True, address)
        stack.callback(first.abort)
        yield first, last


def _stage() -> None:
    stage, backend, secret, address, sys.path[:] = json.load(sys.stdin)
    report = os.dup(1)
    os.dup2(2, 1)
    work, transport = find(stage), open_backend(backend, secret)
    with Channel.connect(transport, True, address) as out, Channel.listen(transport, False) as into:
        os.write(report, f"{into.address}\n".encode())
        work(into, out)
