"""One host's part of a job, as it runs: a thread for each task and for each arc from afar.

The rule that keeps results whole: a reader sees the end of its input only after the writer has
succeeded. The agent holds a copy of every task's stdout until then. So no program mistakes a
failure upstream for the end of the data, and the first task to fail is the cause.
Every task's output passes through a pump, which counts it.
"""

from __future__ import annotations

import contextlib
import os
import signal
import stat
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from io import FileIO
from typing import TYPE_CHECKING, Any

from tkdsu.agent import protocol, streams
from tkdsu.agent.fork_server import Spawner, kill_sessions
from tkdsu.agent.outputs import Output, hand_over
from tkdsu.agent.plan import Arc, Plan
from tkdsu.agent.process import Process
from tkdsu.agent.pump import pump
from tkdsu.agent.streams import FileSink, Sink, Stopped
from tkdsu.agent.tally import Tally
from tkdsu.disk import scratch_file
from tkdsu.disk.commit import Draft
from tkdsu.errors import WorkError
from tkdsu.hosts.service import describe_error

if TYPE_CHECKING:
    from tkdsu.comm.channel import Channel

WIDE_PIPES = 32  # Linux allows a user 64 MiB of pipes, and then gives tiny ones
SPOOL = "a temporary file (TMPDIR names their folder)"


