"""One job while it runs: starting it on its hosts, following their news, and ending it."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tkdsu.agent import protocol
from tkdsu.agent.plan import Plan
from tkdsu.disk import is_device
from tkdsu.disk.inherited import open_own, own_file
from tkdsu.engine import counts, job_end
from tkdsu.engine.commit import commit_job
from tkdsu.engine.events import Ending, Failure, Notice, describe_exit
from tkdsu.engine.job_state import JobState
from tkdsu.engine.logs import Entry, LogWriter, tail
from tkdsu.errors import Level, UserError, WorkError, explain
from tkdsu.hosts.client import Client, Lost, new_topic
from tkdsu.hosts.messages import Refusal
from tkdsu.plan.planner import Planner


class Monitor:
    """Agents' threads only log and `post`. All else happens in the thread that runs the flow."""

    def __init__(
        self,
        planner: Planner,
        state: JobState,
        log: LogWriter,
        began: float,
        post: Callable[[Callable[[], None]], None],
        on_end: Callable[[Ending, Failure | None], None],
    ) -> None:
        """The first stage is planned. `post` has a function called in the flow's thread."""
        self._planner, self.planned, self.state = planner, planner.made, state
        self._log, self._began, self._post, self._on_end = log, began, post, on_end
        self._number, self._has_ended = new_topic(), False
        self._agents: dict[str, Client] = {}  # of the hosts that have had a task
        self._sent = 0, 0  # how many tasks and arcs they have been given
        self._log_files = {node.id: [node.log] for node in state.nodes.values()}

    def start(self) -> None:
        with self._failing_on_error():
            self._create_logs()
            self._start_stage()

    def end(self, status: Ending, failure: Failure | None = None) -> None:
        if self._has_ended:
            return
        self._has_ended = True
        if status != "ok":
            self._stop_tasks()
            for node in self.state.nodes.values():
                was_cut = node.status == "ok" and node.exit_code
                if was_cut or node.status in ("waiting", "running"):
                    self.state.change(node.id, status="stopped")
        for agent in self._agents.values():
            agent.forget(self._number)
        self._on_end(status, failure)

    def log_text(self, node: int, text: bytes, host: str = "") -> None:
        """What a node has written to its stderr."""
        tags = self._tags(node)
        self._log.stderr(tags._replace(host=host or tags.host), self._log_files[node], text)

    @contextlib.contextmanager
    def _failing_on_error(self) -> Iterator[None]:
        try:
            yield
        except (UserError, OSError) as error:
            for step in self.planned.steps.values():
                if step.command.place and step.command.place == getattr(error, "place", None):
                    self.state.change(step.id, status="failed")
            self.end("failed", Failure(explain(error)))

    def _create_logs(self) -> None:
        for command in self.planned.job.commands:
            open(self.state.nodes[command.id].log, "ab").close()
            if command.stderr:
                path = os.path.join(self.planned.steps[command.id].cwd, own_file(command.stderr))
                appends = command.stderr_append or is_device(command.stderr)
                open(path, "ab" if appends else "wb", opener=open_own).close()
                self._log_files[command.id].append(path)

    def _start_stage(self) -> None:
        """Hand the hosts the tasks that have been planned since the last stage, all at once."""
        tasks, arcs = whole = self.planned.plan
        stage, earlier = Plan(tasks[self._sent[0] :], arcs[self._sent[1] :]), set(self._agents)
        # The last stage may only bring back the side files of nodes that have finished.
        added = self.state.add_tasks(self._sent[0])
        nodes = [node for node in added if self.state.nodes[node].status != "ok"]
        while self.planned.notes:
            self.state.emit(Notice("info", self.planned.notes.pop(0)))
        for node in nodes:
            for warning in self.planned.warnings[node]:
                self.state.emit(Notice("warning", warning))
        self._sent = len(tasks), len(arcs)
        for host in {task.host for task in stage.tasks} - earlier:
            self._agents[host] = self._planner.staging.probe.agent(host)
            self._agents[host].listen(functools.partial(self._hear, host), self._number)
        answers = {}
        for host, agent in self._agents.items():
            plan = stage if host in earlier else whole
            request = protocol.Prepare(self._number, plan, host, agent.interface, host in earlier)
            answers[host] = agent.ask(request)
        listeners = [listener for answer in answers.values() for listener in answer()]
        for node in nodes:
            self._node_started(node)
        for agent in self._agents.values():
            agent.tell(protocol.Start(self._number, listeners), self._number)
        if not tasks:  # all that is wanted of it is in files already
            self._post(self._end_stage)

    def _hear(self, host: str, news: NamedTuple) -> None:
        """In the agent's thread, so that a failure finds the log and the dry tasks up to date."""
        match news:
            case protocol.TaskSaid(index, text):
                self.log_text(self.state.tasks[index].node, text, self.planned.host_names[host])
            case protocol.TaskDry(index):
                self.state.empty.add(index)
            case _:
                self._post(functools.partial(self._handle, host, news))

    def _handle(self, host: str, news: NamedTuple) -> None:
        if self._has_ended:
            return
        match news:
            case protocol.Progress():
                self._progress(news)
            case protocol.TaskEnded():
                self._task_ended(news)
            case protocol.TaskFault(index, reason):
                self._task_failed(index, reason)
            case protocol.JobReset():
                self.end("stopped")
            case Refusal(reason):  # of Start
                self.end("failed", Failure(f"host {self.planned.host_names[host]}: {reason}"))
            case Lost(reason):
                for task in self.state.tasks:
                    if task.host == host and self.state.unfinished[task.node]:
                        self.state.change(task.node, status="failed")
                self.end("failed", Failure(reason))

    def _node_started(self, node: int) -> None:
        self.state.change(node, status="running", start=self._now())
        program = self.planned.steps[node].program
        if node in self._planner.staging.ready:
            self._record(node, "info", "not run: its result is there already")
        elif self.state.nodes[node].origin in ("su", "path") and program.path:
            self._record(node, "info", f"started {program.path}")
        else:
            self._record(node, "info", f"started the built-in {program.name}")

    def _progress(self, progress: protocol.Progress) -> None:
        state = self.state
        self._log.catch_up()
        state.shares_read.update(progress.shares_read)
        for index, size, traces in progress.counts:
            state.traces[index] = traces
            if state.is_main(index) and index not in state.ended:
                node = state.tasks[index].node
                elapsed = self._running_time(node)
                state.change(node, bytes_out=size, traces_out=traces, elapsed=elapsed)
        for node, share in counts.shares_done(state).items():
            if state.nodes[node].status == "running":
                state.change(node, done=share)

    def _task_ended(self, ended: protocol.TaskEnded) -> None:
        state, index = self.state, ended.task
        node = state.tasks[index].node
        self._take_figures(node, ended)
        is_plot = self.planned.steps[node].program.display and index in self.planned.spools
        if ended.failed:
            self._task_failed(index, describe_exit(ended.exit_code))
        elif is_plot and not ended.bytes_out:
            self._task_failed(index, "there is nothing to draw")
        else:
            state.unfinished[node].remove(index)
            if not state.unfinished[node] and state.nodes[node].status != "ok":
                self._node_finished(node)
            if len(state.ended) == len(state.tasks):
                self._end_stage()

    def _take_figures(self, node: int, ended: protocol.TaskEnded) -> None:
        state = self.state
        state.ended[ended.task] = ended
        state.change(node, cpu=state.nodes[node].cpu + ended.cpu)
        if state.is_main(ended.task):
            state.change(
                node,
                exit_code=ended.exit_code,
                elapsed=ended.elapsed,
                bytes_out=ended.bytes_out,
                traces_out=ended.traces_out,
            )

    def _node_finished(self, node: int) -> None:
        self.state.change(node, status="ok", done=1.0)
        self._log.flush(self._tags(node))
        state = self.state.nodes[node]
        self.planned.outputs[node] = self.planned.outputs[node]._replace(traces=state.traces_out)
        early = ", when its reader had had enough" if state.exit_code else ""
        text = f"finished{early}: {state.elapsed:.2f} s, {state.output_text} out"
        self._record(node, "info", text)

    def _task_failed(self, index: int, why: str) -> None:
        node = self.state.tasks[index].node
        self.state.change(node, status="failed", elapsed=self._running_time(node))
        self._stop_tasks()  # first, so that the log has the task's last words
        cause = job_end.failure_cause(self.state, index, why)
        self._log.flush(self._tags(node))
        self._record(node, "error", cause.replace("\n", " "))
        log = self.state.nodes[node].log
        self.end("failed", Failure(cause, tuple(tail(log)), log))

    def _end_stage(self) -> None:
        """Nothing is committed before the last."""
        with self._failing_on_error():
            if self._planner.add_stage():
                self._start_stage()
                return
            self._commit()
        if not self._has_ended:
            for event in (*job_end.remarks(self.state), *job_end.to_show(self.state)):
                self.state.emit(event)
            self.end("ok")

    def _commit(self) -> None:
        hosts = {task.host for task in self.state.tasks if task.write != "direct"}
        writers = [agent for host, agent in self._agents.items() if host in hosts]
        others = [agent for host, agent in self._agents.items() if host not in hosts]
        commit_job(self._number, writers, others)

    def _stop_tasks(self) -> None:
        answers = [agent.ask(protocol.Stop(self._number)) for agent in self._agents.values()]
        for answer in answers:
            with contextlib.suppress(WorkError):  # a lost agent ends its own tasks
                answer()

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _running_time(self, node: int) -> float:
        return self._now() - self.state.nodes[node].start

    def _tags(self, node: int) -> Entry:
        state = self.state.nodes[node]
        return Entry(0, state.host, state.sequence, node, state.app, "", self.state.prefix)

    def _record(self, node: int, level: Level, text: str) -> None:
        tags = self._tags(node)
        self._log.add(tags._replace(time=time.time(), level=level, text=tags.text + text))
