"""Watching one task's process: what it says on stderr and on its terminal, and how it ends."""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import termios
import time
from collections.abc import Callable, Sequence
from io import FileIO

from tkdsu.agent.fork_server import Exit, Spawner
from tkdsu.agent.plan import Task
from tkdsu.agent.streams import Stopped, pipe
from tkdsu.errors import WorkError

OUTPUT_MODES, LOCAL_MODES, CONTROLS = 1, 3, 6  # places in the list that tcgetattr gives


def _terminal(stack: contextlib.ExitStack) -> tuple[FileIO, str]:
    """A terminal for programs that write to /dev/tty. Reading it gives end of file at once."""
    master, slave = os.openpty()
    stack.callback(os.close, slave)
    settings = termios.tcgetattr(slave)
    settings[OUTPUT_MODES] = settings[LOCAL_MODES] = 0  # text passes unchanged, with no echo
    settings[CONTROLS][termios.VMIN] = settings[CONTROLS][termios.VTIME] = 0  # reads do not wait
    termios.tcsetattr(slave, termios.TCSANOW, settings)
    return stack.enter_context(FileIO(master)), os.ttyname(slave)


class Process:
    def __init__(self, task: Task, say: Callable[[bytes], None]) -> None:
        self.task, self._say = task, say
        self.pid = 0  # until it has started
        self.exit: Exit | None = None
        self.elapsed = 0.0
        self.last_words = b""
        self._began = 0.0

    def run(
        self, spawner: Spawner, job: int, stdin: FileIO, stdout: FileIO, lanes: Sequence[FileIO]
    ) -> Exit:
        """Start it and wait for its end. Closes `stdin` and `lanes`, but not `stdout`."""
        with contextlib.ExitStack() as stack:
            status, report = map(stack.enter_context, pipe())
            log, stderr = map(stack.enter_context, pipe())
            outputs, spec = [log], self.task._asdict() | {"tty": ""}
            if not self.task.entry:
                with contextlib.suppress(OSError):  # the system has only so many
                    terminal, spec["tty"] = _terminal(stack)
                    outputs.append(terminal)
            ends = [stdin, stdout, stdout if self.task.stderr_to_stdout else stderr, *lanes]
            spawner.spawn(job, spec, report.fileno(), [end.fileno() for end in ends])
            for end in (report, stderr, stdin, *lanes):
                end.close()
            self._watch(status, outputs, stack.enter_context(selectors.DefaultSelector()))
        if self.exit is None:  # the job was killed, or the fork server, and so the agent
            raise Stopped
        return self.exit

    def _watch(self, status: FileIO, outputs: list[FileIO], ready: selectors.BaseSelector) -> None:
        for file in (status, *outputs):
            os.set_blocking(file.fileno(), False)
            ready.register(file, selectors.EVENT_READ)
        while (lines := status.read(4096)) != b"":
            for line in (lines or b"").splitlines():
                self._take_report(line)
            ready.select()
            for output in outputs.copy():
                if self._read(output) == b"":
                    ready.unregister(output)
                    outputs.remove(output)
        self.elapsed = time.monotonic() - self._began
        for output in outputs:
            for _ in range(32):  # what the pipe holds, but not all that a child left behind says
                if not self._read(output):
                    break

    def _take_report(self, line: bytes) -> None:
        match json.loads(line):
            case ["started", pid]:
                self.pid, self._began = pid, time.monotonic()
            case ["ended", fields]:
                self.exit = Exit(*fields)
            case ["failed", reason]:
                raise WorkError(f"cannot start it: {reason}")

    def _read(self, output: FileIO) -> bytes | None:
        """What it has said since: None if nothing, and empty once it can say no more."""
        try:
            text: bytes | None = output.read(1 << 16)
        except OSError:  # a terminal that has hung up
            return b""
        if text:
            self.last_words = (self.last_words + text)[-1000:]
            self._say(text)
        return text