class HostJob:
    """Tasks and arcs go by their indexes in the plan."""

    def __init__(
        self, job: int, host: str, spawner: Spawner, tell: Callable[[protocol.News], None]
    ) -> None:
        self.job, self._host, self._spawner, self._tell = job, host, spawner, tell
        self.plan = Plan([], [])
        self.mine: set[int] = set()  # this host's tasks, of the latest stage
        self._new_arcs = range(0)
        self.channels: dict[int, Channel] = {}
        self.stopping = threading.Event()
        self._killed = threading.Event()  # only then may pipes close, or a reader would see an end
        self._connect: Callable[[int], Channel]
        self._inputs: dict[int, FileIO] = {}  # the pipe that each task reads, if an arc feeds it
        self._lanes: dict[int, list[FileIO]] = defaultdict(list)
        # Where each task's output goes: a pipe here, or the number of an arc to another host.
        self._children: dict[int, list[FileSink | int]] = defaultdict(list)
        self._outputs: dict[int, Output] = {}  # by task
        self._processes: dict[int, Process] = {}
        self._tallies: dict[int, Tally] = {}  # of each task's output
        self._whole: set[int] = set()  # the tasks whose output has been read to its end
        self._input_files: dict[int, FileIO] = {}  # copies of stdins, which share their positions
        self._threads: list[threading.Thread] = []
        self._task_threads: dict[int, threading.Thread] = {}
        self._files: list[FileIO] = []
        self._pipes = 0
        self._committing = threading.Lock()

    def extend(self, stage: Plan) -> range:
        """Take on more tasks, once the earlier ones have ended. Gives the new arcs' numbers."""
        tasks, arcs = self.plan
        new_tasks = enumerate(stage.tasks, len(tasks))
        self.mine = {index for index, task in new_tasks if task.host == self._host}
        self._new_arcs, self._pipes = range(len(arcs), len(arcs) + len(stage.arcs)), 0
        tasks += stage.tasks
        arcs += stage.arcs
        return self._new_arcs

    def start(self, connect: Callable[[int], Channel]) -> None:
        self._connect = connect
        for number in self._new_arcs:
            self._wire(number, self.plan.arcs[number])
        if self.mine:  # a thousand take long to start, and a Stop must not wait for that
            self._thread(min(self.mine), self._start_tasks)

    def _start_tasks(self, stack: contextlib.ExitStack) -> None:
        for index in sorted(self.mine):
            if not self.stopping.is_set():
                self._task_threads[index] = self._thread(index, self._task, index)

    def progress(self) -> protocol.Progress:
        counts = [(index, *tally.count()) for index, tally in self._tallies.copy().items()]
        shares = []
        for index, file in self._input_files.copy().items():
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # closed, or empty
                shares.append((index, min(1.0, file.tell() / os.fstat(file.fileno()).st_size)))
        return protocol.Progress(counts, shares)

    def hand_over(self) -> list[Draft]:
        with self._committing:
            if self.stopping.is_set():
                raise WorkError("its tasks were killed")
            in_turn = sorted(self._outputs, key=lambda index: self.plan.tasks[index].turn)
            drafts = hand_over(self._outputs[index] for index in in_turn)
            self._tidy()
            return drafts

    def stop(self) -> None:
        with self._committing:
            self.stopping.set()
        processes = self._processes.copy().values()
        kill_sessions({each.pid for each in processes if each.pid and each.exit is None})
        with contextlib.suppress(OSError):
            self._spawner.kill(self.job)
        self._killed.set()
        for channel in self.channels.copy().values():
            channel.interrupt()
        deadline = time.monotonic() + 1  # a thread may be stuck on a named pipe or a dead disk
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        self._tidy()

    def _tidy(self) -> None:
        for output in self._outputs.copy().values():
            output.discard()
        if not any(thread.is_alive() for thread in self._threads):
            for file in self._files:
                file.close()
            for channel in self.channels.values():
                channel.abort()

    def _pipe(self) -> tuple[FileIO, FileIO]:
        self._pipes += 1
        pair = streams.pipe(wide=self._pipes <= WIDE_PIPES)
        self._files += pair
        return pair

    def _wire(self, number: int, arc: Arc) -> None:
        if arc.target in self.mine:
            read, write = self._pipe()
            if self._is_lane_of(arc, arc.target):
                self._lanes[arc.target].append(read)
            else:
                self._inputs[arc.target] = read
            if arc.backend:
                self._thread(arc.target, self._receive, number, write)
            else:
                self._children[arc.source].insert(0, FileSink(write))
        elif arc.source in self.mine:
            if self._is_lane_of(arc, arc.source):
                read, write = self._pipe()
                self._lanes[arc.source].append(write)
                self._thread(arc.source, self._send_lane, number, read)
            else:
                self._children[arc.source].append(number)

    def _is_lane_of(self, arc: Arc, index: int) -> bool:
        """To forkmerge a lane is an extra descriptor. To a copy, it is plain stdin or stdout."""
        return arc.lane and not self.plan.tasks[index].role

    def _thread(self, index: int, work: Callable[..., None], *arguments: Any) -> threading.Thread:
        """Do some of a task's work. What it puts on the stack stays open until it is safe."""

        def guarded() -> None:
            with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
                try:
                    work(stack, *arguments)
                except Exception as error:
                    if not (self.stopping.is_set() or isinstance(error, Stopped)):
                        self._tell(self.progress())  # so that the job's last counts are true
                        self._tell(protocol.TaskFault(index, describe_error(error)))
                    self._killed.wait()

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def _channel(self, stack: contextlib.ExitStack, number: int) -> Channel:
        arc = self.plan.arcs[number]
        peer = self.plan.tasks[arc.target if arc.source in self.mine else arc.source].host
        peer = f"host {peer}" if peer else "your machine"
        try:
            if number not in self.channels:
                self.channels[number] = self._connect(number)
        except WorkError as error:
            remedy = "set TKDSU_BACKEND=ssh, which needs no ports"
            raise WorkError(f"cannot reach {peer}: {error}; {remedy}") from None
        self.channels[number].peer = peer
        stack.callback(self.channels[number].abort)
        if self.stopping.is_set():
            raise Stopped
        return self.channels[number]

    def _receive(self, stack: contextlib.ExitStack, number: int, write: FileIO) -> None:
        sink, channel = FileSink(stack.enter_context(write)), self._channel(stack, number)
        with contextlib.suppress(BrokenPipeError):
            while (data := channel.receive()) is not None:
                sink.send(data)
        channel.close()

    def _send_lane(self, stack: contextlib.ExitStack, number: int, read: FileIO) -> None:
        pump(stack.enter_context(read), [self._channel(stack, number)], self.stopping)

    def _pump(
        self, stack: contextlib.ExitStack, index: int, source: FileIO, sinks: list[Sink]
    ) -> None:
        task, tally = self.plan.tasks[index], self._tallies[index]

        def at_end() -> None:
            unfinished = tally.end()
            size, traces = tally.count()
            if unfinished and task.whole_traces:
                raise WorkError(
                    f"its output ends {unfinished:,} bytes into trace {(traces or 0) + 1:,}; "
                    "traces must be whole, so check the program and its input"
                )
            if not size:
                self._tell(protocol.TaskDry(index))
            self._whole.add(index)

        pump(stack.enter_context(source), sinks, self.stopping, tally, at_end)
        source.close()

    def _open_sinks(self, stack: contextlib.ExitStack, index: int) -> list[Sink]:
        """The task's children, and its output file."""
        task = self.plan.tasks[index]
        sinks: list[Sink] = [
            self._channel(stack, child) if isinstance(child, int) else child
            for child in self._children[index]
        ]
        if task.stdout == os.devnull:
            sinks.append(FileSink(FileIO(os.devnull, "w"), os.devnull))
        elif task.stdout:
            output = Output(os.path.join(task.cwd, task.stdout), task.write, self._spawner.track)
            self._outputs[index] = output
            sinks.append(output.open(self.stopping))
        for sink in sinks:
            if isinstance(sink, FileSink):
                stack.enter_context(sink.file)
        return sinks

    def _open_stdin(self, stack: contextlib.ExitStack, index: int) -> FileIO:
        task = self.plan.tasks[index]
        if index in self._inputs:
            stdin = self._inputs[index]
        else:
            path = os.path.join(task.cwd, task.stdin or os.devnull)
            stdin = stack.enter_context(streams.open_input(path, self.stopping))
        if stat.S_ISREG(os.fstat(stdin.fileno()).st_mode):
            self._input_files[index] = stack.enter_context(FileIO(os.dup(stdin.fileno())))
            return stdin
        if not task.seeks_stdin:
            return stdin
        spool = stack.enter_context(scratch_file())
        copy = FileSink(stack.enter_context(FileIO(os.dup(spool.fileno()), "w")), SPOOL)
        pump(stdin, [copy], self.stopping)
        spool.seek(0)
        return spool

    def _open_stdout(
        self, stack: contextlib.ExitStack, index: int, sinks: list[Sink]
    ) -> tuple[FileIO, threading.Thread | None]:
        """What the process writes to, and any thread that copies from there as it does."""
        if self.plan.tasks[index].seeks_stdout:
            return stack.enter_context(scratch_file()), None
        read, stdout = self._pipe()
        stack.enter_context(stdout)
        return stdout, self._thread(index, self._pump, index, read, sinks)

    def _task(self, stack: contextlib.ExitStack, index: int) -> None:
        began, task = time.monotonic(), self.plan.tasks[index]
        self._tallies[index] = Tally(task.writes, task.order)
        if index in self._inputs:
            stack.enter_context(self._inputs[index])
        sinks = self._open_sinks(stack, index)
        for earlier in task.after:
            self._task_threads[earlier].join()  # after a fault, that is once the job is stopped
        if self.stopping.is_set():
            raise Stopped
        stdin = self._open_stdin(stack, index)
        if task.argv:
            self._run_program(stack, index, stdin, sinks)
        else:
            self._pump(stack, index, stdin, sinks)
            self._tell(self._counted(protocol.TaskEnded(index, 0, time.monotonic() - began)))

    def _counted(self, ended: protocol.TaskEnded) -> protocol.TaskEnded:
        size, traces = self._tallies[ended.task].count()
        whole = ended.task in self._whole
        return ended._replace(bytes_out=size, traces_out=traces, whole=whole)

    def _run_program(
        self, stack: contextlib.ExitStack, index: int, stdin: FileIO, sinks: list[Sink]
    ) -> None:
        stdout, pumping = self._open_stdout(stack, index, sinks)
        ended = self._run_process(index, stdin, stdout)
        if self.stopping.is_set() or ended.failed:
            self._tell(self.progress())
            self._tell(self._counted(ended))
            self._killed.wait()  # holding `stdout`, so that no reader takes this for the end
            stdout.close()
            if pumping:
                pumping.join()
            return
        if self.plan.tasks[index].seeks_stdout:
            if not os.fstatvfs(stdout.fileno()).f_bavail:
                raise WorkError(f"no space is left for {SPOOL}")
            stdout.seek(0)
            self._pump(stack, index, stdout, sinks)
        stdout.close()
        if pumping:
            pumping.join()  # after a fault it returns only once the job is being stopped
            if self.stopping.is_set():
                raise Stopped
        self._tell(self._counted(ended))

    def _run_process(self, index: int, stdin: FileIO, stdout: FileIO) -> protocol.TaskEnded:
        process = self._processes[index] = Process(
            self.plan.tasks[index], lambda text: self._tell(protocol.TaskSaid(index, text))
        )
        end = process.run(self._spawner, self.job, stdin, stdout, self._lanes[index])
        return protocol.TaskEnded(
            index,
            end.code,
            process.elapsed,
            cpu=end.cpu,
            # Its reader cannot have seen the end, since we still hold `stdout`: it left by choice.
            cut=_broke_its_pipe(end.code, process.last_words) and streams.reader_has_left(stdout),
        )


def _broke_its_pipe(code: int, last_words: bytes) -> bool:
    by_signal = code in (-signal.SIGPIPE, 128 + signal.SIGPIPE)
    return by_signal or (code > 0 and b"broken pipe" in last_words.lower())
